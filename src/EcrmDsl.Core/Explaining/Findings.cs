using EcrmDsl.Guarantees;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>All that a report says about one solved model.</summary>
internal sealed class Findings
{
    /// <summary>A report waits a few seconds for a measure that was not asked for.</summary>
    private const long ComparingEffort = 4_000_000_000;

    private const double FineTradeOffUpTo = 2e6;

    public Findings(
        string name,
        Solution solution,
        IEnumerable<(string Name, Policy Policy)> declared,
        int seed,
        Work work
    )
    {
        (Name, Solution, Seed) = (name, solution, seed);
        var (mdp, objective) = (solution.Mdp, solution.Objective);
        Digest = new(solution.Policy, objective, work);
        (Own, Tracked) = (Evaluation.Of(solution, work), TrackedAmount.Of(solution.Policy, objective, work));

        var solved =
            objective.Measure == RiskMeasure.Step
                ? new Dictionary<double, Solution> { [objective.Lambda] = solution }
                : [];
        Solution At(double lambda, Solution? near = null) =>
            solved.TryGetValue(lambda, out var known)
                ? known
                : solved[lambda] = Solver.Solve(
                    mdp,
                    objective.Neutral.WithLambda(lambda),
                    new() { Start = near?.Iterate.Unknowns },
                    work
                );
        (Neutral, Cautious) = (
            At(0),
            objective.Lambda > 0 || !objective.IsNeutral || mdp.IsProbability ? solution : At(Comparing.ExampleLambda)
        );
        Caution = objective.IsNeutral ? null : Caution.Of(solution, Own, Neutral, work);

        var intervals = mdp.TransitionCount + 10.0 * mdp.StateCount <= FineTradeOffUpTo ? 10 : 4;
        var previous = Neutral;
        TradeOffs =
            objective.Measure != RiskMeasure.Step || mdp.IsProbability
                ? []
                :
                [
                    .. Enumerable
                        .Range(0, intervals + 1)
                        .Select(i => (double)i / intervals)
                        .Append(objective.Lambda)
                        .Distinct()
                        .Order()
                        .Select(lambda =>
                            TradeOff.Of((previous = At(lambda, previous)).Policy, previous.Objective, work)
                        ),
                ];

        var steps = Simulation.DefaultSteps(objective);
        var episodes = new[] { Cautious, Neutral }.Min(of =>
            Simulation.DefaultEpisodes(PolicyEpisode.Of(of.Policy, objective)(), steps, 4e6, work)
        );
        Simulation Run(Solution of) =>
            Simulation.Run(PolicyEpisode.Of(of.Policy, objective), mdp.Sense, objective, episodes, steps, seed, work);
        (CautiousRuns, NeutralRuns) = (Run(Cautious), Run(Neutral));

        Comparison = Comparing.Of(
            mdp,
            objective.Lambda > 0 ? objective : objective.WithLambda(Comparing.ExampleLambda),
            Comparing.Usual(objective),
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
                .Select(row =>
                    (
                        row.Name,
                        Simulation
                            .Run(
                                PolicyEpisode.Of(row.Rules, objective),
                                mdp.Sense,
                                objective,
                                Math.Max(1, episodes / 3),
                                steps,
                                seed,
                                work
                            )
                            .Total
                    )
                ),
        ];

        if (!objective.IsDiscountedForEver || objective.Measure != RiskMeasure.Step)
            return;
        var part = Neighbourhood.Within(mdp, IterateChecks.AffordableSize / 3, IterateChecks.Size);
        (ErrorCurve, CurveStates) = (
            [.. new IterateChecks(part, objective, "", work).ErrorCurve()],
            part == mdp ? null : part.StateCount - 1
        );
    }

    public string Name { get; }

    public int Seed { get; }

    /// <summary>The solve of the model as it is posed, with its trace.</summary>
    public Solution Solution { get; }

    public Mdp Mdp => Solution.Mdp;

    public PolicyDigest Digest { get; }

    public Evaluation Own { get; }

    public IReadOnlyList<TrackedAmount> Tracked { get; }

    public Solution Neutral { get; }

    public Solution Cautious { get; }

    /// <summary>What caution costs and gains, unless the model asks for none.</summary>
    public Caution? Caution { get; }

    public IReadOnlyList<TradeOff> TradeOffs { get; }

    public Comparison Comparison { get; }

    /// <summary>The simulated total of each compared policy.</summary>
    public IReadOnlyList<(string Name, Sample Total)> Totals { get; }

    public Simulation CautiousRuns { get; }

    public Simulation NeutralRuns { get; }

    public IReadOnlyList<(double Error, double Bound)> ErrorCurve { get; } = [];

    /// <summary>How many states the curve is about, if not all.</summary>
    public int? CurveStates { get; }
}
