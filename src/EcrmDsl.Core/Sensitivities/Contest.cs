using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Sensitivities;

/// <summary>How one policy does in one model. Its cost is NaN if it cannot be followed there, or has no finite value.</summary>
/// <param name="Cost">Its value, as a cost.</param>
/// <param name="Loss">How much worse it is than the best; 0 if that is within the error bounds, and NaN if it breaks a requirement too.</param>
/// <param name="Met">Whether it keeps each requirement.</param>
internal sealed record Entry(double Cost, double Loss, bool[] Met)
{
    /// <summary>The expected total of each amount that the model tracks; empty if they were not asked for, or are not known.</summary>
    public double[] Tracked { get; init; } = [];
}

/// <summary>The competing policies in one model, beside the best that can be done there.</summary>
/// <param name="Best">As a cost; NaN if nothing meets the requirements.</param>
/// <param name="Bound">A bound on its error.</param>
/// <param name="FirstAction">That of the best policy.</param>
/// <param name="Entries">By policy.</param>
internal sealed record Contest(double Best, double Bound, string? FirstAction, Entry[] Entries)
{
    /// <summary>The optimum's unknowns, for a similar model to start from.</summary>
    public double[]? Unknowns { get; private init; }

    /// <summary>The policies compete with the optimum, or only with each other. A policy that could not be made is null.</summary>
    public static Contest Of(
        Model model,
        IReadOnlyList<Policy?> policies,
        bool withOptimum,
        bool tracks,
        double[]? start,
        Work work
    )
    {
        var optimum = withOptimum ? Optimum(model, start, work) : null;
        var contest = Ranked(
            [
                .. policies.Select(policy =>
                    Judge(model, () => policy is null ? null : Judged(model, policy, tracks, work))
                ),
            ],
            optimum is null ? null : (new(model.Mdp.Shown(optimum.Value), optimum.ErrorBound), optimum.FirstAction)
        );
        return contest with { Unknowns = optimum is { IsConstrained: false } ? optimum.Iterate.Unknowns : null };
    }

    /// <summary>The same with hidden states, where the best policy found stands for the optimum.</summary>
    public static Contest Of(PomdpStudy hidden, IEnumerable<IHistoryPolicy> policies, bool withOptimum, bool tracks)
    {
        var best = withOptimum ? hidden.Rival() : null;
        Standing Judged(IHistoryPolicy policy)
        {
            var worth = hidden.Problem.Evaluate(policy, hidden.Problem.Work);
            return new(worth.Cost, [.. worth.Requirements.Select(status => status.Met)], worth.FirstAction)
            {
                Tracked = tracks ? Totals(() => worth.Tracked) : [],
            };
        }

        return Ranked(
            [.. policies.Select(policy => Judge(hidden.Model, () => Judged(policy)))],
            best is null ? null : (new(best.Worth.Cost.Cost, best.ErrorBound), best.FirstAction)
        );
    }

    private static Contest Ranked(List<Standing> standings, (CertifiedValue Value, string? Action)? optimum)
    {
        var (best, action) = optimum
            ?? standings
                .Where(one => !double.IsNaN(one.Value.Cost) && !one.Met.Contains(false))
                .Select(one => (one.Value, one.Action))
                .DefaultIfEmpty((Value: new CertifiedValue(double.NaN, 0), Action: (string?)null))
                .MinBy(one => one.Value.Cost);
        Entry Entered(Standing one) =>
            new(
                one.Value.Cost,
                one.Met.Contains(false) ? double.NaN
                    : one.Value.Cost - best.Cost <= one.Value.Bound + best.Bound + 1e-12 * Math.Abs(best.Cost) ? 0
                    : one.Value.Cost - best.Cost,
                one.Met
            )
            {
                Tracked = one.Tracked,
            };
        return new(best.Cost, best.Bound, action, [.. standings.Select(Entered)]);
    }

    private static Solution? Optimum(Model model, double[]? start, Work work)
    {
        try
        {
            var found = Constraints.Solve(model.Plan, new() { Start = start }, work);

            // The rounding errors of a warm start are relative to its own size, so they can swamp a value near 0.
            return
                start is [_, ..]
                && Math.Abs(found.Value) < 1e-6 * start.Where(double.IsFinite).DefaultIfEmpty().Max(Math.Abs)
                ? Optimum(model, null, work)
                : found;
        }
        catch (EcrmException infeasible) when (infeasible.Cause == Cause.Infeasible)
        {
            return null;
        }
    }

    private static Standing Judged(Model model, Policy policy, bool tracks, Work work) =>
        new(
            Solver.Evaluate(policy, model.Objective, work),
            model.Requirements.Count == 0
                ? []
                :
                [
                    .. new Compliance(policy, model.Objective, work)
                        .Of(model.Requirements)
                        .Select(status => status.Met),
                ],
            policy.FirstAction
        )
        {
            Tracked = tracks ? Totals(() => TrackedAmount.Of(policy, model.Objective, work)) : [],
        };

    /// <summary>A policy keeps its value even if its amounts cannot be worked out.</summary>
    private static double[] Totals(Func<IReadOnlyList<TrackedAmount>> amounts)
    {
        try
        {
            return [.. amounts().Select(amount => amount.Total)];
        }
        catch (EcrmException)
        {
            return [];
        }
    }

    /// <summary>A policy that cannot be followed, or has no finite value, gets a cost of NaN.</summary>
    private static Standing Judge(Model model, Func<Standing?> judge)
    {
        try
        {
            if (judge() is { } standing)
                return standing;
        }
        catch (EcrmException error)
            when (error.Cause is Cause.Infinite or Cause.Uncovered
                || (model.IsHidden && error.Cause == Cause.Unavailable)
            ) { }

        return new(new(double.NaN, 0), new bool[model.Requirements.Count], null);
    }

    private sealed record Standing(CertifiedValue Value, bool[] Met, string? Action)
    {
        public double[] Tracked { get; init; } = [];
    }
}
