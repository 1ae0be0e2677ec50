using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>
/// The optimum under requirements. It is found in three steps:
///
/// 1. <see cref="ConstrainedSolver"/> finds the best mix of deterministic policies, and a lower bound on all that meet the requirements.
/// 2. <see cref="SinglePolicy"/> turns that mix into one policy that is as good but for a slack, and tosses as few coins as it can.
/// 3. <see cref="Compliance"/> evaluates that policy afresh. If it breaks a requirement after all, the solve is refused.
///
/// The optimum without requirements, and the best policy without coins, are worked out only when they are asked for.
/// </summary>
internal sealed class Constraints : IConstrainedOptimum
{
    private readonly ConstrainedSolver solver;
    private readonly BoundedMix found;
    private readonly SinglePolicy single;

    private Constraints(Plan plan, SolveOptions options, ConstrainedSolver solver, BoundedMix found)
    {
        this.solver = solver;
        this.found = found;
        single = new(solver, found);
        Garbage.Recycle(found.Product.Mdp);
        Solution = Certify(plan, options);
        Statuses = new Compliance(Solution.Policy, solver.Objective, solver.Work).Of(
            plan.Requirements,
            found.Master.ProvenPrices
        );
    }

    /// <summary>The policy that was asked for: the best one, or the best found without coins.</summary>
    public Solution Solution { get; }

    public Policy Optimal => single.Policy;

    public IReadOnlyList<RequirementStatus> Statuses { get; }

    public Solution? Unconstrained => field ??= SolveWithoutRequirements();

    public DeterministicPolicy? Deterministic => single.Deterministic;

    public DeterministicPolicy? DeterministicAside =>
        Solution.Options.Deterministic ? Deterministic : single.QuickDeterministic;

    /// <summary>The optimum of a plan, under its requirements if it has any.</summary>
    public static Solution Solve(Plan plan, SolveOptions options, Work work)
    {
        plan.Target?.RequireValue();
        return plan.Requirements.Count == 0
            ? Solver.Solve(plan.Unconstrained, options, work)
            : Keep(plan, options, work).Solution;
    }

    /// <exception cref="EcrmException">The requirements have no meaning here, or cannot be met.</exception>
    public static Constraints Keep(Plan plan, SolveOptions options, Work work)
    {
        plan.Require(Jobs.Solve, options);
        var solver = new ConstrainedSolver(plan.Mdp, plan.Objective, work) { Tolerance = options.Tolerance };
        solver.Check(plan.Requirements);
        var found = solver.Solve(Goal.Own, plan.Requirements) ?? throw InfeasibleSet.Of(solver, plan.Requirements);
        if (double.IsNegativeInfinity(found.Lower))
            throw ConstraintMessages.Unbounded(found);

        var constraints = new Constraints(plan, options, solver, found);
        if (constraints.Statuses.FirstOrDefault(status => !status.Met) is { } broken)
            throw ConstraintMessages.Unproven(broken);
        return constraints;
    }

    /// <summary>The value lies between the mix's lower bound and its upper one, which gives the error bound.</summary>
    private Solution Certify(Plan plan, SolveOptions options)
    {
        var mdp = solver.Mdp;
        var isRounded = found.RoundedTo is not null;

        // Merging several policies into one may give up a little.
        var upper = found.Upper + (found.Mix.Columns.Length == 1 ? 0 : 2 * single.Slack);

        // The mix's value is that of the rounded amounts, so there the middle of the bounds is reported.
        var value = isRounded ? found.Lower / 2 + upper / 2 : found.Mix.Goal;
        var valueError = Math.Max(upper - value, value - found.Lower);
        var tolerance = options.Tolerance is { } given
            ? 4 * given
            : (isRounded ? ConstrainedSolver.RoundedAim : 1e-6) * solver.Scale(value);
        var warning = valueError <= tolerance ? null : ConstraintMessages.Unconverged(found, valueError, tolerance);
        var policy = Optimal;
        var error = valueError;
        if (options.Deterministic)
        {
            // The optimum with coins is the only proven limit on a policy without any, so its loss joins the bound and the tolerance.
            var plain = Deterministic ?? throw ConstraintMessages.NeedsCoin();
            policy = plain.Policy;
            value = mdp.Shown(plain.Value); // Back to a cost.
            error = Math.Max(error, value - found.Lower);
            tolerance += Math.Max(0, value - found.Lower);
        }

        // Requirements are about the start as a whole. So each start state gets that one value, and no other state has any.
        var values = new double[mdp.StateCount];
        foreach (var start in mdp.Start)
            values[start.State] = value;
        var iterate = new Iterate(values, error, found.Iterations, policy, [])
        {
            StartErrors = Array.ConvertAll(mdp.Start, _ => error),
            ValueError = valueError,
            Notices = [.. ConstraintMessages.Notices(found, single.VisitsLoop)],
        };
        return new(iterate, plan, tolerance)
        {
            Options = options with { Start = null },
            Warning = warning,
            Trace = options.Trace ? [new(found.Iterations, mdp.Shown(value), error)] : [],
            Constrained = this,
        };
    }

    private Solution? SolveWithoutRequirements()
    {
        Garbage.Recycle(found.Product.Mdp);
        try
        {
            return Solver.Solve(Solution.Plan.Unconstrained, null, solver.Work);
        }
        catch (EcrmException refusal) when (refusal.Cause is Cause.Unbounded or Cause.OverLimit)
        {
            return null;
        }
    }
}
