using System.Text.Json.Nodes;
using EcrmDsl.Policies;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Calls;

/// <summary>What a command found, in both forms. Only the form that is asked for is worked out.</summary>
internal sealed record Answer(Func<JsonObject> Json, Action<Screen> Text, int Exit = ExitCode.Done)
{
    /// <summary>Writes its table as CSV, for a caller that wants it in memory.</summary>
    public Action<TextWriter>? Table { get; init; }

    /// <summary>The policy that it found or judged.</summary>
    public Func<AnsweredPolicy>? Policy { get; init; }
}

/// <summary>A policy with what it is meant for, and with the solve that gave it, if one did.</summary>
internal sealed record AnsweredPolicy(Policy Rules, Objective Objective, Solution? Solution = null);

/// <summary>A call that is wrong whatever the files hold.</summary>
internal sealed class WrongCallException(params IReadOnlyList<Diagnostic> diagnostics) : Exception
{
    public WrongCallException(string message, params IReadOnlyList<string> notes)
        : this(Diagnostic.WrongCall(message, notes)) { }

    public IReadOnlyList<Diagnostic> Diagnostics => diagnostics;
}
