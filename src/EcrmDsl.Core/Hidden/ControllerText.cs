using EcrmDsl.Diagnostics;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>A finite controller as numbered steps for people.</summary>
internal static class ControllerText
{
    /// <summary>Null if the policy simply begins at its first step.</summary>
    public static string? Opening(FiniteController controller) =>
        controller.Start.Values.All(node => node == 0) ? null : "At the start, " + Edges(controller.Start, "with", -1);

    public static string Step(FiniteController controller, int node) =>
        string.Join("; ", new[] { Action(controller.Nodes[node]), Then(controller, node) }.Where(part => part != ""));

    public static string Action(ControllerNode node) => node.Action ?? "draw lots";

    /// <summary>Where a step leads; empty for a last one.</summary>
    public static string Then(FiniteController controller, int node) =>
        controller.Nodes[node] is { Action: null, Coin: var coin }
            ? "go to " + string.Join(", or to ", coin.Select(option => $"{Numbers.Whole(option.Node + 1)} with {Numbers.Percent(option.Chance)}"))
            : Edges(controller.Nodes[node].Next, "after", node);

    /// <summary>The signals that lead to each step.</summary>
    public static List<(int To, List<string> Signals)> Grouped(IReadOnlyDictionary<string, int> edges) =>
        [.. edges.GroupBy(edge => edge.Value).Select(same => (same.Key, same.Select(edge => FiniteController.Told(edge.Key)).ToList())).OrderBy(one => one.Item2.Count)];

    private static string Edges(IReadOnlyDictionary<string, int> edges, string word, int from)
    {
        string Go(int to) => to == from ? "repeat" : $"go to {Numbers.Whole(to + 1)}";
        var groups = Grouped(edges);
        return groups is [var only]
            ? Go(only.To)
            : string.Join(
                ", ",
                groups.Select((group, i) =>
                    i == groups.Count - 1 && group.Signals.Count > 2 ? $"else {Go(group.To)}" : $"{word} {string.Join(" or ", group.Signals.Select(Enclosed))} {Go(group.To)}"
                )
            );
    }

    private static string Enclosed(string signal) => signal.AsSpan().ContainsAny(',', ';') ? $"({signal})" : signal;
}
