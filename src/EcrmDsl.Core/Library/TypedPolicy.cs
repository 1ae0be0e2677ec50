using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Studies;

namespace EcrmDsl;

/// <summary>What to do in each state of one process: a solve's answer, a rule, or the contents of a file. It is immutable.</summary>
public sealed class Policy<TState, TAction>
{
    private int controllers;

    internal Policy(DecisionProcess<TState, TAction> process, Policy rules)
    {
        Process = process;
        Rules = rules;
    }

    /// <summary>Notices from reading it, such as one of states that the process does not have.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; internal init; } = [];

    internal DecisionProcess<TState, TAction> Process { get; }

    internal Policy Rules { get; }

    /// <summary>The horizon that it was solved for, if any.</summary>
    internal int? Steps { get; init; }

    /// <summary>Whether it comes from a rule that sees only the state, so that what it does at one time holds at any other.</summary>
    internal bool IsStationary { get; init; }

    /// <summary>For a policy that was read without its process: the first time that each state's rules were worked out for.</summary>
    internal IReadOnlyList<int>? EarliestTimes { get; init; }

    /// <summary>Its exact worth at the start.</summary>
    /// <exception cref="EcrmException">It reaches a state that it has no action for.</exception>
    public Evaluation Evaluate(Objective objective, Work? work = null)
    {
        var plan = Process.PlanFor(objective);
        var evaluation = Evaluation.Of(Rules, plan, work);
        if (Process.Requirements.Count > 0)
            evaluation.Statuses = new(() =>
                new Compliance(Rules, plan.Objective, work ?? Work.Default).Of(Process.Requirements)
            );
        return evaluation;
    }

    /// <summary>The amounts that the model's <c>track</c> statements count, over the objective's horizon.</summary>
    public IReadOnlyList<TrackedAmount> Tracked(Objective objective, Work? work = null)
    {
        var plan = Process.PlanFor(objective);
        plan.Unconstrained.Asking(plan.Objective.Neutral).Require(Jobs.Evaluate);
        return TrackedAmount.Of(Rules, plan.Objective, work ?? Work.Default);
    }

    /// <summary>Samples episodes, whose totals are discounted as the objective says.</summary>
    /// <exception cref="EcrmException">An option is out of range, or it reaches a state that it has no action for.</exception>
    public SimulationResult Simulate(Objective objective, SimulationOptions? options = null, Work? work = null)
    {
        work ??= Work.Default;
        return new(SimulationSubject.Checked(Rules, Process.PlanFor(objective), work).Run(options ?? new(), work));
    }

    /// <summary>All its rules, state by state. A state has several where the action depends on the time or on what is carried.</summary>
    public IEnumerable<PolicyRule<TState, TAction>> ListRules() => PolicyRule<TState, TAction>.Of(this);

    /// <inheritdoc/>
    public override string ToString() => $"a policy for {Numbers.Count(Process.Mdp.Size.States, "state")}";

    /// <summary>The (likeliest) action when starting in a state. Later steps may differ: use a controller for them.</summary>
    /// <exception cref="EcrmException">The process has no such state, it is terminal, or the policy has no action for it at time 0.</exception>
    public TAction FirstAction(TState state)
    {
        var number = Process.NumberOf(state);
        var holdsAtAnyTime = IsStationary && !Process.Mdp.IsTimed && !Process.Mdp.IsTerminal(number);
        var time = holdsAtAnyTime || Process.NamesItsTime(state) ? Process.Mdp.EarliestTime(number) : 0;
        return FirstActionOf(Acting(state, time));
    }

    /// <summary>
    /// Something to run the policy with. A seed matters only for a random policy, as a requirement or a τ above 0 can give; without one, each
    /// controller gets the next of a fixed series of random streams.
    /// </summary>
    public Controller<TState, TAction> NewController(int? seed = null)
    {
        var random = seed is { } given
            ? new RandomStream(given, 0)
            : new RandomStream(0, Interlocked.Increment(ref controllers));
        return new(this, random);
    }

    internal TAction FirstActionOf(int state) =>
        Process.Mdp.IsTerminal(state)
            ? throw Terminal(state)
            : Process.ActionOf(Rules.Likeliest(Rules.FirstStepRule(state)).Choice);

    /// <summary>The number of a state in which a decision is due at a time.</summary>
    /// <exception cref="EcrmException">The process does not have that state at that time, or it is terminal.</exception>
    internal int Acting(TState state, int time) => Due(Process.NumberOf(state, time), time);

    /// <summary>The same for a state whose numbers may lie between the points of a grid, or in a bin.</summary>
    internal int ActingOnMeasured(TState state, int time)
    {
        var number = Process.Find(state, time);
        if (number >= 0)
            return Due(number, time);
        return Process.FindMeasured?.Invoke(state, rounded => Acting(rounded, time)) ?? Acting(state, time);
    }

    private int Due(int number, int time)
    {
        var mdp = Process.Mdp;

        // The time is checked first, since a state that is first reached at the horizon is stored as a terminal one.
        if (mdp.Timeline is { } timeline)
            Moment.Of(mdp, new(1) { Horizon = Horizon.Of(timeline.Steps) }, number, time);
        if (time < EarliestTimes?[number])
            throw new EcrmException(
                "E414",
                $"state {mdp.StateName(number)} cannot be reached at time {Numbers.Whole(time)}",
                $"it is first reached at time {Numbers.Whole(EarliestTimes[number])}"
            );
        return mdp.IsTerminal(number) ? throw Terminal(number) : number;
    }

    private EcrmException Terminal(int state) =>
        new("E415", $"state {Moment.Place(Process.Mdp, state)} is terminal, so it has no action");
}
