using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Ambiguity;

/// <summary>
/// Each outcome has its least probability, and what is left goes to the worst ones first, each up to its greatest. An interval
/// may also belong to all outcomes with one next state, which then keep their proportions.
/// </summary>
internal sealed class IntervalSets : AmbiguitySets
{
    private readonly int[] starts;
    private readonly double[] lower;
    private readonly double[] room;

    /// <summary>By choice: 1 less the sum of the least probabilities.</summary>
    private readonly double[] left;

    private IntervalSets(OutcomeLists outcomes, int[] starts, Func<int, int, Interval> bounds, Work work)
        : base(outcomes)
    {
        this.starts = starts;
        lower = new double[starts[^1]];
        room = new double[starts[^1]];
        left = new double[starts.Length - 1];
        Chunks.For(work, left.Length, 100.0 * lower.Length, (from, to) =>
        {
            for (var choice = from; choice < to; choice++)
            {
                var sum = 0.0;
                for (var at = starts[choice]; at < starts[choice + 1]; at++)
                {
                    var one = bounds(choice, at - starts[choice]);
                    lower[at] = one.Low;
                    room[at] = one.Span;
                    sum += one.Low;
                }

                left[choice] = 1 - sum > ProbabilityIntervals.NoSpare ? 1 - sum : 0;
            }
        });
        KeepsSupport = !lower.Contains(0);
    }

    public override bool KeepsSupport { get; }

    /// <summary>The intervals that a model states.</summary>
    public static IntervalSets Given(Mdp mdp)
    {
        var given = mdp.Process.Intervals!;
        return new(
            OutcomeLists.Of(mdp, Work.Default),
            given.Starts,
            (choice, i) =>
            {
                var one = given.Of(choice)[i];
                return new(one.Low, one.High);
            },
            Work.Default
        );
    }

    /// <summary>A Clopper–Pearson interval for each observed next state. By Bonferroni's inequality, all hold together with the confidence.</summary>
    public static IntervalSets Confident(Mdp mdp, double confidence, Work work)
    {
        var counts = mdp.Process.Observations!;
        var starts = new int[mdp.ChoiceCount + 1];
        var triples = 0;
        for (var choice = 0; choice < counts.Length; choice++)
        {
            var length = mdp.Rows.Length(mdp.RowOf[choice]);
            starts[choice + 1] = starts[choice] + length;
            triples = triples + (counts[choice] > 0 ? length : 0);
        }

        var known = mdp.Process.Memo.Of(0, _ => new ConcurrentDictionary<
            (double Hits, double Trials, double Miss),
            Interval
        >());
        Interval Bounds(int choice, int entry) =>
            mdp.Rows.Probabilities(mdp.RowOf[choice]) is { Length: > 1 } shares
                ? known.GetOrAdd(
                    (Math.Round(shares[entry] * counts[choice]), counts[choice], (1 - confidence) / triples),
                    key => BetaLaw.ClopperPearson(key.Hits, key.Trials, key.Miss)
                )
                : new(1, 1);
        return new(OutcomeLists.Of(mdp, work), starts, Bounds, work);
    }

    [MethodImpl(Kernels.Hot)]
    public override void WorstLaw(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare)
    {
        var first = starts[choice];
        var count = starts[choice + 1] - starts[choice];
        if (count == amounts.Length)
        {
            lower.AsSpan(first, count).CopyTo(law);
            if (left[choice] > 0)
                Tails.Add(amounts, room.AsSpan(first, count), left[choice], 1, law);
            return;
        }

        var next = Outcomes.Next.AsSpan(Outcomes.Of(choice).First, amounts.Length);
        var own = Outcomes.Law(choice);
        Span<double> means = spare[..count],
            shares = spare.Slice(count, count),
            worst = spare.Slice(2 * count, count);
        spare[..(2 * count)].Clear();
        for (int i = 0, group = -1; i < next.Length; i++)
        {
            group += i == 0 || next[i] != next[i - 1] ? 1 : 0;
            means[group] = means[group] + own[i] * amounts[i];
            shares[group] = shares[group] + own[i];
        }

        for (var group = 0; group < count; group++)
            means[group] /= shares[group];
        WorstLaw(choice, means, worst, spare[(3 * count)..]);
        for (int i = 0, group = -1; i < next.Length; i++)
        {
            group += i == 0 || next[i] != next[i - 1] ? 1 : 0;
            law[i] = worst[group] * (own[i] / shares[group]);
        }
    }

    /// <summary>A probability within rounding of one of its bounds is that bound, as intervals are often written to complement each other.</summary>
    public override double PreciseWorstLaw(
        int choice,
        ReadOnlySpan<double> amounts,
        Span<double> law,
        Span<double> spare
    )
    {
        var first = starts[choice];
        if (starts[choice + 1] - first != amounts.Length)
            return base.PreciseWorstLaw(choice, amounts, law, spare);

        WorstLaw(choice, amounts, law, spare);
        var rounding = Rounding(law.Length);
        var share = rounding;
        for (var i = 0; i < law.Length; i++)
        {
            var low = lower[first + i];
            var high = low + room[first + i];
            var nearest = law[i] - low <= high - law[i] ? low : high;
            if (Math.Abs(law[i] - nearest) <= rounding)
                law[i] = nearest;
            else
                share = Math.Max(share, rounding / law[i]);
        }

        return share;
    }

    [MethodImpl(Kernels.Hot)]
    public override double WorstMean(int choice, Span<double> amounts, double mean, Span<double> spare)
    {
        var first = starts[choice];
        var count = starts[choice + 1] - starts[choice];
        if (left[choice] == 0 || count != amounts.Length)
            return left[choice] == 0 ? mean : base.WorstMean(choice, amounts, mean, spare);
        return Kernels.Dot(lower.AsSpan(first, count), amounts)
            + left[choice] * Tails.Of(amounts, room.AsSpan(first, count), left[choice]).Mean;
    }
}
