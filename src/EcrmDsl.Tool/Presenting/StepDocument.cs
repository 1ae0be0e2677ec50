using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Presenting;

/// <summary>What one action does in one state.</summary>
internal static class StepDocument
{
    private const int MostShown = 20;

    public static void Write(Document document, StepOutcomes step)
    {
        var mdp = step.Mdp;
        var noun = mdp.Sense == Sense.Reward ? "reward" : "cost";
        string Amount(double cost) => Numbers.Short(mdp.Shown(cost), 6);

        var shown = step.Outcomes.OrderByDescending(outcome => outcome.Probability).Take(MostShown).ToList();
        if (shown.Count > 0)
            document.Table(
                [step.Rate is null ? "chance" : "rate", noun, "next state"],
                shown.Select(outcome =>
                    new[]
                    {
                        step.Rate is { } rate
                            ? Numbers.Short(rate * outcome.Probability, 4)
                            : Numbers.Percent(outcome.Probability, 4),
                        Amount(outcome.Cost),
                        mdp.StateName(outcome.Next),
                    }
                ),
                "rr"
            );
        if (step.Outcomes.Length > shown.Count)
        {
            var rest = step.Outcomes.Select(outcome => outcome.Probability).OrderDescending().Skip(shown.Count).Sum();
            document.Line(
                $"and {Numbers.Count(step.Outcomes.Length - shown.Count, "rarer outcome")}, with {Numbers.Percent(rest, 2)} of the chance"
            );
        }

        var mean = step.Flow + (step.Rate ?? 1) * step.Outcomes.Sum(outcome => outcome.Probability * outcome.Cost);
        string[] means =
        [
            $"{noun} {Amount(mean)}",
            .. step.Tracked.Select(one => $"{one.Name} {Numbers.Short(one.Mean, 6)}"),
        ];
        document.Paragraph(
            $"On average{(step.Rate is null ? "" : ", for each unit of time")}: {string.Join(", ", means)}."
        );
    }
}
