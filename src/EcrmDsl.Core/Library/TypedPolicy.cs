using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;
using EcrmDsl.Studies;

namespace EcrmDsl;

/// <summary>What to do in each state of one process: a solve's answer, a rule, or the contents of a file. It is immutable.</summary>
public sealed class Policy<TState, TAction>
{
    private int controllers;

    internal Policy(DecisionProcess<TState, TAction> process, Policy rules) => (Process, Rules) = (process, rules);

    /// <summary>Notices from reading it, such as one of states that the process does not have.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; internal init; } = [];

    internal DecisionProcess<TState, TAction> Process { get; }

    internal Policy Rules { get; }

    /// <summary>The horizon that it was solved for, if any.</summary>
    internal int? Steps { get; init; }

    /// <summary>Its exact worth at the start.</summary>
    /// <exception cref="EcrmException">It reaches a state that it has no action for.</exception>
    public Evaluation Evaluate(Objective objective, Work? work = null)
    {
        objective = Rules.Mdp.Posed(objective);
        var evaluation = Evaluation.Of(Rules, objective, work);
        if (Process.Requirements.Count > 0)
            evaluation.Statuses = new(() =>
                new Compliance(Rules, objective, work ?? Work.Default).Of(Process.Requirements)
            );
        return evaluation;
    }

    /// <summary>The amounts that the model's <c>track</c> statements count, over the objective's horizon.</summary>
    public IReadOnlyList<TrackedAmount> Tracked(Objective objective, Work? work = null)
    {
        objective = Rules.Mdp.Posed(objective);
        return TrackedAmount.Of(Rules, objective, work ?? Work.Default);
    }

    /// <summary>Samples episodes, whose totals are discounted as the objective says.</summary>
    /// <exception cref="EcrmException">An option is out of range, or it reaches a state that it has no action for.</exception>
    public SimulationResult Simulate(Objective objective, SimulationOptions? options = null, Work? work = null)
    {
        objective = Rules.Mdp.Posed(objective);
        work ??= Work.Default;
        return new(SimulationSubject.Checked(Rules, objective, work).Run(options ?? new(), work));
    }

    /// <summary>The (likeliest) action when starting in a state. Later steps may differ: use a controller for them.</summary>
    /// <exception cref="EcrmException">The process has no such state, it is terminal, or the policy has no action for it.</exception>
    public TAction FirstAction(TState state) =>
        Process.ActionOf(Rules.Likeliest(Rules.FirstStepRule(Acting(state))).Choice);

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

    internal int Acting(TState state, int? time = null) =>
        Process.NumberOf(state, time) is var number && !Process.Mdp.IsTerminal(number)
            ? (
                time is { } now && Process.Mdp.Timeline is { } timeline
                    ? Moment.Of(Process.Mdp, new(1) { Horizon = Horizon.Of(timeline.Steps) }, number, now).State
                    : number
            )
            : throw new EcrmException("E415", $"state {state} is terminal, so it has no action");
}
