namespace EcrmDsl.Tool.Calls;

/// <summary>A call that is wrong whatever the files hold.</summary>
internal sealed class WrongCallException(params IReadOnlyList<Diagnostic> diagnostics) : Exception
{
    public WrongCallException(string message, params IReadOnlyList<string> notes)
        : this(Diagnostic.WrongCall(message, notes)) { }

    public IReadOnlyList<Diagnostic> Diagnostics => diagnostics;
}
