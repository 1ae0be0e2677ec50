using EcrmDsl.Diagnostics;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `sensitivity`: the finding, the tornado, and the samples.</summary>
internal static class SensitivityDocument
{
    private const int HalfWidth = 16;

    public static Document Of(SensitivityAnswer answer)
    {
        var size = Opening.Size(answer.Subject);
        var document = Opening.Titled(answer.Subject.Name, size, answer.Subject.Settings);
        Write(document, answer);
        document.Gap();
        document.Byline(size);
        document.Paragraph(new QuestionWords(answer.Found.Plan.Stated.Plan).Goal);
        return document;
    }

    /// <summary>The part that a report has too.</summary>
    public static void Write(Document document, SensitivityAnswer answer)
    {
        var found = answer.Found;
        var valueName = new QuestionWords(found.Plan.Stated.Plan).ValueName;
        document.Lead(SensitivityWords.Finding(found));
        if (!found.Plan.Options.AmongDeclared)
            document.Note("Today's policy is the one that is best for the numbers as they are stated.");
        if (found.Parameters.Count > 0)
        {
            document.Gap();
            document.Heading(
                $"{valueName} with one parameter moved; it is {Numbers.Readable(answer.Value, 7)} as stated"
            );
            document.Figure(
                page => page.Charts(SensitivityCharts.Tornado(found, valueName.ToLowerInvariant())),
                screen => Tornado(screen, found)
            );
            document.Gap();
            document.Table(SensitivityWords.SwingHeader, found.Parameters.Select(SensitivityWords.SwingRow), "lr");
        }

        if (found.Draws.Count == 0)
            return;
        document.Gap();
        document.Heading(SensitivityWords.AllAtOnce(found));
        document.Note(string.Join(' ', SensitivityWords.Spread(found)));
        document.Table(SensitivityWords.OddsHeader(found), SensitivityWords.OddsRows(found), "lrr");
        document.Note(
            found.Plan.Options.AmongDeclared
                ? "A policy is best in a sample if no other declared one beats it there."
                : "A policy is optimal in a sample only if no policy at all beats it there, so these chances need not add up to 100%."
        );
        document.Note(SensitivityWords.Information(found));
        document.Figure(
            page => DrawSamples(page, found, valueName.ToLowerInvariant()),
            screen => Acceptability(screen, found)
        );
    }

    /// <summary>A page is read without the command's warnings, so they stand below its charts.</summary>
    private static void DrawSamples(Document page, Sensitivity found, string amount)
    {
        var spread = SensitivityCharts.Spread(page, found, amount);
        page.Charts(
            found.Plan.Over is { } over ? [spread, SensitivityCharts.Acceptability(page, found, over)] : [spread]
        );
        Acceptability(page, found);
        foreach (var warning in found.Diagnostics)
            page.Note(Words.Capital(warning.Message) + ".");
    }

    private static void Acceptability(Document document, Sensitivity found)
    {
        if (found.Plan.Over is not { } over)
            return;
        var declared = found.Policies.Where(policy => policy.Acceptability.Count > 0).ToList();
        document.Gap();
        document.Heading("The chance of being the best declared policy");
        if (!found.Plan.Options.AmongDeclared)
            document.Note(
                "Here the declared policies compete only with each other. Above, each is held against the optimum of every sample, so its chance is far lower there."
            );
        document.Table(
            [over.Name, .. declared.Select(policy => policy.Name)],
            over.Values.Select(
                (value, i) =>
                    (string[])[value, .. declared.Select(policy => Numbers.Percent(policy.Acceptability[i], 3))]
            ),
            "l" + new string('r', declared.Count)
        );
    }

    private static void Tornado(Document document, Sensitivity found)
    {
        var reach = found
            .Parameters.SelectMany(swing => new[] { swing.ValueLow, swing.ValueHigh })
            .Max(value => Math.Abs((value ?? found.Value) - found.Value));
        string Bar(char mark, double? value, int side) =>
            new(
                mark,
                reach == 0
                    ? 0
                    : (int)Math.Round(HalfWidth * Math.Max(0, side * ((value ?? found.Value) - found.Value)) / reach)
            );
        string[] Row(ParameterSwing swing)
        {
            var ends = new[] { (Mark: '-', Value: swing.ValueLow), (Mark: '+', Value: swing.ValueHigh) }
                .OrderBy(end => end.Value ?? found.Value)
                .ToArray();

            // Where both ends move the same way, the shorter bar covers the foot of the longer.
            var left = Bar(ends[1].Mark, ends[1].Value, -1)
                .PadLeft(Bar(ends[0].Mark, ends[0].Value, -1).Length, ends[0].Mark);
            var right = Bar(ends[0].Mark, ends[0].Value, 1)
                .PadRight(Bar(ends[1].Mark, ends[1].Value, 1).Length, ends[1].Mark);
            string Figure(int end) =>
                ends[end].Value is { } value
                    ? SensitivityWords.Within(value, reach + 1e-6 * Math.Abs(value) + 1e-300)
                    : "none";
            return [swing.Name, Figure(0), $"{left, HalfWidth}|{right, -HalfWidth}", Figure(1)];
        }

        document.Table(found.Parameters.Select(Row), "lrlr");
        if (found.Parameters.Any(swing => swing.ValueLow is null || swing.ValueHigh is null))
            document.Note("An end with none has no valid model, or no policy that meets the requirements.");
        document.Line("  A bar of - is the parameter's low end, and one of + its high end.");
    }
}
