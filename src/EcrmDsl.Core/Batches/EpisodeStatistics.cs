using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;

namespace EcrmDsl.Batches;

/// <summary>
/// From episodes to estimates with 95% intervals. What is no plain mean gets its interval by sectioning: the episodes are cut into
/// sections, and the spread of those sections' estimates around the whole's gives the margin.
/// </summary>
internal sealed class EpisodeStatistics(BatchModel model, Episodes episodes, SampleSize size)
{
    private const int Sections = 20;

    /// <summary>In standard errors. It is high, since each cell of the state has a test of its own.</summary>
    private const double DriftOfAState = 4.5;

    /// <summary>With fewer episodes that bear on a tail, an interval is not to be trusted.</summary>
    private const double FewestInTail = 50;

    private readonly Objective objective = model.Objective;
    private readonly double sign = model.Sense == Sense.Cost ? 1 : -1;
    private readonly SampledMean mean = SampledMean.Of(episodes.Cost);

    /// <summary>Whether the end of the warm-up costs what the rest does, and has the same states, as far as the episodes can tell.</summary>
    public bool IsSettled => !Drifts(1);

    /// <summary>A stricter test, which a chain that has settled next to never fails.</summary>
    public bool SurelyDrifts => Drifts(2.5);

    private SampledMean Drift =>
        objective.IsAverage
            ? SampledMean.Of(episodes.Early.Zip(episodes.Cost, (early, late) => early - late))
            : default;

    private bool IsOfTotal => !objective.IsNeutral && objective.Definition.OfTotal is not null;

    /// <summary>The episodes that bear on the measure of the total: those in its tail, or Kish's effective number under exponential weights.</summary>
    public double InTail
    {
        get
        {
            if (!IsOfTotal)
                return double.PositiveInfinity;
            if (objective.Measure != RiskMeasure.Entropic)
                return objective.Alpha * size.Episodes;
            var worst = episodes.Cost.Max();
            var weights = Array.ConvertAll(episodes.Cost, cost => Math.Exp(objective.Aversion!.Value * (cost - worst)));
            return Math.Pow(weights.Sum(), 2) / weights.Sum(weight => weight * weight);
        }
    }

    private bool Drifts(double margins)
    {
        var drift = Drift;
        return Math.Abs(drift.Mean) > margins * drift.Margin + 1e-9 * Math.Abs(mean.Mean)
            || episodes.StateDrift > DriftOfAState;
    }

    public PolicyValue Value()
    {
        var (value, low, high) = OfMeasure();
        var cut = objective.IsDiscountedForEver && !size.MayCut ? 2 * Episodes.Negligible * Math.Abs(value) : 0;
        var slack = cut + 1e-12 * Math.Abs(value);
        double[] ends = [sign * (low - slack), sign * (high + slack)];
        return new(sign * value + 0.0, ends.Min() + 0.0, ends.Max() + 0.0, sign * mean.Mean + 0.0)
        {
            Sample = size,
            IsOfTheLongRun = objective.IsAverage,
            Requirements = [.. model.Requirements.Select(Status)],
            Tracked = new(Tracked),
            Operations = episodes.Operations,
        };
    }

    /// <summary>What makes the interval doubtful.</summary>
    public IEnumerable<Diagnostic> Findings()
    {
        if (!IsSettled)
            yield return new(
                Severity.Warning,
                "W480",
                $"episodes of {Numbers.Count(size.Steps, "step")} had not settled after their warm-up, so the interval may miss the long run",
                episodes.StateDrift > DriftOfAState
                    ? "the state was still drifting"
                    : $"the end of the warm-up and the rest differ by {Numbers.Short(Math.Abs(Drift.Mean), 2)} a step",
                $"a {Setting.Start} nearer to the usual states settles sooner"
            );
        if (Array.TrueForAll(episodes.Cost, cost => cost == episodes.Cost[0]))
            yield return new(
                Severity.Notice,
                "N481",
                $"all {Numbers.Count(size.Episodes, "episode")} came to the same, so the interval has no width",
                "if the model has a rare event that none of them met, the interval does not cover it"
            );
        if (InTail < FewestInTail)
            yield return new(
                Severity.Warning,
                "W481",
                $"the measure rests on the worst {Numbers.Count((long)Math.Ceiling(InTail), "episode")} or so, and the true value may be worse than the interval",
                $"more {Setting.Episodes} show more of the bad cases"
            );
    }

    private static (double[] Costs, double[] Chances) Law(ReadOnlySpan<double> totals)
    {
        var costs = totals.ToArray();
        var chances = new double[costs.Length];
        Array.Fill(chances, 1.0 / costs.Length);
        var count = DistributionsBuilder<double>.SortAndMerge(costs, chances);
        return (costs[..count], chances[..count]);
    }

    private static double Mean(ReadOnlySpan<double> values)
    {
        var sum = 0.0;
        foreach (var value in values)
            sum += value;
        return sum / values.Length;
    }

    private (double Value, double Low, double High) OfMeasure()
    {
        if (episodes.Premium.Low.Length > 0)
        {
            var least = SampledMean.Of(episodes.Cost.Zip(episodes.Premium.Low, (cost, premium) => cost + premium));
            var most = SampledMean.Of(episodes.Cost.Zip(episodes.Premium.High, (cost, premium) => cost + premium));
            return (
                (least.Mean + most.Mean) / 2,
                Math.Min(least.Mean - least.Margin, most.Mean - most.Margin),
                Math.Max(least.Mean + least.Margin, most.Mean + most.Margin)
            );
        }

        if (objective.Measure == RiskMeasure.Var)
            return Quantile();
        var found = IsOfTotal ? Sectioned(OfTotal) : mean;
        return (found.Mean, found.Mean - found.Margin, found.Mean + found.Margin);
    }

    private double OfTotal(Range some)
    {
        var (costs, chances) = Law(episodes.Cost.AsSpan(some));
        return objective.Definition.OfTotal!(objective, costs, chances);
    }

    /// <summary>Between two order statistics, which also holds where the total has only a few values.</summary>
    private (double Value, double Low, double High) Quantile()
    {
        var (costs, chances) = Law(episodes.Cost);
        var alpha = objective.Alpha;
        var spread = Sample.Z * Math.Sqrt(alpha * (1 - alpha) / size.Episodes) + 1.0 / size.Episodes;
        double At(double share) => Risk.ValueAtRisk(costs, chances, Math.Clamp(share, 1e-12, 1));
        return (At(alpha), At(alpha + spread), At(alpha - spread));
    }

    private SampledMean Sectioned(Func<Range, double> estimate)
    {
        var count = Math.Min(Sections, size.Episodes);
        int Edge(int section) => (int)((long)size.Episodes * section / count);
        return SampledMean.Around(
            estimate(..),
            [.. Enumerable.Range(0, count).Select(section => estimate(Edge(section)..Edge(section + 1)))]
        );
    }

    private double Of(Quantity quantity, Range some)
    {
        switch (quantity)
        {
            case Quantity.Tracked tracked:
                return Mean(episodes.Tracked[Array.IndexOf(model.Tracked, tracked.Name)].AsSpan(some));
            case Quantity.Steps:
                return Mean(episodes.Length.AsSpan(some));
            case Quantity.Reaching reaching:
                return Mean(episodes.Reached[Array.IndexOf(model.Conditions, reaching.Label)].AsSpan(some));
            case Quantity.Passing passing:
                return episodes.Cost[some].Average(cost => Passes(sign * cost, passing) ? 1 : 0);
            case Quantity.Cvar tail:
                var (costs, chances) = Law(episodes.Cost.AsSpan(some));
                return sign * Risk.TailMean(costs, chances, tail.Alpha);
            default:
                return sign * Mean(episodes.Cost.AsSpan(some));
        }
    }

    private static bool Passes(double total, Quantity.Passing passing) =>
        Math.Abs(total - passing.Level) <= 1e-12 * Math.Abs(passing.Level)
            ? passing.OrEqual
            : total > passing.Level == passing.IsAbove;

    /// <summary>The error is the margin of the two sides' difference. A chance keeps one of 3/n, as for an event that was never seen.</summary>
    private RequirementStatus Status(Requirement requirement)
    {
        double Side(Terms terms, Range some) => terms.Value(quantity => Of(quantity, some));
        var excess = requirement.Excess;
        var cleared = Sectioned(some => Side(excess, some));
        var unseen = excess
            .Multiples.Where(term => term.Quantity is Quantity.Reaching or Quantity.Passing)
            .Sum(term => Math.Abs(term.Factor) * 3 / size.Episodes);
        var below = (requirement.Left.Per ?? requirement.Right.Per) is { } per ? Side(per, ..) : 1;
        var left = Side(requirement.Left, ..);
        var right = Side(requirement.Right, ..);
        return new(
            requirement,
            left,
            right,
            cleared.Mean <= 1e-9 * Math.Abs(excess.Constant),
            Math.Max(cleared.Margin, unseen) / (below > 0 ? below : 1),
            null
        );
    }

    private List<TrackedAmount> Tracked()
    {
        var length = objective.IsAverage ? 1 : episodes.Length.Average();
        return [.. model.Tracked.Zip(episodes.Tracked, (name, sums) =>
            {
                var (total, margin) = SampledMean.Of(sums);
                return new TrackedAmount(name, total, length > 0 ? total / length : 0, margin);
            })];
    }
}
