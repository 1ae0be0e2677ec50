using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Formats.Policies;

/// <summary>
/// A policy that is read without its model, to be carried out. The usual readers get an outline in the model's place: the file's
/// own states and actions, which lead nowhere and cost nothing.
/// </summary>
/// <param name="Rules">The policy, over that outline.</param>
/// <param name="Question">What the file says that it answers.</param>
internal sealed record LonePolicy(Policy Rules, Question Question)
{
    /// <summary>For each state, the first time that its rules were worked out for; null if the file cannot say.</summary>
    private int[]? EarliestTimes { get; init; }

    public Legend Legend { get; private init; } = Legend.None;

    /// <summary>The policy over the names in its file.</summary>
    public Policy<string, string> Named() =>
        new(DecisionProcess.Named(Rules.Mdp, new(Objective: null), legend: Legend), Rules)
        {
            Steps = Question.Horizon?.Steps,
            EarliestTimes = EarliestTimes,
        };

    /// <param name="path">The file.</param>
    /// <param name="sense">A table does not say it, and needs it if it has a budget.</param>
    /// <param name="settings">How to read text.</param>
    /// <param name="notices">Receives what was assumed.</param>
    public static LonePolicy Read(string path, Sense? sense, ModelSettings settings, List<Diagnostic> notices)
    {
        if (PolicyFile.IsJson(path))
            return JsonFile.Read(path, settings, notices, root => FromJson(root, path, sense, settings, notices));
        var outline = Table.Read(path, ["action"], settings, [], table => OutlineOf(table, sense));
        return new(PolicyCsvReader.Read(path, outline, settings, notices), Question.None);
    }

    public static LonePolicy FromJson(
        JsonField root,
        string path,
        Sense? told,
        ModelSettings settings,
        List<Diagnostic> notices
    )
    {
        if (root.Text("format") == NetworkJson.Format)
            throw Fault(
                path,
                "a learned network needs its model, which says what is available in each state",
                "give the file as the policy of `evaluate` or `simulate`"
            );
        if (root.Text("format") == FleetJson.Format)
            throw Fault(
                path,
                "this is the policy of a fleet, whose controller takes a state for each unit",
                "read it with FleetPolicyFiles.Load"
            );
        root.Expect(PolicyJson.Format, PolicyJson.Version);
        var sense = root.Text("sense") switch
        {
            "cost" => Sense.Cost,
            "reward" => Sense.Reward,
            _ => throw root.Required("sense").Wrong("is neither `cost` nor `reward`"),
        };
        if ((told ?? sense) != sense)
            throw Fault(path, $"the file says that its amounts are {root.Text("sense")}s", "leave the sense out");

        static IEnumerable<JsonField> Within(JsonField field, string list) => field.Optional(list)?.Items() ?? [];
        var entries = root.Each(LongJson.List).ToList();
        var actions = entries.Select(entry =>
            Within(entry, "periods")
                .Append(entry)
                .SelectMany(period => Within(period, "later").Append(period))
                .SelectMany(rule => Within(rule, "decisions"))
                .Select(decision => decision.Text("action"))
        );
        var states =
            entries.Count > 0 ? RecordedStates.Of(entries.ConvertAll(entry => entry.Text("state"))) : throw Empty(path);
        var question = Question.Parts.Aggregate(Question.None, (found, part) =>
            root.Optional(part.Name) is { } field
                ? part.With(found, part.Parse(field.Written) ?? throw field.Wrong($"should be {part.Need}"))
                : found
        );
        return new(PolicyJsonReader.Read(root, path, Outline(states, actions, sense), settings, notices), question)
        {
            EarliestTimes = [.. entries.Select(entry => entry.Optional(PolicyJson.EarliestTime)?.Whole() ?? 0)],
            Legend = LegendJson.Read(root),
        };
    }

    /// <summary>The state is in the columns that are not the policy's own. If some stand before the action, those after it are notes.</summary>
    private static Mdp OutlineOf(Table table, Sense? sense)
    {
        var action = table.Required("action");
        if (sense is null && table.Find(MemoryCsv.Unit) >= 0)
            throw Fault(
                table.Path,
                "a table does not say whether its budgets are costs or rewards",
                "give the sense, or use the policy's .json file, which says it"
            );
        foreach (
            var own in (string[])
                [
                    .. PolicyCsv.Own,
                    PolicyCsv.TimeFrom,
                    PolicyCsv.TimeTo,
                    .. MemoryCsv.BudgetColumns,
                    .. MemoryCsv.CaseColumns,
                    MemoryCsv.Meaning,
                ]
        )
            table.Find(own);
        int[] columns = [.. table.Unread.Where(column => column < action || table.Unread.First() > action)];
        var rows = new List<(string[] State, string Action)>();
        while (table.MoveNext())
            rows.Add(([.. columns.Select(column => table.Label(column).ToString())], table.Label(action).ToString()));
        var byState = rows.GroupBy(row => string.Join('\n', row.State)).ToList();
        if (byState.Count == 0 || columns.Length == 0)
            throw Empty(table.Path);
        string[] variables =
        [
            .. columns.Select(column => table.Header.Names[column].Replace("state.", "", StringComparison.Ordinal)),
        ];
        return Outline(
            RecordedStates.Of(variables, byState.ConvertAll(same => same.First().State)),
            byState.Select(same => same.Select(row => row.Action)),
            sense ?? Sense.Cost
        );
    }

    public static Mdp Outline(StateSpace states, IEnumerable<IEnumerable<string>> actions, Sense sense)
    {
        var builder = new MdpBuilder();
        foreach (var (state, own) in actions.Index())
        {
            foreach (var action in own.Distinct())
                builder.AddChoice(state, builder.Action(action), [new Outcome(1, state, 0)]);
        }

        return builder.Build(states, null, sense);
    }

    private static EcrmException Empty(string path) => Fault(path, "the policy has no states", "is the file whole?");

    private static EcrmException Fault(string path, string message, string note) =>
        new(Diagnostic.Error("E603", message, note).In(path));
}
