using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>Solves x = b + γ M x one strongly connected component at a time, each after those it leads to.</summary>
/// <remarks>With `isHasty`, it stops at the first component on which the Krylov method stalls.</remarks>
internal sealed class ComponentSolver(double discount, Work work, bool isHasty = false)
{
    private readonly SparseSystem block = new();
    private readonly Krylov krylov = new(work, isHasty);
    private readonly Growing<int> positions = new();
    private readonly Components.Search search = new();

    /// <summary>Whether a hasty solve has stopped, and left x unfinished.</summary>
    public bool HasStopped => isHasty && krylov.HasStalled;

    public static double[] Solve(
        Distributions<int> chain,
        double[] b,
        double discount,
        double target,
        Work work,
        Components? components = null
    )
    {
        var x = new double[chain.Count];
        new ComponentSolver(discount, work).Solve(chain, b, target, x, components);
        return x;
    }

    /// <summary>Writes x with every residual at most the target, as far as rounding allows.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Solve(
        Distributions<int> chain,
        ReadOnlySpan<double> b,
        double target,
        double[] x,
        Components? components = null
    )
    {
        var (order, ends) = components ?? search.Of(chain);
        var position = positions.Renew(ends.Count == chain.Count ? 0 : chain.Count);
        for (var i = 0; i < position.Length; i++)
            position[order[i]] = i;

        var start = 0;
        foreach (var end in ends)
        {
            if (end - start == 1)
            {
                SolveAlone(chain, order[start++], b, x);
                continue;
            }

            block.Clear();
            for (var i = start; i < end; i++)
            {
                var node = order[i];
                var columns = chain.Values(node);
                var weights = chain.Probabilities(node);
                var known = b[node];
                var diagonal = 1.0;
                for (var j = 0; j < columns.Length; j++)
                {
                    var at = position[columns[j]];
                    var weight = discount * weights[j];
                    if (at < start)
                        known += weight * x[columns[j]];
                    else if (at == i)
                        diagonal -= weight;
                    else
                        block.Add(at - start, -weight);
                }

                block.EndRow(diagonal, known);
            }

            var solved = krylov.Solve(block, target);
            if (HasStopped)
                return;
            for (var i = start; i < end; i++)
                x[order[i]] = solved[i - start];
            start = end;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SolveAlone(Distributions<int> chain, int node, ReadOnlySpan<double> b, double[] x)
    {
        var known = b[node];
        var diagonal = 1.0;
        for (var at = chain.Starts[node]; at < chain.Starts[node + 1]; at++)
        {
            var next = chain.AllValues[at];
            var weight = discount * chain.AllProbabilities[at];
            (known, diagonal) = next == node ? (known, diagonal - weight) : (known + weight * x[next], diagonal);
        }

        x[node] = known / diagonal;
    }
}
