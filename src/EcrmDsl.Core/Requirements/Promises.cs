using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>A policy without coins that meets the requirements.</summary>
/// <param name="Policy">The policy.</param>
/// <param name="Value">Its value, in the model's sense.</param>
/// <param name="Loss">How much worse that is than the optimum with coins.</param>
internal sealed record Coinless(Policy Policy, double Value, double Loss);

/// <summary>The optimum under requirements, with all that can be said about them. Its further parts are worked out when asked for.</summary>
internal sealed class Promises
{
    private const int MostTightenings = 5;

    private readonly ConstrainedSolver solver;
    private readonly Bracketed found;
    private readonly Support? support;
    private readonly CoinReduction? reduction;
    private readonly double[]? chances;
    private readonly Lazy<Coinless?> coinless;

    private Promises(ConstrainedSolver solver, IReadOnlyList<Requirement> requirements, Bracketed found)
    {
        (this.solver, Requirements, this.found, coinless) = (solver, requirements, found, new(SeekCoinless));
        if (found.Mix.Columns is [var only])
        {
            Optimal = Unfolded(only);
            return;
        }

        Recycle();
        support = new(found.Problem, found.Mix, keepsApart: false);
        reduction = new(support, found.Master, Slack, solver.Work);
        Recycle();
        chances = reduction.Run();
        Recycle();
        var apart = chances is null ? new Support(found.Problem, found.Mix, keepsApart: true) : null;
        Optimal = Unfolded(apart ?? support, chances ?? apart!.Mixed());
    }

    public IReadOnlyList<Requirement> Requirements { get; }

    /// <summary>The best policy, which may toss coins.</summary>
    public Policy Optimal { get; }

    /// <summary>The policy that was asked for: the best one, or the best found without coins.</summary>
    public Solution Solution { get; private set; } = null!;

    /// <summary>How that policy stands with each requirement, by an evaluation of its own, and each one's price.</summary>
    public IReadOnlyList<RequirementStatus> Statuses =>
        field ??= new Compliance(Solution.Policy, solver.Objective, solver.Work).Of(
            Requirements,
            found.Master.ProvenPrices
        );

    /// <summary>The optimum with no requirement; null if there is none.</summary>
    public Solution? Unconstrained => field ??= Free();

    /// <summary>The best policy found without a coin; null if none was found that meets the requirements.</summary>
    public Coinless? Deterministic => coinless.Value;

    /// <summary>The spacing that the total so far was rounded to, if it was. The bound covers that.</summary>
    public double? RoundedTo => found.Product.Grid is { Rounding: not 0, Unit: var unit } ? unit : null;

    /// <summary>What taking coins away may cost.</summary>
    private double Slack => solver.Aim(found.Mix.Goal);

    /// <exception cref="EcrmException">The requirements have no meaning here, or cannot be met.</exception>
    public static Promises Keep(
        Mdp mdp,
        Objective objective,
        IReadOnlyList<Requirement> requirements,
        SolveOptions options,
        Work work
    )
    {
        if (options.Faults().ToList() is [_, ..] faults)
            throw new EcrmException(faults);
        if (options.FollowsThePaper || (options.Grid, options.Thresholds) is not (null, null))
            throw new EcrmException(
                "E423",
                "the grid, thresholds, tau, beta and iterations have no meaning with requirements",
                "leave them out, or drop the requirements with --require none"
            );
        var solver = new ConstrainedSolver(mdp, objective, work) { Tolerance = options.Tolerance };
        solver.Check(requirements);
        var found = solver.Solve(Goal.Own, requirements) ?? throw Clash.Of(solver, requirements);
        if (double.IsNegativeInfinity(found.Lower))
            throw new EcrmException(
                Cause.Unbounded,
                "E407",
                "with a discount of 1 no bound was found: a loop gains, and the requirements may not limit it",
                "give the model a discount below 1 or `horizon N`"
            );

        var promises = new Promises(solver, requirements, found);
        promises.Recycle();
        promises.Solution = promises.Answer(options);
        return promises;
    }

    /// <summary>The optimum of a model, under requirements if there are any.</summary>
    public static Solution Solve(
        Mdp mdp,
        Objective objective,
        IReadOnlyList<Requirement> requirements,
        SolveOptions options,
        Work work
    )
    {
        mdp.Property?.RequireValue();
        return requirements.Count == 0
            ? Solver.Solve(mdp, objective, options, work)
            : Keep(mdp, objective, requirements, options, work).Solution;
    }

    /// <summary>Null if the solution had no requirements.</summary>
    public static Promises? Of(Solution solution) => solution.Kept as Promises;

    /// <summary>The best policy for another goal than the model's own.</summary>
    /// <exception cref="EcrmException">The requirements cannot be met.</exception>
    public static Policy Best(ConstrainedSolver solver, Goal goal, IReadOnlyList<Requirement> requirements) =>
        Best(solver, requirements, solver.Solve(goal, requirements) ?? throw Clash.Of(solver, requirements));

    public static Policy Best(ConstrainedSolver solver, IReadOnlyList<Requirement> requirements, Bracketed found) =>
        new Promises(solver, requirements, found).Optimal;

    private void Recycle() => Garbage.Recycle(found.Product.Mdp);

    private Solution Answer(SolveOptions options)
    {
        var (mdp, upper) = (solver.Mdp, found.Upper + (support is null ? 0 : 2 * Slack));
        var (policy, value) = RoundedTo is null ? (Optimal, found.Mix.Goal) : (Optimal, found.Lower / 2 + upper / 2);
        var error = Math.Max(upper - value, value - found.Lower);
        var tolerance = options.Tolerance is { } given
            ? 4 * given
            : (RoundedTo is null ? 1e-6 : ConstrainedSolver.RoundedAim) * Math.Max(Precision.Scale(mdp, value), 1e-100);
        var warning = error <= tolerance ? null : Unconverged(error, tolerance);
        var ownError = error;
        if (options.Deterministic)
        {
            var plain = Deterministic
                ?? throw new EcrmException(
                    Cause.Infeasible,
                    "E452",
                    "no policy without a coin was found that meets the requirements",
                    "one with a coin does: leave out --deterministic, or loosen a requirement"
                );
            (policy, value) = (plain.Policy, mdp.Shown(plain.Value));
            (error, tolerance) = (Math.Max(error, value - found.Lower), tolerance + Math.Max(0, value - found.Lower));
        }

        var values = new double[mdp.StateCount];
        Array.ForEach(mdp.Start, start => values[start.State] = value);
        var iterate = new Iterate(values, error, found.Iterations, policy, [])
        {
            StartErrors = Array.ConvertAll(mdp.Start, _ => error),
            ValueError = ownError,
            Notices = [.. Notices()],
        };
        return new(iterate, solver.Objective, tolerance)
        {
            Options = options with { Start = null },
            Warning = warning,
            Trace = options.Trace ? [new(found.Iterations, mdp.Shown(value), error)] : [],
            Kept = this,
        };
    }

    private IEnumerable<Diagnostic> Notices() =>
        RoundedTo is { } unit
            ?
            [
                new(
                    Severity.Notice,
                    "N450",
                    $"the amounts share no unit that is large enough, so the policy rounds each step's amount to {Numbers.Short(unit)}, on the safe side",
                    "the requirements hold for the true amounts, and the error bound covers the rounding"
                ),
            ]
            : [];

    private Diagnostic Unconverged(double error, double tolerance) =>
        new(
            Severity.Warning,
            "W420",
            $"the error bound is {Numbers.Bound(error)}, short of the tolerance {Numbers.Short(tolerance, 2)}",
            RoundedTo is null
                ? "rounding in double precision allows no better proof for this model: ask for a larger --tolerance"
                : "round the model's amounts to a common unit, which makes the answer exact, or ask for a larger --tolerance"
        );

    private Solution? Free()
    {
        Recycle();
        try
        {
            return Solver.Solve(solver.Mdp, solver.Objective, null, solver.Work);
        }
        catch (EcrmException refusal) when (refusal.Cause is Cause.Unbounded or Cause.OverLimit)
        {
            return null;
        }
    }

    /// <summary>The best policy without coins that tighter limits lead to. If they cannot be settled, the optimum still stands.</summary>
    private Column? Tighter(double[] by)
    {
        try
        {
            return new ColumnGeneration(found.Problem, by)
                .Run(found.Mix.Columns, value => 1e3 * solver.Aim(value))
                .Pure;
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unsettled)
        {
            return null;
        }
    }

    private Policy Unfolded(Column column)
    {
        if (found.Product.IsPlain)
            return column.Policy;
        var alone = new Support(found.Problem, new([column], [1]), keepsApart: false);
        return Unfolded(alone, alone.Mixed());
    }

    private Policy Unfolded(Support on, double[] weights) =>
        Holding.PerEvent(
            new Unfolding(found.Product, on, found.Problem.Objective, weights).Run(
                found.Mix.Columns.Zip(found.Mix.Weights).MaxBy(one => one.Second).First.Policy
            )
        );

    /// <summary>The best of: each way of fixing the coins, the policies met on the way, and those for tighter limits; then single changes to it.</summary>
    private Coinless? SeekCoinless()
    {
        if (!Optimal.IsRandom)
            return new(Optimal, solver.Mdp.Shown(found.Mix.Goal), 0);
        Recycle();
        if (chances is not null)
            reduction!.Round(chances);
        Recycle();

        var (problem, best) = (found.Problem, found.Master.Pure);
        double[] excess =
        [
            .. Enumerable
                .Range(1, problem.Limits)
                .Select(i =>
                    found.Mix.Columns.Max(column => column.Policy.IsRandom ? 0 : Math.Max(0, column.Values[i]))
                ),
        ];
        for (
            var (round, factor) = (0, 0.25);
            round < MostTightenings && !(reduction?.Pure?.Goal <= found.Mix.Goal + 1e3 * Slack);
            round++, factor *= 2
        )
        {
            best =
                Tighter(Array.ConvertAll(excess, by => factor * by)) is { } pure && !(best?.Goal <= pure.Goal)
                    ? pure
                    : best;
        }

        best =
            LocalSearch.From(
                problem,
                [.. found.Mix.Columns, .. best is null ? [] : (Column[])[best]],
                found.Master.Prices
            )
                is { } near
            && !(best?.Goal <= near.Goal)
                ? near
                : best;
        var (policy, goal) =
            reduction?.Pure is var (choices, own) && !(best?.Goal <= own) && choices.ToHashSet() is var taken
                ? (
                    Unfolded(
                        support!,
                        [
                            .. Enumerable
                                .Range(0, support!.Mdp.ChoiceCount)
                                .Select(choice => taken.Contains(choice) ? 1.0 : 0),
                        ]
                    ),
                    own
                )
                : (best is null ? null : Unfolded(best), best?.Goal ?? 0);
        return policy is null ? null : new(policy, solver.Mdp.Shown(goal), Math.Max(0, goal - found.Mix.Goal));
    }
}
