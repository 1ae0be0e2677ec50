using System.Buffers;
using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Iterating;

/// <summary>
/// Evaluates an operator's greedy policy as a correction to x: δ = d + γ M δ, where d = Tx − x. The policy's costs
/// cancel out of that, and so do the errors of earlier evaluations. The rows in use are packed side by side first.
/// </summary>
internal sealed unsafe class GreedyEvaluator(BellmanOperator bellman)
{
    private const int RowsAhead = 4;

    /// <summary>A chain with more entries than this leaves the cache, so that 32-bit weights pay.</summary>
    private const int WorthNarrowing = 100_000;

    private readonly ChainSolver solver = new(bellman.Discount, bellman.Work);
    private readonly Sweeps<float> narrowSweeps = new(bellman.Discount, bellman.Work);
    private readonly int[] packedAs = Large.Uninitialized<int>(bellman.Size);
    private readonly long[] packedPlace = new long[bellman.Reachable is null ? bellman.Size : 0];
    private readonly Growing<int> nodes = new();
    private readonly Growing<int> starts = new();
    private readonly Growing<int> columns = new();
    private readonly Growing<double> weights = new();
    private readonly Growing<double> rightSide = new();
    private readonly Growing<double> delta = new();
    private Growing<float> narrowWeights = new();
    private bool isNarrow;

    public bool MixesSlowly => solver.MixesSlowly;

    /// <summary>Adds δ to x, up to a constant, leaving a residual that spans about the target. False if asked to leave a slow chain alone.</summary>
    public bool Correct(double[] x, double[] d, double target, bool onlyIfFast = false)
    {
        Lay();
        var b = rightSide.Renew(nodes.Count);
        for (var i = 0; i < b.Length; i++)
            b[i] = d[nodes[i]];
        var change = delta.Renew(b.Length);
        if (!MixesSlowly && columns.Count > WorthNarrowing && bellman.Discount <= 0.9999)
        {
            Pack(narrow: true);
            solver.MixesSlowly = !narrowSweeps.Solve(
                (b.Length, starts.Items, columns.Items, narrowWeights.Items),
                b,
                target,
                delta.Items
            );
        }
        else
        {
            SolveWide(target);
        }

        if (MixesSlowly && onlyIfFast)
            return false;
        if (MixesSlowly && isNarrow)
            SolveWide(target);
        for (var i = 0; i < change.Length; i++)
            x[nodes[i]] += change[i];
        if (change.Length < x.Length)
            CorrectTheRest(x, d);
        return true;
    }

    private void SolveWide(double target)
    {
        Pack(narrow: false);
        solver.Approximate(
            new(nodes.Count, starts.Items, columns.Items, weights.Items),
            rightSide.Span,
            target,
            delta.Items
        );
    }

    /// <summary>Lists the nodes that the policy can lead to, and where their rows go.</summary>
    [MethodImpl(Kernels.Hot)]
    private void Lay()
    {
        var reachable = bellman.Reachable;
        var count = 0;
        var listed = nodes.Renew(reachable is null ? packedAs.Length : reachable.Count(true) + 1);
        for (var node = 0; node < packedAs.Length; node++)
        {
            var isIn = reachable is null || reachable[node] ? 1 : 0;
            packedAs[node] = count | (isIn - 1);
            listed[count] = node;
            count += isIn;
        }

        nodes.Count = count;
        bellman.Renumber(packedAs);
        var ends = starts.Renew(count + 1);
        Chunks.For(bellman.Work, count, 10.0 * count, (from, to) =>
        {
            for (var i = from; i < to; i++)
                starts[i + 1] = bellman.Mdp.Rows.Length(bellman.RowOf(nodes[i]));
        });
        ends[0] = 0;
        for (var i = 0; i < count; i++)
            ends[i + 1] = checked(ends[i + 1] + ends[i]);
        if (ends[count] > columns.Items.Length)
            Array.Clear(packedPlace);
        columns.Renew(ends[count]);
    }

    private void Pack(bool narrow)
    {
        if (narrow != isNarrow || columns.Count > (narrow ? narrowWeights.Items.Length : weights.Items.Length))
            Array.Clear(packedPlace);
        isNarrow = narrow;
        if (narrow)
        {
            narrowWeights.Renew(columns.Count);
        }
        else
        {
            narrowWeights = new();
            weights.Renew(columns.Count);
        }

        Chunks.For(bellman.Work, nodes.Count, 3.0 * columns.Count, PackRows);
    }

    [MethodImpl(Kernels.Hot)]
    private void PackRows(int from, int to)
    {
        var rows = bellman.Mdp.Rows;
        var renumbers = bellman.Reachable is not null;
        var reweighs = bellman.Reweighs;
        var own = reweighs ? new double[rows.Longest] : null;
        for (var i = from; i < to; i++)
        {
            // Where a node is a state, its entries depend on its row alone, and late policies change few rows.
            var row = bellman.RowOf(nodes[i]);
            var place = ((long)starts[i] << 32) + row + 1;
            if (!renumbers && packedPlace[i] == place && !reweighs)
                continue;
            if (!renumbers)
                packedPlace[i] = place;
            if (i + RowsAhead < to && (renumbers || packedPlace[i + RowsAhead] == 0))
                rows.Prefetch(bellman.RowOf(nodes[i + RowsAhead]));
            var successors = columns.Items.AsSpan(starts[i], starts[i + 1] - starts[i]);
            if (renumbers)
                bellman.Renumbered(nodes[i], nodes[Math.Min(i + 2, to - 1)], packedAs, successors);
            else
                bellman.Successors(nodes[i], successors);
            if (own is not null)
                bellman.Weights(nodes[i], own.AsSpan(0, successors.Length));
            var chances = own is null ? rows.Probabilities(row) : own.AsSpan(0, successors.Length);
            if (isNarrow)
                Kernels.Narrow(chances, narrowWeights.Items.AsSpan(starts[i], chances.Length));
            else
                chances.CopyTo(weights.Items.AsSpan(starts[i]));
        }
    }

    /// <summary>Nodes that nothing leads to need one step each, once the others are known.</summary>
    private void CorrectTheRest(double[] x, double[] d)
    {
        // The constant in the residual b + γMδ − δ, which the other nodes must share.
        var offset =
            rightSide[0] + Ahead(nodes[0], nodes[0], new int[bellman.Mdp.Rows.Longest], RoomForWeights()) - delta[0];
        Chunks.For(bellman.Work, x.Length, 3.0 * bellman.Mdp.Rows.Entries, (from, to) =>
            CorrectTheRest(from, to, x, d, offset)
        );
    }

    [MethodImpl(Kernels.Hot)]
    private void CorrectTheRest(int from, int to, double[] x, double[] d, double offset)
    {
        var successors = new int[bellman.Mdp.Rows.Longest];
        var others = ArrayPool<int>.Shared.Rent(to - from + 1);
        var count = 0;
        var reweighed = RoomForWeights();
        for (var node = from; node < to; node++)
        {
            others[count] = node;
            count = count + (packedAs[node] < 0 ? 1 : 0);
        }

        for (var i = 0; i < count; i++)
        {
            if (i + RowsAhead < count)
                bellman.Mdp.Rows.Prefetch(bellman.RowOf(others[i + RowsAhead]));
            x[others[i]] +=
                d[others[i]] + Ahead(others[i], others[Math.Min(i + 2, count - 1)], successors, reweighed) - offset;
        }

        ArrayPool<int>.Shared.Return(others);
    }

    private double[]? RoomForWeights() => bellman.Reweighs ? new double[bellman.Mdp.Rows.Longest] : null;

    /// <summary>γMδ at one node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Ahead(int node, int soon, int[] successors, double[]? reweighed)
    {
        var chances = bellman.Mdp.Rows.Probabilities(bellman.RowOf(node));
        if (reweighed is not null)
        {
            bellman.Weights(node, reweighed.AsSpan(0, chances.Length));
            chances = reweighed.AsSpan(0, chances.Length);
        }
        bellman.Renumbered(node, soon, packedAs, successors.AsSpan(0, chances.Length));
        fixed (int* next = successors)
        fixed (
            double* own = chances,
                values = delta.Items
        )
            return bellman.Discount * Kernels.Product(next, own, 0, chances.Length, values);
    }
}
