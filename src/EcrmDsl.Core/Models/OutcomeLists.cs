using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>
/// Each choice's outcomes by ascending next state, for the measures that need cost and next state together. Choices share a list
/// if they differ only by a certain cost, their shift. Where every cost is certain, the lists are just the model's rows.
/// </summary>
internal sealed class OutcomeLists
{
    private const int Sampled = 16;

    private readonly double[]? costs;

    /// <summary>A list for each choice.</summary>
    public OutcomeLists(int[] starts, int[] next, double[] probabilities, double[] costs)
        : this(
            starts,
            [.. Enumerable.Range(0, starts.Length - 1)],
            new double[starts.Length - 1],
            next,
            probabilities,
            costs
        ) { }

    private OutcomeLists(
        int[] starts,
        int[] listOf,
        double[] shifts,
        int[] next,
        double[] probabilities,
        double[]? costs
    )
    {
        Starts = starts;
        ListOf = listOf;
        Shifts = shifts;
        Next = next;
        Probabilities = probabilities;
        this.costs = costs;
        foreach (var list in listOf)
        {
            var length = starts[list + 1] - starts[list];
            Count = Count + length;
            Longest = Math.Max(Longest, length);
            ListCount = Math.Max(ListCount, list + 1);
        }
    }

    /// <summary>By list.</summary>
    public int[] Starts { get; }

    public int ListCount { get; }

    /// <summary>By choice.</summary>
    public int[] ListOf { get; }

    /// <summary>By choice.</summary>
    public double[] Shifts { get; }

    public int[] Next { get; }

    public double[] Probabilities { get; }

    /// <summary>Summed over all choices.</summary>
    public long Count { get; }

    public int Longest { get; }

    public bool AreRows => costs is null;

    /// <summary>The places of each list's outcomes, by ascending cost.</summary>
    public int[] ByCost => field ??= SortedByCost();

    public static OutcomeLists Of(Mdp mdp, Work work) =>
        mdp.Cost.Memo.Of((Mdp: mdp, Work: work), given => Listed(given.Mdp, given.Work));

    /// <summary>About how many outcomes all choices have, from a few of them.</summary>
    public static double Estimate(Mdp mdp)
    {
        if (mdp.Costs.Longest == 1)
            return mdp.TransitionCount;
        var sample = Enumerable
            .Range(0, Sampled)
            .Select(i => (int)((2L * i + 1) * mdp.ChoiceCount / (2 * Sampled)))
            .ToList();
        return (double)mdp.TransitionCount
            * sample.Sum(choice => mdp.Outcomes(choice).Length)
            / sample.Sum(choice => mdp.Rows.Length(mdp.RowOf[choice]));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int First, int Length) Of(int choice)
    {
        var list = ListOf[choice];
        return (Starts[list], Starts[list + 1] - Starts[list]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Law(int choice)
    {
        var (first, length) = Of(choice);
        return Probabilities.AsSpan(first, length);
    }

    /// <summary>The cost of a choice's outcome, which goes by its place among all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Cost(int choice, int place) => costs is null ? Shifts[choice] : costs[place] + Shifts[choice];

    /// <summary>The same without the shift.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double OwnCost(int place) => costs is null ? 0 : costs[place];

    /// <summary>The outcomes of the choices from `first` up to `end`.</summary>
    public long CountAmong(int first, int end)
    {
        var count = 0L;
        for (var choice = first; choice < end; choice++)
            count += Of(choice).Length;
        return count;
    }

    public Outcome[] Outcomes(int choice)
    {
        var (first, length) = Of(choice);
        return
        [
            .. Enumerable.Range(first, length).Select(at => new Outcome(Probabilities[at], Next[at], Cost(choice, at))),
        ];
    }

    /// <summary>Writes c + γ x(s′) for each outcome, and gives their mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Amounts(int choice, double discount, double[] x, Span<double> amounts)
    {
        var (first, length) = Of(choice);
        var mean = 0.0;
        var next = Next.AsSpan(first, length);
        var law = Probabilities.AsSpan(first, length);
        var cost = Shifts[choice];
        if (costs is not null)
        {
            var own = costs.AsSpan(first, length);
            for (var i = 0; i < next.Length; i++)
                mean += law[i] * (amounts[i] = own[i] + cost + discount * x[next[i]]);
            return mean;
        }

        for (var i = 0; i < next.Length; i++)
            mean += law[i] * (amounts[i] = cost + discount * x[next[i]]);
        return mean;
    }

    /// <summary>Adds up weights by outcome into weights by entry of the choice's row.</summary>
    [MethodImpl(Kernels.Hot)]
    public void ByEntry(int choice, ReadOnlySpan<int> row, ReadOnlySpan<double> byOutcome, Span<double> weights)
    {
        var (first, length) = Of(choice);
        if (AreRows)
        {
            byOutcome[..length].CopyTo(weights);
            return;
        }

        weights.Clear();
        for (int i = 0, entry = 0; i < length; i++)
        {
            if (row[entry] != Next[first + i] && (++entry == row.Length || row[entry] != Next[first + i]))
                entry = row.BinarySearch(Next[first + i]);
            weights[entry] += byOutcome[i];
        }
    }

    private static OutcomeLists Listed(Mdp mdp, Work work)
    {
        if (mdp.Costs.Longest == 1)
            return new(mdp.Rows.Starts, mdp.RowOf, mdp.MeanCost, mdp.Rows.AllValues, mdp.Rows.AllProbabilities, null);
        void Check(double count) =>
            mdp.Limits.Check(
                Limit.Transitions,
                (long)count,
                "this measure needs each cost with its next state, which makes",
                null
            );

        // Only choices with one row can share a list.
        Check(Estimate(mdp) * (mdp.Cost.SharedJoint is null ? 1 : (double)mdp.Rows.Entries / mdp.TransitionCount));
        var own = new Outcome[mdp.ChoiceCount][];
        var shifts = new double[mdp.ChoiceCount];
        var numbers = new ConcurrentDictionary<Outcome[], int>();
        var stored = 0L;
        Chunks.For(work, own.Length, 200.0 * mdp.TransitionCount, (from, to) =>
        {
            work.Report("listing outcomes", "", (double)from / own.Length);
            for (var choice = from; choice < to; choice++)
            {
                (own[choice], shifts[choice]) = mdp.ShiftedOutcomes(choice);
                if (numbers.TryAdd(own[choice], -1))
                    Check(Interlocked.Add(ref stored, own[choice].Length));
            }
        });
        var starts = new int[numbers.Count + 1];
        var listOf = new int[own.Length];
        var lists = 0;
        var next = new int[stored];
        var probabilities = new double[stored];
        var costs = new double[stored];
        for (var choice = 0; choice < own.Length; choice++)
        {
            if (numbers.TryUpdate(own[choice], lists, -1))
            {
                var at = starts[lists];
                foreach (var outcome in IsByNext(own[choice]) ? own[choice] : [.. own[choice].OrderBy(one => one.Next)])
                    (probabilities[at], next[at], costs[at++]) = outcome;
                starts[++lists] = at;
            }

            listOf[choice] = numbers[own[choice]];
        }

        return new(starts, listOf, shifts, next, probabilities, costs);
    }

    private static bool IsByNext(Outcome[] outcomes)
    {
        for (var i = 1; i < outcomes.Length; i++)
        {
            if (outcomes[i - 1].Next > outcomes[i].Next)
                return false;
        }

        return true;
    }

    private int[] SortedByCost()
    {
        var places = Enumerable.Range(0, Starts[ListCount]).ToArray();
        var keys = new double[Longest];
        for (var list = 0; costs is not null && list < ListCount; list++)
        {
            var range = Starts[list]..Starts[list + 1];
            costs.AsSpan(range).CopyTo(keys);
            keys.AsSpan(0, Starts[list + 1] - Starts[list]).Sort(places.AsSpan(range));
        }

        return places;
    }
}
