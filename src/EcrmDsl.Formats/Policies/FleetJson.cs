using System.Text.Encodings.Web;
using System.Text.Json;
using EcrmDsl.Allocating;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Sources;
using EcrmDsl.Units;

namespace EcrmDsl.Formats.Policies;

/// <summary>The complete file of a fleet's policy: its units, each kind's states and actions, and either scores or a table.</summary>
internal static class FleetJson
{
    public const string Format = "ecrm-fleet-policy";
    private const int Version = 1;

    public static void Write(Stream stream, FleetPolicy policy, Work work)
    {
        var rule = policy.Rule;
        using var json = new Utf8JsonWriter(stream, new() { Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping });
        json.WriteStartObject();
        json.WriteString("format", Format);
        json.WriteNumber("version", Version);
        json.WriteString("sense", policy.Sense == Sense.Reward ? "reward" : "cost");
        if (policy.Steps is { } steps)
            json.WriteNumber("horizon", steps);
        json.WriteString(
            "rule",
            rule is SeparateRule ? "separate"
                : rule is JointRule ? "joint"
                : "priority"
        );
        WriteList(json, "units", rule.Roster.Groups, group =>
        {
            json.WriteString("name", group.Name);
            json.WriteNumber("kind", group.Kind);
            json.WriteNumber("count", group.Count);
        });
        WriteList(json, "kinds", rule.Kinds.Index(), kind =>
        {
            work.Cancellation.ThrowIfCancellationRequested();
            LegendJson.Write(json, policy.LegendOf(kind.Index));
            WriteKind(
                json,
                kind.Item,
                state => policy.EarliestTime(kind.Index, state),
                (rule as PriorityRule)?.Scores[kind.Index]
            );
            json.Flush();
        });
        if (rule is PriorityRule ranked)
            WriteList(json, "limits", ranked.Limits, limit =>
            {
                json.WriteString("text", limit.Text);
                json.WriteNumbers("capacities", limit.Capacities);
                json.WriteNumbers("weights", limit.Weights);
            });
        if (rule is TableRule table)
        {
            using var inner = new MemoryStream();
            PolicyJson.Write(inner, table.Policy, table.Question, null, work);
            json.WritePropertyName("table");
            json.WriteRawValue(inner.GetBuffer().AsSpan(0, (int)inner.Length), skipInputValidation: true);
        }
        json.WriteEndObject();
        json.Flush();
        stream.WriteByte((byte)'\n');
    }

    /// <param name="root">The file's object.</param>
    /// <param name="path">Its name.</param>
    /// <param name="settings">How to read text.</param>
    /// <param name="host">Gives the model over which to read a table of these units, separate or joint, if there is one.</param>
    public static FleetPolicy Read(JsonField root, string path, ModelSettings settings, Func<Roster, bool, Mdp?>? host)
    {
        if (root.Text("format") == PolicyJson.Format)
            throw new JsonException("it holds the policy of a single process, and not that of a fleet");
        root.Expect(Format, Version);
        var sense = root.Text("sense") == "reward" ? Sense.Reward : Sense.Cost;
        var entries = root.Required("kinds").Items();
        var kinds = Array.ConvertAll(entries, entry => Outline(entry, sense));
        var roster = RosterOf(root.Required("units"), kinds.Length, settings.Limits);
        var name = root.Text("rule");
        (Policy Rules, Objective Question) Table()
        {
            var table = root.Required("table");
            var lone = LonePolicy.FromJson(table, path, sense, settings, []);
            var question = new WrittenQuestion(path, lone.Question).Under(Question.None, []);
            return (
                host?.Invoke(roster, name == "joint") is { } mdp
                    ? PolicyJsonReader.Read(table, path, mdp, settings, [])
                    : lone.Rules,
                question
            );
        }

        FleetRule rule = name switch
        {
            "separate" => new SeparateRule(roster, kinds, Table()),
            "joint" => new JointRule(roster, kinds, Table()),
            "priority" => Ranked(roster, kinds, entries, root.Required("limits")),
            _ => throw root.Required("rule").Wrong("is none of `separate`, `joint` and `priority`"),
        };
        var earliest = Array.ConvertAll(entries, entry =>
            Array.ConvertAll(entry.Required("states").Items(), state =>
                state.Optional(PolicyJson.EarliestTime)?.Whole() ?? 0
            )
        );
        var legends = Array.ConvertAll(entries, LegendJson.Read);
        return new(rule, root.Optional("horizon")?.Whole(), sense)
        {
            EarliestTime = (kind, state) => earliest[kind][state],
            LegendOf = kind => legends[kind],
        };
    }

    private static void WriteList<T>(Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> writeFields)
    {
        json.WriteStartArray(name);
        foreach (var item in items)
        {
            json.WriteStartObject();
            writeFields(item);
            json.WriteEndObject();
        }
        json.WriteEndArray();
    }

    private static void WriteKind(Utf8JsonWriter json, Mdp mdp, Func<int, int> earliestTime, UnitScores? scores)
    {
        WriteList(json, "states", Enumerable.Range(0, mdp.StateCount), state =>
        {
            json.WriteString("state", mdp.StateName(state));
            if (earliestTime(state) > 0)
                json.WriteNumber(PolicyJson.EarliestTime, earliestTime(state));
            json.WriteStartArray("actions");
            foreach (var choice in mdp.IsTerminal(state) ? [] : mdp.Choices(state))
                json.WriteStringValue(mdp.ActionName(choice));
            json.WriteEndArray();
        });
        if (scores is null)
            return;
        json.WriteNumbers("costs", scores.Costs);
        json.WriteNumbers("uses", scores.Uses);
        json.WriteNumbers("row_of", Array.ConvertAll(scores.RowOf, row => (double)row));
        json.WriteNumber("rows", scores.Rows);
        json.WriteNumbers("later", scores.Later);
        if (scores.Hands is not null)
            json.WriteNumbers("hands", Array.ConvertAll(scores.Hands, column => (double)column));
    }

    private static Mdp Outline(JsonField kind, Sense sense)
    {
        var states = kind.Required("states").Items();
        string[] names = [.. states.Select(state => state.Text("state"))];
        return names is [] || names.Distinct().Count() < names.Length
            ? throw kind.Required("states").Wrong("is empty, or has a state twice")
            : LonePolicy.Outline(
                new LabelledStates(names),
                states.Select(state => state.Required("actions").Items().Select(action => action.Text())),
                sense
            );
    }

    private static Roster RosterOf(JsonField units, int kinds, Limits limits)
    {
        var groups = Array.ConvertAll(units.Items(), unit => new UnitGroup(
            unit.Text("name"),
            unit.Required("kind").Whole(),
            unit.Required("count").Whole()
        ));
        var fits =
            groups.Select(group => group.Kind).ToHashSet().SetEquals(Enumerable.Range(0, kinds))
            && groups.DistinctBy(group => group.Name).Count() == groups.Length
            && groups is not []
            && Array.TrueForAll(groups, group => group.Count > 0);
        limits.Check(Limit.Units, groups.Sum(group => (long)group.Count), "the policy has", null);
        return fits ? new(groups, kinds) : throw units.Wrong("does not fit the kinds, or has a name twice");
    }

    private static PriorityRule Ranked(Roster roster, Mdp[] kinds, JsonField[] entries, JsonField list)
    {
        var limits = Array.ConvertAll(list.Items(), limit => new KeptLimit(
            limit.Text("text"),
            limit.Numbers("capacities"),
            limit.Numbers("weights")
        ));
        if (
            limits is []
            || limits.Length > 1000
            || Array.Exists(limits, limit => limit.Capacities is [] || limit.Weights is [] || limit.Weights.Min() <= 0)
        )
            throw list.Wrong("needs capacities, and weights above 0");
        return new(
            roster,
            kinds,
            [.. kinds.Zip(entries, (mdp, entry) => Scores(entry, mdp.ChoiceCount, limits.Length))],
            limits
        );
    }

    private static UnitScores Scores(JsonField kind, int choices, int limits)
    {
        static int[] Wholes(JsonField list) => Array.ConvertAll(list.Items(), item => item.Whole());
        var costs = kind.Numbers("costs");
        var scores = new UnitScores(
            costs.Length / choices,
            costs,
            kind.Numbers("uses"),
            Wholes(kind.Required("row_of")),
            kind.Required("rows").Whole(),
            kind.Numbers("later"),
            kind.Optional("hands") is { } hands ? Wholes(hands) : null
        );
        var fits =
            scores is { Columns: > 0, Rows: > 0, Later.Length: > 0 }
            && costs.Length % choices == 0
            && scores.Uses.Length == choices * limits
            && scores.RowOf.Length == choices
            && !scores.RowOf.AsSpan().ContainsAnyExceptInRange(0, scores.Rows - 1)
            && scores.Later.Length % scores.Rows == 0
            && (scores.Hands?.Length ?? scores.Later.Length) == scores.Later.Length;
        return fits ? scores : throw kind.Wrong("has tables that do not fit its actions");
    }
}
