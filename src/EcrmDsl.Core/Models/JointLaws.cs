using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>Joint distributions of a next state and a cost.</summary>
internal static class JointLaws
{
    /// <summary>The joint distribution where one marginal is certain, else null.</summary>
    public static Outcome[]? Product(
        ReadOnlySpan<int> next,
        ReadOnlySpan<double> ofNext,
        ReadOnlySpan<double> costs,
        ReadOnlySpan<double> ofCost
    )
    {
        if (next.Length > 1 && costs.Length > 1)
            return null;
        var outcomes = new Outcome[next.Length * costs.Length];
        for (var i = 0; i < outcomes.Length; i++)
            outcomes[i] = costs.Length == 1 ? new(ofNext[i], next[i], costs[0]) : new(ofCost[i], next[0], costs[i]);
        return outcomes;
    }

    /// <summary>Outcomes merge only when both the next state and the cost agree.</summary>
    public static Outcome[] Merged(ReadOnlySpan<Outcome> outcomes)
    {
        var sorted = outcomes.ToArray();
        SortByNextAndCost(sorted);
        var length = 0;
        var total = 0.0;
        foreach (var outcome in sorted)
        {
            total += outcome.Probability;
            if (length > 0 && sorted[length - 1].Next == outcome.Next && sorted[length - 1].Cost == outcome.Cost)
                sorted[length - 1] = outcome with
                {
                    Probability = sorted[length - 1].Probability + outcome.Probability,
                };
            else if (outcome.Probability > 0)
                sorted[length++] = outcome;
        }

        Array.Resize(ref sorted, length);
        foreach (ref var outcome in sorted.AsSpan())
            outcome = outcome with { Probability = outcome.Probability / total };
        return sorted;
    }

    /// <summary>Sorting by plain keys is several times quicker than by a comparison.</summary>
    private static void SortByNextAndCost(Span<Outcome> outcomes)
    {
        var next = new int[outcomes.Length];
        var costs = new double[outcomes.Length];
        for (var i = 0; i < next.Length; i++)
            next[i] = outcomes[i].Next;
        next.AsSpan().Sort(outcomes);
        for (int first = 0, end = 0; first < next.Length; first = end)
        {
            for (; end < next.Length && next[end] == next[first]; end++)
                costs[end] = outcomes[end].Cost;
            costs.AsSpan(first..end).Sort(outcomes[first..end]);
        }
    }
}
