namespace EcrmDsl.Policies;

/// <summary>All that a policy remembers.</summary>
/// <param name="Time">The decisions made so far.</param>
/// <param name="Carried">The number that the last step handed on, as a cost; null at the first step.</param>
internal readonly record struct Memory(int Time, double? Carried);

/// <summary>What the number is that a policy carries from step to step, and how a step's cost changes it.</summary>
/// <param name="Noun">What it is called, on screens and in files.</param>
internal record MemoryUpdate(string Noun)
{
    /// <summary>The cost above which the next step counts as a bad case. Each decision sets it anew.</summary>
    public static MemoryUpdate Threshold { get; } = new("threshold");

    /// <summary>Whether the next number depends on what the step cost, and not only on the decision.</summary>
    public virtual bool HearsCosts => false;

    /// <summary>Whether the cases of its milestones are partly the policy's own choice, and not only what has happened.</summary>
    public bool HasPlans { get; init; }

    /// <summary>Numbers this close are the same.</summary>
    public virtual double Slack => 0;

    /// <summary>One number for all those under which the policy acts alike from here on.</summary>
    public virtual double Canonical(double handed) => handed;

    /// <summary>Whether a number has run past all rules, where a solved policy would have set it anew.</summary>
    public virtual bool Drifts(double handed) => false;

    /// <summary>What the next step gets, after a decision has handed a number on and its step has cost this much.</summary>
    public virtual double After(double handed, double cost) => handed;
}
