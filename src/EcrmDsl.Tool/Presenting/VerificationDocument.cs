using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `verify`.</summary>
internal static class VerificationDocument
{
    public static Document Of(VerificationAnswer answer)
    {
        var checks = answer.Checks;
        var document = Opening.Of(answer.Subject);
        document.Gap();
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
        document.Paragraph(
            answer.Passed
                ? $"Every check {(checks.TrueForAll(check => check.CanFail) ? "" : "that can fail ")}passed. Each shows the case that came closest to its bound."
                : $"{Numbers.Count(checks.Count(check => !check.Passed), "check")} failed."
        );
        return document;
    }
}
