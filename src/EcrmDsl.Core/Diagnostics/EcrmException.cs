using EcrmDsl.Diagnostics;

namespace EcrmDsl;

/// <summary>A fault in a model, a policy or a setting. The message holds every diagnostic as text.</summary>
public sealed class EcrmException : Exception
{
    internal EcrmException(params IReadOnlyList<Diagnostic> diagnostics)
        : base(string.Join("\n\n", diagnostics)) => Diagnostics = diagnostics;

    internal EcrmException(string code, string message, params IReadOnlyList<string> notes)
        : this(Diagnostic.Error(code, message, notes)) { }

    internal EcrmException(Cause cause, string code, string message, params IReadOnlyList<string> notes)
        : this(Diagnostic.Error(code, message, notes).Because(cause)) { }

    internal static EcrmException WrongCall(string message, params IReadOnlyList<string> notes) =>
        new(Diagnostic.WrongCall(message, notes));

    /// <summary>For a policy that may never end, where only one that ends has a value.</summary>
    internal static EcrmException Endless(string message, params IReadOnlyList<string> notes) =>
        new(Cause.Infinite, "E608", message, notes);

    /// <summary>That of the first error.</summary>
    internal Cause Cause => Diagnostics.FirstOrDefault(one => one.Severity == Severity.Error)?.Cause ?? Cause.Other;

    /// <summary>At least one error, and any warnings found beside it.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; }
}
