using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The document of `solve`, which fits one screen.</summary>
internal static class SolveDocument
{
    /// <summary>`whereTheRestIs` tells how to see the part of the policy that has no room.</summary>
    public static Document Of(SolveAnswer answer, string whereTheRestIs, PolicySlice? slice)
    {
        var solution = answer.Solution;
        var mdp = solution.Mdp;
        var document = Opening.Of(answer.Subject);
        if (solution.Target is not null && solution.Objective.IsNeutral)
            document.Paragraph(
                PropertyWords.Result(solution.Target, solution)
                    + (solution.Objective.Radius > 0 ? AmbiguityWords.Set(mdp, solution.Objective) : "")
            );
        else
            document.Paragraph(new QuestionWords(solution.Plan).Goal);
        if (solution.Target is not null && mdp.IsTerminal(mdp.Start[0].State) && solution.Objective.IsNeutral)
        {
            if (solution.Target.Parts is null)
                document.Paragraph("No decision can change that.");
            else if (solution.Target.Parts is [var first, ..])
                document.Paragraph($"For a policy, ask for one operator alone, such as {first}.");
            return document;
        }

        var summary = answer.Summary;
        document.Gap();
        document.Heading(Words.Start(mdp));
        document.KeyFigures([
            .. Figures(answer).Skip(solution.Target is { IsTruth: true } ? 1 : 0),
            .. FurtherFigures(answer),
        ]);
        if (summary.Grid is { } grid)
            document.Note(GridWords.Check(grid, solution));
        document.Notes(Remarks(answer));
        if (summary.Caution is { } caution)
            document.Note(Words.Effect(caution, solution));
        if (summary.Ties is (int count, int state, string other))
            document.Note(
                $"Another action ties in {Numbers.Count(count, "state")}, as {other} does at {mdp.StateName(state)}."
            );
        if (answer.Constraints is { } constraints)
            RequirementPart.Write(document, constraints, summary.Digest);
        if (summary.Robustness is { } both)
        {
            document.Gap();
            document.Table(
                [
                    ["If the probabilities are", .. AmbiguityWords.Header(both)[1..]],
                    .. AmbiguityWords.Rows(both),
                ],
                "lrr",
                startsWithHeading: true
            );
            document.Note(AmbiguityWords.Verdict(both));
        }

        document.Gap();
        WritePolicy(document, answer, whereTheRestIs, slice);
        var terms = string.Join(' ', AmbiguityWords.Terms(solution, answer.Evidence));
        if (terms != "")
        {
            document.Gap();
            document.Paragraph(terms);
        }

        return document;
    }

    private static void WritePolicy(Document document, SolveAnswer answer, string whereTheRestIs, PolicySlice? slice)
    {
        if (answer.Summary.Excerpt is { } excerpt && slice is null)
        {
            ExcerptPart.Write(document, excerpt, whereTheRestIs);
            return;
        }
        var digest = answer.Summary.Excerpt is null
            ? answer.Summary.Digest
            : new(answer.Solution.Policy, answer.Solution.Objective, answer.Subject.Work);
        var evidence = answer.Evidence;
        if (
            evidence is not null
            && digest is { DependsOnThresholds: false, DependsOnTime: false, Policy.IsRandom: false }
        )
        {
            document.Fit((part, room) => WriteEvidence(part, room, "Policy", evidence, whereTheRestIs, slice));
            return;
        }

        if (digest is null)
            document.Paragraph(
                $"The policy has {Numbers.Count(answer.Solution.Policy.RuleCount, "rule")} on its budget, too many to show; {Setting.Output.To("policy.json")} saves them."
            );
        else
            PolicyPart.Write(document, digest, slice is null ? null : PolicyPart.Whole, whereTheRestIs, slice);
        if (evidence is not null)
            document.Fit((part, room) => WriteEvidence(part, room, "Evidence", evidence, whereTheRestIs, slice));
    }

    /// <summary>Where there is no room for all advice, that for the start and that with the fewest observations is shown.</summary>
    private static void WriteEvidence(
        Document document,
        Room room,
        string title,
        Evidence evidence,
        string whereTheRestIs,
        PolicySlice? slice
    )
    {
        var advice = evidence.Advice.Where(choice => slice?.Holds(evidence.Mdp.StateOf(choice)) != false).ToList();
        var shown = advice
            .Where(choice => evidence.Mdp.Start is [var (only, _)] && evidence.Mdp.StateOf(choice) == only)
            .Concat(evidence.Relied)
            .Concat(advice)
            .Intersect(advice)
            .Take(slice is null ? Math.Max(12, room.Lines) : int.MaxValue)
            .ToHashSet();
        document.Table(
            [
                [title, .. AmbiguityWords.EvidenceHeader[1..].Select(name => name.ToLowerInvariant())],
                .. advice.Where(shown.Contains).Select(choice => AmbiguityWords.EvidenceRow(evidence, choice)),
            ],
            "llr",
            startsWithHeading: true
        );
        if (advice.Count > shown.Count)
            document.Note(
                $"... and {Numbers.Grouped(advice.Count - shown.Count)} more that are better observed, or never met; {whereTheRestIs}"
            );
    }

    private static IEnumerable<string[]> Figures(SolveAnswer answer)
    {
        var summary = answer.Summary;
        var (solution, options, own, _, digest) = summary;
        var asked = QuestionWords.Of(solution);
        var bound = Numbers.Bound(answer.ErrorBound);
        yield return
        [
            options.Tau > 0 ? $"Regularised {asked.Amounts}" : asked.ValueName,
            Words.Figure(answer.Value, solution.ValueError, solution.Objective),
            solution.Options.Deterministic && solution.Constrained is { Optimal.IsRandom: true }
                ? $"without a coin; within {bound} of the optimum"
            : answer.Converged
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
        if (answer.FirstAction is not { } action)
            yield break;
        var sides =
            digest is null || action == "" || solution.Policy.IsSoft
                ? action
                : RuleWords.Action(digest, digest.Policy.FirstStepRule(solution.Mdp.Start[0].State));
        var named = action.Contains(',', StringComparison.Ordinal) ? ActionWords.Named(solution.Mdp, action) : action;
        yield return solution.Policy is { Picks: null, IsSoft: true } ? ["Likeliest first action", action]
        : sides != action ? ["First action", "at random", sides]
        : ["First action", action, named == action ? "" : named];
    }

    /// <summary>The logged behaviour, and the tracked amounts, unless the policy is too large to follow.</summary>
    private static IEnumerable<string[]> FurtherFigures(SolveAnswer answer)
    {
        var solution = answer.Solution;
        if (answer.Summary is { Digest: null, Excerpt: null })
            yield break;
        foreach (
            var row in answer.Ambiguity.LoggedWorth is { } logged ? AmbiguityWords.LoggedRows(solution, logged) : []
        )
            yield return row;
        foreach (var amount in solution.Target is { IsMulti: true } ? [] : answer.Amounts)
            yield return TrackedWords.Row(amount, solution.Plan);
    }

    private static IEnumerable<string> Remarks(SolveAnswer answer)
    {
        var options = answer.Options;
        if (options.Iterations is { } count)
            yield return $"This is the policy after {Numbers.Count(count, "update")} from the uniform one.";
        if (options.Grid is not null || options.Thresholds is not null)
            yield return $"Only the given thresholds were allowed: the true optimum is no worse, and at most {Numbers.Bound(answer.DiscretizationBound!.Value)} better.";
        if (answer.RegularizationBound is { } slack)
            yield return $"The entropy term (tau = {Numbers.Short(options.Tau)}) makes the value look up to {Numbers.Bound(slack)} better.";
    }
}
