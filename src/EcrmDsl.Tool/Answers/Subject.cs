using EcrmDsl.Models;

namespace EcrmDsl.Tool.Answers;

/// <summary>The model that an answer is about, and the call that asked.</summary>
/// <param name="Name">Its file.</param>
/// <param name="Settings">What the call changed in it.</param>
/// <param name="Sense">Whether more is better.</param>
/// <param name="Objective">Null if it has no question.</param>
/// <param name="Work">For the findings that are worked out on demand.</param>
internal sealed record Subject(string Name, ModelSettings Settings, Sense Sense, Objective? Objective, Work Work)
{
    /// <summary>Null if the model is only sampled.</summary>
    public Mdp? Mdp { get; init; }

    /// <summary>Set for a fleet, whose sizes are then shown in the place of those.</summary>
    public Sources.Fleet? Fleet { get; init; }

    /// <summary>For a model that is only sampled: whether its time is continuous.</summary>
    public bool HasRates { get; init; }

    /// <summary>Whether the JSON is to have the <see cref="Answer.Explanations"/>.</summary>
    public bool Explains { get; init; }

    /// <summary>The times of the call so far.</summary>
    public required Func<Seconds> Clock { get; init; }
}

internal sealed record Seconds(double Build, double Solve, double Explain);

internal sealed record SizeFields(long States, long Choices, long Transitions)
{
    public static SizeFields Of(Mdp mdp) => new(mdp.Size.States, mdp.Size.Choices, mdp.Size.Transitions);
}
