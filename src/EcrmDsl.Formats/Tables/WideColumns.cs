using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>
/// Finds the columns of a table that has one for each next state. A header alone does not tell, since a state may be called
/// `done` or `P`. A column is a state's if that state has rows, or else if the probabilities add up with it.
/// </summary>
internal sealed class WideColumns
{
    private const int RowsSampled = 10_000;
    private const double Slack = 0.02;

    private static readonly string[] Prefixes = ["to_", "to ", "to.", "p_", "prob_", "next_"];

    private readonly Table table;
    private readonly int state;
    private readonly int action;

    private WideColumns(Table table, Dictionary<string, string> given)
    {
        this.table = table;
        state = TableColumns.Find(table, given, "state");
        action = TableColumns.Find(table, given, "action");
    }

    /// <summary>Each such column with its state, reserved in the table; none if the table has a row for each outcome.</summary>
    public static List<(int Column, string State)> Find(Table table, string? option)
    {
        var given = TableColumns.Given(option);
        if (
            given.ContainsKey("next")
            || given.ContainsKey("probability")
            || table.Header.Names.Any(name => TableColumns.RoleOf(name) is ("probability", true))
            || TableColumns.NameIntervals(table.Header.Names, given)
            || new WideColumns(table, given) is not { state: >= 0, action: >= 0 } wide
        )
            return [];
        var taken = given.Values.Append("idoutcome").Select(TableHeader.Key).ToHashSet();
        var targets = wide.Targets([
            .. Enumerable
                .Range(0, table.Header.Names.Length)
                .Where(column =>
                    column != wide.state
                    && column != wide.action
                    && table.IsNamed(column)
                    && !taken.Contains(TableHeader.Key(wide.Name(column)))
                    && TableColumns.RoleOf(wide.Name(column)) is not ("cost" or "reward", true)
                ),
        ]);
        targets.ForEach(target => table.Reserve(target.Column));
        return targets;
    }

    /// <summary>As a header's key, but a number is itself: `-1` is not `1`, and `1.0` is.</summary>
    private static string Key(string name) =>
        Labels.AsNumber(name) is { } number ? Numbers.Exact(number) : TableHeader.Key(name);

    private static string? PrefixOf(string name) =>
        Array.Find(Prefixes, prefix =>
            name.Length > prefix.Length && name.StartsWith(prefix, StringComparison.OrdinalIgnoreCase)
        );

    private string Name(int column) => table.Header.Names[column];

    private string? Role(int column) => TableColumns.RoleOf(Name(column)).Role;

    private List<(int Column, string State)> Targets(List<int> columns)
    {
        var nexts = columns.FindAll(column => Role(column) == "next");
        var seemsLong = nexts.Count > 0 && columns.Exists(column => Role(column) == "probability");
        var labels = new HashSet<string>(UnicodeForms.Comparer);
        var namesNext = false;
        EachRow(seemsLong ? RowsSampled : int.MaxValue, row =>
        {
            labels.Add(row.Shown(state).IsEmpty ? "" : row.Label(state).ToString());
            namesNext |= nexts.Exists(column => row.Shown(column) is not ("" or "-") && row.Glimpse(column) is null);
        });
        var known = Matched(columns, labels);
        if (seemsLong && (namesNext || !nexts.TrueForAll(known.ContainsKey)))
            return [];
        var others = Needed([.. known.Keys], columns.FindAll(column => !known.ContainsKey(column)));

        if (
            known.Count > 0
            && labels
                .Except(known.Values, UnicodeForms.Comparer)
                .FirstOrDefault(label => label is not ("" or TableRows.Any))
                is { } lone
        )
            table.Note(
                "N515",
                $"state `{lone}` has rows but no column, so nothing leads to it; is it spelt as in the header?"
            );

        // A prefix that all of them share, as in `to_low`, is no part of a state's name.
        var all = known.Keys.Concat(others).Order().ToList();
        var prefix =
            all.Select(column => PrefixOf(Name(column))).Distinct().ToList() is [{ } shared]
            && !labels.Any(label => PrefixOf(label) == shared)
                ? shared.Length
                : 0;
        return all.ConvertAll(column => (column, known.GetValueOrDefault(column) ?? Name(column)[prefix..]));
    }

    /// <summary>The columns that name a state with rows: exactly, or else but for case, spacing and a prefix.</summary>
    private Dictionary<int, string> Matched(List<int> columns, HashSet<string> labels)
    {
        var known = columns.Where(column => labels.Contains(Name(column))).ToDictionary(column => column, Name);
        var left = labels.Except(known.Values, UnicodeForms.Comparer).ToLookup(Key);
        foreach (var column in columns.Where(column => !known.ContainsKey(column)))
        {
            var name = Name(column);
            var bare = Name(column)[(PrefixOf(Name(column))?.Length ?? 0)..];
            if (
                (left.Contains(Key(name)) ? left[Key(name)] : left[Key(bare)]).ToList() is [_, ..] alike
                && (alike is [var only] ? only : alike.Find(label => label == bare)) is { } found
            )
                known[column] = found;
        }

        return known;
    }

    /// <summary>
    /// Which of the other columns stand for states without rows. Those with numbers and no role do, unless another choice
    /// makes every row add up.
    /// </summary>
    private List<int> Needed(int[] known, List<int> others)
    {
        if (others.Count == 0)
            return [];
        var rows = new List<(double Known, double[] Others)>();
        var numeric = new int[others.Count];
        EachRow(int.MaxValue, row =>
        {
            var cells = new double[others.Count];
            foreach (var (i, column) in others.Index().Where(one => row.Shown(one.Item) is not ("" or "-")))
            {
                var number = row.Glimpse(column);
                cells[i] = number ?? 0;
                numeric[i] +=
                    number is not null || row.Kind(column) is CellKind.Error or CellKind.Uncalculated ? 1 : -1;
            }

            rows.Add((known.Sum(column => row.Glimpse(column) ?? 0), cells));
        });
        var usual = Enumerable.Range(0, others.Count).Where(i => numeric[i] > 0 && Role(others[i]) is null).ToHashSet();
        var chosen = usual.ToHashSet();
        var sums = rows.ConvertAll(row => row.Known + usual.Sum(i => row.Others[i]));

        // First the columns that are too many, such as a total or a count, and then those that are missing.
        foreach (
            var i in Enumerable
                .Range(0, others.Count)
                .Where(i => numeric[i] > 0)
                .OrderBy(i => !usual.Contains(i))
                .ThenByDescending(i => rows.Sum(row => Math.Abs(row.Others[i])))
        )
        {
            var changed = sums.Zip(rows, (sum, row) => sum + (usual.Contains(i) ? -1 : 1) * row.Others[i]).ToList();
            if (changed.Sum(sum => Math.Abs(sum - 1)) >= sums.Sum(sum => Math.Abs(sum - 1)) - 1e-15 * rows.Count)
                continue;
            chosen.SymmetricExceptWith([i]);
            sums = changed;
        }

        // A row of zeros may be an action that is not available.
        var addsUp =
            sums.TrueForAll(sum => Math.Abs(sum - 1) < Slack || Math.Abs(sum) < 1e-9)
            && sums.Exists(sum => sum > Slack);
        return known.Length == 0 && !(addsUp && chosen.Count > 1)
            ? []
            : [.. (addsUp ? chosen : usual).Select(i => others[i])];
    }

    private void EachRow(int most, Action<Table> look) =>
        table.Preview(again =>
        {
            for (var count = 0; count < most && again.MoveNext(); count++)
            {
                if (!again.Shown(action).IsEmpty && !Margins.Skips(again, count == 0, state, action, action))
                    look(again);
            }
        });
}
