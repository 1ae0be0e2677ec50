using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Policies;

/// <summary>Reads a policy that a person typed, or that <see cref="PolicyCsv"/> wrote.</summary>
internal static class PolicyCsvReader
{
    /// <summary>Any other column is a note, but a policy that lost one of these to a slip would be another policy.</summary>
    private static readonly string[] Vital =
    [
        .. MemoryCsv.BudgetColumns,
        .. MemoryCsv.CaseColumns,
        PolicyCsv.ThresholdMin,
        PolicyCsv.ThresholdMax,
        PolicyCsv.NextThreshold,
        PolicyCsv.TimeFrom,
        "probability",
    ];

    /// <summary>Whether a further column with this name would only be a note, in a table that has these columns.</summary>
    public static bool IsNote(string name, IEnumerable<string> columns)
    {
        string[] taken = [.. columns, .. Vital, .. PolicyCsv.Own, PolicyCsv.TimeTo, Timeline.Variable];
        var hasRole = TableColumns.RoleOf(name) is ("state" or "action" or "probability", true);
        return !hasRole
            && !taken.Select(TableHeader.Key).Contains(TableHeader.Key(name))
            && SlipFor(name, Vital) is null;
    }

    public static Policy Read(string path, Mdp mdp, ModelSettings settings, List<Diagnostic> notices)
    {
        string[] columns = [.. mdp.States.Variables.Select(PolicyCsv.ColumnOf)];
        return Table.Read(path, [.. columns, .. TableColumns.Wanted(null)], settings, notices, table =>
        {
            var isOfPlace = mdp.IsTimed && table.Find(columns[^1]) < 0;
            var (stateColumn, findState) = StateFinder(table, mdp, isOfPlace ? columns[..^1] : columns);
            var hasTimes = new[] { Timeline.Variable, PolicyCsv.TimeFrom, PolicyCsv.TimeTo }.Any(name =>
                table.Find(name) >= 0
            );
            var period = PeriodFinder(table, columns, isOfPlace);
            var found = TableColumns.Find(table, [], "action");
            var action = found >= 0 ? found : throw new EcrmException(table.MissingColumn("action"));
            var probability = table.Find("probability", "prob");
            var memory = new MemoryColumns(table, mdp);
            RefuseMisspelt(table);
            PolicyDraft? draft = null;
            while (table.MoveNext())
            {
                // An action may be named like a unit.
                var mayBeUnits = draft is null && !mdp.ActionNames.Contains(table.Shown(action).ToString());
                if (
                    Margins.Skips(
                        table,
                        mayBeUnits || (draft is null && table.Shown(stateColumn).IsEmpty),
                        stateColumn,
                        action,
                        -1
                    )
                )
                    continue;
                var (state, name) = findState();
                var (upTo, handed) = memory.Read(state, period(name).From);
                draft ??= new(mdp, path, settings, memory.Memory) { HasTimes = hasTimes };
                var law = handed is { } number ? draft.Law([number], [1]) : PolicyBuilder.NoThreshold;
                if (state < 0)
                    draft.Ignore(name);
                else if (!mdp.IsTerminal(state) || !table.Cell(action).IsEmpty)
                    draft.Add(
                        state,
                        period(name),
                        upTo,
                        table.Label(action).ToString(),
                        probability < 0 || table.Cell(probability).IsEmpty ? 1 : table.Number(probability),
                        law,
                        table.Line
                    );
            }

            memory.CheckRanges();
            return (draft ?? new(mdp, path, settings, null)).Build(notices);
        });
    }

    /// <summary>What reads the times of the current row, given the name of its state.</summary>
    private static Func<string, Period> PeriodFinder(Table table, string[] columns, bool isOfPlace)
    {
        var from = table.Find(PolicyCsv.TimeFrom);
        var to = table.Find(PolicyCsv.TimeTo);
        var time = columns.Contains(Timeline.Variable) ? -1 : table.Find(Timeline.Variable);
        from = columns.Contains(PolicyCsv.TimeFrom) ? -1 : from;
        to = columns.Contains(PolicyCsv.TimeTo) ? -1 : to;
        int? Time(int column)
        {
            if (column < 0 || table.Cell(column).IsEmpty)
                return null;
            var number = table.Number(column);
            return double.IsInteger(number) && number is >= 0 and <= Horizon.MostSteps
                ? (int)number
                : throw table.Fault(
                    "E512",
                    $"`{table.Cell(column)}` is not a time",
                    "time counts the decisions made so far, from 0"
                );
        }

        // A column `time` may just be a note, as it always could; a state's only rule then serves at all times.
        return name =>
            from >= 0 || to >= 0
                ? new(Time(from) ?? 0, Time(to) ?? (to < 0 && !isOfPlace ? null : int.MaxValue), isOfPlace)
                : new(
                    time >= 0
                    && Labels.AsNumber(table.Cell(time).ToString()) is { } at and >= 0 and <= Horizon.MostSteps
                    && double.IsInteger(at)
                        ? (int)at
                        : 0,
                    null,
                    isOfPlace && !Moment.NamesTime(name)
                );
    }

    private static string? SlipFor(string name, IEnumerable<string> absent) =>
        Spelling.Nearest(name, absent) is { } meant && Math.Abs(name.Length - meant.Length) <= 2 ? meant : null;

    private static void RefuseMisspelt(Table table)
    {
        var absent = Vital.Where(name => table.Find(name) < 0).ToList();
        foreach (var name in table.Unread.Select(column => table.Header.Names[column]))
        {
            if (SlipFor(name, absent) is { } meant)
                throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E603",
                            $"a policy has no column `{name}`",
                            $"did you mean `{meant}`? If it is a note, give it a name unlike that"
                        )
                        .At(table.Path, table.Header.Line)
                );
        }
    }

    /// <summary>The first column of the state, and what reads the current row's state. One that the model could have but never reaches is −1, with its name.</summary>
    private static (int Column, Func<(int State, string Name)> Find) StateFinder(Table table, Mdp mdp, string[] names)
    {
        var space = mdp.States;
        var columns = names.Select(name => table.Find(name)).ToArray();
        if (space.Variables is [{ Name: "state", Labels: not null }] || columns.Contains(-1))
        {
            var found = TableColumns.Find(table, [], "state");
            var column =
                found >= 0
                    ? found
                    : throw new EcrmException(
                        table.MissingColumn(
                            names[Math.Max(0, Array.IndexOf(columns, -1))],
                            $"a policy for this model has the columns {string.Join(", ", names)}, action"
                        )
                    );
            var byName = StateNames.Index(mdp);
            (int, string) Read()
            {
                var label = table.Label(column).ToString();
                var state = Labels.Find(label, byName);
                return state >= 0
                    ? (state, label)
                    : throw new EcrmException(StateNames.Unknown(mdp, label).At(table.Path, table.Line));
            }

            return (column, Read);
        }

        Array.ForEach(columns, table.Reserve);
        var states = new KeyTable(columns.Length);
        var key = new long[columns.Length];
        var firstWith = new List<int>();
        foreach (var state in Enumerable.Range(0, space.Count).Where(state => !space.IsEnd(state)))
        {
            if (
                states.Add([.. Enumerable.Range(0, key.Length).Select(variable => space.Value(state, variable))])
                == firstWith.Count
            )
                firstWith.Add(state);
        }

        return (columns.FirstOrDefault(), () =>
        {
            for (var variable = 0; variable < key.Length; variable++)
                key[variable] = ValueOf(table, columns[variable], space.Variables[variable]);
            var number = states.Find(key);
            return number >= 0
                ? (firstWith[number], "")
                : (
                    -1,
                    string.Join(
                        ", ",
                        space
                            .Variables.Take(key.Length)
                            .Select((variable, i) => $"{variable.Name}={variable.Text(key[i])}")
                    )
                );
        });
    }

    private static long ValueOf(Table table, int column, StateVariable variable)
    {
        var cell = UnicodeForms.Composed(table.Label(column).ToString());
        var labels = variable.Labels?.Select(UnicodeForms.Composed).ToList();
        var exact = labels?.IndexOf(cell) ?? -1;
        var value =
            labels is null ? table.Number(column)
            : exact >= 0 ? exact
            : labels is ["false", "true"] && Labels.AsNumber(cell) is (0 or 1) and { } truth ? truth
            : labels.FindIndex(label => label.Equals(cell, StringComparison.OrdinalIgnoreCase));
        return double.IsInteger(value) && value >= variable.Low && value <= variable.High
            ? (long)value
            : throw table.Fault(
                "E414",
                $"`{variable.Name}` cannot be {cell}",
                "its values are "
                    + (
                        labels is null
                            ? $"{variable.Text(variable.Low)}..{variable.Text(variable.High)}"
                            : string.Join(", ", labels.Take(20))
                    )
            );
    }
}
