using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl;

/// <summary>Runs a policy through one episode, and keeps what each step hands to the next. It is not thread-safe.</summary>
public sealed class Controller<TState, TAction>
{
    private readonly Policy<TState, TAction> policy;
    private readonly RandomStream random;
    private bool awaitsAmount;

    internal Controller(Policy<TState, TAction> policy, RandomStream random) =>
        (this.policy, this.random) = (policy, random);

    /// <summary>The last step's threshold, the budget that is left, or what a policy under requirements remembers; null before the first step. Set it and <see cref="Time"/> to resume an episode.</summary>
    public double? Threshold { get; set; }

    /// <summary>The decisions made so far.</summary>
    public int Time
    {
        get;
        set => field = value >= 0 ? value : throw new ArgumentOutOfRangeException(nameof(Time), "Time counts from 0.");
    }

    /// <summary>The action to take now. Call it once for each step, in order.</summary>
    /// <exception cref="EcrmException">The process has no such state, it is terminal, or the horizon has passed.</exception>
    public TAction Act(TState state)
    {
        var (rules, mdp) = (policy.Rules, policy.Rules.Mdp);
        if (Time >= policy.Steps)
            throw new EcrmException(
                "E415",
                $"the horizon of {Numbers.Count(Time, "decision")} has passed, so there is no action",
                "call Reset to begin a new episode"
            );
        if (awaitsAmount)
            throw new EcrmException(
                "E416",
                "this policy keeps a budget, and has not been told what the last step came to",
                "call Observe with each step's cost or reward, before the next Act"
            );
        var (decision, handed) = rules.Decide(
            policy.Acting(state, Time),
            new(Time, Threshold is { } carried ? mdp.Shown(carried) : null),
            random
        );
        (Threshold, Time) = (mdp.Shown(handed), Time == int.MaxValue ? Time : Time + 1);
        awaitsAmount = rules.MemoryUpdate.HearsCosts;
        return policy.Process.ActionOf(decision.Choice);
    }

    /// <summary>Tells it the cost or reward of the step just taken. A policy with a budget needs that; any other ignores it.</summary>
    public void Observe(double amount)
    {
        var (rules, mdp) = (policy.Rules, policy.Rules.Mdp);
        if (awaitsAmount && Threshold is { } handed)
            Threshold = mdp.Shown(rules.MemoryUpdate.After(mdp.Shown(handed), mdp.Shown(amount)));
        awaitsAmount = false;
    }

    /// <summary>Makes the next step the first of a new episode.</summary>
    public void Reset() => (Threshold, Time, awaitsAmount) = (null, 0, false);
}
