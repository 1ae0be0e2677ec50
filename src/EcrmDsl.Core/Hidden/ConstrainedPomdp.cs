using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Numerics;
using EcrmDsl.Plans;
using EcrmDsl.PointBased;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;

namespace EcrmDsl.Hidden;

/// <summary>
/// Requirements in expectation, by column generation (Walraven and Spaan, 2018). Each column is a finite controller that the search
/// finds for the priced costs, evaluated as a chain, and the search's lower bound stands in for that problem's optimum. The answer
/// tosses a coin at the start among a few of them.
/// </summary>
internal sealed class ConstrainedPomdp : IPricingProblem
{
    /// <summary>The share of the whole effort that one set of prices may take.</summary>
    private const double PricingShare = 0.05;

    private readonly PomdpProblem problem;
    private readonly StoppingRule rule;
    private readonly Linear[] excesses;

    /// <summary>By the policy of its chain: each controller that was found.</summary>
    private readonly Dictionary<Policy, (PlanNode[] Roots, PlanChain Chain)> found = [];
    private double operations;
    private int rounds;
    private Stop stop;

    public ConstrainedPomdp(PomdpProblem problem, StoppingRule rule)
    {
        this.problem = problem;
        this.rule = rule;
        excesses = [.. problem.Model.Requirements.Select(ExcessOf)];
        Scales =
        [
            Math.Max(problem.Mdp.LargestAbsoluteCost, 1e-100),
            .. excesses.Select(sum =>
                Math.Max(Math.Max(Math.Abs(sum.Constant), Interval.Of(sum.Means).Magnitude), 1e-100)
            ),
        ];
    }

    public Objective Objective => problem.Objective;

    public int Limits => excesses.Length;

    public double[] Scales { get; }

    public Work Work => problem.Work;

    /// <summary>The best mix, with the price of each requirement.</summary>
    /// <exception cref="EcrmException">No policy meets the requirements, or none that does was found.</exception>
    public (BoundedPlan Found, double[] Prices) Solve(bool withoutCoins)
    {
        var master = new ColumnGeneration(this) { MostIterations = 60 + 30 * Limits };
        try
        {
            master.Run([], ToleranceAt);
        }
        catch (EcrmException error) when (error.Cause == Cause.Unsettled && found.Count > 0)
        {
            throw new EcrmException(
                Cause.Unsettled,
                "E409",
                "no policy was found that meets the requirements, though it is not proven that there is none",
                rule.IsOutOfTime()
                    ? $"give the search longer with {Setting.Seconds}"
                    : "they may only be met in the limit; loosen one of them a little"
            );
        }

        var mix = master.Mix ?? throw Infeasible(master.Prices);
        mix = !withoutCoins ? mix : Mix.Of(master.Pure ?? throw ConstraintMessages.NeedsCoin());
        PlanNode[] roots =
        [
            .. problem.Pomdp.Openings.Select(
                (_, opening) =>
                    new PlanNode(
                        mix.Columns.Zip(mix.Weights, (column, weight) => (found[column.Policy].Roots[opening], weight))
                    )
            ),
        ];
        stop =
            rule.IsOutOfTime() ? Stop.Time
            : operations > rule.Effort ? Stop.Effort
            : stop;
        return (
            new(new(roots, mix.Goal + mix.Error(0)), master.Lower, stop)
            {
                Rounds = rounds,
                Operations = operations,
                CoinLoss = Math.Max(0, mix.Goal - master.Mix.Goal),
            },
            master.ProvenPrices
        );
    }

    public double Rounding(int sum) => ConstrainedProblem.RoundingShare * Math.Abs(excesses[sum - 1].Constant);

    public double Forgiven(int sum, double error) => error;

    public (Policy? Policy, double Bound) Price(double[] weights, double? tolerance)
    {
        var priced = new double[problem.Costs.Own.Length];
        var constant = 0.0;
        foreach (var (sum, weight) in excesses.Zip(weights[1..]))
        {
            Kernels.AddScaled(sum.Means, weight, priced);
            constant += weight * sum.Constant;
        }

        var costs = new StepCosts(problem.Mdp, Objective, priced, countsOwn: weights[0] > 0);
        var own = rule with
        {
            Tolerance = tolerance is > 0 and < double.PositiveInfinity ? tolerance : null,
            Effort =
                rule.Tolerance is null && operations < rule.Polish
                    ? rule.Polish
                    : PricingShare * Math.Min(rule.Effort, StoppingRule.UsualEffort),
        };
        var best = new PomdpSolver(problem.Pomdp, costs, own, Work with { Progress = null }).Solve();
        operations += best.Operations;
        rounds += best.Rounds;
        stop = best.Stop == Stop.Tolerance ? stop : best.Stop;
        var chain = PlanChain.Of(problem.Pomdp, problem.Costs, best.Plan.Roots, Work);
        found[chain.Policy] = (best.Plan.Roots, chain);
        return (chain.Policy, constant + best.Floor);
    }

    /// <summary>A loop that gains stops the pricing with its own error.</summary>
    public Column? Ray(double[] weights) => null;

    public Policy AnyPolicy() => Price([1, .. new double[Limits]], null).Policy!;

    public Column Evaluate(Policy policy, double accuracy = ConstrainedProblem.Accuracy)
    {
        var chain = found[policy].Chain;
        var goal = chain.Value();
        var totals = chain.Totals(excesses.Select(sum => sum.Means));
        double Excess(int limit)
        {
            var value = excesses[limit].Constant + totals[limit].Cost;
            return value > 0 && value <= totals[limit].Bound + Rounding(limit + 1) ? 0 : value;
        }

        return new(
            policy,
            [goal.Cost, .. Enumerable.Range(0, Limits).Select(Excess)],
            [goal.Bound, .. totals.Select(total => total.Bound)]
        );
    }

    /// <summary>It is infinite once the search must stop.</summary>
    private double ToleranceAt(double cost) =>
        rule.IsOutOfTime() || operations > rule.Effort ? double.PositiveInfinity
        : rule.Tolerance is null && operations < rule.Polish
            ? rule.ToleranceAt(cost, problem.Costs) * StoppingRule.PolishedShare
        : rule.ToleranceAt(cost, problem.Costs) / 2;

    private Linear ExcessOf(Requirement requirement)
    {
        var mdp = problem.Mdp;
        var means = new double[problem.Costs.Own.Length];
        foreach (var (quantity, factor) in requirement.Excess.Multiples)
            Kernels.AddScaled(problem.AmountOf(quantity), factor, means);
        if (
            Objective.RunsUntilEnd
            && Enumerable
                .Range(0, mdp.ChoiceCount)
                .Any(choice =>
                    means[choice] != 0
                    && mdp.Endings.HasEnded[mdp.StateOf(choice)]
                    && !mdp.IsTerminal(mdp.StateOf(choice))
                )
        )
            throw new EcrmException(
                requirement.Place(
                    Diagnostic.Error(
                        HiddenRefusals.Code,
                        $"`{requirement.Text}` counts steps that come after the last cost, and with hidden states a run ends there",
                        "end the process with `stop` or `terminal when` where its costs end, or give it a discount or `horizon N`"
                    )
                )
            );
        return new(requirement.Excess.Constant, means);
    }

    private EcrmException Infeasible(double[] prices)
    {
        var clashing = problem.Model.Requirements.Where((_, i) => prices[i] > 0).ToList();
        var named = string.Join(" and ", clashing.Select(one => $"`{one.Text}`"));
        return new(
            clashing[0]
                .Place(
                    Diagnostic.Error(
                        "E451",
                        $"on what it can see, no policy meets {named}{(clashing.Count > 1 ? " together" : "")}",
                        "loosen a limit, or let the policy observe more"
                    )
                )
                .Because(Cause.Infeasible)
        );
    }
}
