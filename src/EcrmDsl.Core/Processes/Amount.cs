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
    public Distributions<double> Laws
    {
        get => field ??= Listed!().Laws;
        init;
    }

    public int[] LawOf
    {
        get => field ??= Listed!().LawOf;
        init;
    }

    public double[] Means
    {
        get => field ??= Listed!().Means;
        init;
    }

    /// <summary>The least and the greatest amount of any step.</summary>
    public Interval Range
    {
        get => DeferredRange is null ? field : DeferredRange.Value;
        init;
    }

    /// <summary>Set for the cost of a factored process, whose laws are those of its list.</summary>
    public Func<Amount>? Listed { get; init; }

    /// <summary>Set if the range is worked out when it is asked for.</summary>
    public Deferred<Interval>? DeferredRange { get; init; }

    /// <summary>The outcomes of a state and an action whose next state and amount are both random.</summary>
    public Func<int, int, Outcome[]> Joint { get; init; } = null!;

    /// <summary>The same less a certain amount, where the source can tell that choices share the rest.</summary>
    public Func<int, int, (Outcome[] Outcomes, double Shift)>? SharedJoint { get; init; }

    /// <summary>What each state adds where a run is cut off; null for nothing.</summary>
    public Lazy<double[]>? Final { get; init; }

    /// <summary>If set, this amount is only counted along. The other is what a policy hears of, and says where the process has ended.</summary>
    public Amount? Beside { get; init; }

    /// <summary>By choice: whether something else is counted there, so that a run has not ended while it can still be taken.</summary>
    public bool[]? CountsMore { get; private init; }

    public Memo Memo { get; } = new();

    /// <summary>The same amount, beside something that is counted in some choices.</summary>
    public Amount Alongside(bool[] counted) =>
        new()
        {
            Sense = Sense,
            Laws = Laws,
            LawOf = LawOf,
            Means = Means,
            Range = Range,
            Joint = Joint,
            SharedJoint = SharedJoint,
            Final = Final,
            CountsMore = counted,
        };

    /// <summary>One number for each choice.</summary>
    public static Amount Certain(double[] amounts, double[]? final = null, Amount? beside = null)
    {
        // The arrays that only count are the same for any amounts of one length, and a search makes many of those.
        var like = beside?.Memo.Of(amounts.Length, count => new Counting(count)) ?? new Counting(amounts.Length);
        return new()
        {
            Laws = new(amounts.Length, like.Starts, amounts, like.Ones),
            LawOf = like.Laws,
            Means = amounts,
            Range = Interval.Of(amounts),
            Final = final is null ? null : new(final),
            Beside = beside,
        };
    }

    private sealed class Counting(int count)
    {
        public int[] Starts { get; } = [.. Enumerable.Range(0, count + 1)];

        public int[] Laws { get; } = [.. Enumerable.Range(0, count)];

        public double[] Ones { get; } = [.. Enumerable.Repeat(1.0, count)];
    }
}
