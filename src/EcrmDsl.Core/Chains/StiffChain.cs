using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>The values of a chain whose rare events are beyond iteration in double precision. Null stands for too much work.</summary>
internal static class StiffChain
{
    public const int Bits = 128;

    /// <summary>
    /// The share by which the rounding of the probabilities can move a value of one sign. It is a ratio of sums of products of
    /// at most one entry for each node (the matrix-tree theorem).
    /// </summary>
    public static double Sensitivity(int nodes, int longestRow) =>
        (2.0 * nodes + 8) * (longestRow + 4) * Kernels.Roundoff;

    /// <summary>For each amount, its expected total until a node that has ended, where it must be 0.</summary>
    public static double[][]? Totals(
        Distributions<int> chain,
        Func<int, bool> hasEnded,
        double[][] amounts,
        Allowance allowance
    ) =>
        StateElimination.Of(chain, hasEnded, Bits, allowance) is { } factors
            ? Array.ConvertAll(amounts, b => Rounded(factors.Solve(node => b[node])))
            : null;

    /// <summary>For each amount, its long-run average from each node.</summary>
    public static double[][]? Gains(Distributions<int> chain, double[][] amounts, Allowance allowance)
    {
        var roots = Components.Of(chain).Closed(chain).ConvertAll(nodes => nodes[0]);
        if (StateElimination.Of(chain, roots.ToHashSet().Contains, Bits, allowance) is not { } factors)
            return null;

        return Array.ConvertAll(amounts, b =>
        {
            var gains = roots.Zip(factors.Gains(chain, roots, node => b[node])).ToDictionary();
            return Rounded(factors.Solve(gains.GetValueOrDefault));
        });
    }

    /// <summary>Each node's share of the long run: the chance of its closed class, times its share of a round trip there.</summary>
    public static double[]? Shares(
        Distributions<int> chain,
        List<int[]> classes,
        (int Node, double Chance)[] entry,
        Allowance allowance
    )
    {
        var roots = classes.ConvertAll(nodes => nodes[0]);
        if (StateElimination.Of(chain, roots.ToHashSet().Contains, Bits, allowance) is not { } factors)
            return null;
        var arrivals = factors.Visits(entry);
        var trips = factors.Visits(
            roots.SelectMany(root => chain.Values(root).ToArray().Zip(chain.Probabilities(root).ToArray()))
        );
        var shares = new double[chain.Count];
        foreach (var nodes in classes)
        {
            var length = nodes.Aggregate((BigFloat)0, (sum, node) => sum.Plus(trips[node], Bits));
            foreach (var node in nodes)
                shares[node] = (arrivals[nodes[0]] * trips[node]).Over(length, Bits).ToDouble();
        }

        return shares;
    }

    private static double[] Rounded(BigFloat[] values) => Array.ConvertAll(values, value => value.ToDouble());
}
