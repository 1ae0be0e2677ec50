using EcrmDsl.Diagnostics;
using EcrmDsl.Guarantees;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>All that a report says about one solved model.</summary>
internal sealed class Findings
{
    /// <summary>A report waits a few seconds for a measure that was not asked for.</summary>
    private const long ComparingEffort = 4_000_000_000;

    private const double FineTradeOffUpTo = 2e6;

    public Findings(Solution solution, IReadOnlyList<(string Name, Policy Policy)> declared, int seed, Work work)
    {
        Solution = solution;
        Seed = seed;
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        Excerpt = solution.IsConstrained ? null : PolicyExcerpt.Of(solution.Policy, objective, work);
        Digest = Excerpt is null ? new(solution.Policy, objective, work) : null;
        Own = Evaluation.Of(solution, work);
        Tracked = TrackedAmount.Of(solution.Policy, objective, work);

        Constraints = ConstraintSummary.Of(solution);
        Robustness = Robustness.Of(solution, work);
        Evidence = Evidence.Of(solution.Policy, objective, work);
        var isRobust = mdp.IsRobust(objective);
        Logged = Evidence is null ? null : LoggedWorth.Of(mdp, objective, work);
        Curve = Constraints is null ? null : RequirementCurve.Of(Constraints, declared, work);
        var solved =
            objective.Measure == RiskMeasure.Step
                ? new Dictionary<double, Solution> { [objective.Lambda] = solution }
                : [];
        Solution At(double lambda, Solution? near = null) =>
            solved.TryGetValue(lambda, out var known)
                ? known
                : solved[lambda] = Solver.Solve(
                    solution.Plan.Unconstrained.Asking(objective.Neutral.WithLambda(lambda)),
                    new() { Start = near?.Iterate.Unknowns },
                    work
                );
        // Under requirements each further weight or measure is many solves, so the only rival is a risk-neutral one.
        (Neutral, Cautious) = Constraints is not null
            ? (
                objective.IsNeutral ? Constraints.Unconstrained ?? solution : ConstraintSummary.Neutral(solution, work),
                solution
            )
            : (
                At(0),
                objective.Lambda > 0 || !objective.IsNeutral || !solution.Plan.HasWorstCases || isRobust || IsBrief
                    ? solution
                    : At(Comparing.ExampleLambda)
            );
        Caution =
            objective.IsNeutral || (Constraints is not null && solution.Options.Deterministic)
                ? null
                : Caution.Of(solution, Own, Neutral, work);

        TradeOffs =
            !solution.Plan.HasWorstCases || Constraints is not null || isRobust || IsBrief ? null
            : objective.Measure == RiskMeasure.Step ? TradeOffCurve(At, work)
            : objective.Measure == RiskMeasure.Total ? TradeOffsOfTotal(work)
            : null;

        var steps = Simulation.DefaultSteps(objective, mdp.Process.Clock);
        var episodes = new[] { Cautious, Neutral }.Min(of =>
            Simulation.DefaultEpisodes(PolicyEpisode.Of(of.Policy, objective)(), steps, IsBrief ? 1.5e6 : 4e6, work)
        );
        Simulation Run(Policy policy, int count) =>
            Simulation.Run(PolicyEpisode.Of(policy, objective), mdp.Sense, objective, count, steps, seed, work);
        CautiousRuns = Run(Cautious.Policy, episodes);
        NeutralRuns = Neutral == Cautious ? CautiousRuns : Run(Neutral.Policy, episodes);
        if (Constraints is not null || isRobust || IsBrief)
            return;
        Comparison = Comparing.Of(
            objective.Lambda > 0 || mdp.HasRates
                ? solution.Plan
                : solution.Plan.Asking(objective.WithLambda(Comparing.ExampleLambda)),
            objective.IsAverage ? Comparing.Usual(Mdp, objective).Take(1) : Comparing.Usual(Mdp, objective),
            declared,
            ComparingEffort,
            work,
            solution,
            Cautious,
            Neutral
        );
        Totals =
        [
            .. Comparison
                .Policies.Where(row => !row.Cells.ContainsKey(Comparison.Mean) || row.HasMean)
                .Select(row => (row.Name, Run(row.Rules, Math.Max(1, episodes / 3)).Total)),
        ];
        if (objective is { IsDiscountedForEver: true, Measure: RiskMeasure.Step } && !mdp.HasRates)
            (ErrorCurve, CurveStates) = Convergence(mdp, objective, work);
    }

    public int Seed { get; }

    /// <summary>The solve of the model as it is posed, with its trace.</summary>
    public Solution Solution { get; }

    public Mdp Mdp => Solution.Mdp;

    /// <summary>Null if there is only an <see cref="Excerpt"/>.</summary>
    public PolicyDigest? Digest { get; }

    public PolicyExcerpt? Excerpt { get; }

    /// <summary>Whether the model is too large for further solves to be quick, so that other measures and other weights are left out.</summary>
    public bool IsBrief => Excerpt is not null;

    public Evaluation Own { get; }

    public IReadOnlyList<TrackedAmount> Tracked { get; }

    /// <summary>The risk-neutral optimum. If the solve is that itself, under requirements, this is the optimum without them.</summary>
    public Solution Neutral { get; }

    public Solution Cautious { get; }

    /// <summary>What caution costs and gains, unless the model asks for none.</summary>
    public Caution? Caution { get; }

    /// <summary>Null unless the measure weighs a mean against one tail. It lacks the weights that take too long.</summary>
    public IReadOnlyList<TradeOff>? TradeOffs { get; }

    /// <summary>What a comparison calls the solve's policy.</summary>
    public string Recommended =>
        Solution.Objective.IsNeutral && Constraints is null ? Comparison.Neutral : Solution.Objective.Measure.Name();

    /// <summary>The same for the policy that it is set against.</summary>
    public string Rival => Recommended == Comparison.Neutral ? RiskMeasure.Step.Name() : Comparison.Neutral;

    public GridCheck? Grid { get; init; }

    public Robustness? Robustness { get; }

    public SolveSummary Summary =>
        new(Solution, Solution.Options, Own, Caution, Digest)
        {
            Grid = Grid,
            Robustness = Robustness,
            Excerpt = Excerpt,
        };

    public Evidence? Evidence { get; }

    /// <summary>Null unless the model is from a log.</summary>
    public LoggedWorth? Logged { get; }

    /// <summary>Null under requirements, and against nature.</summary>
    public Comparison? Comparison { get; }

    public ConstraintSummary? Constraints { get; }

    public RequirementCurve? Curve { get; }

    /// <summary>The simulated total of each compared policy.</summary>
    public IReadOnlyList<(string Name, Sample Total)> Totals { get; } = [];

    public Simulation CautiousRuns { get; }

    public Simulation NeutralRuns { get; }

    public IReadOnlyList<(double Error, double Bound)> ErrorCurve { get; } = [];

    /// <summary>How many states the curve is about, if not all.</summary>
    public int? CurveStates { get; }

    /// <summary>NPG's error beside its bound, on as much of the model as that is affordable for.</summary>
    private static (IReadOnlyList<(double, double)>, int?) Convergence(Mdp mdp, Objective objective, Work work)
    {
        var part = Neighbourhood.Within(mdp, IterateChecks.AffordableSize / 3, IterateChecks.Size, work);
        return (
            [.. new IterateChecks(part, objective, "", work).ErrorCurve()],
            part == mdp ? null : part.StateCount - 1
        );
    }

    /// <summary>The optima for λ from 0 to 1, each solved from the one before.</summary>
    private List<TradeOff> TradeOffCurve(Func<double, Solution?, Solution> solve, Work work)
    {
        var intervals = Mdp.TransitionCount + 10.0 * Mdp.StateCount <= FineTradeOffUpTo ? 10 : 4;
        var lambdas = Enumerable.Range(0, intervals + 1).Select(i => (double)i / intervals);
        var curve = new List<TradeOff>();
        var last = Neutral;
        foreach (var lambda in lambdas.Append(Solution.Objective.Lambda).Distinct().Order())
        {
            last = solve(lambda, last);
            curve.Add(TradeOff.Of(last.Policy, last.Plan, work));
        }

        return curve;
    }

    /// <summary>No solve helps the next here, so there are fewer, side by side, and each with a limit.</summary>
    private List<TradeOff> TradeOffsOfTotal(Work work)
    {
        var limited = Comparing.Within(Mdp, ComparingEffort);
        var own = Solution.Objective;
        double[] lambdas = [.. ((double[])[0, 0.25, 0.5, 0.75, 1]).Append(own.Lambda).Distinct().Order()];
        var curve = new TradeOff?[lambdas.Length];
        Chunks.Each(work, curve.Length, i =>
        {
            try
            {
                var plan = Solution.Plan.On(limited).Asking(own.WithLambda(lambdas[i]));
                var best =
                    lambdas[i] == own.Lambda ? Solution
                    : lambdas[i] == 0 ? Neutral
                    : Solver.Solve(plan, new(), work);
                curve[i] =
                    best.ErrorBound > 10 * best.Tolerance ? null : TradeOff.Of(best.Policy.In(limited), plan, work);
            }
            catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.Unsettled or Cause.Infinite)
            {
                curve[i] = null;
            }
        });
        return [.. curve.OfType<TradeOff>()];
    }
}
