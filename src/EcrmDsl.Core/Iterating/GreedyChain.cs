using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Iterating;

/// <summary>The chain of an operator's greedy policy over all its nodes. One that is not live leads to itself with weight 0.</summary>
/// <remarks>With a scale w, it is the chain of x/w: each weight is multiplied by w(next)/w(node) (Doob's transform).</remarks>
internal sealed class GreedyChain(BellmanOperator bellman, double[]? scale = null)
{
    private readonly int[] starts = new int[bellman.Size + 1];
    private readonly Growing<int> columns = new();
    private readonly Growing<double> weights = new();

    /// <summary>The chain of the last <see cref="BellmanOperator.Apply"/>, valid until the next call.</summary>
    [MethodImpl(Kernels.Hot)]
    public Distributions<int> Pack()
    {
        var (rows, live) = (bellman.Mdp.Rows, bellman.Live);
        for (var node = 0; node < bellman.Size; node++)
            starts[node + 1] = checked(starts[node] + (live?[node] == false ? 1 : rows.Length(bellman.RowOf(node))));
        columns.Count = weights.Count = 0;
        columns.Extend(starts[^1]);
        weights.Extend(starts[^1]);
        Chunks.For(bellman.Work, bellman.Size, 2.0 * starts[^1], Fill);
        return new(bellman.Size, starts, columns.Items, weights.Items);
    }

    [MethodImpl(Kernels.Hot)]
    private void Fill(int from, int to)
    {
        for (var node = from; node < to; node++)
        {
            var next = columns.Items.AsSpan(starts[node]..starts[node + 1]);
            var own = weights.Items.AsSpan(starts[node]..starts[node + 1]);
            if (bellman.Live?[node] == false)
            {
                (next[0], own[0]) = (node, 0);
                continue;
            }

            bellman.Successors(node, next);
            bellman.Weights(node, own);

            // What has no weight is no way out.
            for (var i = 0; i < next.Length; i++)
                next[i] = own[i] == 0 ? node : next[i];
            for (var i = 0; scale is not null && i < next.Length; i++)
                own[i] = Math.Max(own[i] * (scale[next[i]] / scale[node]), double.Epsilon);
        }
    }
}
