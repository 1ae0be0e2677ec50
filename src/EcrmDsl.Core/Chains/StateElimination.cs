using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>The operations that eliminations may still take. One takes about as long as 2,000 in double precision.</summary>
internal sealed class Allowance(long effort, Work work)
{
    private long left = effort / 2000;

    public bool Covers(long operations) => operations <= left;

    public bool Spend(long operations)
    {
        work.Cancellation.ThrowIfCancellationRequested();
        left -= operations;
        return left >= 0;
    }
}

/// <summary>
/// Solves x = b + M x outside some roots, by the elimination of Grassmann, Taksar and Heyman (GTH). A node's chance of
/// staying is taken to be whatever its other entries leave, so nothing is subtracted.
///
/// Guarantee: where b has one sign, each entry of x has a small relative error, however rare the way to a root is.
/// </summary>
internal sealed class StateElimination
{
    private readonly int bits;
    private readonly Dictionary<int, BigFloat>[] rows;

    /// <summary>Each eliminated node with its chance of moving, and the weights that led into it. Its row is then divided by that chance.</summary>
    private readonly List<(int Node, BigFloat Moving, (int From, BigFloat Weight)[] Into)> steps = [];

    private StateElimination(int count, int bits)
    {
        this.bits = bits;
        rows = new Dictionary<int, BigFloat>[count];
    }

    /// <summary>Null if some node reaches no root, or the allowance runs out.</summary>
    public static StateElimination? Of(Distributions<int> chain, Func<int, bool> isRoot, int bits, Allowance allowance)
    {
        if (!allowance.Spend(8L * chain.Entries))
            return null;
        var factors = new StateElimination(chain.Count, bits);
        return factors.Eliminate(chain, isRoot, allowance) ? factors : null;
    }

    /// <summary>At a root, x is b.</summary>
    public BigFloat[] Solve(Func<int, BigFloat> b)
    {
        BigFloat[] x = [.. Enumerable.Range(0, rows.Length).Select(b)];
        foreach (var (node, moving, into) in steps)
        {
            x[node] = x[node].Over(moving, bits);
            foreach (var (from, weight) in into)
                x[from] = x[from].Plus(weight * x[node], bits);
        }

        for (var step = steps.Count - 1; step >= 0; step--)
        {
            foreach (var (next, weight) in rows[steps[step].Node])
                x[steps[step].Node] = x[steps[step].Node].Plus(weight * x[next], bits);
        }

        return x;
    }

    /// <summary>The transposed equations: how often each node is met from a start, until a root is. At a root, it is the chance of that.</summary>
    public BigFloat[] Visits(IEnumerable<(int Node, double Chance)> start)
    {
        var y = new BigFloat[rows.Length];
        foreach (var (node, chance) in start)
            y[node] = y[node].Plus(chance, bits);
        foreach (var (node, _, _) in steps)
        {
            foreach (var (next, share) in rows[node])
                y[next] = y[next].Plus(share * y[node], bits);
        }

        foreach (var (node, moving, into) in Enumerable.Reverse(steps))
        {
            foreach (var (from, weight) in into)
                y[node] = y[node].Plus(weight * y[from], bits);
            y[node] = y[node].Over(moving, bits);
        }

        return y;
    }

    /// <summary>The long-run average of b in each root's closed class: what a round trip from the root pays, over how long it takes.</summary>
    public BigFloat[] Gains(Distributions<int> chain, IReadOnlyList<int> roots, Func<int, BigFloat> b)
    {
        var isRoot = roots.ToHashSet();
        BigFloat[] RoundTrips(Func<int, BigFloat> amount)
        {
            var until = Solve(node => isRoot.Contains(node) ? 0 : amount(node));
            BigFloat[] trips = [.. roots.Select(amount)];
            foreach (var (i, root) in roots.Index())
            {
                for (var at = chain.Starts[root]; at < chain.Starts[root + 1]; at++)
                    trips[i] = trips[i].Plus(chain.AllProbabilities[at] * until[chain.AllValues[at]], bits);
            }

            return trips;
        }

        return [.. RoundTrips(b).Zip(RoundTrips(_ => 1), (paid, time) => paid.Over(time, bits))];
    }

    /// <summary>Takes first the node that makes the fewest new entries (Markowitz).</summary>
    private bool Eliminate(Distributions<int> chain, Func<int, bool> isRoot, Allowance allowance)
    {
        var sources = new HashSet<int>?[rows.Length];
        for (var node = 0; node < rows.Length; node++)
        {
            rows[node] = [];
            sources[node] = isRoot(node) ? null : [];
        }

        void Add(int from, int next, BigFloat weight)
        {
            if (from == next)
                return;
            ref var entry = ref CollectionsMarshal.GetValueRefOrAddDefault(rows[from], next, out var isKnown);
            entry = entry.Plus(weight, bits);
            if (!isKnown)
                sources[next]?.Add(from);
        }

        int[] open = [.. Enumerable.Range(0, rows.Length).Where(node => sources[node] is not null)];
        foreach (var node in open)
        {
            for (var at = chain.Starts[node]; at < chain.Starts[node + 1]; at++)
                Add(node, chain.AllValues[at], chain.AllProbabilities[at]);
        }

        long Fill(int node) => (long)sources[node]!.Count * rows[node].Count;
        var waiting = new PriorityQueue<int, long>(open.Select(node => (node, Fill(node))));
        while (waiting.TryDequeue(out var node, out var listed))
        {
            if (Fill(node) > listed)
            {
                waiting.Enqueue(node, Fill(node));
                continue;
            }

            var row = rows[node];
            var moving = rows[node].Values.Aggregate((BigFloat)0, (sum, weight) => sum.Plus(weight, bits));
            if (moving.Sign == 0 || !allowance.Spend(Fill(node) * (1 + bits / 256)))
                return false;
            foreach (var next in row.Keys)
            {
                CollectionsMarshal.GetValueRefOrNullRef(row, next) = row[next].Over(moving, bits);
                sources[next]?.Remove(node);
            }

            steps.Add((node, moving, [.. sources[node]!.Select(from => (from, rows[from][node]))]));
            foreach (var (from, weight) in steps[^1].Into)
            {
                rows[from].Remove(node);
                foreach (var (next, share) in row)
                    Add(from, next, weight * share);
            }
        }

        return true;
    }
}
