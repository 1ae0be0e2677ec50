using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Batches;

/// <summary>How much is sampled.</summary>
/// <param name="Episodes">How many.</param>
/// <param name="Steps">The most steps in one. Under the average, about how many it has, the warm-up included.</param>
internal readonly record struct SampleSize(int Episodes, int Steps)
{
    /// <summary>Whether the caller wants episodes cut there. If not, one that runs until the end and is cut is a fault.</summary>
    public bool MayCut { get; init; }
}

/// <summary>
/// The sums of some episodes of one policy: discounted totals, or under the average batch means. Episode n has the n-th stream of the
/// seed, on any thread.
/// </summary>
internal sealed class Episodes
{
    /// <summary>A discounted episode is cut where its weight has fallen to this.</summary>
    public const double Negligible = 1e-5;

    private const int StepsForThePace = 64;

    private readonly BatchModel model;
    private readonly SampleSize size;
    private readonly Work work;
    private readonly double pace;

    /// <summary>By batch and cell of the state, the sums of <see cref="Window.Shift"/> and of its squares.</summary>
    private readonly (double Sum, double Squares)[][] shifts;
    private long stepsTaken;

    public Episodes(BatchModel model, Func<Batch, BatchPolicy> policy, SampleSize size, long seed, Work work)
    {
        this.model = model;
        this.size = size;
        this.work = work;
        double[] Sums(bool isNeeded = true) => new double[isNeeded ? size.Episodes : 0];
        var hasRisk = StepRisk.Draws(model.Objective) > 0;
        Cost = Sums();
        Length = Sums();
        Early = Sums(model.Objective.IsAverage);
        Premium = (Sums(hasRisk), Sums(hasRisk));
        Tracked = Array.ConvertAll(model.Tracked, _ => Sums());
        Reached = Array.ConvertAll(model.Conditions, _ => Sums());
        pace = model.HasRates && model.Objective.IsAverage ? model.With(batch => Pace(batch, policy(batch))) : 1;

        var blocks = (size.Episodes + Batch.Lanes - 1) / Batch.Lanes;
        shifts = new (double, double)[model.Objective.IsAverage ? blocks : 0][];
        var jobs = Math.Min(blocks, work.Threads == 1 ? 1 : 8 * work.Threads);
        var done = 0;
        var perStep = 0.0;
        Chunks.Each(work, jobs, job => perStep = model.With(batch =>
            {
                var own = policy(batch);
                for (var block = (int)((long)blocks * job / jobs); block < (long)blocks * (job + 1) / jobs; block++)
                {
                    Run(batch, own, block * Batch.Lanes, seed);
                    var count = Math.Min(Interlocked.Add(ref done, Batch.Lanes), size.Episodes);
                    if (work.Progress is not null)
                        work.Report("estimating", Numbers.Count(count, "episode"), (double)count / size.Episodes);
                }

                return batch.Operations + own.Operations + (hasRisk ? 60 : 10);
            }));
        Operations = perStep * stepsTaken;
    }

    public double[] Cost { get; }

    /// <summary>The decisions of each, or with rates its time.</summary>
    public double[] Length { get; }

    /// <summary>Under the average, the mean cost over the second half of the warm-up.</summary>
    public double[] Early { get; }

    /// <summary>The two estimates of <see cref="StepRisk"/>; empty for any other measure.</summary>
    public (double[] Low, double[] High) Premium { get; }

    public double[][] Tracked { get; }

    /// <summary>For each condition, 1 in the episodes in which it ever held.</summary>
    public double[][] Reached { get; }

    /// <summary>Under the average: the most standard errors by which a cell of the state still drifts after the warm-up.</summary>
    public double StateDrift =>
        Enumerable
            .Range(0, shifts.FirstOrDefault()?.Length ?? 0)
            .Select(cell =>
                Math.Abs(shifts.Sum(own => own[cell].Sum)) / Math.Sqrt(shifts.Sum(own => own[cell].Squares) + 1e-9)
            )
            .DefaultIfEmpty()
            .Max();

    /// <summary>About what they took, as <see cref="Batch.Operations"/> counts.</summary>
    public double Operations { get; }

    /// <summary>The time that a step takes at first, by which a number of steps becomes a length of time.</summary>
    private static double Pace(Batch batch, BatchPolicy policy)
    {
        var durations = new List<double>();
        batch.Seed(0, lane => lane);
        batch.Start(Batch.Lanes);
        for (var step = 0; step < StepsForThePace; step++)
        {
            batch.Step(policy);
            durations.AddRange(batch.Duration.Where((_, lane) => batch.Deciding[lane] == 1));
        }

        return durations.Count == 0 ? 1 : durations.Average();
    }

    private void Run(Batch batch, BatchPolicy policy, int first, long seed)
    {
        var objective = model.Objective;
        var lanes = Math.Min(Batch.Lanes, size.Episodes - first);
        batch.Seed(seed, lane => first + lane);
        var window = objective.IsAverage ? new Window(batch, size.Steps * pace, model.HasRates) : null;
        batch.Start(lanes);
        var risk = Premium.Low.Length > 0 ? new StepRisk(batch, objective) : null;
        var discount = model.HasRates ? batch.Carry : Batch.Column(objective.StepDiscount);
        var weights = Batch.Column(1);
        var timed = Batch.Column();
        var cost = Batch.Column();
        var length = Batch.Column();
        var tracked = Batch.Columns(Tracked.Length);
        var reached = Batch.Columns(Reached.Length);
        var steps = 0L;
        for (; LaneKernels.First(batch.Running) >= 0; steps++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            batch.Look();
            if (window?.IsOver ?? IsOver(batch, weights, steps))
                break;
            for (var i = 0; i < reached.Length; i++)
                LaneKernels.Apply(LaneOperation.Greatest, reached[i], batch.Conditions[i], reached[i]);
            policy.Decide();
            if (steps == 0)
                risk?.KeepFirst();

            // A step's share of the window is known before it is taken, unless there are rates, and those have no risk.
            if (!model.HasRates)
                window?.Weigh(weights);
            risk?.Offer(weights);
            batch.Take();
            if (model.HasRates)
                window?.Weigh(weights);
            window?.Count();

            LaneKernels.Accumulate(weights, batch.Cost, cost);
            LaneKernels.Apply(LaneOperation.Multiply, batch.Deciding, batch.Duration, timed);
            LaneKernels.Accumulate(weights, timed, length);
            for (var i = 0; i < tracked.Length; i++)
                LaneKernels.Accumulate(weights, batch.Tracked[i], tracked[i]);
            if (window is null)
                LaneKernels.Apply(LaneOperation.Multiply, weights, discount, weights);
        }

        void Keep(double[] column, double[] all) => Array.Copy(column, 0, all, first, lanes);
        Keep(cost, Cost);
        Keep(length, Length);
        foreach (var (column, all) in tracked.Concat(reached).Zip(Tracked.Concat(Reached)))
            Keep(column, all);
        if (window is not null)
        {
            Keep(window.Early, Early);
            shifts[first / Batch.Lanes] = [.. batch.State.Select((_, cell) => Moments(window, cell, lanes))];
        }
        Interlocked.Add(ref stepsTaken, Batch.Lanes * (steps + 2L * StepRisk.Draws(objective)));
        if (risk is null)
            return;
        var low = Batch.Column();
        var high = Batch.Column();
        risk.Repeat(policy, low, high, work);
        Keep(low, Premium.Low);
        Keep(high, Premium.High);
    }

    private static (double Sum, double Squares) Moments(Window window, int cell, int lanes)
    {
        double[] moved = [.. Enumerable.Range(0, lanes).Select(lane => window.Shift(cell, lane))];
        return (moved.Sum(), moved.Sum(shift => shift * shift));
    }

    /// <summary>A final amount is no decision, so no limit on steps cuts it.</summary>
    private bool IsOver(Batch batch, double[] weights, long steps)
    {
        if (steps >= size.Steps && LaneKernels.First(batch.Deciding) is >= 0 and int lane)
        {
            if (model.Objective.RunsUntilEnd && !size.MayCut)
                throw EcrmException.Endless(
                    $"the policy may never end: an episode was in state {batch.StateName(lane)} after {Numbers.Count(steps, "step")}",
                    $"try {Setting.Horizon.To("N")}"
                );
            LaneKernels.Apply(LaneOperation.Below, batch.Deciding, batch.Running, batch.Running);
            batch.Look();
        }

        return model.Objective.IsDiscountedForEver
            && !size.MayCut
            && LaneKernels.FirstOutside(batch.Running, weights, 0, Negligible) < 0;
    }
}
