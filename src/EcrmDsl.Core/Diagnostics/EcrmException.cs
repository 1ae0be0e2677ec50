namespace EcrmDsl;

/// <summary>A fault in a model, a policy or a setting. The message holds every diagnostic as text.</summary>
public sealed class EcrmException : Exception
{
    internal EcrmException(params IReadOnlyList<Diagnostic> diagnostics)
        : base(string.Join("\n\n", diagnostics)) => Diagnostics = diagnostics;

    internal EcrmException(string code, string message, params IReadOnlyList<string> notes)
        : this(Diagnostic.Error(code, message, notes)) { }

    /// <summary>At least one error, and any warnings found beside it.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; }
}
