using EcrmDsl.Diagnostics;
using EcrmDsl.Policies;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The documents of `evaluate`.</summary>
internal static class EvaluationDocument
{
    public static Document Of(EvaluationAnswer answer)
    {
        var shortfall = answer.Shortfall;
        var asked = QuestionWords.Of(shortfall.Optimum);
        var document = Opening.Of(answer.Subject);
        document.Paragraph(asked.Goal);
        document.Gap();
        document.Line(Words.Start(shortfall.Optimum.Mdp));
        document.Table(["", Path.GetFileName(answer.Name), "optimal"], Rows(answer, asked));
        RequirementPart.Write(document, shortfall.Requirements);
        document.Paragraph(Verdict(answer));
        return document;
    }

    public static Document Of(UnrivalledEvaluationAnswer answer)
    {
        var plan = answer.Plan;
        var document = Opening.Of(answer.Subject);
        document.Gap();
        document.Heading($"{Words.Start(plan.Mdp)}, under {Path.GetFileName(answer.Name)}");
        document.Table([
            [new QuestionWords(plan).ValueName, Words.Figure(answer.Value, answer.ErrorBound, plan.Objective)],
        ]);
        RequirementPart.Write(document, answer.Statuses);
        return document;
    }

    private static IEnumerable<string[]> Rows(EvaluationAnswer answer, QuestionWords asked)
    {
        var (policy, given, optimum) = answer.Shortfall;
        var objective = answer.Objective;
        var best = answer.Optimal;
        yield return
        [
            asked.ValueName,
            objective.IsThePapers
                ? Numbers.Supported(answer.Value, answer.ErrorBound)
                : Words.Figure(answer.Value, answer.ErrorBound, objective),
            Words.Figure(answer.Optimum, best.ErrorBound, objective),
        ];
        if (!objective.IsNeutral)
            yield return
            [
                asked.MeanName,
                Numbers.Supported(answer.Expected, given.ExpectedError),
                Numbers.Supported(best.Expected, best.OnAverage.ErrorBound),
            ];
        if (policy.Mdp.IsRobust(objective) && answer.Ambiguity.Nominal is { } own && best.Nominal is { } other)
            yield return
            [
                $"Value {AmbiguityWords.World(optimum.Mdp)}",
                Numbers.Supported(own, answer.ErrorBound),
                Numbers.Supported(other, best.ErrorBound),
            ];
        if (answer.FirstAction is not null)
            yield return ["First action", FirstAction(policy), FirstAction(optimum.Policy)];
        foreach (var (amount, rival) in answer.Amounts.Zip(best.Amounts))
            yield return [$"Expected {amount.Name}", TrackedWords.Both(amount, asked), TrackedWords.Both(rival, asked)];
    }

    private static string Verdict(EvaluationAnswer answer)
    {
        if (RequirementWords.Breaches(answer.Shortfall.Requirements) is { } breaches)
            return $"This policy breaks {breaches}, so it is no rival to the optimum, which keeps every requirement.";
        var error = answer.Shortfall.Error;
        var isInterval = Words.IsInterval(answer.Optimum, error, answer.Objective);
        if (answer.Gap <= error)
            return isInterval
                ? $"This policy may be optimal: it is 0 to {Numbers.Bound(answer.Gap + error)} worse than the optimum."
                : $"This policy is optimal, to within {Numbers.Bound(error)}.";
        return $"This policy is {Words.Amount(answer.Gap, error, answer.Optimum, isInterval)} worse than the optimum.";
    }

    private static string FirstAction(Policy policy)
    {
        var isDrawn =
            policy is { Picks: null, FirstAction: not (null or "") }
            && policy.Tosses(policy.FirstStepRule(policy.Mdp.Start[0].State));
        return policy.FirstAction + (isDrawn ? " (likeliest)" : "");
    }
}
