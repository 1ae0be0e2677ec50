using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Iterating;

/// <summary>Packs the chain of an operator's greedy policy over all its nodes. One that is not live leads to itself with weight 0.</summary>
internal sealed class GreedyChain(int size)
{
    private const double FaintShare = 1e-4;

    private readonly int[] starts = new int[size + 1];
    private readonly int[] lastRows = new int[size];
    private readonly Growing<int> columns = new();
    private readonly Growing<double> weights = new();
    private readonly Components.Search search = new();
    private (EndingChain Chain, double[]? Scale)? last;

    /// <summary>Whether the last two chains had the same edges.</summary>
    public bool IsRepeated { get; private set; }

    /// <summary>The same as a chain that ends. Late policies repeat, and then cost nothing.</summary>
    [MethodImpl(Kernels.Hot)]
    public EndingChain Ending(BellmanOperator bellman, double[]? scale)
    {
        IsRepeated = last is not null && bellman is StateOperator { Reweighs: false };
        for (var node = 0; node < lastRows.Length; node++)
        {
            var row = bellman.RowOf(node);
            IsRepeated = IsRepeated && row == lastRows[node];
            lastRows[node] = row;
        }

        if (!IsRepeated || last!.Value.Scale != scale)
            last = (new(Pack(bellman, scale), bellman.Work, IsRepeated ? last!.Value.Chain : null, search), scale);

        // Nature leaves a loop that gains once the values on it have fallen far enough, and a faint way out makes them fall.
        if (bellman.Nature is { Sets.KeepsSupport: false } && last!.Value.Chain.Loop is not null)
            last = (new(Pack(bellman, scale, FaintShare), bellman.Work, null, search), scale);
        return last!.Value.Chain;
    }

    /// <summary>
    /// The chain of the last <see cref="BellmanOperator.Apply"/>, valid until the next call. With a scale w it is the chain of
    /// x/w: each weight is multiplied by w(next)/w(node) (Doob's transform). Some share of each weight may be the model's own probability.
    /// </summary>
    [MethodImpl(Kernels.Hot)]
    public Distributions<int> Pack(BellmanOperator bellman, double[]? scale = null, double ownShare = 0)
    {
        var rows = bellman.Mdp.Rows;
        var live = bellman.Live;
        for (var node = 0; node < size; node++)
            starts[node + 1] = checked(starts[node] + (live?[node] == false ? 1 : rows.Length(bellman.RowOf(node))));
        columns.Renew(starts[^1]);
        weights.Renew(starts[^1]);
        Chunks.For(bellman.Work, size, 2.0 * starts[^1], (from, to) => Fill(bellman, scale, ownShare, from, to));
        return new(size, starts, columns.Items, weights.Items);
    }

    [MethodImpl(Kernels.Hot)]
    private void Fill(BellmanOperator bellman, double[]? scale, double ownShare, int from, int to)
    {
        for (var node = from; node < to; node++)
        {
            var next = columns.Items.AsSpan(starts[node]..starts[node + 1]);
            var own = weights.Items.AsSpan(starts[node]..starts[node + 1]);
            if (bellman.Live?[node] == false)
            {
                next[0] = node;
                own[0] = 0;
                continue;
            }

            bellman.Successors(node, next);
            bellman.Weights(node, own);
            for (var i = 0; ownShare > 0 && i < next.Length; i++)
                own[i] += ownShare * (bellman.Mdp.Rows.Probabilities(bellman.RowOf(node))[i] - own[i]);

            // What has no weight is no way out.
            for (var i = 0; i < next.Length; i++)
                next[i] = own[i] == 0 ? node : next[i];
            for (var i = 0; scale is not null && i < next.Length; i++)
                own[i] = Math.Max(own[i] * (scale[next[i]] / scale[node]), double.Epsilon);
        }
    }
}
