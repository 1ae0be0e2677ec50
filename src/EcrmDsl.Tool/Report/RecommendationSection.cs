using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's first screen: the decision, what it is worth, which promises it keeps, and how far to trust it.</summary>
internal static class RecommendationSection
{
    private const int RulesInWords = 5;
    private const int MostStatesFolded = 20_000;

    public static void Write(Document document, Findings findings, Simplification? simple, Sensitivity? sensitivity)
    {
        var solution = findings.Solution;
        var mdp = findings.Mdp;
        var inWords = PolicyInWords(findings);
        var hasChoices = mdp.HasChoices && solution.Target?.Parts is null;
        document.Section(hasChoices ? "Recommendation" : "Answer");
        if (solution.Target is { } property && solution.Objective.IsNeutral)
            document.Lead(PropertyWords.Result(property, solution));
        if (hasChoices)
            document.Lead(ActionWords.Named(mdp, Decision(findings, inWords)));
        if (hasChoices && solution.Policy is { IsRandom: true, IsSoft: false })
            document.Note(RuleWords.Coin);
        if (solution.Target is not { IsTruth: true })
            KeyFigures(document, findings);
        if (findings.Constraints is { } constraints)
            document.Paragraph(
                RequirementWords.Breaches(constraints.Statuses) is { } breaches
                    ? $"It breaks {breaches}."
                    : $"It keeps {(constraints.Statuses.Count == 1 ? "the requirement" : "the requirements")} {Words.Listed(constraints.Statuses.Select(status => $"`{status.Text}`"))}, taken over all runs; a single run may do worse."
            );
        document.Paragraph(Trust(findings, sensitivity));
        document.Paragraph(QuestionWords.Of(solution).Goal);
        if (findings.Caution is { } caution)
            document.Paragraph(Words.Effect(caution, solution) + " " + OutcomesSection.Safety(findings));
        if (
            simple?.Rules.Where(one => one.Complies).ToList() is not [.., var best] kept
            || inWords is not null
            || !hasChoices
        )
            return;
        var rule = kept.First(one => one.Loss <= best.Loss + 0.002 * Math.Abs(solution.Value));
        document.Paragraph(
            $"A short rule to follow instead, which {(solution.IsConstrained ? "keeps the requirements and " : "")}{Words.Loss(rule.Loss, rule.ErrorBound, solution.Value)}:"
        );
        document.Code(
            rule.Declaration.Split('=', 2)[1].TrimStart(' ', '\n').Replace("\n  ", "\n", StringComparison.Ordinal)
        );
        if (
            mdp
                .Process.ArgumentNames.Keys.Where(action =>
                    rule.Declaration.Contains(action + "(", StringComparison.Ordinal)
                )
                .ToList()
            is [_, ..] taking
        )
            document.Note(
                $"Its actions read as {Words.Listed(taking.Select(action => $"`{ActionWords.Signature(mdp, action)}`"))}."
            );
    }

    private static string Decision(Findings findings, string? inWords)
    {
        var solution = findings.Solution;
        var mdp = findings.Mdp;
        if (findings.Digest is not { } digest)
            return (solution.FirstAction is { } first ? $"{Words.Start(mdp)}, begin with {first}. " : "")
                + "The policy below gives the action for the states that are met most.";
        var opening =
            solution.FirstAction is null or "" ? ""
            : mdp.Choices(mdp.Start[0].State).Count() == 1 ? $"{Words.Start(mdp)}, there is nothing to choose yet. "
            : $"{Words.Start(mdp)}, begin with {RuleWords.Action(digest, solution.Policy.FirstStepRule(mdp.Start[0].State))}. ";
        return opening
            + (
                inWords == "" ? ""
                : inWords is not null ? $"In general: {inWords}."
                : $"The policy below gives the action for every state{(digest.ChangesWithTime ? " and time" : "")}"
                    + (digest.DependsOnThresholds ? "; in some, it also depends on what came before." : ".")
            );
    }

    /// <summary>The whole policy as a phrase, or null if it is too long for one. It is empty if only the start has a choice.</summary>
    private static string? PolicyInWords(Findings findings)
    {
        var mdp = findings.Mdp;
        if (findings.Digest is not { } digest)
            return null;
        var acting = Enumerable
            .Range(0, mdp.StateCount)
            .Where(state => !mdp.IsTerminal(state) && digest.Policy.CoversAt(state, 0))
            .Take(MostStatesFolded)
            .ToList();
        if (acting.Count == MostStatesFolded || digest.DependsOnThresholds || digest.ChangesWithTime)
            return null;
        var blocks = PolicyFolding.Fold(digest, acting, state => [RuleWords.Action(digest, digest.UsualRule(state))]);
        return blocks.Count > RulesInWords ? null
            : acting.Count < 2 && findings.Solution.FirstAction is not null ? ""
            : string.Join("; ", blocks.Select(block => $"{block.Actions[0]} in {block.Name(mdp)}"));
    }

    private static string Trust(Findings findings, Sensitivity? sensitivity)
    {
        var solution = findings.Solution;
        var inputs =
            findings.Mdp.IsRobust(solution.Objective)
                ? "It allows for probabilities that are off, and takes the rest of the model as true."
            : findings.Evidence is not null ? "It takes the shares in the log as exact."
            : sensitivity is not null ? SensitivityWords.Finding(sensitivity, "this policy")
            : "It takes the model's numbers as true.";
        return $"{(solution.Converged ? "The value is proven to within" : "The solver stopped short, so the value is proven only to within")} {Numbers.Bound(solution.ErrorBound)}{GridWords.Scope(findings.Grid?.Discretisation)}. {inputs}";
    }

    private static void KeyFigures(Document document, Findings findings)
    {
        var solution = findings.Solution;
        var mdp = findings.Mdp;
        var asked = QuestionWords.Of(findings.Solution);
        if (mdp.Start.Length > 1)
            document.Note(Words.Start(mdp) + ":");
        var isBest =
            solution.Converged && !(solution.Options.Deterministic && findings.Constraints is { NeedsCoin: true });
        var standing =
            !mdp.HasChoices ? asked.Span
            : isBest
                ? $"the best that any policy can do{(findings.Evidence is null ? "" : " for this log")}{GridWords.Scope(findings.Grid?.Discretisation)}{(solution.IsConstrained ? " under the requirements" : "")}"
            : $"within {Numbers.Bound(solution.ErrorBound)} of the best";
        List<string[]> figures =
        [
            [asked.ValueName, Words.Brief(solution.Value, solution.ValueError), standing],
        ];
        if (!solution.Objective.IsNeutral)
        {
            figures.Add([
                asked.MeanName,
                Words.Brief(findings.Own.Expected, findings.Own.ExpectedError),
                "what this policy averages",
            ]);
            figures.Add([
                $"{asked.MeanName} without caution",
                Words.Brief(findings.Neutral.Value, findings.Neutral.ErrorBound),
                "what the risk-neutral policy averages",
            ]);
        }

        if (findings.Logged is { } logged)
            figures.AddRange(AmbiguityWords.LoggedRows(solution, logged));
        if (solution.Target is not { IsMulti: true })
            figures.AddRange(findings.Tracked.Select(amount => TrackedWords.Row(amount, solution.Plan)));
        document.KeyFigures(figures);
    }
}
