using System.Text.Json.Nodes;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>A policy over any number of variables and the time, for a page that draws two of them and lets the reader fix the others.</summary>
internal static class PolicyAtlas
{
    private const int MostEntries = 200_000;
    private const int MostNamedActions = 60;

    /// <summary>Null if there is nothing to draw, or too many actions to tell apart.</summary>
    public static JsonObject? Of(PolicyDigest digest)
    {
        var mdp = digest.Mdp;
        var space = digest.Mdp.States;
        var entries = Schedule.Of(digest, (state, time) =>
            mdp.ActionName(digest.Usual(state, time).Choice)
            + (
                digest.Varying(state, time) is null && digest.Sides(digest.UsualRule(state, time)).Length == 1
                    ? ""
                    : "\n" + string.Join('\n', RuleWords.Of(digest, state, brief: true, time))
            )
        );
        entries =
        [
            .. entries
                .Where(entry => entry.IsMet)
                .Select(entry => digest.DependsOnTime ? entry : entry with { Visits = digest.Visits[entry.Place] })
                .OrderByDescending(entry => entry.Visits)
                .Take(MostEntries),
        ];
        var count = space.Variables.Count - (mdp.IsTimed ? 1 : 0);
        List<string> actions =
        [
            .. entries.Select(entry => entry.Rule.Split('\n')[0]).Distinct().Order(Labels.NaturalOrder),
        ];
        var counted = actions.Select(name => PolicyFolding.AsCall(name)?.Action).Distinct().ToList() is [var only]
            ? only
            : null;
        if (
            entries.Count == 0
            || (counted is null && actions.Count > MostNamedActions)
            || (count < 2 && !digest.ChangesWithTime)
        )
            return null;
        var numbers = actions.Index().ToDictionary(action => action.Item, action => action.Index);
        var end = digest.Objective.Horizon.Steps ?? (int)(1.1 * entries.Max(entry => entry.From)) + 2;
        return new()
        {
            ["variables"] = new JsonArray([
                .. space
                    .Variables.Take(count)
                    .Select(variable => new JsonObject
                    {
                        ["name"] = Printable.Of(variable.Name),
                        ["labels"] = variable.Labels is null ? null : Chart.Texts(variable.Labels.Select(Printable.Of)),
                    }),
            ]),
            ["hasTime"] = digest.ChangesWithTime,
            ["actions"] = Chart.Labels(actions.Select(action => ActionWords.Named(mdp, action))),
            ["counted"] = counted is null ? null : Chart.Label(ActionWords.Signature(mdp, counted)),
            ["amounts"] = counted is null
                ? null
                : Chart.Values(actions.Select(name => (double)PolicyFolding.AsCall(name)!.Value.Amount)),
            ["palette"] = Chart.Texts(Enumerable.Range(0, counted is null ? actions.Count : 1).Select(Chart.Colour)),
            ["ended"] = new JsonArray([.. Ended(mdp, count)]),
            ["entries"] = new JsonArray([
                .. entries.Select(entry => new JsonArray(
                    Chart.Values(
                        Enumerable.Range(0, count).Select(variable => (double)space.Value(entry.Place, variable))
                    ),
                    entry.From,
                    Math.Min(entry.To, end - 1),
                    numbers[entry.Rule.Split('\n')[0]],
                    Numbers.Rounded(entry.Visits, 3),
                    string.Join(
                        "<br>",
                        entry.Rule.Split('\n').Skip(1).Take(8).Select(rule => Chart.Label(ActionWords.Named(mdp, rule)))
                    )
                )),
            ]),
        };
    }

    /// <summary>Each ended state as its place, and the first and the last time at which it is one.</summary>
    private static IEnumerable<JsonArray> Ended(Mdp mdp, int variables) =>
        from state in PolicyChart.Ended(mdp).Take(MostEntries)
        let first = mdp.EarliestTime(state)
        select new JsonArray(
            Chart.Values(Enumerable.Range(0, variables).Select(variable => (double)mdp.States.Value(state, variable))),
            first,
            mdp.IsTimed ? first : int.MaxValue
        );
}
