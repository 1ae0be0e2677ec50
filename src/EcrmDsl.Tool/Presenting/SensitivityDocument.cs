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
        document.Table(SensitivityWords.OddsHeader, SensitivityWords.OddsRows(found), "lrr");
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
                "Here the declared policies compete only with each other. Above, they also compete with today's policy, so their chances can be lower there."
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
        string[] Row(ParameterSwing swing)
        {
            var ends = new[] { (Mark: '-', Value: swing.ValueLow), (Mark: '+', Value: swing.ValueHigh) }
                .OrderBy(end => end.Value ?? found.Value)
                .ToArray();
            string Bar(int end, int side) =>
                new(
                    ends[end].Mark,
                    reach == 0
                        ? 0
                        : (int)
                            Math.Round(
                                HalfWidth * Math.Max(0, side * ((ends[end].Value ?? found.Value) - found.Value)) / reach
                            )
                );
            string Figure(int end) =>
                ends[end].Value is { } value
                    ? SensitivityWords.Within(value, reach + 1e-6 * Math.Abs(value) + 1e-300)
                    : "none";
            return [swing.Name, Figure(0), $"{Bar(0, -1), HalfWidth}|{Bar(1, 1), -HalfWidth}", Figure(1)];
        }

        document.Table(found.Parameters.Select(Row), "lrlr");
        document.Line("  A bar of - is the parameter's low end, and one of + its high end.");
    }
}
