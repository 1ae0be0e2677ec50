namespace EcrmDsl.Tool.Answers;

/// <summary>The answer of `verify --suggest`.</summary>
internal sealed class SuggestionAnswer : ModelAnswer
{
    internal SuggestionAnswer(Subject subject, IEnumerable<(string Declaration, Verdict Verdict)> found)
        : base(subject) =>
        Suggestions = [
            .. found.Select(one => new SuggestionFields(one.Declaration, one.Verdict.Proven, one.Verdict.Summary)),
        ];

    public List<SuggestionFields> Suggestions { get; }
}

internal sealed record SuggestionFields(string Declaration, bool Proven, string Summary);
