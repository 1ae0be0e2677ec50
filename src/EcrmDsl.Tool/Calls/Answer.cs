using System.Text.Json.Nodes;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Calls;

/// <summary>What a command found, in both forms. Only the form that is asked for is worked out.</summary>
internal sealed record Answer(Func<JsonObject> Json, Action<Screen> Text, int Exit = ExitCode.Done);

/// <summary>A call that is wrong whatever the files hold.</summary>
internal sealed class WrongCallException(params IReadOnlyList<Diagnostic> diagnostics) : Exception
{
    public WrongCallException(string message, params IReadOnlyList<string> notes)
        : this(Diagnostic.WrongCall(message, notes)) { }

    public IReadOnlyList<Diagnostic> Diagnostics => diagnostics;
}
