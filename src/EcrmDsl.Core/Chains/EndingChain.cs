using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>A chain without a discount, in which a node that has ended has a single entry, to itself, with weight 0.</summary>
/// <remarks>`alike` is a chain with the same edges, whose graph need not be searched again. With a `search`, this chain is valid until its next use.</remarks>
internal sealed class EndingChain(
    Distributions<int> chain,
    Work work,
    EndingChain? alike = null,
    Components.Search? search = null
)
{
    private const int MostRefinements = 6;

    private readonly Components components = alike?.components ?? (search ?? new()).Of(chain);
    private (bool IsKnown, int[]? Nodes) loop = alike?.loop ?? default;

    /// <summary>A set of nodes that is never left and has not ended, or null if the chain ends from everywhere.</summary>
    public int[]? Loop =>
        (loop = loop.IsKnown ? loop : (true, components.Closed(chain).Find(nodes => !HasEnded(nodes[0])))).Nodes;

    public bool HasEnded(int node) => !chain.Probabilities(node).ContainsAnyExcept(0);

    /// <summary>A copy of a chain in which some nodes have ended.</summary>
    public static EndingChain Of(Distributions<int> chain, Func<int, bool> hasEnded, Work work)
    {
        var starts = new int[chain.Count + 1];
        var columns = new Growing<int>();
        var weights = new Growing<double>();
        for (var node = 0; node < chain.Count; node++)
        {
            columns.AddRange(hasEnded(node) ? [node] : chain.Values(node));
            weights.AddRange(hasEnded(node) ? [0] : chain.Probabilities(node));
            starts[node + 1] = columns.Count;
        }

        return new(new(chain.Count, starts, columns.Items, weights.Items), work);
    }

    /// <summary>x = b + M x, with residuals of about the target or less. The chain must have no loop.</summary>
    public double[] Solve(double[] b, double target) => ComponentSolver.Solve(chain, b, 1, target, work, components);

    /// <summary>The same, or null as soon as the equations turn out to be too nearly singular.</summary>
    public double[]? TrySolve(double[] b, double target)
    {
        var solver = new ComponentSolver(1, work, isHasty: true);
        var x = new double[chain.Count];
        solver.Solve(chain, b, target, x, components);
        return solver.HasStopped ? null : x;
    }

    /// <summary>Proven upper bounds on the expected number of steps to the end; infinite where rounding forbids a proof.</summary>
    public double[] Steps()
    {
        double[] ones = [.. Enumerable.Range(0, chain.Count).Select(node => HasEnded(node) ? 0 : 1.0)];
        var (steps, residual) = Refined(ones, 1e-3);
        return Array.ConvertAll(steps, count => residual < 1 ? count / (1 - residual) : double.PositiveInfinity);
    }

    /// <summary>The expected totals of b, which is 0 where ended. Each is within the residual times the node's steps.</summary>
    public (double[] Values, double Residual) Refined(double[] b, double target = 0)
    {
        var x = new double[b.Length];
        var residual = (double[])b.Clone();
        var size = Interval.Of(b).Magnitude;
        for (var round = 0; ; round++)
        {
            var left = Interval.Of(residual).Magnitude;
            var rounding = Kernels.Roundoff * (chain.Longest + 8) * (size + Interval.Of(x).Magnitude);
            if (!(left > Math.Max(target, rounding)) || round == MostRefinements)
                return (x, left + rounding);
            Kernels.AddScaled(Solve(residual, Math.Max(target / 2, left * 1e-11)), 1, x);
            Kernels.RowProducts(chain, 0, chain.Count, x, residual);
            for (var node = 0; node < x.Length; node++)
                residual[node] += b[node] - x[node];
        }
    }
}
