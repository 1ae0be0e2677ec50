using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>
/// Minimise a goal while some expected sums stay at 0 or less. The goal is one more sum, plus the model's own value if that
/// counts. The values of a mix of policies are the mix of their values, which is what makes the problem a linear program.
/// </summary>
/// <param name="mdp">The model. Until the end, no sum may grow where it has ended.</param>
/// <param name="objective">The mean, or the measure `step`.</param>
/// <param name="countsOwn">Whether the goal includes the model's own value.</param>
/// <param name="sums">The goal's sum, the limits, and any that are only watched.</param>
/// <param name="limits">The number of limits.</param>
/// <param name="work">Threads, cancellation and progress.</param>
internal sealed class ConstrainedProblem(
    Mdp mdp,
    Objective objective,
    bool countsOwn,
    Linear[] sums,
    int limits,
    Work work
) : IPricingProblem
{
    public const double Accuracy = 1e-13;

    /// <summary>The share of its constant by which a limit may be passed and count as met. A requirement's status allows ten times that.</summary>
    public const double RoundingShare = 2e-10;

    private const int WorthBeingRough = 200_000;

    /// <summary>With this many amounts, one solve for the occupancies is quicker than one for each.</summary>
    private const int WorthOccupancies = 5;

    private readonly Work quiet = work with { Progress = null };
    private readonly ChainBuilder room = new();
    private readonly Amount?[] amounts = Array.ConvertAll(sums, sum =>
        sum.Means.AsSpan().ContainsAnyExcept(0) ? Amount.Certain(sum.Means, beside: mdp.Cost) : null
    );
    private readonly double[] weighted = new double[mdp.ChoiceCount];
    private double[]? unknowns;

    public Mdp Mdp => mdp;

    /// <summary>Neutral unless risk is part of the goal.</summary>
    public Objective Objective { get; } =
        countsOwn && !objective.IsNeutral && mdp.LargestAbsoluteCost > 0 ? objective : objective.Neutral;

    public bool CountsOwn => countsOwn;

    public Linear[] Sums => sums;

    public int Limits => limits;

    public Work Work => work;

    public double[] Scales { get; } =
        Array.ConvertAll(sums, sum =>
            Math.Max(Math.Max(Math.Abs(sum.Constant), Interval.Of(sum.Means).Magnitude), 1e-100)
        );

    public double Rounding(int sum) => RoundingShare * Math.Abs(sums[sum].Constant);

    /// <summary>A limit's value, with one that is just met taken as 0.</summary>
    public double Excess(int sum, double value, double error) =>
        value > 0 && value <= Forgiven(sum, error) + Rounding(sum) ? 0 : value;

    public double Forgiven(int sum, double error) => sums[sum].Constant == 0 ? error : Math.Min(error, Rounding(sum));

    public (Policy? Policy, double Bound) Price(double[] weights, double? tolerance)
    {
        Garbage.Recycle(mdp);
        try
        {
            var found = Optimum(weights, tolerance);
            unknowns = found.Unknowns;
            var constant = weights.Select((weight, i) => weight * sums[i].Constant).Sum();
            return (found.Policy.In(mdp), constant + found.ValueAtStart - found.ErrorAtStart);
        }
        catch (EcrmException refusal)
            when (Objective.RunsUntilEnd && refusal.Cause is Cause.Unbounded or Cause.Unsettled)
        {
            return (null, double.NegativeInfinity);
        }
    }

    public Column? Ray(double[] weights)
    {
        var endings = mdp.Endings;
        var barred = Array.ConvertAll(endings.IsSafe, isSafe => isSafe ? 0 : double.PositiveInfinity);
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => !endings.CanEnd[state]))
            barred[mdp.FirstChoice[state]] = 0;
        var circling = Driver
            .Run(Operator(weights, Objective with { Horizon = Horizon.Average }).Adding(barred))
            .Policy;
        return Rays.Best(this, circling.In(mdp), weights);
    }

    public Policy AnyPolicy()
    {
        var endings = mdp.Endings;
        var choices = mdp.FirstChoice[..^1];
        ProperPolicy.LeadTo(mdp, endings.HasEnded, choice => endings.IsSafe[choice], choices);
        return PolicyBuilder.Table(mdp, choices);
    }

    /// <summary>Under a discount, the values may be left as rough as `accuracy`, a share of the largest possible, where that saves time.</summary>
    public Column Evaluate(Policy policy, double accuracy = Accuracy)
    {
        var isTable = Objective is { IsNeutral: true, IsDiscountedForEver: true } && policy.IsTable;
        var byOccupancies = isTable && accuracy > Accuracy && sums.Length >= WorthOccupancies;
        var isRough =
            byOccupancies
            || (accuracy > Accuracy && Objective.IsDiscountedForEver && mdp.TransitionCount > WorthBeingRough);
        accuracy = isRough ? accuracy : Accuracy;
        var certifiedValues =
            !Objective.IsNeutral && !policy.UsesThresholds ? WithFixedThreshold(policy)
            : byOccupancies ? ByOccupancies(policy, accuracy)
            : BySolves(policy, isTable, accuracy);
        double[] values = [.. certifiedValues.Select((certified, i) => sums[i].Constant + certified.Cost)];
        var errors = Array.ConvertAll(certifiedValues, certified => certified.Bound);

        // Values that were asked for roughly may be as good as exact.
        isRough &=
            byOccupancies
            || Enumerable.Range(0, sums.Length).Any(i => errors[i] > RoundingShare * Math.Abs(certifiedValues[i].Cost));
        for (var i = 1; i <= limits && !isRough; i++)
            values[i] = Excess(i, values[i], errors[i]);
        return new(policy, values, errors) { IsRough = isRough };
    }

    private bool WeighsRisk(double[] weights) => countsOwn && weights[0] > 0 && !Objective.IsNeutral;

    private Iterate Optimum(double[] weights, double? tolerance) =>
        WeighsRisk(weights) || Objective.RunsUntilEnd
            ? Driver.Run(Operator(weights, Objective), tolerance, unknowns)
            : Solver
                .Solve(
                    WeightedMean(weights),
                    Objective.Neutral,
                    new() { Tolerance = tolerance, Start = unknowns },
                    quiet
                )
                .Iterate;

    private BellmanOperator Operator(double[] weights, Objective asked) =>
        WeighsRisk(weights)
            ? GridOperator.Exact(mdp, asked, quiet).Under(new(WeightedSums(weights)))
            : new NeutralOperator(WeightedMean(weights), asked.Neutral, quiet);

    private double[] WeightedSums(double[] weights)
    {
        Array.Clear(weighted);
        for (var i = 0; i < weights.Length; i++)
        {
            if (weights[i] != 0 && amounts[i] is not null)
                Kernels.AddScaled(sums[i].Means, weights[i], weighted);
        }

        return weighted;
    }

    /// <summary>The model whose cost is the weighted sums, with its own mean if the goal has that.</summary>
    private Mdp WeightedMean(double[] weights)
    {
        var means = WeightedSums(weights);
        var hasOwn = countsOwn && weights[0] > 0;
        if (hasOwn)
            Kernels.AddScaled(mdp.MeanCost, 1, means);
        var final = hasOwn && Objective.Horizon.Steps is not null ? mdp.FinalCosts : null;
        return mdp.Counting(Amount.Certain(means, final, beside: mdp.Cost));
    }

    /// <summary>One solve for each amount that is not 0. A table needs no walk over what it remembers.</summary>
    private CertifiedValue[] BySolves(Policy policy, bool isTable, double accuracy)
    {
        var parts = amounts
            .Select((amount, sum) => (Sum: sum, Objective: Objective.Neutral, Amount: amount!))
            .Where(part => part.Amount is not null)
            .ToList();
        if (countsOwn)
            parts.Add((0, Objective, mdp.Cost));
        var found =
            parts.Count == 0 ? []
            : isTable
                ? StationaryEvaluation.Of(policy, Objective, parts.Select(part => part.Amount), accuracy, quiet, room)
            : PolicyEvaluation.Of(policy, [.. parts.Select(part => (part.Objective, part.Amount))], quiet, accuracy);
        var certifiedValues = new CertifiedValue[sums.Length];
        foreach (var (part, certified) in parts.Zip(found))
            certifiedValues[part.Sum] = new(
                certifiedValues[part.Sum].Cost + certified.Cost,
                certifiedValues[part.Sum].Bound + certified.Bound
            );
        return certifiedValues;
    }

    private CertifiedValue[] ByOccupancies(Policy policy, double accuracy)
    {
        var choices = policy.TableChoices();
        var visits = StationaryEvaluation.ChainOf(policy, Objective, accuracy, quiet, room).Occupancies();
        double Total(double[] means)
        {
            var total = 0.0;
            for (var state = 0; state < choices.Length; state++)
                total += visits[state] * means[choices[state]];
            return total;
        }

        return
        [
            .. sums.Select(
                (sum, i) =>
                    new CertifiedValue(
                        Total(sum.Means) + (i == 0 && countsOwn ? Total(mdp.MeanCost) : 0),
                        accuracy * Scales[i] * Objective.Weight(null)
                    )
            ),
        ];
    }

    /// <summary>
    /// A policy from the first phase hands on the threshold 0, and in a mix it is charged for that. Its own best thresholds would
    /// flatter it, and keep out the column that has them.
    /// </summary>
    private CertifiedValue[] WithFixedThreshold(Policy policy)
    {
        var support = new Support(this, [policy], keepsApart: false);
        return support.Values(support.TableOf(0));
    }
}
