using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>Why the optimal policy acts as it does in one state.</summary>
internal static class WhyDocument
{
    public static void Write(Document document, Reasons reasons)
    {
        var (solution, (state, time), actions, error, digest) = reasons;
        var asked = QuestionWords.Of(solution);
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        var noun = asked.Noun;
        if (digest is null)
        {
            document.Line($"{mdp.StateName(state)} is terminal: nothing happens or costs from there on.");
            return;
        }

        string Shown(double cost, int digits) =>
            double.IsFinite(cost) ? Numbers.Supported(mdp.Shown(cost), error, digits)
            : objective.RunsUntilEnd ? "may not end"
            : "worse for ever";
        string Happens(Outcome outcome) =>
            $"{Numbers.Supported(mdp.Shown(outcome.Cost), objective.IsThePapers ? error : 0, 4)}, {(mdp.States.IsEnd(outcome.Next) ? StateSpace.Ended : Moment.Place(mdp, outcome.Next))}, {Numbers.Percent(outcome.Probability, 2)}";
        var weight = objective.Measure == RiskMeasure.Step ? objective.Lambda : 0;
        var isSplit = objective.IsThePapers && !mdp.IsProbability && !mdp.IsRobust(objective) && !asked.HasRates;
        string[] Split(params string[] cells) => isSplit ? cells : [];
        document.Table(
            [
                ["Action", "value", "mean", .. Split("tail", "later"), "likeliest", "worst"],
                .. actions.Select(action =>
                    (string[])
                        [
                            mdp.ActionName(action.Choice),
                            Shown(action.Value, 6),
                            Numbers.Supported(mdp.Shown(action.Mean), objective.IsThePapers ? error : 0, 4),
                            .. Split(Shown(action.Tail, 4), Shown(action.Later, 5)),
                            Happens(action.Likeliest),
                            Happens(action.Worst),
                        ]
                ),
            ],
            isSplit ? "lrrrr" : "lrr",
            startsWithHeading: true
        );
        document.Paragraph(
            mdp.IsProbability
                ? $"Starting in {Words.Moment(mdp, objective, reasons.Moment)}, best first. value is the probability after each action, and mean is this step's {noun}.{asked.Payoff} An outcome is its {noun}, next state and chance."
            : asked.HasRates
                ? $"Starting in {Words.Moment(mdp, objective, reasons.Moment)}, best first. value is for holding each action until the next event{(objective.IsAverage ? ", as a total over all time that is counted from the best action's" : "")}, and mean is its {noun} per unit of time. An event is its own {noun}, next state and chance of coming first."
            : !isSplit
                ? $"Starting afresh in {Words.Moment(mdp, objective, reasons.Moment)}, best first. value is the best that can follow each action. {asked.Weighing}{AmbiguityWords.Set(mdp, objective)} mean is this step's {noun}. An outcome is its {noun}, next state and chance."
            : $"Starting in {Words.Moment(mdp, objective, reasons.Moment)}, best first. value = {Numbers.Short(1 - weight)} x mean + {Numbers.Short(weight)} x tail + later, where mean and tail"
                + $" (the worst {Numbers.Percent(objective.Alpha)}) are this step's {noun}. An outcome is its {noun}, next state and chance."
                + (objective.IsAverage ? " Values are totals over all time, counted from that of the best action." : "")
        );

        if (digest.Varying(state, time) is null && digest.Usual(state, time).Choice == digest.First(state, time).Choice)
            return;
        document.Line("In this state the action also depends on what came before:");
        var flickers = digest.Policy.MemoryUpdate.HearsCosts && digest.Varying(state, time) is { Count: > 12 };
        document.Table(RuleWords.Of(digest, state, brief: flickers, time).Select(rule => new[] { rule }));
    }
}
