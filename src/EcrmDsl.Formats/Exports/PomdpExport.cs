using System.Text.RegularExpressions;
using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;
using EcrmDsl.Processes;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Exports;

/// <summary>
/// Writes Cassandra's .pomdp. There an observation depends only on the action and the next state. Where it also depends on the
/// state before, as with a test of that state, each state of the file is a state with the signal that led to it.
/// </summary>
internal sealed partial class PomdpExport
{
    private readonly Mdp mdp;
    private readonly int[] actions;
    private readonly Dictionary<(int Action, int Next), Dictionary<string, double>> emissions = [];
    private readonly Dictionary<string, int> signals = [];
    private readonly Dictionary<(int State, string? Signal), int> numbers = [];
    private readonly bool isPaired;
    private bool hasStandIns;
    private bool hasAveraged;

    private PomdpExport(Mdp mdp, Work work)
    {
        this.mdp = mdp;
        actions = [.. mdp.ActionOf.Where(action => action != 0).Distinct().Order().DefaultIfEmpty(0)];
        var entered = mdp.Start.Select(one => (one.State, (string?)Signal(one.State, ""))).ToList();
        for (var state = 0; state < mdp.StateCount; state++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            foreach (var action in actions)
            {
                foreach (var same in Outcomes(state, action).GroupBy(outcome => outcome.Next))
                {
                    var total = same.Sum(outcome => outcome.Probability);
                    var law = same.GroupBy(outcome => outcome.Observation)
                        .ToDictionary(own => own.Key, own => own.Sum(outcome => outcome.Probability) / total);
                    isPaired |=
                        !emissions.TryAdd((action, same.Key), law) && !IsSame(emissions[(action, same.Key)], law);
                    entered.AddRange(law.Keys.Select(signal => (same.Key, (string?)signal)));
                }
            }
        }

        foreach (var (state, signal) in entered)
        {
            signals.TryAdd(signal!, signals.Count);
            if (isPaired)
                numbers.TryAdd((state, signal), numbers.Count);
        }

        for (var state = 0; state < mdp.StateCount && !isPaired; state++)
            numbers[(state, null)] = state;
    }

    /// <exception cref="EcrmException">A policy sees something at the start, which the format cannot say.</exception>
    public static Diagnostic? Write(string path, Model model, Work work)
    {
        var mdp = model.IsHidden ? model.Mdp : model.Mdp.Showing(new([], model.Mdp.StateName));
        if (mdp.Start.DistinctBy(one => mdp.Process.Observability!.Visible(one.State)).Skip(1).Any())
            throw new EcrmException(
                Diagnostic
                    .Error(
                        Pomdps.Tokens.Code,
                        "a .pomdp file cannot say that something is seen at the start",
                        $"give the visible variables one value, with `start` or {Setting.Start}"
                    )
                    .In(path)
            );
        var export = new PomdpExport(mdp, work);
        OutputFile.WriteText(path, work, writer =>
            export.WriteTo(writer, model.HasQuestion ? model.Objective.StepDiscount : null, work)
        );
        string[] notes =
        [
            .. mdp.Sense == Sense.Cost
                ?
                [
                    "it says `values: cost`, which SARSOP ignores and then maximises; for that solver, write the model with `reward`",
                ]
                : Array.Empty<string>(),
            .. export.hasStandIns
                ? ["it offers every action everywhere, so one that is not available acts as the first that is"]
                : Array.Empty<string>(),
            .. export.hasAveraged
                ?
                [
                    "it has one amount for each next state and observation, so random ones are averaged: the mean is kept, and the risk is not",
                ]
                : Array.Empty<string>(),
        ];
        return notes is []
            ? null
            : new Diagnostic(
                Severity.Notice,
                "N551",
                "another solver may not find this model's value in the .pomdp file",
                notes
            ).In(path);
    }

    private static bool IsSame(Dictionary<string, double> these, Dictionary<string, double> those) =>
        these.Count == those.Count
        && these.All(one => Math.Abs(those.GetValueOrDefault(one.Key) - one.Value) <= 1e-13 * one.Value);

    /// <summary>Names as the format's readers take them, each with a line of its own.</summary>
    private static string[] WriteNames(TextWriter writer, string keyword, IEnumerable<string> texts)
    {
        var taken = new HashSet<string>([
            .. Pomdps.CassandraParser.Keywords,
            "uniform",
            "identity",
            "reset",
            "reward",
            "cost",
            "include",
            "exclude",
        ]);
        string[] names =
        [
            .. texts.Select(text =>
            {
                var plain = Foreign().Replace(text == "" ? "nothing" : text, "_").Trim('_');
                plain = plain is [var first, ..] && char.IsAsciiLetter(first) ? plain : keyword[0] + plain;
                var name = plain;
                while (!taken.Add(name))
                    name = $"{plain}_{Numbers.Whole(taken.Count)}{(name == plain ? "" : name[plain.Length..])}";
                return name;
            }),
        ];
        writer.WriteLine($"{keyword}: {string.Join(' ', names)}");
        return names;
    }

    [GeneratedRegex("[^A-Za-z0-9_-]+")]
    private static partial Regex Foreign();

    private string Signal(int next, string observation) =>
        mdp.IsTerminal(next) ? StateSpace.Ended : Pomdp.Signal(mdp.Process.Observability!.Visible(next), observation);

    /// <summary>With all that is seen as their observation.</summary>
    private ObservedOutcome[] Outcomes(int state, int action)
    {
        var choice = mdp.Process.ChoiceOf(state, action);
        hasStandIns |= choice < 0 && !mdp.IsTerminal(state);
        var outcomes = Pomdp.Outcomes(
            mdp,
            state,
            choice < 0 ? mdp.Choices(state).MinBy(own => mdp.ActionOf[own]) : choice
        );
        return Array.ConvertAll(outcomes, outcome =>
            outcome with
            {
                Observation = Signal(outcome.Next, outcome.Observation),
            }
        );
    }

    private int Number(int state, string signal) => numbers[(state, isPaired ? signal : null)];

    private void WriteTo(TextWriter writer, double? discount, Work work)
    {
        if (discount is not null)
            writer.WriteLine($"discount: {Numbers.Exact(discount.Value)}");
        writer.WriteLine($"values: {(mdp.Sense == Sense.Reward ? "reward" : "cost")}");
        var states = WriteNames(
            writer,
            "states",
            numbers.Keys.Select(key => $"{mdp.StateName(key.State)} {key.Signal}")
        );
        var names = WriteNames(writer, "actions", actions.Select(action => mdp.ActionNames[action]));
        var seen = WriteNames(writer, "observations", signals.Keys);
        var start = new double[states.Length];
        foreach (var (state, chance) in mdp.Start)
            start[Number(state, Signal(state, ""))] = chance;
        writer.WriteLine("start: " + (states is [_] ? "uniform" : string.Join(' ', start.Select(Numbers.Exact))));
        foreach (var ((state, signal), number) in numbers)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            if (isPaired)
                writer.WriteLine($"O: * : {states[number]} : {seen[signals[signal!]]} 1");
            foreach (var (action, name) in actions.Zip(names))
            {
                foreach (
                    var (own, chance) in isPaired
                        ? []
                        : emissions.GetValueOrDefault((action, state)) ?? new() { [signals.Keys.First()] = 1 }
                )
                    writer.WriteLine($"O: {name} : {states[number]} : {seen[signals[own]]} {Numbers.Exact(chance)}");
                WriteChoice(writer, $"{name} : {states[number]}", Outcomes(state, action), states, seen);
            }
        }
    }

    private void WriteChoice(
        TextWriter writer,
        string choice,
        ObservedOutcome[] outcomes,
        string[] states,
        string[] seen
    )
    {
        foreach (var same in outcomes.GroupBy(outcome => Number(outcome.Next, outcome.Observation)))
            writer.WriteLine(
                $"T: {choice} : {states[same.Key]} {Numbers.Exact(Math.Min(1, same.Sum(outcome => outcome.Probability)))}"
            );
        var isCertain = Array.TrueForAll(outcomes, outcome => outcome.Cost == outcomes[0].Cost);
        foreach (
            var same in outcomes.GroupBy(outcome =>
                isCertain
                    ? "* : *"
                    : $"{states[Number(outcome.Next, outcome.Observation)]} : {seen[signals[outcome.Observation]]}"
            )
        )
        {
            var isRandom = same.DistinctBy(outcome => outcome.Cost).Skip(1).Any();
            var cost = isRandom
                ? same.Sum(outcome => outcome.Probability * outcome.Cost) / same.Sum(outcome => outcome.Probability)
                : same.First().Cost;
            hasAveraged |= isRandom;
            if (cost != 0)
                writer.WriteLine($"R: {choice} : {same.Key} {Numbers.Exact(mdp.Shown(cost))}");
        }
    }
}
