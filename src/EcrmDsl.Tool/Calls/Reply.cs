using EcrmDsl.Policies;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Calls;

/// <summary>What a command gives back: its answer for programs, and how to make the document of that for people.</summary>
/// <param name="Answer">Null for what only talks, such as the REPL's `:help`.</param>
/// <param name="Describe">It runs only if a person is to read the result.</param>
internal sealed record Reply(Answer? Answer, Func<Document> Describe)
{
    /// <summary>Writes its table as CSV, for a caller that wants it in memory.</summary>
    public Action<TextWriter>? Table { get; init; }

    /// <summary>The policy that it found or judged.</summary>
    public Func<AnsweredPolicy>? Policy { get; init; }

    /// <summary>The same for a fleet.</summary>
    public FleetPolicy? FleetPolicy { get; init; }

    /// <summary>The same where states are hidden.</summary>
    public Func<PomdpPolicy>? PomdpPolicy { get; init; }

    /// <summary>The files that it has written, which the screen names at its end.</summary>
    public IReadOnlyList<string?> Written { get; init; } = [];

    public int Exit => Answer?.Exit ?? ExitCode.Done;

    public Document Document()
    {
        var document = Describe();
        foreach (var path in Written.OfType<string>())
            document.Line($"Wrote {path}.");
        return document;
    }
}

/// <summary>A policy with what it is meant for, and with the solve that gave it, if one did.</summary>
internal sealed record AnsweredPolicy(Policy Rules, Objective Objective, Solution? Solution = null);
