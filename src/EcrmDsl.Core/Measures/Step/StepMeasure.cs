using EcrmDsl.Diagnostics;
using EcrmDsl.Evaluating;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Step;

/// <summary>The paper's measure, the sum of each step's ρ, by natural policy gradient. With λ = 0 it is the mean.</summary>
internal sealed class StepMeasure : IMeasure
{
    private const int WorthACoarseStart = 50_000;
    private const int CoarseIntervals = 7;
    private const long WorthADraft = 16;

    public Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work)
    {
        var given = Thresholds.Given(mdp, objective, options);
        var problem = options.FollowsThePaper ? SoftProblemOf(mdp, objective, options, work) : null;
        var iterate =
            problem is null ? DespiteRareEvents(Operator(mdp, objective, given, work), given, options, trace)
            : objective.Horizon.Steps is not null
                ? BackwardInduction.Run(mdp, objective, new StagedSoft(problem), work, options.Time)
            : SoftNpg.Run(
                problem,
                StepSizes.From(options, objective.StepDiscount),
                options.Tolerance ?? Precision.DefaultTolerance(mdp, objective, options.Tau),
                options,
                trace
            );
        if (problem is not null && objective.Horizon.Steps is null)
            iterate = iterate with
            {
                Notices = [.. iterate.Notices, .. StepSizes.From(options, objective.StepDiscount).Warnings],
            };
        if (objective is { Lambda: 1, IsNeutral: false } && problem is null && given is null)
            iterate = PreferringLowMeans(iterate, objective, options, work);
        if (mdp.IsTimed && objective.IsNeutral && problem is null && given is null && options.Time == 0)
            iterate = TieBreaking.Of(iterate, objective);
        return new(iterate)
        {
            DiscretizationBound = given is null
                ? 0
                : Thresholds.Loss(mdp, objective, given)
                    * (objective.RunsUntilEnd ? Driver.Run(Operator(mdp, objective, null, work)).Duration : 1),
            RegularizationBound = problem?.EntropyRange ?? 0,
        };
    }

    public static SoftProblem SoftProblemOf(Mdp mdp, Objective objective, SolveOptions options, Work work) =>
        new(
            mdp,
            objective,
            Thresholds.Given(mdp, objective, options) ?? AllCosts(mdp, objective, options.Tau),
            options.Tau,
            work
        );

    public CertifiedValue Evaluate(Policy policy, Objective objective, Work work) =>
        PolicyEvaluation.Of(policy, [objective], work)[0];

    private static BellmanOperator Operator(Mdp mdp, Objective objective, double[]? thresholds, Work work) =>
        objective.Lambda == 0 || (objective.Alpha == 1 && thresholds is null)
            ? new NeutralOperator(mdp, objective, work)
        : thresholds is null ? GridOperator.Exact(mdp, objective, work)
        : new GridOperator(mdp, objective, thresholds, work);

    /// <summary>Without a discount, thresholds go into the states if double precision does not reach.</summary>
    private static Iterate DespiteRareEvents(
        BellmanOperator bellman,
        double[]? grid,
        SolveOptions options,
        List<TraceRow>? trace
    )
    {
        var mdp = bellman.Mdp;
        var objective = bellman.Objective;
        if (bellman is NeutralOperator || objective.IsDiscountedForEver || objective.Horizon.Steps is not null)
            return Greedy(bellman, options, trace);

        Iterate found;
        try
        {
            found = Greedy(bellman, options, trace);
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unsettled)
        {
            if (ThresholdProduct.Solve(mdp, objective, grid, [], bellman.Work) is { } only)
                return only;
            throw;
        }

        return
            Precision.IsCoarse(mdp, found.ValueAtStart, 1000 * found.ErrorBound)
            && ThresholdProduct.Solve(mdp, objective, grid, found.Unknowns, bellman.Work) is { } precise
            && !(precise.ErrorAtStart > found.ErrorAtStart)
            ? precise with
            {
                Notices = found.Notices,
            }
            : found;
    }

    /// <summary>
    /// Steps on a coarse grid are cheaper than those on envelopes of many costs, and only they can relax along a slow chain. A large
    /// model of either kind starts from that grid's answer.
    /// </summary>
    private static Iterate Greedy(BellmanOperator bellman, SolveOptions options, List<TraceRow>? trace)
    {
        var mdp = bellman.Mdp;
        var objective = bellman.Objective;
        double[] Coarse()
        {
            var grid = Thresholds.Even(mdp, CoarseIntervals);
            var enough = Math.Max(
                options.Tolerance ?? Precision.DefaultTolerance(mdp, objective),
                Thresholds.Loss(mdp, objective, grid)
            );
            var unknowns = GreedyNpg
                .Run(new GridOperator(mdp, objective, grid, bellman.Work), enough, null, null)
                .Unknowns;
            Garbage.Collect(mdp);
            return unknowns;
        }

        if (
            bellman is not EnvelopeOperator
            || !objective.IsDiscountedForEver
            || options.Start?.Length == bellman.Size
            || mdp.Rows.Entries + mdp.Costs.Entries <= WorthACoarseStart
        )
            return Driver.Run(bellman, options.Tolerance, options.Start, trace, options.Time);
        if (mdp.Costs.Longest <= Envelope.FewCosts)
            return Driver.Run(bellman, options.Tolerance, null, trace, slowStart: Coarse);

        // Where building envelopes is far more work than searching them, a draft of them is better still.
        var start =
            mdp.CostsOf.Sum(law => (long)mdp.Costs.Length(law)) > WorthADraft * mdp.Rows.Entries
                ? Driver
                    .Run(
                        new EnvelopeOperator(mdp, objective, bellman.Work, isDraft: true),
                        options.Tolerance,
                        slowStart: Coarse
                    )
                    .Unknowns
                : Coarse();
        return Driver.Run(bellman, options.Tolerance, start, trace);
    }

    /// <summary>
    /// At λ = 1 a cost below the threshold is free, so many policies tie, some with a needlessly poor mean. A second pass
    /// gives the mean some weight, and its policy is kept only if an exact evaluation shows it still optimal at λ = 1.
    /// It then has the best mean of all that are.
    /// </summary>
    private static Iterate PreferringLowMeans(Iterate found, Objective objective, SolveOptions options, Work work)
    {
        var mdp = found.Policy.Mdp;
        var judged = objective.IsDiscountedForEver
            ? mdp with
            {
                Start = [.. Enumerable.Range(0, mdp.StateCount).Select(state => (state, 1.0 / mdp.StateCount))],
            }
            : mdp;
        foreach (
            var weight in options.Time == 0 && mdp.LargestAbsoluteCost > 0
                ? (double[])[1.0 / (1 << 14), 1.0 / (1 << 28)]
                : []
        )
        {
            Iterate nudged;
            try
            {
                nudged = Driver.Run(
                    Operator(mdp, objective.WithLambda(1 - weight), null, work),
                    Math.Min(found.ErrorBound, 1e-6 * weight * mdp.LargestAbsoluteCost),
                    found.Unknowns
                );
            }
            catch (EcrmException refusal) when (refusal.Cause is Cause.Unbounded or Cause.Unsettled)
            {
                // A loop that is free in its tail can gain on average, and then no mean is the best.
                break;
            }

            if (!double.IsFinite(nudged.ErrorBound))
                break;

            var own = PolicyEvaluation.Of(nudged.Policy.In(judged), [objective], work)[0];
            var best = judged.AtStart(found.StateValues);
            if (own.Cost - best <= found.ErrorAtStart + 1e-12 * Math.Abs(best))
                return found with { Policy = nudged.Policy };
        }

        return found;
    }

    private static double[] AllCosts(Mdp mdp, Objective objective, double tau)
    {
        if (objective.Lambda == 0 && tau == 0)
            return [0];
        var most = (int)(Thresholds.MostSoftCells / mdp.ChoiceCount);
        var costs = Thresholds.DistinctCosts(mdp, most) ?? throw Thresholds.TooMany("the distinct costs as", most);
        return objective.Horizon.Steps is null ? costs : Thresholds.Ordered([.. costs, .. mdp.FinalCosts ?? []]);
    }
}
