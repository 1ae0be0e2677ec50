using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Joining;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;
using EcrmDsl.Sources;
using EcrmDsl.Units;

namespace EcrmDsl.Fleets;

/// <summary>The three ways in which a fleet is answered.</summary>
internal enum FleetMethod
{
    /// <summary>It has no limit of each step, so each unit acts alone. This is exact.</summary>
    Separate,

    /// <summary>It is small enough to be solved as one process. This is exact.</summary>
    Joint,

    /// <summary>Prices give a bound, and a policy whose value is sampled.</summary>
    Relaxed,
}

/// <summary>Chooses the method for a fleet, solves it, and judges given policies. It keeps the models that it has made.</summary>
internal sealed class FleetSolver
{
    /// <summary>The worth of one more unit of a limit takes another joint solve, which is made up to this many transitions.</summary>
    private const double MostForAPrice = 2e7;

    private readonly UnitMoves moves;

    /// <exception cref="EcrmException">It must be relaxed, and its start or choices that use least lead to a state in which no choice keeps the limits.</exception>
    public FleetSolver(Fleet fleet, Work work)
    {
        Problem = new(fleet, work);
        moves = new(Problem);
        Method =
            Problem.Limits is [] ? FleetMethod.Separate
            : !fleet.Relaxes && CanJoin ? FleetMethod.Joint
            : FleetMethod.Relaxed;
        if (Method == FleetMethod.Relaxed && Problem.MayHaveDeadEnd && DeadEnds.Find(Problem) is { } deadEnd)
            throw deadEnd;
    }

    public FleetProblem Problem { get; }

    public FleetMethod Method { get; }

    /// <exception cref="EcrmException">Every policy can meet a dead end.</exception>
    public Diagnostic[] DeadEndWarnings =>
        !Problem.MayHaveDeadEnd ? []
        : Method == FleetMethod.Relaxed ? [DeadEnds.Warning(Problem)]
        : Joint.AvoidedDeadEnd is { } avoided ? [avoided]
        : [];

    public bool CanJoin => moves.JointFits(Problem.Fleet.Limits[Limit.Joint]);

    public UnionModel Union => field ??= new(Problem);

    public JointModel Joint => field ??= JointModel.Of(Problem, moves);

    public RelaxedSolver Relaxed => field ??= new(Problem, Union);

    public Mdp[] Kinds => Problem.Kinds;

    private Work Work => Problem.Work;

    /// <summary>One process that answers for the fleet, in the place of a unit's in a model.</summary>
    /// <exception cref="EcrmException">There is none.</exception>
    public Model Whole(Model unit)
    {
        if (Method == FleetMethod.Relaxed || (Method == FleetMethod.Joint && !Problem.Objective.IsNeutral))
            throw new EcrmException(
                Cause.NoMethod,
                "E455",
                $"this job needs exact answers from one process, which this fleet {(Method == FleetMethod.Relaxed ? "is too large for" : "has only for the mean")}, since it has limits of each step",
                $"`sweep` solves it for each value of a limit or a parameter, as in {Setting.Vary.To("crews=4:8:1")}",
                $"or drop those limits with {Setting.Require.To("none")}"
            );
        var isJoint = Method == FleetMethod.Joint;
        return unit with
        {
            Mdp = isJoint ? Joint.Mdp : Union.Mdp,
            Query = isJoint ? Joint.Query : Union.Query,
            Policies = Problem.Fleet.Policies.Where(_ => !isJoint).ToDictionary(name => name, Union.Declared),
            Called = Union.Declared,
            Families = isJoint ? [] : Problem.Fleet.Families,
            VariablesOf = null,
            Fleet = null,
            Joined = Problem.Fleet,
        };
    }

    public FleetSolution Solve(SimulationOptions options)
    {
        if (Method == FleetMethod.Relaxed)
        {
            var sampled = Relaxed.Estimate(Relaxed.Rule, options);
            return new(this, sampled, Problem.Shown(Relaxed.Dual.Lower))
            {
                Diagnostics = [.. DeadEndWarnings, .. Warnings(sampled)],
            };
        }

        var isJoint = Method == FleetMethod.Joint;
        var solution = Constraints.Solve(isJoint ? Joint.Plan : Union.Plan, new(), Work);
        var limits = isJoint ? JointLimits(solution.Policy, limit => OneMore(limit, solution)) : [];
        var worth = Exactly(
            isJoint,
            solution.Policy,
            solution.Value,
            solution.ErrorBound,
            solution.Expected(Work),
            [.. limits, .. solution.Constrained?.Statuses ?? []]
        );
        return new(this, worth, Problem.Shown(Problem.Shown(solution.Value) - solution.ErrorBound))
        {
            Exact = solution,
            Diagnostics = [.. DeadEndWarnings, .. solution.Findings],
        };
    }

    /// <summary>A policy that the model declares for one unit.</summary>
    public SeparateRule Declared(string name) =>
        new(
            Problem.Roster,
            Kinds,
            (
                DeclaredPolicy.Follow(Union.Mdp, Union.Declared(name), Work, Problem.Steps, Problem.Objective),
                Problem.Objective
            )
        );

    /// <summary>A table that was read over one of this fleet's own models, for this fleet's own states. Any other policy stays as it is.</summary>
    public FleetRule Adopting(FleetRule saved) =>
        saved is TableRule table && table.Policy.Mdp == HostFor(saved.Roster, saved is JointRule)
            ? RuleOf(saved is JointRule, table.Policy)
            : saved;

    /// <summary>Exactly, if the policy is a table over one of this fleet's own models.</summary>
    public FleetWorth Evaluate(FleetRule rule, SimulationOptions options)
    {
        if (rule is SeparateRule separate && rule.Roster == Problem.Roster)
        {
            var worst = WorstUse.Of(Problem, separate.Taken, (kind, state, time, limit) =>
                separate
                    .Taken(kind, state, time)
                    .Select(choice => Problem.Units[kind].Uses[choice * Problem.Limits.Length + limit])
                    .DefaultIfEmpty()
                    .Max()
            );
            var limits = worst.Select((one, limit) => Problem.Status(limit, one.Use, one.Time, null)).ToList();
            return Evaluated(
                false,
                separate.Policy,
                Union.Plan,
                limits,
                limits
                    .Zip(worst)
                    .Where(one => !one.First.Met)
                    .ToDictionary(one => one.First.Text, one => one.Second.Time)
            );
        }
        if (rule is JointRule joint && rule.Roster == Problem.Roster)
            return Evaluated(true, joint.Policy, Joint.Plan, JointLimits(joint.Policy, _ => null), []);
        return Relaxed.Estimate(InThisFleet(rule), options);
    }

    /// <summary>A policy over this fleet's own states.</summary>
    public FleetRule InThisFleet(FleetRule rule) =>
        rule.Roster == Problem.Roster ? rule : new TranslatedRule(Problem.Roster, Kinds, rule);

    /// <summary>The model over which a saved table can be read, if it is for the same units, in the same kinds.</summary>
    public Mdp? HostFor(Roster saved, bool isJoint) =>
        !saved.KindNames.SequenceEqual(Problem.Roster.KindNames) || !saved.Names.SequenceEqual(Problem.Roster.Names)
            ? null
        : !isJoint ? Union.Mdp
        : CanJoin ? Joint.Mdp
        : null;

    private TableRule RuleOf(bool isJoint, Policy policy) =>
        isJoint
            ? new JointRule(Problem.Roster, Kinds, (policy, Problem.Objective.Neutral))
            : new SeparateRule(Problem.Roster, Kinds, (policy, Problem.Objective));

    private FleetWorth Evaluated(
        bool isJoint,
        Policy policy,
        Plan plan,
        IEnumerable<RequirementStatus> limits,
        Dictionary<string, int> breaches
    )
    {
        var evaluation = Evaluation.Of(policy, plan, Work);
        var statuses = new Compliance(policy, plan.Objective, Work).Of(plan.Requirements);
        return Exactly(
            isJoint,
            policy,
            evaluation.Value,
            evaluation.ErrorBound,
            evaluation.Expected,
            [.. limits, .. statuses],
            breaches
        );
    }

    private FleetWorth Exactly(
        bool isJoint,
        Policy policy,
        double value,
        double error,
        double expected,
        RequirementStatus[] statuses,
        Dictionary<string, int>? breaches = null
    )
    {
        var amounts = TrackedAmount.Of(policy, Problem.Objective, Work);
        return new(RuleOf(isJoint, policy))
        {
            Value = value,
            Margin = error,
            Expected = amounts.FirstOrDefault(amount => amount.Name == JointModel.Total)?.Total ?? expected,
            Requirements = Problem.InOrder(statuses),
            Tracked =
            [
                .. amounts
                    .Take(Problem.Tracked.Length)
                    .Select(one => new TrackedAmount(
                        one.Name,
                        one.Total,
                        one.Total / Problem.Duration,
                        one.ErrorBound
                    )),
            ],
            Breaches = breaches ?? [],
        };
    }

    /// <summary>Each limit at its tightest, among the choices that the policy takes in the states that those lead to.</summary>
    private List<RequirementStatus> JointLimits(Policy policy, Func<int, double?> priceOf)
    {
        var mdp = Joint.Mdp;
        var isTaken = new bool[mdp.ChoiceCount];
        foreach (var decision in policy.AllDecisions.Take(policy.DecisionCount))
            isTaken[decision.Choice] = true;
        var isReached = StateGraph.Reached(mdp, isTaken);
        var taken = Enumerable
            .Range(0, mdp.StateCount)
            .Where(state => isReached[state] && !mdp.IsTerminal(state))
            .SelectMany(state =>
                mdp.Choices(state)
                    .Where(choice => isTaken[choice])
                    .Select(choice => (State: state, Action: mdp.ActionOf[choice]))
            )
            .ToList();
        return
        [
            .. Problem.Limits.Select(
                (_, limit) =>
                {
                    var (use, time) = taken
                        .Select(one => (Use: Joint.Use(one.State, one.Action, limit), Time: Joint.TimeOf(one.State)))
                        .MaxBy(one => one.Use - Problem.Capacity(limit, one.Time));
                    return Problem.Status(limit, use, time, priceOf(limit));
                }
            ),
        ];
    }

    /// <summary>What one more unit of a limit in every step gains; null if that takes too long to tell.</summary>
    private double? OneMore(int limit, Solution solution)
    {
        var own = Problem.Limits[limit];
        var query = Problem.Fleet.Query;
        var wider = own with { EachStep = Array.ConvertAll(own.EachStep!, capacity => capacity + 1) };
        var problem = new FleetProblem(
            Problem.Fleet with
            {
                Query = query with { Requirements = [.. query.Requirements.Select(one => one == own ? wider : one)] },
            },
            Work
        );
        var more = new UnitMoves(problem);
        try
        {
            return more.JointFits(MostForAPrice * 10) && Joint.Mdp.TransitionCount <= MostForAPrice / 4
                ? Math.Max(
                    0,
                    Problem.Shown(
                        solution.Value - Constraints.Solve(JointModel.Of(problem, more).Plan, new(), Work).Value
                    )
                )
                : null;
        }
        catch (EcrmException error) when (error.Cause == Cause.Infeasible)
        {
            return null;
        }
    }

    private static IEnumerable<Diagnostic> Warnings(FleetWorth worth)
    {
        foreach (var broken in worth.Requirements.Where(status => !status.Met))
            yield return broken.Requirement.Place(
                new(
                    Severity.Warning,
                    "W453",
                    $"no policy was found that keeps `{broken.Text}` beside the limits of each step",
                    "they can be kept together on average, which does not show that they can for sure"
                )
            );
    }
}
