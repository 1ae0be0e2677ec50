namespace EcrmDsl.Factored;

/// <summary>
/// The first draws of a joint law, where they are better tabulated apart: they read fewer combinations than the whole has rows, or their
/// paths merge on the few values that the rest still reads.
/// </summary>
/// <param name="Inputs">The certain nodes that they read.</param>
/// <param name="Live">Those among them that the rest reads.</param>
internal sealed record SharedPrefix(Node[] Inputs, Node[] Live)
{
    private const double MostOutcomes = 1e9;

    /// <summary>A law that takes fewer operations is not worth a plan.</summary>
    private const double LeastWorth = 3e5;

    /// <summary>The best prefix by dynamic programming, since it may have one of its own; null if none pays.</summary>
    public static SharedPrefix? Of(Node[] context, Node[] outputs)
    {
        var drawn = new List<Node>();
        foreach (var node in Node.Ancestry(outputs, context.Contains).Inside)
        {
            if (node.Laws is not null || node.Parents.Any(drawn.Contains))
                drawn.Add(node);
        }

        var rows = Node.Combinations(context);
        var allPaths = drawn.Aggregate(1.0, (count, node) => count * ConditionalLaws.Paths(node));
        if (ConditionalLaws.Operations(rows, allPaths, drawn.Count) < LeastWorth)
            return null;
        List<Plan> plans = [new(null, 0, 1)];
        for (var length = 1; length <= drawn.Count; length++)
        {
            var prefix = Prefix(context, outputs, drawn, length);
            var outcomes = Node.Combinations(prefix.Live);
            var best = Best(plans, drawn, length, Node.Combinations(prefix.Inputs));
            plans.Add(
                new(
                    prefix,
                    outcomes <= MostOutcomes ? best.Operations : double.PositiveInfinity,
                    Math.Min(outcomes, best.Paths)
                )
            );
        }

        return Best(plans, drawn, drawn.Count, rows).Prefix;
    }

    /// <summary>The cheapest way to the first `length` nodes, with the prefix that it starts from.</summary>
    private static Plan Best(List<Plan> plans, List<Node> drawn, int length, double rows)
    {
        var best = new Plan(null, double.PositiveInfinity, 1);
        var paths = 1.0;
        for (var from = length; from >= 0; from--)
        {
            paths *= from < length ? ConditionalLaws.Paths(drawn[from]) : 1;
            if (from >= plans.Count)
                continue;
            var start = plans[from];
            var operations =
                start.Operations
                + ConditionalLaws.Operations(rows, start.Paths * paths, length - from + (from > 0 ? 4 : 0));
            if (operations <= best.Operations)
                best = new(start.Prefix, operations, start.Paths * paths);
        }

        return best;
    }

    private static SharedPrefix Prefix(Node[] context, Node[] outputs, List<Node> drawn, int length)
    {
        var first = drawn[..length];
        Node[] read = [.. first.SelectMany(node => node.Parents).Except(first)];
        Node[] sources = [.. Node.Ancestry(read, context.Contains).Boundary];
        return new(
            Node.Combinations(read) < Node.Combinations(sources) ? read : sources,
            [.. first.Intersect(drawn[length..].SelectMany(node => node.Parents).Concat(outputs))]
        );
    }

    private sealed record Plan(SharedPrefix? Prefix, double Operations, double Paths);
}
