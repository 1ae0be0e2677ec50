using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>Each choice's outcomes, for the operators that weigh them anew. Where every cost is certain they are just the model's rows.</summary>
internal sealed class OutcomeLists
{
    private readonly int[] starts;
    private readonly int[]? rowOf;
    private readonly double[] costs;

    /// <summary>Lists of their own: `starts` is by choice, and the costs are by outcome.</summary>
    public OutcomeLists(int[] starts, int[] next, double[] probabilities, double[] costs)
    {
        (this.starts, Next, Probabilities, this.costs, Count) = (starts, next, probabilities, costs, starts[^1]);
        for (var choice = 1; choice < starts.Length; choice++)
            Longest = Math.Max(Longest, starts[choice] - starts[choice - 1]);
    }

    private OutcomeLists(Mdp mdp)
    {
        (starts, rowOf, Next, Probabilities) = (
            mdp.Rows.Starts,
            mdp.RowOf,
            mdp.Rows.AllValues,
            mdp.Rows.AllProbabilities
        );
        (costs, Count, Longest) = (mdp.MeanCost, mdp.TransitionCount, mdp.Rows.Longest);
    }

    public int[] Next { get; }

    public double[] Probabilities { get; }

    /// <summary>Summed over all choices.</summary>
    public long Count { get; }

    public int Longest { get; }

    public bool AreRows => rowOf is not null;

    /// <summary>By ascending next state.</summary>
    public static OutcomeLists Of(Mdp mdp, Work work) =>
        mdp.Costs.Longest > 1 && mdp.JointOutcomes(work) is var joint
            ? new(joint.Starts, joint.Next, joint.Probabilities, joint.Costs)
            : new(mdp);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int First, int Length) Of(int choice) =>
        (rowOf is null ? choice : rowOf[choice]) is var list
            ? (starts[list], starts[list + 1] - starts[list])
            : default;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ReadOnlySpan<double> Law(int choice) =>
        Of(choice) is var (first, length) ? Probabilities.AsSpan(first, length) : [];

    /// <summary>The cost of a choice's outcome, which goes by its place among all.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Cost(int choice, int place) => costs[rowOf is null ? place : choice];

    public Outcome[] Outcomes(int choice) =>
        Of(choice) is var (first, length)
            ?
            [
                .. Enumerable
                    .Range(first, length)
                    .Select(at => new Outcome(Probabilities[at], Next[at], Cost(choice, at))),
            ]
            : [];

    /// <summary>Writes c + γ x(s′) for each outcome, and gives their mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Amounts(int choice, double discount, double[] x, Span<double> amounts)
    {
        var ((first, length), mean) = (Of(choice), 0.0);
        var next = Next.AsSpan(first, length);
        var law = Probabilities.AsSpan(first, length);
        if (rowOf is null)
        {
            var own = costs.AsSpan(first, length);
            for (var i = 0; i < next.Length; i++)
                mean += law[i] * (amounts[i] = own[i] + discount * x[next[i]]);
            return mean;
        }

        var cost = costs[choice];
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
        for (var (i, entry) = (0, 0); i < length; i++)
        {
            if (row[entry] != Next[first + i] && (++entry == row.Length || row[entry] != Next[first + i]))
                entry = row.BinarySearch(Next[first + i]);
            weights[entry] += byOutcome[i];
        }
    }
}
