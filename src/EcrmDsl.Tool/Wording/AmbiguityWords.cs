using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Wording;

/// <summary>The phrases about probabilities that may be off, and about the log that they came from.</summary>
internal static class AmbiguityWords
{
    public const string Caveat =
        "A log cannot show actions that were never tried, or reasons for a decision that the state does not hold.";

    public static string[] EvidenceHeader => ["State", "Action", "observations", "what was done there"];

    /// <summary>The world in which the probabilities are taken as they are.</summary>
    public static string World(Mdp mdp) =>
        mdp.Process.Observations is not null ? "as observed"
        : mdp.Process.Intervals is { HasStated: false } ? "at the centres"
        : "as stated";

    /// <summary>A further sentence on what nature may do, if anything.</summary>
    public static string Set(Mdp mdp, Objective objective) =>
        !mdp.IsRobust(objective)
            ? ""
            : $" It plans for the {(objective.NatureHelps ? "most favourable" : "worst")} case in which, at every step, "
                + (
                    objective.Radius is double radius and > 0
                        ? $"up to {Numbers.Percent(radius)} of the probability moves between the outcomes."
                    : objective.Confidence is { } confidence
                        ? $"the probabilities are any that the counts allow with {Numbers.Percent(confidence)} confidence."
                    : "each probability is anywhere in its interval."
                );

    public static string[] Header(Robustness both) => ["", World(both.Robust.Mdp), "at worst"];

    public static string[][] Rows(Robustness both) =>
        [
            ["This policy", Figure(both.Robust.Mdp, both.RobustAsStated), Figure(both.Robust.Mdp, both.RobustAtWorst)],
            [
                "Ordinary policy",
                Figure(both.Robust.Mdp, both.OrdinaryAsStated),
                Figure(both.Robust.Mdp, both.OrdinaryAtWorst),
            ],
        ];

    public static string Verdict(Robustness both)
    {
        const string Rival = "the ordinary policy, which trusts the probabilities";
        var price = both.RobustAsStated.Cost - both.OrdinaryAsStated.Cost;
        var priceError = both.RobustAsStated.Bound + both.OrdinaryAsStated.Bound;
        var pays =
            $"Against {Rival}, this one gives up {(price <= priceError ? "nothing" : Words.Amount(price, priceError, both.OrdinaryAsStated.Cost))} if they are right";
        if (both.OrdinaryAtWorst is not { Cost: < double.PositiveInfinity } worst)
            return pays + (both.OrdinaryAtWorst is null ? "." : ", and is sure to end if they are not.");
        var gain = worst.Cost - both.RobustAtWorst.Cost;
        var error = worst.Bound + both.RobustAtWorst.Bound;
        return gain <= error
            ? $"The doubt changes no decision that matters: {Rival}, is as good in the worst case."
            : $"{pays}, and gains {Words.Amount(gain, error, worst.Cost)} in the worst case.";
    }

    public static string[][] LoggedRows(Solution solution, LoggedWorth logged)
    {
        var mdp = solution.Mdp;
        string[] figures = [Figure(mdp, logged.AsAsked), Gain(solution, logged.AsAsked)];
        return !mdp.IsRobust(solution.Objective)
            ?
            [
                ["The same as logged", .. figures],
            ]
            :
            [
                [$"As logged, at {(solution.Objective.NatureHelps ? "best" : "worst")}", .. figures],
                ["As logged, as observed", Figure(mdp, logged.AsObserved), "with the log's own shares"],
            ];
    }

    /// <summary>What a model was fitted to.</summary>
    public static string Origin(Evidence evidence)
    {
        var space = evidence.Mdp.States;
        List<string> columns = space is LabelledStates { Column: { } column }
            ? [column]
            : [.. space.Variables.Select(variable => variable.Name)];
        return $"The model is fitted to {Numbers.Count(evidence.Steps, "step")} of a log. Its state is the column{(columns.Count > 1 ? "s" : "")} {Words.Listed(columns.Select(name => $"`{name}`"))}.";
    }

    /// <summary>How the optimum stands against the logged behaviour.</summary>
    private static string Gain(Solution solution, CertifiedValue logged)
    {
        if (double.IsInfinity(logged.Cost))
            return "the logged behaviour may never end";
        var gain = logged.Cost - solution.Mdp.Shown(solution.Value);
        return gain > logged.Bound + solution.ErrorBound
                ? $"this policy is {Words.Amount(gain, logged.Bound + solution.ErrorBound, logged.Cost)} better"
            : solution.IsConstrained && -gain > logged.Bound + solution.ErrorBound
                ? "which does not keep the requirements"
            : "this policy is no better";
    }

    public static string[] EvidenceRow(Evidence evidence, int choice)
    {
        var mdp = evidence.Mdp;
        var state = evidence.Mdp.StateOf(choice);
        var done = LoggedPolicy
            .In(mdp, state)
            .OrderByDescending(one => one.Probability)
            .Select(one => $"{mdp.ActionName(one.Choice)} {Numbers.Percent(one.Probability, 2)}")
            .ToList();
        return
        [
            mdp.StateName(state),
            mdp.ActionName(choice),
            Numbers.Grouped(evidence.Count(choice)),
            string.Join(", ", done.Take(3)) + (done.Count > 3 ? ", ..." : ""),
        ];
    }

    /// <summary>What the answer rests on.</summary>
    public static IEnumerable<string> Terms(Solution solution, Evidence? evidence)
    {
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        if (
            mdp.IsRobust(objective)
            && objective is { Measure: RiskMeasure.Step, IsNeutral: false }
            && solution.Options is { Grid: null, Thresholds: null }
        )
            yield return "The bound is for thresholds among the model's own amounts.";
        if (evidence is not { Relied: [var least, ..] })
            yield break;
        yield return objective.Confidence is { } confidence
            ? $"The guarantee holds with {Numbers.Percent(confidence)} confidence if the counts are taken as given, each step's amounts are as observed, and what was never seen cannot happen."
                + $" Something unseen could still have a chance of {Numbers.Percent(evidence.Unseen(least, objective), 2)} at the least observed choice that the policy meets, {mdp.ChoiceName(least)}."
            : $"The bound takes the observed shares as exact; {Setting.Confidence.To("0.9")} allows for their error.";
        yield return Caveat;
    }

    public static string Figure(Mdp mdp, CertifiedValue? certified) =>
        certified is { } known ? Words.Certified(mdp.Shown(known.Cost), known.Bound) : "not known";
}
