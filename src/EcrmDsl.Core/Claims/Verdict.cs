using EcrmDsl.Diagnostics;

namespace EcrmDsl;

/// <summary>What checking one <c>property</c> or <c>assert</c> has found.</summary>
public sealed class Verdict
{
    internal Verdict(string name, string claim, string summary)
    {
        Name = name;
        Claim = claim;
        Summary = summary;
    }

    /// <summary>The property's name. A claim that has none goes by its text.</summary>
    public string Name { get; }

    /// <summary>The claim as it is written.</summary>
    public string Claim { get; }

    /// <summary>What was done, such as <c>proven on all 420 states</c> or <c>held on 100 draws</c>.</summary>
    public string Summary { get; }

    /// <summary>Whether no counterexample was found.</summary>
    public bool Holds => Counterexample is null;

    /// <summary>Whether it holds, and every state and every setting of the parameters was tried.</summary>
    public bool Proven { get; internal init; }

    /// <summary>False if nothing could have broken it, as when its <c>when</c> never holds.</summary>
    public bool CanFail { get; internal init; } = true;

    /// <summary>The states that it concerns, at the stated parameters.</summary>
    public int States { get; internal init; }

    /// <summary>The settings of the parameters at which it was checked, the stated one among them.</summary>
    public int Settings { get; internal init; }

    /// <summary>Null if it holds.</summary>
    public Counterexample? Counterexample { get; internal init; }

    /// <summary>Gives a diagnostic the claim's place in its text.</summary>
    internal Func<Diagnostic, Diagnostic> Place { get; init; } = diagnostic => diagnostic;

    /// <summary>Whether it was not checked, or is too close to call.</summary>
    internal bool IsOpen { get; init; }

    /// <summary>Whether what a monotone claim compares differs anywhere.</summary>
    internal bool Varies { get; init; }

    /// <summary>`settings` names one at which a claim could not be judged.</summary>
    internal static Diagnostic Unanswered(string settings, Diagnostic why) =>
        new(
            Severity.Warning,
            "W491",
            "at some settings of the parameters there is no answer, so a property is not checked there",
            $"with {settings}: {why.Message}"
        );

    /// <summary>For one that cannot fail.</summary>
    internal Diagnostic EmptyWarning() =>
        Place(
            new(
                Severity.Warning,
                "W490",
                $"`{Name}` {Summary}",
                "it shows nothing as it stands: loosen the condition under which it applies, or check the model"
            )
        );

    /// <summary>For one that does not hold, where that is no reason to fail.</summary>
    internal Diagnostic Warning() =>
        Place(new(Severity.Warning, "W492", $"the property `{Name}` does not hold", [.. Counterexample!.Sentences()]));

    /// <inheritdoc/>
    public override string ToString() =>
        string.Join('\n', [$"{Name}: {Summary}", .. Counterexample?.Sentences().Select(line => "  " + line) ?? []]);
}

/// <summary>A case in which a claim does not hold, with the parameters as near to their stated values as shrinking could bring them.</summary>
public sealed class Counterexample
{
    /// <summary>A longer path is told by its two ends.</summary>
    private const int MostTold = 8;

    internal Counterexample(string reason) => Reason = reason;

    /// <summary>What is wrong there, in a sentence.</summary>
    public string Reason { get; }

    /// <summary>Each parameter that was varied. A value is a long, a double, a bool, a string, or an array of those.</summary>
    public IReadOnlyDictionary<string, object> Parameters { get; internal init; } = new Dictionary<string, object>();

    /// <summary>Those that differ from their stated values, as <see cref="ModelSettings.Parameters"/> takes them, to replay the case.</summary>
    public IReadOnlyDictionary<string, string> Settings { get; internal init; } = new Dictionary<string, string>();

    /// <summary>The state's variables by name, with <c>time</c> where that matters; null for a claim about the results.</summary>
    public IReadOnlyDictionary<string, object>? State { get; internal init; }

    /// <summary>The action that is taken there, if the claim concerns one.</summary>
    public string? Action { get; internal init; }

    /// <summary>A shortest way from the start, which ends in the state. It is empty if there is no state, or the model is too large to search.</summary>
    public IReadOnlyList<PathStep> Path { get; internal init; } = [];

    /// <summary>For a claim that something rises or falls: the case at the lower value, with which this one is compared.</summary>
    public Counterexample? Before { get; internal init; }

    /// <inheritdoc/>
    public override string ToString() => string.Join('\n', Sentences());

    internal IEnumerable<string> Sentences()
    {
        yield return Reason;
        if (Path is [_])
            yield return "That state is a start.";
        else if (Path is [])
        {
            if (State is not null)
                yield return "The model is too large to search for a path to that state.";
        }
        else
        {
            List<string> steps = [.. Path.Select(step => step.ToString())];
            var told = steps.Count <= MostTold ? steps : [.. steps[..3], "...", .. steps[^4..]];
            yield return $"The shortest path there takes {Numbers.Count(Path.Count - 1, "step")}: {string.Join("; ", told)}.";
        }

        if (Settings.Count > 0 && Before is null)
            yield return $"To see it again, pass {string.Join(' ', Settings.Select(pair => Setting.Set.To($"{pair.Key}={pair.Value}")))}.";
    }
}

/// <summary>One state on the way to a counterexample.</summary>
public sealed class PathStep
{
    internal PathStep(string name, IReadOnlyDictionary<string, object> state, string? action)
    {
        Name = name;
        State = state;
        Action = action;
    }

    /// <summary>The state's variables by name.</summary>
    public IReadOnlyDictionary<string, object> State { get; }

    /// <summary>The action that can lead to the next state; null in the last.</summary>
    public string? Action { get; }

    internal string Name { get; }

    /// <inheritdoc/>
    public override string ToString() => Action is null ? Name : $"{Name}: {Action}";
}
