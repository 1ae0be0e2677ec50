using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>The optimum under requirements, with all that can be said about them. Its further parts are worked out when asked for.</summary>
internal sealed class Constraints : IConstrainedOptimum
{
    /// <summary>Transitions times sums, for the evaluations of a few hundredths of a second. A search may always spend that much.</summary>
    private const double NegligibleEffort = 1e6;

    /// <summary>How many times more a search may spend when its result was asked for.</summary>
    private const int Thoroughness = 30;

    private readonly ConstrainedSolver solver;
    private readonly Bracketed found;
    private readonly Lazy<DeterministicPolicy?> deterministic;
    private readonly Lazy<DeterministicPolicy?> quickDeterministic;

    /// <summary>The optimum on its support, if it is a mix that needs no coin at the start.</summary>
    private RandomisedTable? coins;
    private bool visitsLoop;

    private Constraints(ConstrainedSolver solver, IReadOnlyList<Requirement> requirements, Bracketed found)
    {
        this.solver = solver;
        this.found = found;
        Requirements = requirements;
        deterministic = new(() => SeekDeterministic(Thoroughness));
        quickDeterministic = new(() => SeekDeterministic(1));
        Optimal = OnePolicy().In(solver.Mdp);
    }

    public IReadOnlyList<Requirement> Requirements { get; }

    public Policy Optimal { get; }

    /// <summary>The policy that was asked for: the best one, or the best found without coins.</summary>
    public Solution Solution { get; private set; } = null!;

    public IReadOnlyList<RequirementStatus> Statuses =>
        field ??= new Compliance(Solution.Policy, solver.Objective, solver.Work).Of(
            Requirements,
            found.Master.ProvenPrices
        );

    public Solution? Unconstrained => field ??= Free();

    public DeterministicPolicy? Deterministic => deterministic.Value;

    public DeterministicPolicy? DeterministicAside =>
        Solution.Options.Deterministic ? Deterministic : quickDeterministic.Value;

    /// <summary>The spacing that the total so far was rounded to, if it was. The bound covers that.</summary>
    public double? RoundedTo => found.Product.Grid is { Rounding: not 0, Unit: var unit } ? unit : null;

    /// <summary>What taking coins away may cost.</summary>
    private double Slack => solver.Aim(found.Mix.Goal);

    /// <exception cref="EcrmException">The requirements have no meaning here, or cannot be met.</exception>
    public static Constraints Keep(Plan plan, SolveOptions options, Work work)
    {
        var requirements = plan.Requirements;
        plan.Require(Jobs.Solve, options);
        var solver = new ConstrainedSolver(plan.Mdp, plan.Objective, work) { Tolerance = options.Tolerance };
        solver.Check(requirements);
        var found = solver.Solve(Goal.Own, requirements) ?? throw InfeasibleSet.Of(solver, requirements);
        if (double.IsNegativeInfinity(found.Lower))
            throw new EcrmException(
                Cause.Unbounded,
                "E407",
                found.Master.IsUnbounded
                    ? "with a discount of 1 there is no best policy: a loop gains without limit, and the requirements do not limit it"
                    : "with a discount of 1 no bound was found: a loop gains, and the requirements may not limit it",
                "give the model a discount below 1 or `horizon N`"
            );

        var constraints = new Constraints(solver, requirements, found);
        constraints.Recycle();
        constraints.Solution = constraints.Answer(plan, options);
        if (constraints.Statuses.FirstOrDefault(status => !status.Met) is { } broken)
            throw new EcrmException(
                Cause.Unsettled,
                "E409",
                $"no policy could be proven to keep `{broken.Requirement.Text}`",
                $"the best one that was found gives {Numbers.Short(broken.Left, 12)} against {Numbers.Short(broken.Right, 12)}, because rounding blurs its rare events",
                "change that limit a little"
            );
        return constraints;
    }

    /// <summary>The optimum of a plan, under its requirements if it has any. Every job's solve starts here.</summary>
    public static Solution Solve(Plan plan, SolveOptions options, Work work)
    {
        plan.Target?.RequireValue();
        return plan.Requirements.Count == 0
            ? Solver.Solve(plan.Unconstrained, options, work)
            : Keep(plan, options, work).Solution;
    }

    /// <summary>The best policy for another goal than the model's own.</summary>
    /// <exception cref="EcrmException">The requirements cannot be met.</exception>
    public static Policy Best(ConstrainedSolver solver, Goal goal, IReadOnlyList<Requirement> requirements) =>
        Best(solver, requirements, solver.Solve(goal, requirements) ?? throw InfeasibleSet.Of(solver, requirements));

    public static Policy Best(ConstrainedSolver solver, IReadOnlyList<Requirement> requirements, Bracketed found) =>
        new Constraints(solver, requirements, found).Optimal;

    private void Recycle() => Garbage.Recycle(found.Product.Mdp);

    private Solution Answer(Plan plan, SolveOptions options)
    {
        var mdp = solver.Mdp;
        var upper = found.Upper + (found.Mix.Columns.Length == 1 ? 0 : 2 * Slack);
        var (policy, value) = RoundedTo is null ? (Optimal, found.Mix.Goal) : (Optimal, found.Lower / 2 + upper / 2);
        var error = Math.Max(upper - value, value - found.Lower);
        var tolerance = options.Tolerance is { } given
            ? 4 * given
            : (RoundedTo is null ? 1e-6 : ConstrainedSolver.RoundedAim) * solver.Scale(value);
        var warning = error <= tolerance ? null : Unconverged(error, tolerance);
        var ownError = error;
        if (options.Deterministic)
        {
            var plain = Deterministic
                ?? throw new EcrmException(
                    Cause.Infeasible,
                    "E452",
                    "no policy without a coin was found that meets the requirements",
                    $"one with a coin does: leave out {Setting.Deterministic}, or loosen a requirement"
                );
            policy = plain.Policy;
            value = mdp.Shown(plain.Value);
            error = Math.Max(error, value - found.Lower);
            tolerance = tolerance + Math.Max(0, value - found.Lower);
        }

        var values = new double[mdp.StateCount];
        Array.ForEach(mdp.Start, start => values[start.State] = value);
        var iterate = new Iterate(values, error, found.Iterations, policy, [])
        {
            StartErrors = Array.ConvertAll(mdp.Start, _ => error),
            ValueError = ownError,
            Notices = [.. Notices()],
        };
        return new(iterate, plan, tolerance)
        {
            Options = options with { Start = null },
            Warning = warning,
            Trace = options.Trace ? [new(found.Iterations, mdp.Shown(value), error)] : [],
            Constrained = this,
        };
    }

    private IEnumerable<Diagnostic> Notices()
    {
        if (RoundedTo is { } unit)
            yield return new(
                Severity.Notice,
                "N450",
                $"the amounts share no unit that is large enough, so the policy rounds each step's amount to {Numbers.Short(unit)}, on the safe side",
                "the requirements hold for the true amounts, and the error bound covers the rounding"
            );
        if (visitsLoop)
            yield return new(
                Severity.Notice,
                "N451",
                "the policy keeps the requirements on average by entering a loop very rarely, and then going round it very often",
                "nearly every run stays out of that loop; to rule this out, give the model a discount below 1 or `horizon N`"
            );
    }

    private Diagnostic Unconverged(double error, double tolerance) =>
        new(
            Severity.Warning,
            "W420",
            $"the error bound is {Numbers.Bound(error)}, short of the tolerance {Numbers.Short(tolerance, 2)}",
            Obstacle() + $"; a larger {Setting.Tolerance} accepts the bound"
        );

    private string Obstacle() =>
        RoundedTo is not null ? "the total so far is rounded: amounts with a common unit would make the answer exact"
        : found.Master.Iterations >= found.Master.MostIterations
            ? $"the search stopped after {Numbers.Grouped(found.Master.Iterations)} policies"
        : found.Mix.HasRays
            ? "at the requirements' prices a loop neither costs nor gains, and no closer bound was proven beside it"
        : found.Mix.Error(0) > found.Mix.Goal - found.Lower
            ? "the policy's rare events, or a discount very near 1, keep its value from being worked out more closely"
        : "the solves at the requirements' prices proved no closer lower bound";

    private Solution? Free()
    {
        Recycle();
        try
        {
            return Solver.Solve(Solution.Plan.Unconstrained, null, solver.Work);
        }
        catch (EcrmException refusal) when (refusal.Cause is Cause.Unbounded or Cause.OverLimit)
        {
            return null;
        }
    }

    /// <summary>One policy that is as good as the mix: if possible without a coin, else with few, else with one at the start.</summary>
    /// <exception cref="EcrmException">The mix needs a loop that no policy can reach and still meet the requirements.</exception>
    private Policy OnePolicy()
    {
        if (found.Mix.Columns is [var only])
            return Unfolding.Of(found, only);
        if (found.Master.Pure is { } pure && pure.Goal <= found.Mix.Goal + Slack)
            return Unfolding.Of(found, pure);

        Policy[] policies = [.. found.Mix.Columns.Select(column => column.Policy)];
        Recycle();
        var support = new Support(found.Problem, policies, keepsApart: false);
        var reduction = new CoinReduction(support, found.Master, Slack);
        if (reduction.Run() is { } chances && !HoldsForEver(support, chances))
        {
            coins = new(support, chances);
            visitsLoop = reduction.VisitsLoop;
            return Unfolding.Of(found, coins);
        }

        if (found.Mix.HasRays)
            throw new EcrmException(
                Cause.Unsettled,
                "E409",
                "it could not be settled which policy is best under the requirements",
                "going round a loop would help, but no way into it was found that keeps them all",
                "loosen one of them a little, or give the model a discount below 1 or `horizon N`"
            );
        var apart = new Support(found.Problem, policies, keepsApart: true);
        return Unfolding.Of(found, new RandomisedTable(apart, apart.ChancesOfPlans(found.Mix.Weights)));
    }

    /// <summary>With rates, an action that no event ends holds for ever, so a coin for it cannot be tossed again.</summary>
    private bool HoldsForEver(Support support, double[] chances) =>
        found.Product.Mdp.Process.Clock is { } clock
        && chances
            .Where((chance, move) => chance is > 0 and < 1 && clock.Release(support.Move(move).Choice) == 0)
            .Any();

    private DeterministicPolicy? SeekDeterministic(int thoroughness)
    {
        if (!Optimal.IsRandom)
            return new(Optimal, solver.Mdp.Shown(found.Mix.Goal), 0);
        Recycle();
        var negligible = NegligibleEffort / found.Product.Mdp.TransitionCount / found.Problem.Sums.Length;
        var evaluations = Math.Max(found.Iterations / 2 + 2, Math.Min(negligible, 1000));
        var search = new DeterministicSearch(found, new((int)(thoroughness * evaluations)), 1e3 * Slack);
        var best = search.Run(coins);

        // Each search finds its own way, and asking for more must not give less.
        var quick = thoroughness > 1 ? quickDeterministic.Value : null;
        if (best is not { } plain || quick?.Loss < plain.Goal - found.Mix.Goal)
            return quick;
        return new(plain.Policy.In(solver.Mdp), solver.Mdp.Shown(plain.Goal), Math.Max(0, plain.Goal - found.Mix.Goal));
    }
}
