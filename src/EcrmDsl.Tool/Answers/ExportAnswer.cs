namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `export`.</summary>
internal sealed class ExportAnswer : ModelAnswer
{
    internal ExportAnswer(Subject subject, string output, IReadOnlyList<string>? solveWith)
        : base(subject)
    {
        Output = output;
        SolveWith = solveWith;
    }

    public string Output { get; }

    /// <summary>The options that a solve of the file needs; null if the tool does not read that kind of file.</summary>
    public IReadOnlyList<string>? SolveWith { get; }
}
