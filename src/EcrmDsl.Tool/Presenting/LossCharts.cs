using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tuning;

namespace EcrmDsl.Tool.Presenting;

/// <summary>How much is lost around a tuned rule's best values: a curve for one number, and a heat map for two.</summary>
internal static class LossCharts
{
    private const int ColumnsOnAScreen = 9;

    public static void Draw(Document document, TunedRule rule)
    {
        if (rule.Flatness.Map is not { } map)
            return;
        document.Charts(map.Axes.Length == 1 ? Curve(rule, map) : Heat(rule, map));
        WriteTable(document, rule, map, int.MaxValue);
    }

    public static void Sketch(Document document, TunedRule rule)
    {
        if (rule.Flatness.Map is not { } map)
            return;
        document.Gap();
        WriteTable(document, rule, map, ColumnsOnAScreen);
    }

    /// <summary>Beside a best value of 0, a share means nothing.</summary>
    private static bool HasShares(TunedRule rule) => Math.Abs(rule.Value) > 10 * rule.Found.Error;

    private static string Unit(TunedRule rule) => HasShares(rule) ? "loss in %" : "loss";

    private static double Shown(TunedRule rule, LossCell cell) =>
        cell.Breaks ? double.NaN
        : HasShares(rule) ? 100 * cell.Loss / Math.Abs(rule.Value)
        : cell.Loss;

    private static string[] Ticks(TunedRule rule, LossMap map, int which) =>
        Array.ConvertAll(map.Places[which], place => rule.Family.Axes[map.Axes[which]].Domain.Text(place));

    private static string Name(TunedRule rule, LossMap map, int which) => rule.Family.Axes[map.Axes[which]].Name;

    private static string Text(TunedRule rule, LossMap map, int row, int column)
    {
        var cell = map.Cells[row][column];
        var isBest = map
            .Axes.Index()
            .All(one => map.Places[one.Index][one.Index == 0 ? column : row] == rule.Candidate[one.Item]);
        var shown = Shown(rule, cell);
        return isBest ? "best"
            : cell.Breaks ? "x"
            : double.IsNaN(shown) ? "-"
            : !HasShares(rule) ? Numbers.Short(shown, 2)
            : shown < 0.05 ? "0%"
            : Numbers.Short(shown, shown < 0.95 ? 1 : 2) + "%";
    }

    private static void WriteTable(Document document, TunedRule rule, LossMap map, int mostColumns)
    {
        var across = Ticks(rule, map, 0);
        var centre = Array.IndexOf(map.Places[0], rule.Candidate[map.Axes[0]]);
        var room =
            mostColumns == int.MaxValue
                ? across.Length
                : Math.Clamp(60 / (2 + Math.Max(4, across.Max(tick => tick.Length))), 3, mostColumns);
        var stride = Math.Max(1, across.Length / room);
        List<int> columns =
        [
            .. Enumerable
                .Range(0, across.Length)
                .Where(i => (i - centre) % stride == 0)
                .OrderBy(i => Math.Abs(i - centre))
                .Take(room)
                .Order(),
        ];
        string RowName(int row) => map.Axes.Length == 1 ? "loss" : $"{Name(rule, map, 1)} {Ticks(rule, map, 1)[row]}";
        document.Table(
            [Name(rule, map, 0), .. columns.Select(i => across[i])],
            map.Cells.Select(
                (_, row) => columns.Select(column => Text(rule, map, row, column)).Prepend(RowName(row)).ToArray()
            ),
            "l" + new string('r', columns.Count)
        );
        var cells = map.Cells.SelectMany(row => columns.Select(column => row[column])).ToList();
        string?[] remarks =
        [
            map.Axes.Length == 1
                ? null
                : $"Each cell is the loss{(rule.Candidate.Length > 2 ? ", with the other numbers at their best" : "")}.",
            cells.Exists(cell => cell.Breaks) ? "An x breaks a requirement." : null,
            cells.Exists(cell => double.IsNaN(cell.Loss)) ? "A dash is not valid." : null,
            cells.TrueForAll(cell => cell.IsExact) ? null
            : cells.Exists(cell => cell.IsExact) ? "Those far from the best are estimates."
            : "They are estimates.",
        ];
        if (remarks.Any(remark => remark is not null))
            document.Note(string.Join(' ', remarks.OfType<string>()));
    }

    private static Chart Curve(TunedRule rule, LossMap map)
    {
        var ticks = Ticks(rule, map, 0);
        var domain = rule.Family.Axes[map.Axes[0]].Domain;
        var chart = new Chart($"The loss against {rule.Call}", Name(rule, map, 0), Unit(rule));
        double Place(int i) =>
            domain.Value(map.Places[0][i]) switch
            {
                long whole when domain.IsOrdered => whole,
                double real when domain.IsOrdered => real,
                _ => i,
            };
        chart.Line(
            rule.Name,
            ticks.Select(
                (tick, i) =>
                    (
                        Place(i),
                        Shown(rule, map.Cells[0][i]),
                        (string?)$"{Name(rule, map, 0)} {tick}\nloss: {Text(rule, map, 0, i)}"
                    )
            ),
            Chart.Recommended,
            domain.IsOrdered ? "lines+markers" : "markers"
        );
        if (!domain.IsOrdered)
            Chart.NameTicks(chart.Across, ticks);
        return chart;
    }

    private static Chart Heat(TunedRule rule, LossMap map)
    {
        var (across, down) = (Ticks(rule, map, 0), Ticks(rule, map, 1));
        var chart = new Chart(
            $"The loss against {rule.Call}{(HasShares(rule) ? ", in %" : "")}",
            Name(rule, map, 0),
            Name(rule, map, 1)
        );
        var trace = chart.Add(
            "heatmap",
            rule.Name,
            across.Select((_, i) => (double)i),
            down.Select((_, i) => (double)i)
        );
        JsonArray Rows(Func<int, JsonArray> of) => new([.. down.Select((_, row) => of(row))]);
        trace["z"] = Rows(row => Chart.Values(map.Cells[row].Select(cell => Shown(rule, cell))));
        trace["hovertext"] = Rows(row =>
            Chart.Labels(
                across.Select(
                    (tick, i) =>
                        $"{Name(rule, map, 0)} {tick}, {Name(rule, map, 1)} {down[row]}\nloss: {Text(rule, map, row, i)}"
                )
            )
        );
        trace["hoverinfo"] = "text";
        trace["xgap"] = 1;
        trace["ygap"] = 1;
        trace["colorscale"] = new JsonArray(
            Stop(0, Chart.Recommended),
            Stop(0.1, Chart.Light),
            Stop(0.3, "#f3ead8"),
            Stop(1, Chart.Rival)
        );
        trace["colorbar"] = new JsonObject { ["thickness"] = 12 };
        trace["zmin"] = 0;
        if (HasShares(rule))
        {
            trace["zmax"] = 10;
            trace["colorbar"]!["tickvals"] = Chart.Values([0, 1, 5, 10]);
            trace["colorbar"]!["ticktext"] = Chart.Texts(["0", "1", "5", "10+"]);
        }
        Chart.NameTicks(chart.Across, across);
        Chart.NameTicks(chart.Up, down);
        chart.Across["showgrid"] = false;
        chart.Up["showgrid"] = false;
        return chart;
    }

    private static JsonArray Stop(double share, string colour) => new(share, colour);
}
