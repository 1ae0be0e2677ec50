using EcrmDsl.Queries;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>Policies against measures, and what each cautious policy buys and costs. The report uses the same words.</summary>
internal static class ComparisonDocument
{
    public const string Legend = "A star marks the best in a column, as far as the error bounds can tell.";

    public static Document Of(ComparisonAnswer answer)
    {
        var comparison = answer.Comparison;
        var mdp = answer.Subject.Mdp!;
        var document = Opening.Of(answer.Subject);
        var asked = new QuestionWords(comparison.Plan);
        document.Paragraph(
            $"{Words.Start(mdp)}, the {asked.Span}{asked.Source}; {(mdp.Sense == Sense.Cost ? "lower" : "higher")} is better.{asked.Payoff}"
        );
        document.Gap();
        document.Table([Header(comparison), .. Rows(comparison)], startsWithHeading: true);
        document.Note(Legend);
        document.Gap();
        document.List(Meanings(comparison, asked));
        document.Gap();
        document.List(Verdicts(comparison, asked));
        return document;
    }

    public static string[] Header(Comparison comparison) =>
        [
            "Policy",
            .. comparison.Columns,
            .. comparison.Policies[0].Tracked.Select(amount => amount.Name),
            .. comparison.Policies[0].Requirements.Take(1).Select(_ => "requirements"),
        ];

    public static IEnumerable<string[]> Rows(Comparison comparison) =>
        comparison.Policies.Select(policy =>
            (string[])
                [
                    policy.Name,
                    .. comparison.Columns.Select(column =>
                        !policy.Cells.TryGetValue(column, out var cell) ? "-"
                        : !double.IsFinite(cell.Value) ? "infinite"
                        : Words.Brief(cell.Value, cell.Error) + (comparison.IsBest(policy, column) ? " *" : "")
                    ),
                    .. policy.Tracked.Select(TrackedWords.Total),
                    .. policy.Requirements.Take(1).Select(_ => RequirementWords.Verdict(policy.Requirements)),
                ]
        );

    public static IEnumerable<string> Meanings(Comparison comparison, QuestionWords asked) =>
        comparison
            .Measures.Select(measure =>
                $"{measure.Name()}: {(asked with { Objective = comparison.Objective with { Measure = measure } }).Weighing}"
            )
            .Concat(
                comparison
                    .Policies[0]
                    .Tracked.Select(amount =>
                        $"{amount.Name}: The expected {(asked.IsAverage ? $"amount per {asked.Unit}" : asked.Total)} of what the model tracks under this name."
                    )
            );

    public static IEnumerable<string> Verdicts(Comparison comparison, QuestionWords asked)
    {
        if (comparison.Policies[0].Requirements.Count > 0)
            yield return "Each optimum keeps the requirements.";
        foreach (var policy in comparison.Policies.Where(policy => !policy.Complies))
            yield return $"The policy {policy.Name} breaks {RequirementWords.Breaches(policy.Requirements)}, so it gets no star.";
        var neutral = comparison.Policies[0];
        foreach (var policy in comparison.Policies.Skip(1).Take(comparison.Measures.Count))
        {
            // By how much the policy beats the risk-neutral one in a column: 0 if that is not proven either way.
            (double Gain, string Text) Against(string column)
            {
                if (!policy.Cells.TryGetValue(column, out var own) || !neutral.Cells.TryGetValue(column, out var bold))
                    return (0, "");
                var gain = policy.Rules.Mdp.Shown(bold.Value - own.Value);
                var error = own.Error + bold.Error;
                return !(Math.Abs(gain) > error)
                    ? (0, "")
                    : (gain, double.IsFinite(gain) ? Words.Amount(gain, error, bold.Value) : "without limit");
            }

            var price = Against(Comparison.Mean);
            var bought = Against(policy.Name);
            var worse = comparison
                .Columns.Skip(1)
                .Where(column => Against(column).Gain < 0)
                .Select(column => $"{Against(column).Text} worse on {column}")
                .ToList();
            yield return $"Against neutral, the {policy.Name} policy "
                + (bought.Gain > 0 ? $"gains {bought.Text} on {policy.Name}" : $"has no proven gain on {policy.Name}")
                + $", and costs {(price.Gain < 0 ? price.Text : "nothing")} in mean {asked.Amounts}."
                + (worse.Count > 0 ? $" It is {string.Join(" and ", worse)}." : "");
        }
    }
}
