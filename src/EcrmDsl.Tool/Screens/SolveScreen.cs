using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Screens;

/// <summary>The one-screen answer of `solve`.</summary>
internal static class SolveScreen
{
    private const int Height = 24;

    /// <summary>`whereTheRestIs` tells how to see the part of the policy that has no room.</summary>
    public static void Write(
        Screen screen,
        string name,
        SolveSummary summary,
        string whereTheRestIs,
        PolicySlice? slice
    )
    {
        var (solution, options, own, caution, digest) = summary;
        var mdp = solution.Mdp;
        screen.Line(Words.Size(name, mdp));
        if (solution.Target is not null && solution.Objective.IsNeutral)
            screen.Paragraph(
                PropertyWords.Result(solution.Target, solution)
                    + (solution.Objective.Radius > 0 ? AmbiguityWords.Set(mdp, solution.Objective) : "")
            );
        else
            screen.Paragraph(new QuestionWords(solution.Plan).Goal);
        if (solution.Target is not null && mdp.IsTerminal(mdp.Start[0].State) && solution.Objective.IsNeutral)
        {
            if (solution.Target.Parts is null)
                screen.Paragraph("No decision can change that.");
            else if (solution.Target.Parts is [var first, ..])
                screen.Paragraph($"For a policy, ask for one operator alone, such as {first}.");
            return;
        }

        screen.Line();
        screen.Heading(Words.Start(mdp));
        screen.Table(
            [
                .. Figures(summary).Skip(solution.Target is { IsTruth: true } ? 1 : 0),
                .. summary.Logged is { } logged
                    ? new string[][]
                    {
                        [
                            "The same as logged",
                            AmbiguityWords.Figure(mdp, logged),
                            AmbiguityWords.Gain(solution, logged),
                        ],
                    }
                    : [],
                .. summary
                    .Tracked.Where(_ => solution.Target is not { IsMulti: true })
                    .Select(amount => TrackedWords.Row(amount, solution.Plan)),
            ],
            boldColumn: 1
        );
        if (summary.Grid is { } grid)
            screen.Paragraph(GridWords.Check(grid, solution), "  ");
        foreach (var remark in Remarks(options, solution))
            screen.Paragraph(remark, "  ");
        if (caution is not null)
            screen.Paragraph(Words.Effect(caution, solution), "  ");
        if (summary.Ties is (int count, int other))
            screen.Paragraph(
                $"Another action ties in {Numbers.Count(count, "state")}, as {mdp.ActionName(other)} does at {mdp.StateName(mdp.StateOf(other))}.",
                "  "
            );
        if (summary.Constraints is { } constraints)
            RequirementScreen.Write(screen, constraints, digest);
        if (summary.Robustness is { } both)
        {
            screen.Line();
            screen.Table(
                [
                    ["If the probabilities are", .. AmbiguityWords.Header(both)[1..]],
                    .. AmbiguityWords.Rows(both),
                ],
                "lrr",
                startsWithHeading: true
            );
            screen.Paragraph(AmbiguityWords.Verdict(both), "  ");
        }

        screen.Line();
        WritePolicy(screen, summary, whereTheRestIs, slice);
        var terms = string.Join(' ', AmbiguityWords.Terms(solution, summary.Evidence));
        if (terms != "")
        {
            screen.Line();
            screen.Paragraph(terms);
        }
    }

    private static void WritePolicy(Screen screen, SolveSummary summary, string whereTheRestIs, PolicySlice? slice)
    {
        var solution = summary.Solution;
        var digest = summary.Digest;
        var isPlain = digest is { DependsOnThresholds: false, DependsOnTime: false, Policy.IsRandom: false };
        if (summary.Evidence is { } only && isPlain)
        {
            WriteEvidence(screen, "Policy", only, whereTheRestIs, slice);
            return;
        }

        if (digest is null)
            screen.Paragraph(
                $"The policy has {Numbers.Count(solution.Policy.RuleCount, "rule")} on its budget, too many to show; {Setting.Output.To("policy.json")} saves them."
            );
        else
            PolicyScreen.Write(
                screen,
                digest,
                slice is null ? Math.Max(5, Height - screen.Lines) : int.MaxValue,
                whereTheRestIs,
                slice
            );
        if (summary.Evidence is { } evidence)
            WriteEvidence(screen, "Evidence", evidence, whereTheRestIs, slice);
    }

    /// <summary>Where there is no room for all advice, that with the fewest observations is shown.</summary>
    private static void WriteEvidence(
        Screen screen,
        string title,
        Evidence evidence,
        string whereTheRestIs,
        PolicySlice? slice
    )
    {
        var advice = evidence.Advice.Where(choice => slice?.Holds(evidence.Mdp.StateOf(choice)) != false).ToList();
        var shown = evidence
            .Relied.Concat(advice)
            .Intersect(advice)
            .Take(slice is null ? Math.Max(12, Height - screen.Lines) : int.MaxValue)
            .ToHashSet();
        screen.Table(
            [
                [title, .. AmbiguityWords.EvidenceHeader[1..].Select(name => name.ToLowerInvariant())],
                .. advice.Where(shown.Contains).Select(choice => AmbiguityWords.EvidenceRow(evidence, choice)),
            ],
            "llr",
            startsWithHeading: true
        );
        if (advice.Count > shown.Count)
            screen.Paragraph(
                $"... and {Numbers.Grouped(advice.Count - shown.Count)} more that are better observed, or never met; {whereTheRestIs}",
                "  "
            );
    }

    private static IEnumerable<string[]> Figures(SolveSummary summary)
    {
        var (solution, options, own, _, digest) = summary;
        var asked = QuestionWords.Of(solution);
        var bound = Numbers.Bound(solution.ErrorBound);
        yield return
        [
            options.Tau > 0 ? $"Regularised {asked.Amounts}" : asked.ValueName,
            Words.Figure(solution.Value, solution.ValueError, solution.Objective),
            solution.Options.Deterministic && solution.Constrained is { Optimal.IsRandom: true }
                ? $"without a coin; within {bound} of the optimum"
            : solution.Converged
                ? $"optimal{(solution.Mdp.Process.Observations is null ? "" : " for this log")}{GridWords.Scope(summary.Grid?.Discretisation)}, proven to within {bound}"
            : $"NOT converged: up to {bound} from the optimum",
        ];
        if (own is not null && (options.Tau > 0 || !solution.Objective.IsNeutral))
            yield return
            [
                asked.MeanName,
                Numbers.Supported(own.Expected, solution.Objective.IsThePapers ? own.ErrorBound : own.ExpectedError),
                "what this policy averages",
            ];
        if (solution.FirstAction is not { } action)
            yield break;
        var sides =
            digest is null || action == "" || solution.Policy.IsSoft
                ? action
                : RuleWords.Action(digest, digest.Policy.FirstStepRule(solution.Mdp.Start[0].State));
        var named = action.Contains(',', StringComparison.Ordinal) ? ActionWords.Named(solution.Mdp, action) : action;
        yield return solution.Policy.IsSoft ? ["Likeliest first action", action]
        : sides != action ? ["First action", "by a coin", sides]
        : ["First action", action, named == action ? "" : named];
    }

    private static IEnumerable<string> Remarks(SolveOptions options, Solution solution)
    {
        if (options.Iterations is { } count)
            yield return $"This is the policy after {Numbers.Count(count, "update")} from the uniform one.";
        if (options.Grid is not null || options.Thresholds is not null)
            yield return $"Only the given thresholds were allowed: the true optimum is no worse, and at most {Numbers.Bound(solution.DiscretizationBound)} better.";
        if (options.Tau > 0)
            yield return $"The entropy term (tau = {Numbers.Short(options.Tau)}) makes the value look up to {Numbers.Bound(solution.RegularizationBound)} better.";
    }
}
