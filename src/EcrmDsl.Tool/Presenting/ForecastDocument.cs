using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;
using EcrmDsl.Sources;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A forecast as a fan for a number, and as a stack of shares for anything else.</summary>
internal static class ForecastDocument
{
    private const int MostTimesOnScreen = 13;
    private const int MostTimesDrawn = 2000;
    private const int MostLayers = 6;
    private const int FanWidth = 30;
    private const string Others = "others";
    private const string Fills = "█▒░▓#:.";

    public static Document Of(ForecastAnswer answer)
    {
        var subject = answer.Subject;
        var found = answer.Found;
        var document = subject is { Mdp: null, Fleet: null }
            ? Opening.Titled(subject.Name, "", subject.Settings)
            : Opening.Of(subject);
        var policy =
            answer.Name is { } name ? $"`{Path.GetFileName(name)}`"
            : subject is { Fleet: null, Mdp.Process.Observability: null } ? "the optimal policy"
            : "the best policy found";
        document.Paragraph(
            $"`{answer.Of}` at each time under {policy}{(subject.Fleet is null ? "" : ", over the fleet's units")}. {Accuracy(found)}"
        );
        document.Gap();
        Write(document, found);
        return document;
    }

    /// <summary>For a report.</summary>
    public static void WriteSection(Document document, List<Forecast> forecasts)
    {
        if (forecasts is [])
            return;
        document.Section("What the policy leads to");
        document.Paragraph(
            $"This is the law of {(forecasts[0].IsOfUnits ? "the units' states" : "the state")} at each time. {Accuracy(forecasts.MaxBy(found => found.Margin)!)} The command `ecrm forecast` gives it for any expression."
        );
        foreach (var found in forecasts)
        {
            document.Figure(page =>
            {
                var isFan = found.Expression.Kind == ReadingKind.Number;
                var layers = isFan ? [] : Layers(found);
                page.Charts(isFan ? Fan(found) : Stack(found, layers));
                WriteLongRun(page, found, layers);
            });
            WriteEnded(document, found);
        }

        document.Notes(forecasts[0].Diagnostics.Select(finding => Wording.Words.Capital(finding.Message) + "."));
    }

    private static string Accuracy(Forecast found) =>
        found.Episodes is { } episodes
            ? $"It comes from {Numbers.Count(episodes, "episode")}, so a share can be off by {Numbers.Percent(found.Margin!.Value, 2)}, and a rare value can be missing."
        : found.LongRun is null ? "The probabilities are exact."
        : "The probabilities at each time are exact. No error bound covers the long run.";

    private static string Runs(Forecast found) => found.IsOfUnits ? "units" : "runs";

    private static void Write(Document document, Forecast found)
    {
        var isFan = found.Expression.Kind == ReadingKind.Number;
        var layers = isFan ? [] : Layers(found);
        document.Figure(
            page =>
            {
                page.Charts(isFan ? Fan(found) : Stack(found, layers));
                var rows = Rows(found, MostTimesDrawn);
                page.Listing(
                    isFan ? FanHeader(found) : ["time", .. layers],
                    rows.Select(row => isFan ? FanRow(found, row) : StackRow(row, layers))
                );
            },
            screen =>
            {
                if (isFan)
                    SketchFan(screen, found);
                else
                    SketchStack(screen, found, layers);
            }
        );
        WriteEnded(document, found);
    }

    private static void WriteLongRun(Document page, Forecast found, List<string> layers)
    {
        if (found.LongRun is not { } law || law.Values is [])
            return;
        var figures =
            found.Expression.Kind == ReadingKind.Number
                ? FanHeader(found).Zip(FanRow(found, ("", law)))
                : layers.Prepend("").Zip(StackRow(("", law), layers));
        page.Note(
            $"In the long run: {string.Join("; ", figures.Skip(1).Select(one => $"{one.First}: {one.Second}"))}."
        );
    }

    private static void WriteEnded(Document document, Forecast found)
    {
        if (HasEnded(found))
            document.Note(
                $"A {Runs(found)[..^1]} that has stopped has no state, and counts as `{StateSpace.Ended}`.{(found.Expression.Kind == ReadingKind.Number ? " The other figures are of those that go on." : "")}"
            );
    }

    /// <summary>Evenly spaced times with the last one, and then the long run.</summary>
    private static List<(string Time, ForecastLaw Law)> Rows(Forecast found, int most) =>
        [
            .. Times(found, most).Select(time => (Numbers.Whole(time), found.Steps[time])),
            .. found.LongRun is { } law ? [("long run", law)] : Array.Empty<(string, ForecastLaw)>(),
        ];

    private static List<int> Times(Forecast found, int most)
    {
        var last = found.Steps.Count - 1;
        var stride = Math.Max(1, (last + most - 2) / (most - 1));
        return [.. Enumerable.Range(0, last / stride + 1).Select(i => i * stride).Append(last).Distinct()];
    }

    /// <summary>The values that weigh most, in their own order, and one name for the rest.</summary>
    private static List<string> Layers(Forecast found)
    {
        var all = found
            .Steps.Concat(found.LongRun is { } law ? [law] : [])
            .SelectMany(own => own.Values)
            .GroupBy(one => one.Value, one => one.Share)
            .ToList();
        var kept = all.OrderByDescending(same => same.Max())
            .Take(all.Count > MostLayers ? MostLayers - 1 : MostLayers)
            .Select(same => same.Key);
        var isCondition = found.Expression.Kind == ReadingKind.Condition;
        List<string> layers =
        [
            .. kept.OrderBy(value => isCondition ? -value.Number : value.Number)
                .ThenBy(value => value.Text, StringComparer.Ordinal)
                .Select(value => value.Text),
        ];
        if (all.Count > MostLayers)
            layers.Add(Others);
        return HasEnded(found) ? [.. layers.Union([StateSpace.Ended])] : layers;
    }

    private static bool HasEnded(Forecast found) => found.Steps[^1].Ended > 0 || found.LongRun?.Ended > 0;

    private static double Share(ForecastLaw law, string layer, List<string> layers) =>
        law.Shares.TryGetValue(layer, out var share) ? share
        : layer == Others ? law.Shares.Where(one => !layers.Contains(one.Key)).Sum(one => one.Value)
        : 0;

    private static string Percent(double share) => share < 5e-5 ? "0%" : Numbers.Percent(share, share < 0.01 ? 2 : 3);

    private static string[] StackRow((string Time, ForecastLaw Law) row, List<string> layers) =>
        [row.Time, .. layers.Select(layer => Percent(Share(row.Law, layer, layers)))];

    private static string[] FanHeader(Forecast found) =>
        ["time", "mean", "5%", "median", "95%", .. HasEnded(found) ? [StateSpace.Ended] : Array.Empty<string>()];

    private static string[] FanRow(Forecast found, (string Time, ForecastLaw Law) row) =>
        [
            row.Time,
            .. new[]
            {
                row.Law.Mean ?? double.NaN,
                row.Law.Quantile(0.05),
                row.Law.Quantile(0.5),
                row.Law.Quantile(0.95),
            }.Select(value => double.IsNaN(value) ? "" : Numbers.Readable(value, 4)),
            .. HasEnded(found) ? [Percent(row.Law.Ended)] : Array.Empty<string>(),
        ];

    private static void SketchFan(Document screen, Forecast found)
    {
        var rows = Rows(found, MostTimesOnScreen);
        var ends = rows.Where(row => row.Law.Mean is not null)
            .SelectMany(row => new[] { row.Law.Quantile(0.05), row.Law.Quantile(0.95) })
            .DefaultIfEmpty()
            .ToList();
        var low = ends.Min();
        var span = Math.Max(ends.Max() - low, double.Epsilon);
        string Bar(ForecastLaw law)
        {
            int Cell(double share) => (int)Math.Round((FanWidth - 1) * (law.Quantile(share) - low) / span);
            return law.Mean is null
                ? ""
                : string.Concat(
                    Enumerable
                        .Range(0, Cell(0.95) + 1)
                        .Select(cell =>
                            cell < Cell(0.05) ? ' '
                            : cell == Cell(0.5) ? '█'
                            : cell >= Cell(0.25) && cell <= Cell(0.75) ? '▒'
                            : '░'
                        )
                );
        }

        string[] header = [.. FanHeader(found), "░ 90%, ▒ 50%, █ median"];
        screen.Table(
            header,
            rows.Select(row => (string[])[.. FanRow(found, row), Bar(row.Law)]),
            new string('r', header.Length - 1)
        );
    }

    private static void SketchStack(Document screen, Forecast found, List<string> layers)
    {
        string[] header = ["time", .. layers.Select((layer, i) => $"{Fills[i]} {layer}")];
        var width = Math.Clamp(74 - header.Sum(name => 2 + Math.Max(name.Length, 6)), 0, FanWidth);
        string Bar(ForecastLaw law)
        {
            var bar = new System.Text.StringBuilder();
            var sum = 0.0;
            foreach (var (i, layer) in layers.Index())
            {
                sum += Share(law, layer, layers);
                bar.Append(Fills[i], Math.Max(0, (int)Math.Round(width * sum) - bar.Length));
            }

            return bar.ToString();
        }

        screen.Table(
            [.. header, ""],
            Rows(found, MostTimesOnScreen).Select(row => (string[])[.. StackRow(row, layers), Bar(row.Law)]),
            new string('r', header.Length)
        );
    }

    private static Chart Fan(Forecast found)
    {
        var times = Times(found, MostTimesDrawn).FindAll(time => found.Steps[time].Mean is not null);
        var chart = new Chart($"{found.Expression.Text} over time", "time", found.Expression.Text);
        foreach (
            var (tail, name, colour) in new[]
            {
                (0.05, $"9 {Runs(found)} in 10", "#d5e3f0"),
                (0.25, $"half of the {Runs(found)}", Chart.Light),
            }
        )
        {
            var outline = times
                .Select(time => (time, Share: 1 - tail))
                .Concat(times.AsEnumerable().Reverse().Select(time => (time, Share: tail)));
            var band = chart.Line(
                name,
                outline.Select(one =>
                    (
                        (double)one.time,
                        found.Steps[one.time].Quantile(one.Share),
                        (string?)$"{Numbers.Percent(one.Share)} are at or below"
                    )
                ),
                colour,
                "lines"
            );
            band["fill"] = "toself";
            band["fillcolor"] = colour;
            band["hoverinfo"] = "skip";
        }

        string Told(int time) =>
            string.Join(
                '\n',
                FanHeader(found)
                    .Zip(FanRow(found, (Numbers.Whole(time), found.Steps[time])), (name, figure) => $"{name}: {figure}")
            );
        chart.Line(
            "mean",
            times.Select(time => ((double)time, found.Steps[time].Mean!.Value, (string?)Told(time))),
            Chart.Dark,
            "lines"
        );
        chart.Layout["hovermode"] = "x";
        return chart;
    }

    private static Chart Stack(Forecast found, List<string> layers)
    {
        var times = Times(found, MostTimesDrawn);
        var chart = new Chart($"{found.Expression.Text} over time", "time", $"share of {Runs(found)}");
        foreach (var (i, layer) in layers.Index())
        {
            var points = times.Select(time => (time, Share: Share(found.Steps[time], layer, layers)));
            var trace = chart.Line(
                layer,
                points.Select(one =>
                    ((double)one.time, one.Share, (string?)$"{layer} at time {one.time}: {Percent(one.Share)}")
                ),
                layer == StateSpace.Ended ? Chart.Grey : Chart.Colour(i),
                "lines"
            );
            trace["stackgroup"] = "shares";
        }

        chart.Up["tickformat"] = ".0%";
        chart.Up["range"] = new JsonArray(0, 1);
        chart.Layout["hovermode"] = "x";
        return chart;
    }
}
