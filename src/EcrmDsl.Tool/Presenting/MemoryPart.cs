using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A policy that depends on time or on what it remembers: period by period if those are few, else state by state.</summary>
internal static class MemoryPart
{
    private const int MostBlocksInALine = 3;
    private const int MostPeriods = 40;
    private const int MostTimesInALine = 4;

    public static void Write(
        Document document,
        PolicyDigest digest,
        string title,
        Room space,
        string whereTheRestIs,
        PolicySlice? slice
    )
    {
        var room = space.Lines;
        var isWhole = room == PolicyPart.Whole;
        var all = Schedule.Of(
            digest,
            (state, time) => string.Join('\n', RuleWords.Of(digest, state, brief: !isWhole, time)),
            slice
        );
        var isMet = all.Exists(entry => entry.IsMet);
        var entries = all.FindAll(entry => entry.IsMet || !isMet);
        var forced = entries
            .GroupBy(entry => entry.Place)
            .Where(own => own.All(entry => entry.IsForced && !entry.Rule.Contains(';', StringComparison.Ordinal)))
            .Select(own => own.Key)
            .ToHashSet();
        if (entries.TrueForAll(entry => forced.Contains(entry.Place)))
            forced.Clear();
        entries.RemoveAll(entry => forced.Contains(entry.Place));
        all.RemoveAll(entry => forced.Contains(entry.Place) || (entry.IsForced && !entry.IsMet && isMet));
        var memory = isMet ? RuleWords.Memory(digest) : null;
        room -= isWhole
            ? 0
            : 1 + Math.Min(forced.Count, 1) + (memory is null ? 0 : 1 + memory.Length / (space.Columns - 6));
        var hasTimes = digest.ChangesWithTime && slice?.Time is null;
        List<string>? Periods(List<ScheduleEntry> shown, List<ScheduleEntry> trueOf) =>
            hasTimes && ByPeriod(digest, shown, trueOf, Math.Min(room, MostPeriods)) is { } found && found.Count <= room
                ? found
                : null;

        // Where a short account of the states that are met would be untrue of the others, one of all states may still be short.
        var ofMet = Periods(entries, all);
        var rows = ofMet is null ? ByState(digest, entries) : [];
        var ofAll =
            ofMet is null
            && Periods(all.ConvertAll(entry => entry with { From = entry.Holds.From, To = entry.Holds.To }), [])
                is { } whole
            && whole.Count < rows.Count
                ? whole
                : null;
        document.Heading(
            title
                + (
                    !isMet ? ", which it never leads to"
                    : ofAll is null ? ", in the states that it leads to"
                    : ""
                )
        );
        if (memory is not null)
            document.Note(memory);
        if ((ofMet ?? ofAll) is { } lines)
            lines.ForEach(line => document.Line("  " + line));
        else
            WriteStates(document, rows, hasTimes, room, whereTheRestIs);
        PolicyPart.WriteForced(document, forced.Count);
    }

    /// <summary>A state is shown with all its rules or not at all, so that what is printed can be followed.</summary>
    private static void WriteStates(Document document, List<Row> rows, bool withTimes, int room, string whereTheRestIs)
    {
        var states = rows.GroupBy(row => row.States).ToList();
        var kept = new HashSet<Row>();
        var left = rows.Count <= room ? room : Math.Max(3, room - 1);
        foreach (
            var own in states
                .OrderByDescending(own => own.First().IsStart)
                .ThenByDescending(own => own.Sum(row => row.Visits))
        )
        {
            if (own.Count() > left && kept.Count > 0)
                continue;
            var taken = own.Take(left).ToList();
            kept.UnionWith(taken);
            left -= taken.Count;
        }

        var shown = rows.FindAll(kept.Contains);
        document.Table(
            shown.Select(
                (row, i) =>
                    (string[])
                        [
                            i > 0 && shown[i - 1].States == row.States ? "" : row.States,
                            .. withTimes ? [row.Times] : Array.Empty<string>(),
                            row.Rule,
                        ]
            )
        );
        if (shown.Count < rows.Count)
            document.Note($"... and {Numbers.Count(rows.Count - shown.Count, "more rule")}; {whereTheRestIs}");
    }

    private sealed record Row(string States, string Times, string Rule, double Visits, bool IsStart = false);

    /// <summary>Null if there are too many periods, one state has several rules at one time, or a line would be untrue of one of `all`.</summary>
    private static List<string>? ByPeriod(
        PolicyDigest digest,
        List<ScheduleEntry> entries,
        List<ScheduleEntry> all,
        int most
    )
    {
        if (
            entries.Exists(entry => entry.Rule.Contains('\n', StringComparison.Ordinal))
            || Schedule.Periods(entries, most) is not { } periods
        )
            return null;
        var lines = new List<string>();
        foreach (var (i, (from, rules)) in periods.Index())
        {
            var to = i + 1 < periods.Count ? periods[i + 1].From - 1 : int.MaxValue;
            var times = RuleWords.Times(from, to, digest.Objective);
            times =
                from > 0 && from + 1 == digest.Objective.Horizon.Steps
                    ? RuleWords.Times(from, from, digest.Objective)
                    : times;
            var blocks = PolicyFolding.Fold(digest, [.. rules.Keys], state =>
                [PolicyPart.Named(digest.Mdp, rules[state])]
            );
            var usual = blocks
                .GroupBy(block => block.Actions[0])
                .MaxBy(same =>
                    (
                        same.Count(),
                        same.Sum(block => block.States),
                        i > 0 && periods[i - 1].Rules.ContainsValue(same.Key)
                    )
                )!
                .Key;

            if (
                all.Exists(entry =>
                    entry.Holds.From <= to
                    && entry.Holds.To >= from
                    && digest.Mdp.EarliestTime(entry.Place) <= Math.Min(to, entry.Holds.To)
                    && PolicyPart.Named(digest.Mdp, entry.Rule)
                        != (rules.TryGetValue(entry.Place, out var rule) ? PolicyPart.Named(digest.Mdp, rule) : usual)
                )
            )
                return null;
            var others = blocks.FindAll(block => block.Actions[0] != usual);
            var line =
                $"{times}: "
                + string.Concat(others.Select(block => $"{block.Actions[0]} if {block.Condition(digest.Mdp)}, else "))
                + usual;
            if (others.Count < MostBlocksInALine && line.Length <= Terminal.UsualColumns - 2)
                lines.Add(line);
            else
                lines.AddRange([
                    times + ":",
                    .. blocks.Select(block => $"  {block.Actions[0]} if {block.Condition(digest.Mdp)}"),
                ]);
        }

        return lines;
    }

    /// <summary>Neighbours with one rule, between which the state is not met and has another.</summary>
    private static List<List<ScheduleEntry>> Runs(List<ScheduleEntry> entries)
    {
        var runs = new List<List<ScheduleEntry>>();
        foreach (var entry in entries)
        {
            if (runs is [.., { Count: < MostTimesInALine } last] && last[0].Rule == entry.Rule)
                last.Add(entry);
            else
                runs.Add([entry]);
        }

        return runs;
    }

    private static List<Row> ByState(PolicyDigest digest, List<ScheduleEntry> entries)
    {
        var byPlace = entries.ToLookup(entry => entry.Place);

        // Times at which a state is not met are included where it has the same rule, so that more states read alike.
        List<Row> Lines(List<ScheduleEntry> own) =>
            [
                .. from run in Runs(own)
                let rules = run[0].Rule.Split('\n')
                let times = string.Join(
                    ", ",
                    run.Select(
                        (entry, i) =>
                        {
                            var text = RuleWords.Times(entry.Holds.From, entry.Holds.To, digest.Objective);
                            return i > 0 ? text.Replace("time ", "", StringComparison.Ordinal) : text;
                        }
                    )
                )
                from rule in rules
                select new Row(
                    "",
                    times,
                    PolicyPart.Named(digest.Mdp, rule),
                    run.Sum(entry => entry.Visits) / rules.Length
                ),
            ];
        var lines = byPlace.ToDictionary(place => place.Key, place => Lines([.. place]));
        var visits = lines.ToDictionary(pair => pair.Key, pair => pair.Value.Sum(line => line.Visits));
        var firstIn = lines.Keys.ToDictionary(place =>
            string.Join(
                ',',
                Enumerable
                    .Range(0, digest.Mdp.States.Variables.Count - (digest.Mdp.IsTimed ? 1 : 0))
                    .Select(v => digest.Mdp.States.Value(place, v))
            )
        );
        return
        [
            .. from block in PolicyFolding.Fold(
                digest,
                [.. lines.Keys],
                place => [.. lines[place].Select(line => $"{line.Times}\t{line.Rule}")],
                place => visits[place]
            )
            let first = firstIn[string.Join(',', block.Low)]
            from line in lines[first]
            select line with
            {
                States = block.Name(digest.Mdp),
                IsStart = digest.Mdp.Start is [var (only, _)] && block.Holds(digest.Mdp, only),
                Visits = block.Visits * line.Visits / (visits[first] + 1e-300),
            },
        ];
    }
}
