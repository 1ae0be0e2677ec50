namespace EcrmDsl.Batches;

/// <summary>
/// Estimates what `step` adds to the mean: λ times each step's premium, CVaR less the mean, given the decision before it. Each episode
/// draws one step by its weight, goes back there, and repeats it many times. The CVaR of those draws errs low on average, and the one
/// with a threshold taken from other draws errs high, so the two enclose the truth.
/// </summary>
internal sealed class StepRisk(Batch batch, Objective objective)
{
    /// <summary>How many of a step's draws fall into its tail.</summary>
    private const double TailDraws = 12;

    /// <summary>No draw of a model or of a policy has this site.</summary>
    private const long Site = long.MinValue;

    private readonly double[][] live = [.. batch.Place, .. batch.Decision];
    private readonly double[][] kept = Batch.Columns(batch.Place.Length + batch.Decision.Length);
    private readonly double[] weights = Batch.Column();
    private readonly double[] isOwnCost = Batch.Column();
    private readonly double[] replaces = Batch.Column();

    public static int Draws(Objective objective) =>
        objective.IsNeutral || objective.Measure != RiskMeasure.Step
            ? 0
            : 2 * (int)Math.Clamp(TailDraws / objective.Alpha / 2, 50, 50_000);

    /// <summary>The first decision is judged by its own cost, unless only the long run counts.</summary>
    public void KeepFirst()
    {
        Batch.Copy(live, kept);
        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            weights[lane] = objective.IsAverage ? 0 : batch.Running[lane];
            isOwnCost[lane] = 1;
        }
    }

    /// <summary>Each decision is judged by the cost of the step after it. It replaces the kept one by its share of the weights so far.</summary>
    public void Offer(double[] ofThisStep)
    {
        batch.Chances(Site, replaces);
        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            var weight = ofThisStep[lane] * objective.StepDiscount * batch.Deciding[lane];
            weights[lane] += weight;
            if (replaces[lane] * weights[lane] >= weight)
                continue;
            isOwnCost[lane] = 0;
            for (var i = 0; i < live.Length; i++)
                kept[i][lane] = live[i][lane];
        }
    }

    /// <summary>Gives each lane's two estimates. It leaves the batch anywhere.</summary>
    public void Repeat(BatchPolicy policy, double[] low, double[] high, Work work)
    {
        var draws = Draws(objective);
        var costs = new double[Batch.Lanes * draws];
        var own = Batch.Column();
        for (var draw = 0; draw < draws; draw++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            Batch.Copy(kept, live);
            batch.Look();
            batch.Take();
            batch.Cost.CopyTo(own, 0);
            LaneKernels.Apply(LaneOperation.Below, isOwnCost, batch.Running, batch.Running);
            batch.Step(policy);
            for (var lane = 0; lane < Batch.Lanes; lane++)
                costs[lane * draws + draw] = isOwnCost[lane] == 1 ? own[lane] : batch.Cost[lane];
        }

        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            var all = costs.AsSpan(lane * draws, draws);
            var these = all[..(draws / 2)];
            var those = all[(draws / 2)..];
            var share = objective.Lambda * weights[lane];
            var ofThese = Threshold(these);
            high[lane] = share * (Premium(these, Threshold(those)) + Premium(those, ofThese)) / 2;
            low[lane] = share * Premium(all, Threshold(all));
        }
    }

    private double Threshold(Span<double> costs)
    {
        costs.Sort();
        return costs[Math.Min(costs.Length - 1, (int)((1 - objective.Alpha) * costs.Length))];
    }

    private double Premium(ReadOnlySpan<double> costs, double threshold)
    {
        var sum = 0.0;
        foreach (var cost in costs)
            sum += Math.Max(cost - threshold, 0) / objective.Alpha - (cost - threshold);
        return sum / costs.Length;
    }
}
