using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Answers;

/// <summary>
/// What one job found. Its public properties are the fields of the JSON, and its internal ones hold what a document needs beside
/// those. A field is worked out when it is read.
/// </summary>
internal abstract class Answer
{
    /// <summary>Null for a job on several models.</summary>
    internal virtual Subject? Subject => null;

    /// <summary>Fields that several jobs share. In the JSON they stand beside the answer's own; a null adds none.</summary>
    internal virtual IEnumerable<object?> SharedFields => [];

    /// <summary>The same for findings that take time to work out, which the JSON has only on request.</summary>
    internal virtual IEnumerable<object?> Explanations => [];

    internal virtual int Exit => ExitCode.Done;
}

/// <summary>The answer of a job on one model.</summary>
internal abstract class ModelAnswer : Answer
{
    protected ModelAnswer(Subject subject) => Subject = subject;

    internal sealed override Subject Subject { get; }

    protected Work Work => Subject.Work;
}
