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
        var remarks = new JsonArray();
        foreach (var (isLow, colour) in new[] { (true, Chart.Light), (false, Chart.Dark) })
        {
            double? Value(ParameterSwing swing) => isLow ? swing.ValueLow : swing.ValueHigh;
            string Lack(ParameterSwing swing) =>
                (isLow ? swing.Down : swing.Up).Error is null ? "no policy meets the requirements" : "no valid model";
            var bars = chart.Add(
                "bar",
                isLow ? "low end" : "high end",
                swings.Select(swing => (Value(swing) ?? double.NaN) - found.Value),
                swings.Select((_, i) => (double)i)
            );
            bars["orientation"] = "h";
            bars["base"] = found.Value;
            bars["width"] = 0.4;
            bars["offset"] = isLow ? 0 : -0.4;
            bars["marker"] = new JsonObject { ["color"] = colour };
            bars["hoverinfo"] = "text";
            bars["hovertext"] = Chart.Labels(
                swings.Select(swing =>
                    $"{swing.Name} = {Numbers.Readable(isLow ? swing.Low : swing.High, 4)}: {(Value(swing) is { } value ? Numbers.Readable(value, 6) : Lack(swing))}"
                )
            );
            foreach (var (i, swing) in swings.Index().Where(row => Value(row.Item) is null))
                remarks.Add(
                    (JsonNode)
                        new JsonObject
                        {
                            ["text"] = $"{(isLow ? "low" : "high")} end: {Lack(swing)}",
                            ["xref"] = "paper",
                            ["x"] = 1,
                            ["y"] = i + (isLow ? 0.2 : -0.2),
                            ["showarrow"] = false,
                            ["font"] = new JsonObject { ["size"] = 11 },
                        }
                );
        }

        Chart.NameTicks(chart.Up, swings.ConvertAll(swing => swing.Name));
        chart.Layout["barmode"] = "overlay";
        chart.Layout["annotations"] = remarks;
        chart.Layout["height"] = 200 + 40 * swings.Count;
        return chart;
    }

    public static Chart Spread(Document document, Sensitivity found, string amount)
    {
        var chart = new Chart("All at once", amount, "share of samples at or below");
        var laws = new List<(string, Func<double, double>, string)>();
        if (found.Kept is { } kept)
            laws.Add(
                (
                    found.Today,
                    kept.Quantile,
                    found.Plan.Options.AmongDeclared ? document.Colours.Of(found.Today) : Chart.Recommended
                )
            );
        if (found.Optimum is { } best)
            laws.Add(("the best in each sample", best.Quantile, Chart.Dark));
        return chart.Cumulative(laws);
    }

    public static Chart Acceptability(Document document, Sensitivity found, Axis over)
    {
        var chart = new Chart("Which declared policy is best", over.Name, "chance of beating the other declared ones");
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
