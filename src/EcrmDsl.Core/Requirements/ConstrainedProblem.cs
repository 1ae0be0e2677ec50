using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>A policy with its values: the goal, then each limit, then each watched sum.</summary>
internal sealed record Column(Policy Policy, double[] Values, double[] Errors)
{
    public double Goal => Values[0];

    /// <summary>Whether its values are only good enough to steer the search.</summary>
    public bool IsRough { get; init; }
}

/// <summary>
/// Minimise a goal while some expected sums stay at 0 or less. The goal is one more sum, plus the model's own value if that
/// counts. The values of a mix of policies are the mix of their values, which is what makes the problem a linear program.
/// </summary>
/// <param name="mdp">The model. Until the end, its own cost says where it has ended.</param>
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
)
{
    public const double Accuracy = 1e-13;

    private const int WorthBeingRough = 200_000;

    /// <summary>The chance with which a policy that stands for a loop that gains leaves it, in each step.</summary>
    private const double Leaving = 1.0 / (1 << 24);

    private readonly Work quiet = work with { Progress = null };
    private readonly Amount?[] amounts = Array.ConvertAll(sums, sum =>
        sum.Means.AsSpan().ContainsAnyExcept(0) ? Amount.Certain(sum.Means, beside: mdp.Cost) : null
    );
    private readonly double[] weighted = new double[mdp.ChoiceCount];
    private double[]? unknowns;

    /// <summary>Room for one chain at a time.</summary>
    public ChainBuilder Room { get; } = new();

    public Mdp Mdp => mdp;

    /// <summary>Neutral unless risk is part of the goal.</summary>
    public Objective Objective { get; } = countsOwn && !objective.IsNeutral ? objective : objective.Neutral;

    public bool CountsOwn => countsOwn;

    public Linear[] Sums => sums;

    public int Limits => limits;

    public Work Work => work;

    /// <summary>A size for each sum, so that they can be compared.</summary>
    public double[] Scales { get; } =
        Array.ConvertAll(sums, sum =>
            Math.Max(Math.Max(Math.Abs(sum.Constant), Interval.Of(sum.Means).Magnitude), 1e-100)
        );

    /// <summary>The best policy for a weighted sum of the goal and the limits, and a proven lower bound on that sum. The bound is −∞ if a loop gains.</summary>
    /// <param name="weights">That of the goal is 0 or 1.</param>
    /// <param name="tolerance">For a discounted solve.</param>
    public (Policy Policy, double Bound) Price(double[] weights, double? tolerance)
    {
        var (means, constant, own) = (weighted, 0.0, countsOwn && weights[0] > 0);
        Garbage.Recycle(mdp);
        Array.Clear(means);
        foreach (var (i, weight) in weights.Index())
        {
            constant += weight * sums[i].Constant;
            Kernels.AddScaled(sums[i].Means, weight, means);
        }

        var weighsRisk = own && !Objective.IsNeutral;
        if (own && !weighsRisk)
            Kernels.AddScaled(mdp.MeanCost, 1, means);
        var view = weighsRisk
            ? mdp
            : mdp.Counting(
                Amount.Certain(
                    means,
                    final: own && Objective.Horizon.Steps is not null ? mdp.FinalCosts : null,
                    beside: mdp.Cost
                )
            );
        try
        {
            var found =
                weighsRisk
                    ? Driver.Run(GridOperator.Exact(mdp, Objective, quiet).Under(new(means)), tolerance, unknowns)
                : Objective.RunsUntilEnd ? Driver.Run(new NeutralOperator(view, Objective.Neutral, quiet))
                : Solver
                    .Solve(view, Objective.Neutral, new() { Tolerance = tolerance, Start = unknowns }, quiet)
                    .Iterate;
            unknowns = found.Unknowns;
            return (found.Policy.In(mdp), constant + found.ValueAtStart - found.ErrorAtStart);
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unbounded && !weighsRisk)
        {
            return (Circling(view), double.NegativeInfinity);
        }
    }

    /// <summary>Under a discount, a large model's values may be left as rough as `accuracy`, a share of the largest possible.</summary>
    public Column Evaluate(Policy policy, double accuracy = Accuracy)
    {
        (Objective, Amount)[] counted =
        [
            .. amounts.OfType<Amount>().Select(amount => (Objective.Neutral, amount)),
            .. countsOwn ? [(Objective, mdp.Cost)] : Array.Empty<(Objective, Amount)>(),
        ];
        accuracy = Objective.IsDiscountedForEver && mdp.TransitionCount > WorthBeingRough ? accuracy : Accuracy;
        var worths = new Queue<Worth>(
            counted.Length == 0 ? []
            : Objective is { IsNeutral: true, IsDiscountedForEver: true } && policy.IsTable
                ? OfTable(policy, counted, accuracy)
            : PolicyEvaluation.Of(policy, counted, quiet, accuracy)
        );
        var (values, errors) = (Array.ConvertAll(sums, sum => sum.Constant), new double[sums.Length]);
        foreach (
            var i in Enumerable.Range(0, sums.Length).Where(i => amounts[i] is not null).Concat(countsOwn ? [0] : [])
        )
        {
            var worth = worths.Dequeue();
            (values[i], errors[i]) = (values[i] + worth.Cost, errors[i] + worth.Bound);
        }

        // A limit that is just met must not be missed by rounding.
        for (var i = 1; i <= limits && accuracy <= Accuracy; i++)
            values[i] =
                values[i] > 0 && values[i] <= errors[i] + 4 * Kernels.Roundoff * Math.Abs(sums[i].Constant)
                    ? 0
                    : values[i];
        return new(policy, values, errors) { IsRough = accuracy > Accuracy };
    }

    /// <summary>A table needs no walk over what it remembers.</summary>
    private Worth[] OfTable(Policy policy, (Objective, Amount Amount)[] counted, double accuracy)
    {
        var choices = policy.TableChoices();
        var chain = EndlessChain.Of(mdp, choices, Objective, accuracy, quiet, Room)!;
        return Array.ConvertAll(counted, one =>
        {
            var taken = Array.ConvertAll(choices, choice => one.Amount.Means[choice]);
            return chain.Worth(
                taken,
                Interval.Of(taken).Magnitude,
                (mdp.Costs.Longest + 4) * Kernels.Roundoff,
                hasOneSign: false
            );
        });
    }

    /// <summary>A ray of the linear program, as a policy that ends: it goes round the best loop, and at some random step heads for the end.</summary>
    private Policy Circling(Mdp view)
    {
        var (endings, rules) = (
            mdp.Endings,
            new PolicyBuilder(mdp, new Milestones(["it heads for the end", "it goes round"]))
        );
        var unsafeChoices = Array.ConvertAll(endings.IsSafe, isSafe => isSafe ? 0 : double.PositiveInfinity);
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => !endings.CanEnd[state]))
            unsafeChoices[mdp.FirstChoice[state]] = 0;
        var loop = Driver
            .Run(new NeutralOperator(view, new(1) { Horizon = Horizon.Average }, quiet, new(unsafeChoices)))
            .Policy;
        foreach (
            var (state, way) in ProperPolicy.Towards(mdp, endings.HasEnded, choice => endings.IsSafe[choice]).Index()
        )
        {
            var leave = new Decision(way < 0 ? mdp.FirstChoice[state] : way, rules.Law(0), 1);
            Decision[] stay =
                way < 0
                    ? [leave]
                    :
                    [
                        new(loop.AllDecisions[state].Choice, rules.Law(1), 1 - Leaving),
                        leave with
                        {
                            Probability = Leaving,
                        },
                    ];
            rules.AddRule(stay);
            rules.AddRule(leave, 0);
            rules.AddRule(stay);
            rules.EndState();
        }

        return rules.Build();
    }
}
