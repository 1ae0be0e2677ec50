using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The verdicts on a model's own properties, as `verify` and the report tell them.</summary>
internal static class VerdictPart
{
    public static void Write(Document document, IReadOnlyList<Verdict> verdicts)
    {
        foreach (var verdict in verdicts)
        {
            var mark =
                !verdict.Holds ? "FAIL "
                : !verdict.CanFail ? "empty"
                : verdict.IsOpen ? "open "
                : "pass ";
            document.Heading($"{mark} {verdict.Name}{(verdict.Name == verdict.Claim ? "" : $": {verdict.Claim}")}");
            var sentences = verdict.Counterexample?.Sentences()
                ?? [char.ToUpperInvariant(verdict.Summary[0]) + verdict.Summary[1..] + "."];
            foreach (var sentence in sentences)
                document.Note(sentence, depth: 3);
        }
    }
}
