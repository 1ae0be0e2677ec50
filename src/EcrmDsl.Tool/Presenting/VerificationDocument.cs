using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `verify`.</summary>
internal static class VerificationDocument
{
    public static Document Of(VerificationAnswer answer)
    {
        var document = answer.Subject is { Mdp: null, Fleet: null } ? new() : Opening.Of(answer.Subject);
        if (answer.Verdicts.Count > 0)
        {
            document.Gap();
            VerdictPart.Write(document, answer.Verdicts);
        }

        document.Gap();
        if (answer.Checks.Count > 0)
            WriteChecks(document, answer.Checks);
        if (answer.WhyNoChecks is [_, ..] reason)
            document.Paragraph(reason);
        document.Paragraph(Conclusion(answer));
        return document;
    }

    public static Document Of(SuggestionAnswer answer)
    {
        var document = Opening.Of(answer.Subject);
        document.Gap();
        foreach (var suggestion in answer.Suggestions)
        {
            document.Code(suggestion.Declaration);
            document.Code($"  # {suggestion.Summary}");
        }

        if (answer.Suggestions is [])
            document.Paragraph(
                "Neither the value nor the best action rises or falls throughout, beyond what the model already claims."
            );
        return document;
    }

    private static string Conclusion(VerificationAnswer answer)
    {
        var broken = answer.Verdicts.Count(verdict => !verdict.Holds);
        var failed = answer.Checks.Count(check => !check.Passed);
        var areAllFallible =
            answer.Checks.TrueForAll(check => check.CanFail) && answer.Verdicts.All(verdict => verdict.CanFail);
        return broken + failed > 0
            ? $"{Numbers.Count(broken + failed, "check")} failed."
            : $"Every check {(areAllFallible ? "" : "that can fail ")}passed."
                + (
                    answer.Checks is []
                        ? ""
                        : $" Each{(answer.Verdicts.Count > 0 ? " guarantee" : "")} shows the case that came closest to its bound."
                );
    }

    private static void WriteChecks(Document document, List<CheckFields> checks)
    {
        foreach (var check in checks)
        {
            document.Heading(
                !check.CanFail
                    ? $"empty {check.Name, -20}cannot fail on this model"
                    : $"{(check.Passed ? "pass" : "FAIL")}  {check.Name, -20}observed {Numbers.Short(check.Observed, 3), -12}bound {Numbers.Short(check.Bound, 3)}"
            );
            document.Note(check.Claim + (check.CanFail ? "." : $". But {check.WhyEmpty}."), depth: 3);
        }

        document.Gap();
        foreach (var group in checks.GroupBy(check => check.Setting))
            document.Paragraph($"For {string.Join(", ", group.Select(check => check.Name))}: {group.Key}.");
    }
}
