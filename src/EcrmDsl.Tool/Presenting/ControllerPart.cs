using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Hidden;
using EcrmDsl.Plans;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A finite controller as numbered steps, and as a graph.</summary>
internal static class ControllerPart
{
    public const int MostDrawn = 30;

    private const int MostOnAPage = 20_000;
    private const int RowHeight = 44;

    /// <summary>The graph's boxes reach this far from its middle, where its edges reach 1.</summary>
    private const double HalfWidth = 0.42;

    /// <summary>The steps in sentences. `rest` says where those are that have no room.</summary>
    public static void Write(Document document, FiniteController controller, int mostLines, string rest)
    {
        var lines = ControllerText.Lines(controller);
        if (lines is [])
            document.Note("The process has ended at the start, so there is nothing to decide.");
        document.Notes(lines.Take(mostLines));
        if (lines.Count > mostLines)
            document.Note($"... and more; {rest}");
    }

    /// <summary>The steps as a table for a page.</summary>
    public static void List(Document page, FiniteController controller)
    {
        var count = controller.Nodes.Count;
        if (ControllerText.Opening(controller) is { } opening)
            page.Paragraph(opening + ".");
        string[] Row(int node) =>
            [
                Numbers.Whole(node + 1),
                ControllerText.Action(controller.Nodes[node]),
                ControllerText.Then(controller, node) is { Length: > 0 } then ? then : "done",
            ];
        string[] header = ["step", "action", "then"];
        var rows = Enumerable.Range(0, Math.Min(count, MostOnAPage)).Select(Row);
        if (count <= MostDrawn)
            page.Table(header, rows);
        else
            page.Listing(header, rows);
        if (count > MostOnAPage)
            page.Note(
                $"These are the first {Numbers.Grouped(MostOnAPage)} steps. `ecrm solve --output` writes them all."
            );
    }

    /// <summary>The lines that the steps take on a screen of some width.</summary>
    public static int Height(FiniteController controller, int columns) =>
        ControllerText.Lines(controller).Sum(line => 1 + (line.Length + 1) / columns);

    public static void Write(Document document, BeliefBands? found)
    {
        if (found is null)
            return;
        document.Gap();
        document.Heading(
            $"belief({found.Condition}) decides, in {(found.IsComplete ? "all" : "the likeliest")} {Numbers.Grouped(found.Beliefs)} cases that the policy meets"
        );
        var hasViews = found.Bands.Exists(band => band.Visible != "");
        string Stretch(BeliefBand band) =>
            Shown(band.Low) == Shown(band.High)
                ? $"at {Shown(band.Low)}"
                : $"from {Shown(band.Low)} to {Shown(band.High)}";
        document.Table(
            found.Bands.Select(band =>
                hasViews ? [band.Visible, Stretch(band), band.Action] : new[] { Stretch(band), band.Action }
            )
        );
    }

    /// <summary>The steps stand in a column. An edge to a later one curves to the right, and one back to the left.</summary>
    public static void Draw(Document page, FiniteController controller)
    {
        var count = controller.Nodes.Count;
        var chart = new Chart("The policy as a graph", "", "");
        var edges = (
            from step in controller.Nodes.Index()
            from edge in ControllerText
                .Grouped(step.Item.Next)
                .Select(same =>
                    (
                        same.To,
                        Text: step.Item.Next.Count == same.Signals.Count
                            ? "in any case"
                            : "after " + string.Join(" or ", same.Signals)
                    )
                )
                .Concat(step.Item.Coin.Select(option => (To: option.Node, Text: "by lot")))
            select (From: step.Index, edge.To, edge.Text)
        ).ToList();
        var kinds = edges.GroupBy(edge => edge.Text).ToList();
        var hasKey = kinds.Count <= Chart.Palette.Length && kinds.TrueForAll(kind => kind.Key.Length <= 40);
        foreach (var (number, kind) in kinds.Index())
        {
            var arcs = kind.Select(edge =>
                    Arc(edge.From, edge.To, count)
                        .Select(point => (point.X, point.Y, (string?)$"{edge.From + 1} to {edge.To + 1}, {edge.Text}"))
                        .ToList()
                )
                .ToList();
            var colour = hasKey ? Chart.Palette[number] : Chart.Grey;
            chart.Line(kind.Key, arcs.SelectMany(arc => arc.Append((double.NaN, double.NaN, null))), colour, "lines")[
                "showlegend"
            ] = hasKey;
            var heads = chart.Line(kind.Key, arcs.Select(arc => arc[^1]), colour, "markers");
            heads["showlegend"] = false;
            heads["marker"]!["size"] = 11;
            heads["marker"]!["symbol"] = Chart.Texts(
                arcs.Select(arc => arc[^1].X > 0 ? "triangle-left" : "triangle-right")
            );
        }

        chart.Layout["annotations"] = new JsonArray([
            .. controller.Nodes.Select((node, i) => Label(i, ControllerText.Action(node))),
        ]);
        chart.Layout["shapes"] = new JsonArray([.. Enumerable.Range(0, count).Select(Box)]);
        chart.Layout["height"] = 130 + RowHeight * count + (hasKey ? 10 * kinds.Count : 0);
        chart.Layout["margin"] = new JsonObject
        {
            ["l"] = 5,
            ["r"] = 5,
            ["t"] = 40,
            ["b"] = 10,
        };
        chart.Layout["legend"] = new JsonObject
        {
            ["orientation"] = "h",
            ["x"] = 0,
            ["y"] = 0,
            ["yanchor"] = "top",
        };
        chart.Across["visible"] = false;
        chart.Across["range"] = Chart.Values([-1.05, 1.05]);
        chart.Up["visible"] = false;
        chart.Up["range"] = Chart.Values([count - 0.4, -0.6]);
        page.Charts(chart);
        page.Note(
            "Each box is a step with its action. An arrow on the right leads to a later step, and one on the left leads back."
        );
    }

    private static string Shown(double chance) => chance < 5e-5 ? "0" : Numbers.Short(chance, chance > 0.995 ? 4 : 3);

    /// <summary>It leaves a box below its middle and enters above, if it leads on; and the other way round if it leads back.</summary>
    private static IEnumerable<(double X, double Y)> Arc(int from, int to, int count)
    {
        const int Points = 24;
        var side = to > from ? 1 : -1;
        var first = from + (to == from ? 0.2 : 0.14 * side);
        var last = to - (to == from ? 0.2 : 0.14 * side);
        var reach = (1 - HalfWidth) * (0.2 + 0.8 * Math.Sqrt(Math.Abs(to - from) / (double)count));
        return Enumerable
            .Range(0, Points + 1)
            .Select(point => Math.PI * point / Points)
            .Select(angle =>
                (
                    side * (HalfWidth + 0.02 + reach * Math.Sin(angle)),
                    first + (last - first) * (1 - Math.Cos(angle)) / 2
                )
            );
    }

    private static JsonObject Label(int node, string action) =>
        new()
        {
            ["x"] = 0,
            ["y"] = node,
            ["text"] = Chart.Label($"{node + 1}: {(action.Length > 17 ? action[..14] + "..." : action)}"),
            ["showarrow"] = false,
        };

    private static JsonObject Box(int node) =>
        new()
        {
            ["type"] = "rect",
            ["layer"] = "below",
            ["x0"] = -HalfWidth,
            ["x1"] = HalfWidth,
            ["y0"] = node - 0.34,
            ["y1"] = node + 0.34,
            ["fillcolor"] = "#eef3f8",
            ["line"] = new JsonObject { ["color"] = Chart.Light, ["width"] = 1 },
        };
}
