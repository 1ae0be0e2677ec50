using EcrmDsl.Numerics;

namespace EcrmDsl.Processes;

/// <summary>Something that a process counts in each step, such as its cost. Each choice has a distribution of it.</summary>
internal sealed class Amount
{
    /// <summary>Amounts stay below this, so that values, which divide them by α and 1 − γ, cannot overflow.</summary>
    public const double LargestAllowed = 1e100;

    /// <summary>Whether values are shown as they are, or negated as rewards.</summary>
    public Sense Sense { get; init; }

    /// <summary>The distinct distributions.</summary>
    public required Distributions<double> Laws { get; init; }

    public required int[] LawOf { get; init; }

    public required double[] Means { get; init; }

    /// <summary>The least and the greatest amount of any step.</summary>
    public required Interval Range { get; init; }

    /// <summary>The outcomes of a state and an action whose next state and amount are both random.</summary>
    public Func<int, int, Outcome[]> Joint { get; init; } = null!;

    /// <summary>What each state adds where a run is cut off; null for nothing.</summary>
    public Lazy<double[]>? Final { get; init; }

    /// <summary>If set, this amount is only counted along. The other is what a policy hears of, and says where the process has ended.</summary>
    public Amount? Beside { get; init; }

    public Memo Memo { get; } = new();

    /// <summary>One number for each choice.</summary>
    public static Amount Certain(
        double[] amounts,
        Sense sense = Sense.Cost,
        double[]? final = null,
        Amount? beside = null
    )
    {
        var (counting, ones) = (Enumerable.Range(0, amounts.Length + 1).ToArray(), new double[amounts.Length]);
        Array.Fill(ones, 1);
        return new()
        {
            Sense = sense,
            Laws = new(amounts.Length, counting, amounts, ones),
            LawOf = counting[..^1],
            Means = amounts,
            Range = Interval.Of(amounts),
            Final = final is null ? null : new(final),
            Beside = beside,
        };
    }
}
