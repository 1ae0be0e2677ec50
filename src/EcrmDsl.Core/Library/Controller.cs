using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl;

/// <summary>Runs a policy through one episode, and keeps what each step hands to the next. It is not thread-safe.</summary>
public sealed class Controller<TState, TAction>
{
    private readonly Policy<TState, TAction> policy;
    private readonly RandomStream random;
    private readonly PolicyRun<int> run;

    internal Controller(Policy<TState, TAction> policy, RandomStream random)
    {
        this.policy = policy;
        this.random = random;
        run = new(policy.Rules);
    }

    /// <summary>The last step's threshold, the budget that is left, or what a policy under requirements remembers; null before the first step.</summary>
    public double? Threshold
    {
        get => Shown(run.Memory.Carried);
        set => run.Memory = run.Memory with { Carried = Shown(value) };
    }

    /// <summary>The decisions made so far.</summary>
    public int Time
    {
        get => run.Memory.Time;
        set =>
            run.Memory = run.Memory with
            {
                Time = value >= 0 ? value : throw new ArgumentOutOfRangeException(nameof(Time), "Time counts from 0."),
            };
    }

    /// <summary>The action to take now. Call it once for each step, in order.</summary>
    /// <remarks>
    /// In a model from a file, a number between two points of a grid goes to the nearer one, and from halfway to the higher one. A number
    /// for a log's column that was cut into bins goes to its bin.
    /// </remarks>
    /// <exception cref="EcrmException">The process has no such state, it is terminal, or the horizon has passed.</exception>
    public TAction Act(TState state)
    {
        if (Time >= policy.Steps)
            throw new EcrmException(
                "E415",
                $"the horizon of {Numbers.Count(Time, "decision")} has passed, so there is no action",
                "call Reset to begin a new episode"
            );
        if (run.AwaitsCost)
            throw new EcrmException(
                "E416",
                "this policy keeps a budget, and has not been told what the last step came to",
                "call Observe with each step's cost or reward, before the next Act"
            );
        return policy.Process.ActionOf(run.Act(policy.ActingOnMeasured(state, Time), random).Action);
    }

    /// <summary>Tells it the cost or reward of the step just taken, which need not be one that the model gives. A policy with a budget needs that; any other ignores it.</summary>
    /// <exception cref="EcrmException">The policy keeps a budget, and the amount is not a number.</exception>
    public void Observe(double amount) =>
        run.Observe(
            double.IsNaN(amount) && run.AwaitsCost
                ? throw new EcrmException("E416", "this policy keeps a budget, and the step's amount is not a number")
                : policy.Rules.Mdp.Shown(amount)
        );

    /// <summary>Makes the next step the first of a new episode.</summary>
    public void Reset() => run.Reset();

    /// <summary>All that it remembers, its coins too, as one line of JSON.</summary>
    public string Save() => SavedMemory.Write(run, random);

    /// <summary>Goes on from where a controller of the same policy was saved.</summary>
    /// <exception cref="EcrmException">The text is not from <see cref="Save"/>, or is from a policy that keeps another kind of memory.</exception>
    public void Restore(string saved)
    {
        ArgumentNullException.ThrowIfNull(saved);
        SavedMemory.Read(saved, run, random);
    }

    private double? Shown(double? carried) => carried is { } number ? policy.Rules.Mdp.Shown(number) : null;
}
