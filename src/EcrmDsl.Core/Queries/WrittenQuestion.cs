using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>The question that a file asks, before any caller has changed it.</summary>
/// <param name="File">The file's name.</param>
/// <param name="Question">The parts that it gives a value.</param>
/// <param name="Places">By a part's name, what marks a finding with the place where that part is written.</param>
internal sealed record WrittenQuestion(
    string File,
    Question Question,
    IReadOnlyDictionary<string, Func<Diagnostic, Diagnostic>> Places
)
{
    /// <summary>For a file without lines to point to.</summary>
    public WrittenQuestion(string file, Question question)
        : this(file, question, new Dictionary<string, Func<Diagnostic, Diagnostic>>()) { }

    /// <summary>Why the file's discount could not be read. That is a fault only if the caller gives none.</summary>
    public IReadOnlyList<Diagnostic>? Unreadable { get; init; }

    /// <summary>Why no numbers of a caller make this a question, as for a PRISM model without a property.</summary>
    public Diagnostic? Unasked { get; init; }

    /// <summary>The objective under a caller's question. Its warnings are added to the list.</summary>
    /// <exception cref="EcrmException">A part is missing or wrong.</exception>
    public Objective Under(Question given, List<Diagnostic> warnings) =>
        Unasked is null ? Settle(given, warnings, excused: null)! : throw new EcrmException(Unasked);

    /// <summary>As <see cref="Under"/>, but null if only a discount or a property is missing.</summary>
    public Objective? IfAsked(Question given, List<Diagnostic> warnings) =>
        Unasked is null ? Settle(given, warnings, excused: Cause.NoDiscount) : null;

    private Objective? Settle(Question given, List<Diagnostic> warnings, Cause? excused)
    {
        var findings = new List<Diagnostic>();
        var objective = Question.Settle(this, given, mustBeWhole: true, findings);
        var isExcused = findings.RemoveAll(finding => finding.Cause == excused) > 0;
        var errors = findings.FindAll(finding => finding.Severity == Severity.Error);
        if (objective is null && (errors.Count > 0 || !isExcused))
            throw new EcrmException(errors);
        warnings.AddRange(findings);
        return objective;
    }
}
