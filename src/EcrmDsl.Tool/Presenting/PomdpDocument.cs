using EcrmDsl.Diagnostics;
using EcrmDsl.Hidden;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>The documents of the jobs on a model with hidden states.</summary>
internal static class PomdpDocument
{
    /// <summary>A policy with so few steps is shown even if the screen must scroll.</summary>
    private const int FewestStepsShown = 40;
    private const int MostStepsWorthShowing = 200;
    private const int MostSizesShown = 8;

    /// <summary>`rest` says where the whole policy is.</summary>
    public static Document Of(PomdpAnswer answer, string rest)
    {
        var solution = answer.Solution;
        var document = Opened(answer.Subject, solution.Problem);
        document.Gap();
        WriteWorth(document, solution);
        WriteSeeingAll(document, answer);
        document.Gap();
        document.Fit((part, room) => WritePolicy(part, room, answer, rest));
        return document;
    }

    public static Document Of(PomdpEvaluationAnswer answer)
    {
        var given = answer.Given;
        var document = Opened(answer.Subject, given.Problem);
        document.Gap();
        document.Heading(Path.GetFileName(answer.Name));
        List<string[]> figures =
        [
            [
                Asked(given.Problem).ValueName,
                Numbers.Supported(given.Value, given.ErrorBound, given.Finding is null ? 7 : 5),
                given.Finding is null ? "exact" : Words.RoundedBeliefs,
            ],
        ];
        if (answer.Best is { } best)
            figures.AddRange(
                ["The best policy found", Figure(best, best.Value)],
                ["No policy beats", Figure(best, best.Bound)]
            );
        document.KeyFigures([.. figures, .. AmountRows(given)]);
        RequirementPart.Write(document, given.Requirements);
        if (answer.Best is not null)
            document.Paragraph(
                (answer.Gap, answer.GapBound) is not (double least, double most)
                    ? "This policy breaks a requirement, so it is no rival to those that keep them."
                : given.Cost.Cost < answer.Best.Worth.Cost.Cost - answer.Best.Tolerance
                    ? $"This policy is better than any that the search found, and loses at most {Numbers.Bound(most)}."
                : least <= given.ErrorBound + answer.Best.ErrorBound / 10
                    ? $"This policy is as good as the best one found, and loses at most {Numbers.Bound(most)}."
                : $"This policy loses {Range(least, most, answer.Best.Value)} against the optimum."
            );
        return document;
    }

    public static Document Of(PomdpSimplificationAnswer answer, string rest)
    {
        var document = Opened(answer.Subject, answer.Found.Best.Problem);
        document.Gap();
        document.Heading($"A policy in {Numbers.Count(answer.Found.Chosen.Controller.Nodes.Count, "step")}");
        ControllerPart.Write(document, answer.Found.Chosen.Controller, MostStepsWorthShowing, rest);
        document.Gap();
        WriteSizes(document, answer.Found);
        return document;
    }

    /// <summary>The belief after a history.</summary>
    public static void Write(Document document, BeliefTracker tracker)
    {
        const int MostShown = 20;
        var belief = tracker.Belief;
        if (tracker.HasEnded)
            document.Line("The process has ended.");
        else
            document.Table(
                ["probability", "hidden state"],
                belief.Take(MostShown).Select(one => new[] { Numbers.Percent(one.Value), one.Key }),
                "r"
            );
        if (belief.Count > MostShown)
            document.Line(
                $"... and {Numbers.Count(belief.Count - MostShown, "more state")}, with {Numbers.Percent(belief.Values.Skip(MostShown).Sum())} together."
            );
    }

    public static string Sight(Models.Mdp mdp) =>
        PomdpWorthFields.NamesIn(mdp) switch
        {
            [] => "The policy goes by what it has seen.",
            _ when mdp.States.IsLabelled => "The state is hidden, so the policy goes by what it has seen.",
            { Count: > 4 } names =>
                $"{Numbers.Count(names.Count, "variable")} are hidden, so the policy goes by what it has seen.",
            var names =>
                $"{Words.Listed(names.Select(name => $"`{name}`"))} {(names.Count == 1 ? "is" : "are")} hidden, so the policy goes by what it has seen.",
        };

    public static string Goal(PomdpProblem problem) => $"{Asked(problem).Goal} {Sight(problem.Mdp)}";

    /// <summary>The value, how far it can be from the best, and the requirements.</summary>
    public static void WriteWorth(Document document, PomdpSolution solution)
    {
        var isExact = solution.ErrorBound <= 1e-6 * Math.Abs(solution.Value) || solution.ErrorBound < 1e-8;
        var name = Asked(solution.Problem).ValueName;
        List<string[]> figures = isExact
            ?
            [
                [
                    name,
                    Numbers.Supported(solution.Value, solution.ErrorBound),
                    $"optimal, proven to within {Numbers.Bound(solution.ErrorBound)}",
                ],
            ]
            :
            [
                [name, Figure(solution, solution.Value), "proven for this policy"],
                [
                    "No policy beats",
                    Figure(solution, solution.Bound),
                    $"a gap of {Numbers.Bound(solution.ErrorBound)}{(solution.Converged ? "" : ", NOT converged")}",
                ],
            ];
        document.KeyFigures([.. figures, .. AmountRows(solution.Worth)]);
        if (solution.Problem.Model.Target is { Bound: not null } property)
            document.Paragraph(
                $"{property.Text} {(solution.Holds is not { } holds ? "is too close to call" : holds ? "holds" : "does not hold")}."
            );
        RequirementPart.Write(document, solution.Worth.Requirements);
        if (solution.Found.CoinLoss > 0)
            document.Note($"Of the gap, {Numbers.Bound(solution.Found.CoinLoss)} comes from never choosing at random.");
        foreach (var status in solution.Worth.Requirements.Where(status => status.Price > 0))
            document.Note(
                $"One more unit of slack in `{status.Text}` is worth about {Numbers.Short(status.Price!.Value, 2)}."
            );
    }

    public static void WriteSeeingAll(Document document, PomdpAnswer answer)
    {
        var solution = answer.Solution;
        if (answer.Explanation is not { FullySeen: { } seen, WorthOfSeeing: { } gain })
            return;
        document.Gap();
        document.Paragraph(
            gain <= 2 * (solution.FullySeenError + solution.ErrorBound) && solution.Converged
                ? "With nothing hidden the optimum would be the same, to within the gap. So a better test would gain next to nothing."
                : $"With nothing hidden the optimum would be {Numbers.Supported(seen, solution.FullySeenError, 5)}. So no better test can gain more than {Numbers.Readable(gain, 4)}."
        );
    }

    public static void WriteSizes(Document document, PomdpSimplification found)
    {
        var chosen = found.Sizes.IndexOf(found.Chosen);
        var shown = found.Sizes.Where(
            (_, i) => i == 0 || i == found.Sizes.Count - 1 || Math.Abs(i - chosen) < MostSizesShown / 2
        );
        string Loses(PomdpWorth worth) =>
            found.Loss(worth) <= worth.ErrorBound + 1e-7 * Math.Abs(worth.Value)
                ? "nothing"
                : Range(found.Loss(worth), found.Loss(worth), found.Best.Value);
        document.Table(
            ["steps", Asked(found.Best.Problem).ValueName, "loses", ""],
            shown.Select(worth =>
                new[]
                {
                    Numbers.Grouped(worth.Controller.Nodes.Count),
                    Numbers.Supported(worth.Value, worth.ErrorBound, 6),
                    Loses(worth),
                    worth == found.Chosen ? "shown above" : "",
                }
            ),
            "rr"
        );
        document.Note(
            $"Each loss is against the best policy found, which has {Figure(found.Best, found.Best.Value)}; no policy beats {Figure(found.Best, found.Best.Bound)}. Each line is the best that was found of its size, and need not be the best there is."
        );
    }

    /// <summary>With the digits that tell the two ends of the gap apart.</summary>
    public static string Figure(PomdpSolution solution, double value) =>
        Numbers.Supported(value, Math.Min(solution.ErrorBound / 100, 1e-4 * Math.Abs(value)), 7);

    /// <summary>The steps if they fit, and then the thresholds if those fit too.</summary>
    private static void WritePolicy(Document document, Room room, PomdpAnswer answer, string rest)
    {
        var solution = answer.Solution;
        var count = solution.Policy.StepCount;
        var bands = answer.Explanation.Thresholds;
        var left =
            room.Lines
            - 1
            - (
                count > MostStepsWorthShowing
                    ? room.Lines
                    : ControllerPart.Height(solution.Worth.Controller, room.Columns)
            );
        if (left >= 0 || count <= FewestStepsShown)
        {
            document.Heading($"Policy, in {Numbers.Count(count, "step")}");
            ControllerPart.Write(document, solution.Worth.Controller, int.MaxValue, rest);
            ControllerPart.Write(document, left >= 2 + bands?.Bands.Count ? bands : null);
            return;
        }

        document.Paragraph(
            $"The policy has {Numbers.Count(count, "step")}{(solution.FirstAction is { } first ? $", and starts with `{first}`" : "")}; {rest}."
        );
        ControllerPart.Write(document, bands);
    }

    private static QuestionWords Asked(PomdpProblem problem) => new(problem.Model.Plan) { HasSeveralStarts = false };

    private static Document Opened(Subject subject, PomdpProblem problem)
    {
        var document = Opening.Of(subject);
        document.Paragraph(Goal(problem));
        return document;
    }

    private static string Range(double least, double most, double whole) =>
        (
            most - least <= least / 50
                ? Numbers.Readable(least, 3)
                : $"from {Numbers.Readable(least, 3)} to {Numbers.Readable(most, 3)}"
        )
        + (
            most - least <= least / 50 && least < Math.Abs(whole)
                ? $" ({Numbers.Percent(least / Math.Abs(whole), 2)})"
                : ""
        );

    private static IEnumerable<string[]> AmountRows(PomdpWorth worth)
    {
        if (!worth.Problem.Costs.IsNeutral)
            yield return [Asked(worth.Problem).MeanName, Numbers.Supported(worth.Expected, worth.ExpectedError, 6)];
        foreach (var amount in worth.Tracked)
            yield return TrackedWords.Row(amount, worth.Problem.Model.Plan);
    }
}
