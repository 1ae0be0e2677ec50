using EcrmDsl.Diagnostics;

namespace EcrmDsl;

/// <summary>How serious a <see cref="Diagnostic"/> is.</summary>
public enum Severity
{
    /// <summary>The input cannot be used.</summary>
    Error,

    /// <summary>The input works, but probably not as it was meant.</summary>
    Warning,

    /// <summary>Something was decided that the user should know of.</summary>
    Notice,
}

/// <summary>A finding about a user's input: what it is, where it is, and what to do.</summary>
public sealed record Diagnostic
{
    internal Diagnostic(Severity severity, string code, string message, params IReadOnlyList<string> notes)
    {
        Severity = severity;
        Code = code;
        Message = message;
        Notes = notes;
    }

    /// <summary>How serious it is.</summary>
    public Severity Severity { get; }

    /// <summary>A code such as <c>E301</c>, which keeps its meaning in every release.</summary>
    public string Code { get; }

    /// <summary>What is wrong, in one line.</summary>
    public string Message { get; }

    /// <summary>How it came about and what to do, a line each.</summary>
    public IReadOnlyList<string> Notes { get; private init; }

    /// <summary>The file, if it concerns one.</summary>
    public string? File { get; private init; }

    /// <summary>The line, counted from 1.</summary>
    public int? Line { get; private init; }

    /// <summary>The column in UTF-16 code units, counted from 1.</summary>
    public int? Column { get; private init; }

    /// <summary>How many code units of <see cref="SourceLine"/> are underlined.</summary>
    internal int Length { get; private init; }

    internal string? SourceLine { get; private init; }

    internal Cause Cause { get; private init; }

    internal bool IsOverLimit => Cause is Cause.OverLimit or Cause.TooLargeToExplore;

    internal Diagnostic Because(Cause cause) => this with { Cause = cause };

    internal static Diagnostic Error(string code, string message, params IReadOnlyList<string> notes) =>
        new(Severity.Error, code, message, notes);

    internal static Diagnostic WrongCall(string message, params IReadOnlyList<string> notes) =>
        Error("E001", message, notes).Because(Cause.WrongCall);

    /// <summary>A warning at the same place, with the same notes.</summary>
    internal Diagnostic AsWarning(string code, string message) =>
        new(Severity.Warning, code, message, Notes)
        {
            File = File,
            Line = Line,
            Column = Column,
            Length = Length,
            SourceLine = SourceLine,
        };

    internal Diagnostic Advising(string note) => this with { Notes = [.. Notes, note] };

    /// <summary>With a note before the others.</summary>
    internal Diagnostic Explaining(string note) => this with { Notes = [note, .. Notes] };

    internal Diagnostic In(string? file) => this with { File = file };

    internal Diagnostic At(string? file, int line) => this with { File = file, Line = line };

    internal Diagnostic At(string? file, int line, int column, int length, string sourceLine) =>
        this with
        {
            File = file,
            Line = line,
            Column = column,
            Length = length,
            SourceLine = sourceLine,
        };

    /// <summary>The diagnostic as the command prints it, with the source line underlined.</summary>
    public override string ToString() => DiagnosticText.Render(this, (_, text) => text);
}
