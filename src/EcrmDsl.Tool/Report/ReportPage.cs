using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Screens;
using EcrmDsl.Tool.Terminals;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's sections, from what a manager needs to what an analyst checks.</summary>
internal static class ReportPage
{
    private const int MostRows = 250_000;
    private const int RulesInWords = 5;

    public static Page Of(
        Findings findings,
        ModelSettings settings,
        string? source,
        Simplification? simple,
        (Sensitivity? Found, string? Instead) sensitivity
    )
    {
        var page = new Page(
            Path.GetFileNameWithoutExtension(findings.Name),
            Words.Size(findings.Name, findings.Mdp) + Words.Changes(settings)
        );
        if (source is not null)
            Preamble(page, source, settings);
        Recommendation(page, findings, simple);
        if (findings.Promises is { } promises)
            RequirementSection.Write(page, promises, findings);
        DoubtSections.Write(page, findings);
        Policy(page, findings);
        if (sensitivity.Found is { } found)
            SensitivitySection.Write(page, found);
        else if (sensitivity.Instead is { } reason)
            page.Paragraph(
                $"How far the decision depends on the parameters is left out: {reason}. The command ecrm sensitivity works it out.",
                "note"
            );
        if (!findings.Mdp.IsProbability)
            OutcomesSection.Write(page, findings);
        if (findings is { Mdp.IsProbability: false, Comparison: { } comparison })
            CautionSections.Measures(page, findings, comparison);
        if (findings.Promises is not null)
            page.Paragraph(
                "With requirements, other measures and other weights on the bad cases take many solves each, so they are left out. The commands ecrm compare and ecrm sweep show them.",
                "note"
            );

        if (findings.TradeOffs.Count > 0)
            CautionSections.Price(page, findings);
        Accuracy(page, findings);
        return page;
    }

    /// <summary>The model's leading comment, and its parameters as they were for this solve.</summary>
    private static void Preamble(Page page, string source, ModelSettings settings)
    {
        var lines = source.ReplaceLineEndings("\n").Split('\n').Select(line => line.Trim()).ToList();
        if (lines.SkipWhile(line => line == "").TakeWhile(line => line.StartsWith('#')).ToList() is [_, ..] comment)
            page.Paragraph(string.Join(' ', comment.Select(line => line.TrimStart('#', ' '))), "lead");
        var parameters = lines
            .SelectMany(line => line.Split('#')[0].Split(';'))
            .Select(line => line.Trim())
            .Where(line => line.StartsWith("param ", StringComparison.Ordinal))
            .Select(line => line[6..].Split('=', 2, StringSplitOptions.TrimEntries))
            .Where(parts => parts.Length == 2)
            .ToList();
        if (parameters.Count > 0)
            page.Paragraph(
                "Parameters: "
                    + string.Join(
                        ", ",
                        parameters.Select(parts =>
                            $"{parts[0]} = {settings.Parameters.GetValueOrDefault(parts[0]) ?? (parts[1] is "" or [.., '[' or ',' or '('] ? parts[1] + "..." : parts[1])}"
                        )
                    )
                    + "."
            );
    }

    private static void Recommendation(Page page, Findings findings, Simplification? simple)
    {
        var (solution, mdp) = (findings.Solution, findings.Mdp);
        page.Heading("Recommendation");
        var inWords = PolicyInWords(findings);
        var rules =
            !string.IsNullOrEmpty(inWords) ? $" In general: {inWords}."
            : inWords is not null ? ""
            : $" The policy below gives the action for every state{(findings.Digest.DependsOnTime ? " and time" : "")}"
                + (findings.Digest.DependsOnThresholds ? "; in some, it also depends on what came before." : ".");
        page.Paragraph(
            (
                solution.FirstAction is not (null or "")
                    ? $"{Words.Start(mdp)}, begin with {RuleWords.Action(findings.Digest, solution.Policy.FirstStepRule(mdp.Start[0].State))}."
                    : ""
            ) + rules,
            "lead"
        );
        if (simple?.Rules.Where(one => one.Complies).ToList() is [.., var best] kept && string.IsNullOrEmpty(inWords))
        {
            var rule = kept.First(one => one.Loss <= best.Loss + 0.002 * Math.Abs(solution.Value));
            page.Paragraph(
                $"A short rule to follow instead, which {(solution.IsConstrained ? "keeps the requirements and " : "")}{SimplificationScreen.Loss(rule.Loss, rule.ErrorBound, solution.Value)}:"
            );
            page.Code(
                rule.Declaration.Split('=', 2)[1].TrimStart(' ', '\n').Replace("\n  ", "\n", StringComparison.Ordinal)
            );
        }

        page.Paragraph(
            Words.Goal(mdp, solution.Objective)
                + " "
                + (
                    findings.Caution is { } caution
                        ? Words.Effect(caution, solution) + " " + OutcomesSection.Safety(findings)
                        : ""
                )
        );
        KeyFigures(page, findings);
    }

    /// <summary>The whole policy as a phrase, or null if it is too long for one. It is empty if only one state acts.</summary>
    private static string? PolicyInWords(Findings findings)
    {
        var mdp = findings.Mdp;
        var acting = Enumerable
            .Range(0, mdp.StateCount)
            .Where(state => !mdp.IsTerminal(state) && !findings.Digest.DependsOnTime)
            .OrderByDescending(state => findings.Digest.Visits[state])
            .Take(20_000)
            .ToList();
        var blocks = PolicyFolding.Fold(findings.Digest, acting, state =>
            [RuleWords.Action(findings.Digest, findings.Digest.UsualRule(state))]
        );
        return blocks.Count > RulesInWords
            || acting.Count >= 20_000
            || findings.Digest.DependsOnThresholds
            || findings.Digest.DependsOnTime
                ? null
            : acting.Count < 2 ? ""
            : string.Join("; ", blocks.Select(block => $"{block.Actions[0]} in {block.Name(mdp)}"));
    }

    private static void KeyFigures(Page page, Findings findings)
    {
        var (solution, mdp) = (findings.Solution, findings.Mdp);
        var noun = Words.Amounts(mdp.Sense, solution.Objective);
        if (mdp.Start.Length > 1)
            page.Paragraph(Words.Start(mdp) + ":", "note");
        page.Tiles([
            (
                Words.ValueName(mdp, solution.Objective),
                Numbers.Supported(solution.Value, solution.ErrorBound, 5),
                solution.Converged && !(solution.Options.Deterministic && findings.Promises is { NeedsCoin: true })
                    ? $"the best that any policy can do{GridWords.Scope(findings.Grid?.Discretisation)}{(solution.IsConstrained ? " under the requirements" : "")}"
                    : $"within {Numbers.Bound(solution.ErrorBound)} of the best"
            ),
            .. solution.Objective.IsNeutral
                ? []
                : new[]
                {
                    (
                        $"Expected {noun}",
                        Numbers.Supported(findings.Own.Expected, findings.Own.ExpectedError, 5),
                        "what this policy averages"
                    ),
                    (
                        $"Expected {noun} without caution",
                        Numbers.Supported(findings.Neutral.Value, findings.Neutral.ErrorBound, 5),
                        "what the risk-neutral policy averages"
                    ),
                },
            .. findings.Logged is { } logged
                ? new[] { ("The same as logged", DoubtWords.Figure(mdp, logged), DoubtWords.Gain(solution, logged)) }
                : [],
            .. findings
                .Tracked.Select(amount => TrackedWords.Row(amount, mdp, solution.Objective))
                .Select(row => (row[0], row[1], row[2])),
        ]);
    }

    private static void Policy(Page page, Findings findings)
    {
        var (digest, mdp, solution) = (findings.Digest, findings.Mdp, findings.Solution);
        var neutral = solution.Objective.IsNeutral ? null : findings.Neutral.Policy;
        page.Heading("The policy");
        if ((digest.DependsOnTime ? null : PolicyChart.Of(digest, neutral)) is { } chart)
            page.Charts(chart);
        else if (PolicyAtlas.Of(digest) is { } atlas)
            page.Atlas(atlas);
        if (digest.DependsOnThresholds)
            page.Paragraph(
                RuleWords.Memory(digest)
                    + (
                        mdp.States.Variables.Count == 2 ? " A star marks the states where that changes the action." : ""
                    ),
                "note"
            );
        var kept =
            mdp.StateCount <= MostRows
                ? null
                : Enumerable
                    .Range(0, mdp.StateCount)
                    .OrderByDescending(state => digest.Visits[state])
                    .Take(MostRows)
                    .ToHashSet();
        if (kept is not null)
            page.Paragraph($"The table holds the {Numbers.Count(MostRows, "state")} met most often.", "note");
        page.SearchableTable(
            [
                "State",
                "Action",
                .. neutral is null ? [] : (string[])["Risk-neutral action"],
                .. solution.IsConstrained ? [] : (string[])["Value from there"],
            ],
            mdp.States.InOrder()
                .Where(state => kept?.Contains(state) ?? true)
                .Select(state =>
                    (string[])
                        [
                            Printable.Of(mdp.StateName(state)),
                            mdp.IsTerminal(state)
                                ? "(terminal)"
                                : string.Join('\n', RuleWords.OverTime(digest, state).Select(Printable.Of)),
                            .. neutral is null ? [] : (string[])[Printable.Of(neutral.FirstActionIn(state))],
                            .. solution.IsConstrained
                                ? []
                                : (string[])
                                    [
                                        Words.Worth(
                                            solution.ValueAt(state),
                                            Math.Max(solution.ErrorBound, solution.ErrorAt(state)),
                                            6
                                        ),
                                    ],
                        ]
                )
        );
    }

    private static void Accuracy(Page page, Findings findings)
    {
        var solution = findings.Solution;
        page.Heading("How sure the answer is");
        page.Paragraph(
            $"The value is proven to lie within {Numbers.Bound(solution.ErrorBound)} of the true optimum of this model{(solution.Converged ? "" : ", which is short of the usual tolerance")}."
                + " That covers the computation, not the model's assumptions."
        );
        if (findings.Grid is { } grid)
            page.Paragraph(GridWords.Check(grid, solution));
        foreach (var term in DoubtWords.Terms(solution, findings.Evidence))
            page.Paragraph(term);
        if (findings.ErrorCurve.Count == 0)
        {
            page.Paragraph($"Made with ecrm {Release.Version}, seed {findings.Seed}.", "note");
            return;
        }

        var proof = new Chart("This solve", "update", "proven error");
        proof.Line(
            "error bound",
            solution.Trace.Select(row => ((double)row.Iteration, row.ErrorBound, (string?)null)),
            Chart.Cautious
        );
        var paper = new Chart("The method against its guarantee", "update", "error of the Q-function");
        paper.Line(
            "the paper's bound (Theorem 4)",
            findings.ErrorCurve.Select((point, t) => (t + 1.0, point.Bound, (string?)null)),
            Chart.Grey,
            "lines",
            "dash"
        );
        paper.Line(
            "measured",
            findings.ErrorCurve.Select((point, t) => (t + 1.0, point.Error, (string?)null)),
            Chart.Cautious
        );
        proof.UseLogScale();
        paper.UseLogScale();
        (proof.Across["dtick"], proof.Layout["showlegend"]) = (1 + solution.Iterations / 12, true);
        page.Charts(proof, paper);
        page.Paragraph(
            "The method is Yu and Ying's natural policy gradient. Their theorem is about its regularised form on a grid, which is what the right chart runs"
                + $"{(findings.CurveStates is { } count ? $", on the {Numbers.Count(count, "state")} nearest the start" : "")}. Made with ecrm {Release.Version}, seed {findings.Seed}.",
            "note"
        );
    }
}
