namespace EcrmDsl.Processes;

/// <summary>An outcome whose probability is only known to lie in an interval. `Stated` is NaN if no best guess is given.</summary>
internal readonly record struct BoundedOutcome(
    int Next,
    double Cost,
    double Low,
    double High,
    double Stated = double.NaN
)
{
    /// <summary>The outcome with the probability that lies some share of the way along its interval.</summary>
    public Outcome At(double share) => new(Low + share * (High - Low), Next, Cost);
}

/// <summary>
/// An interval for the probability of each outcome of each choice, by ascending next state and then cost. The process's own
/// rows then hold the centre of each set, which leaves out no outcome that can happen.
/// </summary>
/// <param name="Starts">Where each choice's outcomes begin.</param>
/// <param name="Outcomes">All of them, end to end.</param>
internal sealed record ProbabilityIntervals(int[] Starts, BoundedOutcome[] Outcomes)
{
    /// <summary>Less spare probability than this is only the rounding of the bounds.</summary>
    public const double NoSpare = 1e-14;

    /// <summary>Whether the source also states one probability for each outcome.</summary>
    public bool HasStated { get; init; }

    public ReadOnlySpan<BoundedOutcome> Of(int choice) => Outcomes.AsSpan(Starts[choice]..Starts[choice + 1]);

    public static (double Low, double High) Sums(ReadOnlySpan<BoundedOutcome> outcomes)
    {
        var low = 0.0;
        var high = 0.0;
        foreach (var outcome in outcomes)
        {
            low = low + outcome.Low;
            high = high + outcome.High;
        }

        return (low, high);
    }

    /// <summary>How far along every interval the centre lies: the law that goes equally far into each.</summary>
    public static double Centre(ReadOnlySpan<BoundedOutcome> outcomes)
    {
        var (low, high) = Sums(outcomes);
        return 1 - low > NoSpare && high > low ? Math.Min(1, (1 - low) / (high - low)) : 0;
    }

    /// <summary>Sorts and merges the outcomes, drops those that cannot happen, and gives how many are left.</summary>
    public static int Canonicalise(Span<BoundedOutcome> outcomes)
    {
        var hasRemainder = FreeRemainder(outcomes);
        var centre = Centre(outcomes);
        var length = 0;
        outcomes.Sort((a, b) => a.Next != b.Next ? a.Next.CompareTo(b.Next) : a.Cost.CompareTo(b.Cost));
        foreach (var one in outcomes)
        {
            var last = outcomes[Math.Max(0, length - 1)];
            if (length > 0 && (last.Next, last.Cost) == (one.Next, one.Cost))
                outcomes[length - 1] = new(
                    one.Next,
                    one.Cost,
                    last.Low + one.Low,
                    last.High + one.High,
                    last.Stated + one.Stated
                );
            else if (one.At(centre).Probability > 0)
                outcomes[length++] = one;
        }

        // Bounds that leave no room may miss 1 by the readers' slack, and the error bounds need a mass of 1.
        if (!hasRemainder && centre is 0 or 1)
        {
            var (low, high) = Sums(outcomes[..length]);
            foreach (ref var one in outcomes[..length])
            {
                var only = centre == 0 ? one.Low / low : one.High / high;
                one = one with { Low = only, High = only };
            }
        }

        return length;
    }

    /// <summary>
    /// Intervals narrower than rounding would be lost in a sum near 1. If the likeliest outcome can take whatever they leave, its own
    /// bounds are widened, which changes no law and keeps some probability spare.
    /// </summary>
    private static bool FreeRemainder(Span<BoundedOutcome> outcomes)
    {
        var likeliest = 0;
        for (var i = 1; i < outcomes.Length; i++)
            likeliest = outcomes[i].High > outcomes[likeliest].High ? i : likeliest;
        var least = 1.0;
        var width = 0.0;
        for (var i = 0; i < outcomes.Length; i++)
        {
            if (i == likeliest)
                continue;
            least -= outcomes[i].High;
            width += outcomes[i].High - outcomes[i].Low;
        }

        if (width is not (> 0 and < 10 * NoSpare))
            return false;
        var own = outcomes[likeliest];
        var rounding = outcomes.Length * 2.3e-16;
        if (own.Low > least + rounding || own.High < least + width - rounding)
            return false;
        outcomes[likeliest] = own with { Low = least / 2, High = 1 };
        return true;
    }
}
