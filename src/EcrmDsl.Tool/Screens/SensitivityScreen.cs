using EcrmDsl.Diagnostics;

namespace EcrmDsl.Tool.Screens;

/// <summary>The answer of `sensitivity`: the finding, the tornado, and the samples.</summary>
internal static class SensitivityScreen
{
    private const int HalfWidth = 16;

    public static void Write(Screen screen, string name, Sensitivity found)
    {
        var model = found.Plan.Stated;
        screen.Paragraph(SensitivityWords.Finding(found));
        if (found.Parameters.Count > 0)
        {
            screen.Line();
            screen.Heading(
                $"{new QuestionWords(model.Plan).ValueName} with one parameter moved; it is {Numbers.Readable(found.Value, 7)} as stated"
            );
            Tornado(screen, found);
            screen.Line();
            screen.Table(
                [SensitivityWords.SwingHeader, .. found.Parameters.Select(SensitivityWords.SwingRow)],
                "lr",
                startsWithHeading: true
            );
        }

        if (found.Draws.Count > 0)
        {
            screen.Line();
            screen.Heading(SensitivityWords.AllAtOnce(found));
            screen.Paragraph(string.Join(' ', SensitivityWords.Spread(found)), "  ");
            screen.Table(
                [
                    ["", .. SensitivityWords.OddsHeader[1..]],
                    .. SensitivityWords.OddsRows(found),
                ],
                "lrr",
                startsWithHeading: true
            );
            screen.Paragraph(SensitivityWords.Information(found), "  ");
        }

        if (found is { Plan.Over: { } over, Draws.Count: > 0 })
        {
            var declared = found.Policies.Where(policy => policy.Acceptability.Count > 0).ToList();
            screen.Line();
            screen.Heading("The chance of being the best declared policy");
            screen.Table(
                [
                    [over.Name, .. declared.Select(policy => policy.Name)],
                    .. over.Values.Select(
                        (value, i) =>
                            (string[])[value, .. declared.Select(policy => Numbers.Percent(policy.Acceptability[i], 3))]
                    ),
                ],
                "l" + new string('r', declared.Count),
                startsWithHeading: true
            );
        }

        screen.Line();
        screen.Line(Words.Size(name, model.Mdp));
        screen.Paragraph(new QuestionWords(model.Plan).Goal);
    }

    private static void Tornado(Screen screen, Sensitivity found)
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

        screen.Table(found.Parameters.Select(Row), "lrlr");
        screen.Line("  A bar of - is the parameter's low end, and one of + its high end.");
    }
}
