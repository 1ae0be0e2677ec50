using EcrmDsl.Ambiguity;
using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Measures;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Solvers;

namespace EcrmDsl.Robust;

/// <summary>
/// The mean, `step` or `nested` in the worst case, where nature picks each step's law from the choice's set after seeing the state,
/// the policy's memory and its action. Each has a monotone operator, so the horizons' solvers and their bounds serve.
/// </summary>
internal sealed class RobustMeasure : IMeasure
{
    /// <summary>Outcomes times thresholds, for a sweep of about a second.</summary>
    private const double AffordablePairs = 5e7;
    private const int MostThresholds = 2000;
    private const int FewestThresholds = 8;

    public Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work)
    {
        var given = Thresholds.Given(mdp, objective, options);
        var (thresholds, areAll) = given is null ? Candidates(mdp, objective, work) : (given, false);
        var bellman = Operator(mdp, objective, Nature.Of(mdp, objective, work), thresholds, work);
        var found = DespiteRareEvents(bellman, () =>
            Driver.Run(bellman, options.Tolerance, options.Start, trace, options.Time)
        );
        var loss =
            areAll || !HasThresholds(objective)
                ? 0
                : Thresholds.Loss(mdp, objective, thresholds) * (objective.RunsUntilEnd ? found.Duration : 1);
        return new(
            areAll || given is not null
                ? found
                : found with
                {
                    Notices = [.. found.Notices, Thinned(thresholds.Length, loss)],
                }
        )
        {
            DiscretizationBound = loss,
        };
    }

    public CertifiedValue Evaluate(Policy policy, Objective objective, Work work)
    {
        var nature = Nature.Of(policy.Mdp, objective, work);
        var thresholds = Candidates(policy.Mdp, objective, work).Thresholds;
        var (model, sets) = PolicyModel.Against(nature.Sets, policy, objective, work);
        var bellman = Operator(model, objective, nature with { Sets = sets }, thresholds, work);
        return new Optimum(DespiteRareEvents(bellman, () => Driver.Run(bellman))).AtStart;
    }

    /// <summary>The worth of starting with each of some choices, up to a constant, if a solve's unknowns follow.</summary>
    public static double[] ValuesOf(IEnumerable<int> choices, Iterate found, Objective objective, Work work)
    {
        var mdp = found.Policy.Mdp;
        var x = found.Unknowns;
        var bellman = (IChoiceValues)Operator(
            mdp,
            objective,
            Nature.Of(mdp, objective, work),
            Candidates(mdp, objective, work).Thresholds,
            work
        );
        return [.. choices.Select(choice => bellman.ValueOf(choice, x))];
    }

    /// <summary>Until the end, the mean goes by the vertices of the sets if the usual solve falls short.</summary>
    private static Iterate DespiteRareEvents(BellmanOperator bellman, Func<Iterate> solve)
    {
        var mdp = bellman.Mdp;
        if (bellman.Objective is not { RunsUntilEnd: true, IsNeutral: true } || !mdp.HasOneSign(bellman.Objective))
            return solve();

        Iterate found;
        try
        {
            found = solve();
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unsettled)
        {
            if (StiffWorstMean.Solve(mdp, bellman.Nature!, bellman.Work) is { } only)
                return only;
            throw;
        }

        if (!double.IsFinite(found.ValueAtStart) || Precision.IsFine(found.ValueAtStart, found.ErrorAtStart))
            return found;
        var precise = StiffWorstMean.Solve(mdp, bellman.Nature!, bellman.Work);
        return precise?.ErrorAtStart < found.ErrorAtStart ? precise with { Notices = found.Notices } : found;
    }

    private static bool HasThresholds(Objective objective) =>
        objective is { Measure: RiskMeasure.Step, IsNeutral: false };

    private static BellmanOperator Operator(
        Mdp mdp,
        Objective objective,
        Nature nature,
        double[] thresholds,
        Work work
    ) =>
        objective.IsNeutral
            ? new NestedRiskOperator<WorstMean>(mdp, objective, work, _ => new(nature.Sets, nature.Helps), nature)
        : HasThresholds(objective) ? new RobustThresholdOperator(mdp, objective, nature, thresholds, work)
        : new NestedRiskOperator<WorstMeanCvar>(
            mdp,
            objective,
            work,
            _ => new(nature.Sets, objective.Alpha, objective.Lambda),
            nature
        );

    /// <summary>The model's costs, or where they are too many, some of them at even ranks. Ending and idling cost 0.</summary>
    private static (double[] Thresholds, bool AreAll) Candidates(Mdp mdp, Objective objective, Work work)
    {
        if (!HasThresholds(objective))
            return ([], true);
        var finals = objective.Horizon.Steps is null ? [] : mdp.FinalCosts ?? [];
        var all = Thresholds.Ordered([.. mdp.Costs.AllValues.AsSpan(0, mdp.Costs.Entries), .. finals]);
        var zero = objective.IsDiscountedForEver ? [] : new[] { 0.0 };
        var sweeps = mdp.IsTimed ? 1 : Math.Max(1, objective.Horizon.Steps / 10 ?? 1);
        var most = (int)
            Math.Clamp(
                AffordablePairs / sweeps / (OutcomeLists.Of(mdp, work).Count + 20.0 * mdp.StateCount),
                FewestThresholds,
                MostThresholds
            );
        var kept =
            all.Length <= most
                ? all
                : Enumerable.Range(0, most).Select(i => all[(int)((all.Length - 1L) * i / (most - 1))]);
        return (Thresholds.Ordered(kept.Concat(zero)), all.Length <= most);
    }

    private static Diagnostic Thinned(int count, double loss) =>
        new(
            Severity.Notice,
            "N460",
            $"the model has too many different amounts to try each as a threshold against nature, so {Numbers.Grouped(count)} were tried",
            $"the value is still guaranteed, and the error bound is for those thresholds: all of them could do up to {Numbers.Bound(loss)} better",
            $"{Setting.Grid} chooses other thresholds"
        );
}
