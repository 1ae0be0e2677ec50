using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;
using EcrmDsl.Studies;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The charts of a sensitivity analysis: the tornado, the spread of the samples, and the acceptability curve.</summary>
internal static class SensitivityCharts
{
    public static Chart Tornado(Sensitivity found, string amount)
    {
        var chart = new Chart("One parameter at a time", "best " + amount, "");
        var swings = found.Parameters.Take(30).Reverse().ToList();
        foreach (var (isLow, colour) in new[] { (true, Chart.Light), (false, Chart.Dark) })
        {
            double? Value(ParameterSwing swing) => isLow ? swing.ValueLow : swing.ValueHigh;
            var bars = chart.Add(
                "bar",
                isLow ? "low end" : "high end",
                swings.Select(swing => (Value(swing) ?? found.Value) - found.Value),
                swings.Select((_, i) => (double)i)
            );
            bars["orientation"] = "h";
            bars["base"] = found.Value;
            bars["marker"] = new JsonObject { ["color"] = colour };
            bars["hoverinfo"] = "text";
            bars["hovertext"] = Chart.Labels(
                swings.Select(swing =>
                    $"{swing.Name} = {Numbers.Readable(isLow ? swing.Low : swing.High, 4)}: {(Value(swing) is { } value ? Numbers.Readable(value, 6) : "no value")}"
                )
            );
        }

        Chart.NameTicks(chart.Up, swings.ConvertAll(swing => swing.Name));
        chart.Layout["barmode"] = "overlay";
        chart.Layout["height"] = 200 + 32 * swings.Count;
        return chart;
    }

    public static Chart Spread(Document document, Sensitivity found, string amount)
    {
        var chart = new Chart("All at once", amount, "share of samples at or below");
        foreach (
            var (name, spread, colour, dash) in new[]
            {
                (
                    found.Today,
                    found.Kept,
                    found.Plan.Options.AmongDeclared ? document.Colours.Of(found.Today) : Chart.Recommended,
                    "solid"
                ),
                ("the best in each sample", found.Optimum, Chart.Dark, "solid"),
            }
        )
        {
            if (spread is not null)
                chart.Line(
                    name,
                    Enumerable
                        .Range(1, 200)
                        .Select(step => (spread.Quantile(step / 200.0), step / 200.0, (string?)null)),
                    colour,
                    "lines",
                    dash
                );
        }

        chart.Up["tickformat"] = ".0%";
        return chart.Layered();
    }

    public static Chart Acceptability(Document document, Sensitivity found, Axis over)
    {
        var chart = new Chart("Which declared policy is best", over.Name, "chance of being best");
        var isNumeric = over.Values.All(value => SettingText.Number(value) is not null);
        foreach (var policy in found.Policies.Where(policy => policy.Acceptability.Count > 0))
            chart.Line(
                policy.Name,
                over.Values.Select(
                    (value, i) =>
                        (isNumeric ? SettingText.Number(value)!.Value : i, policy.Acceptability[i], (string?)null)
                ),
                document.Colours.Of(policy.Name)
            );
        if (!isNumeric)
            Chart.NameTicks(chart.Across, over.Values);
        chart.Up["tickformat"] = ".0%";
        chart.Layout["showlegend"] = true;
        return chart.Layered();
    }
}
