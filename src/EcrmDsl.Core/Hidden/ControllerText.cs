using EcrmDsl.Diagnostics;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>A finite controller as numbered steps for people.</summary>
internal static class ControllerText
{
    /// <summary>Null if the policy simply begins at its first step.</summary>
    public static string? Opening(FiniteController controller) =>
        controller.Start.Values.All(node => node == 0) ? null : "At the start, " + Edges(controller.Start, "with", -1);

    /// <summary>A line for each step. A run of steps that only go on to the next with the same action shares one.</summary>
    public static List<string> Lines(FiniteController controller)
    {
        var nodes = controller.Nodes;
        var lines = new List<string>();
        bool IsPlain(int node) => nodes[node].Action is not null && nodes[node].Next.Values.Distinct().Count() <= 1;
        for (var first = 0; first < nodes.Count; )
        {
            var last = first;
            while (
                IsPlain(last)
                && nodes[last].Next.Values.Contains(last + 1)
                && IsPlain(last + 1)
                && nodes[last + 1].Action == nodes[first].Action
            )
                last++;
            var steps =
                last == first
                    ? $"{Numbers.Whole(first + 1)}: {Action(nodes[first])}"
                    : $"{Numbers.Whole(first + 1)} to {Numbers.Whole(last + 1)}: {Action(nodes[first])} in each";
            lines.Add(
                Then(controller, last) is { Length: > 0 } then
                    ? $"{steps}; {(last > first ? "then " : "")}{(last > first && then == "repeat" ? "repeat the last" : then)}"
                    : steps
            );
            first = last + 1;
        }

        return Opening(controller) is { } opening ? [opening, .. lines] : lines;
    }

    public static string Action(ControllerNode node) => node.Action ?? "draw lots";

    /// <summary>Where a step leads; empty for a last one.</summary>
    public static string Then(FiniteController controller, int node) =>
        controller.Nodes[node] is { Action: null, Coin: var coin }
            ? "go to "
                + string.Join(
                    ", or to ",
                    coin.Select(option => $"{Numbers.Whole(option.Node + 1)} with {Numbers.Percent(option.Chance)}")
                )
            : Edges(controller.Nodes[node].Next, "after", node);

    /// <summary>The signals that lead to each step.</summary>
    public static List<(int To, List<string> Signals)> Grouped(IReadOnlyDictionary<string, int> edges) =>
        [
            .. edges
                .GroupBy(edge => edge.Value)
                .Select(same => (same.Key, same.Select(edge => FiniteController.Told(edge.Key)).ToList()))
                .OrderBy(one => one.Item2.Count),
        ];

    private static string Edges(IReadOnlyDictionary<string, int> edges, string word, int from)
    {
        var groups = Grouped(edges);
        var firstLeaving = groups.Find(group => group.To != from).To;
        string Go(int to) => to == from ? "repeat" : $"{(to == firstLeaving ? "go " : "")}to {Numbers.Whole(to + 1)}";
        return groups is [var only]
            ? Go(only.To)
            : string.Join(
                ", ",
                groups.Select(
                    (group, i) =>
                        i == groups.Count - 1 && group.Signals.Count > 2
                            ? $"else {Go(group.To)}"
                            : $"{word} {string.Join(" or ", group.Signals.Select(Enclosed))} {Go(group.To)}"
                )
            );
    }

    private static string Enclosed(string signal) => signal.AsSpan().ContainsAny(',', ';') ? $"({signal})" : signal;
}
