using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Queries;

namespace EcrmDsl.Formats.Logs;

/// <summary>The bins of one column of a log's state. Each holds its low edge, and the last also its high one.</summary>
internal sealed class BinEdges
{
    private const int MostBins = 10_000;

    private readonly double[] edges;
    private readonly string[] labels;

    private BinEdges(double[] edges)
    {
        this.edges = edges;
        labels = new string[edges.Length - 1];
        for (var i = 0; i < labels.Length; i++)
            labels[i] = new Bin(edges[i], edges[i + 1], i == labels.Length - 1).Label;
    }

    /// <summary>For each column of the state, its bins, or null if it is not cut.</summary>
    public static BinEdges?[] Of(Table table, LogColumns columns, LogSettings settings)
    {
        var found = new BinEdges?[columns.State.Length];
        foreach (var (name, text) in settings.Bins)
        {
            var place = PlaceOf(table, columns.State, name);
            if (found[place] is not null)
                throw EcrmException.WrongCall(
                    $"{Setting.Bins} names the column `{table.Header.Names[columns.State[place]]}` twice, once as `{name}`",
                    "call it by one name, and the later bins replace the earlier"
                );
            found[place] = new(
                text.Contains(',', StringComparison.Ordinal)
                    ? Listed(name, text)
                    : Even(name, Count(name, text), RangeOf(table, columns, place, settings))
            );
        }

        return found;
    }

    /// <summary>The order of a column's labels: bins by their edges, and any others as usual.</summary>
    public static IEnumerable<string> InOrder(IEnumerable<string> labels)
    {
        var distinct = labels.Distinct().ToList();
        return distinct.TrueForAll(label => Bin.Parse(label) is not null)
            ? distinct.OrderBy(label => Bin.Parse(label)!.Value.Low)
            : distinct.Order(Labels.NaturalOrder);
    }

    /// <summary>Takes each step's label in a column, with its count. One stray number can stretch even bins so that all others share one.</summary>
    public static Diagnostic? Crowding(string column, IEnumerable<(string Label, double Count)> steps)
    {
        const double MostInOne = 0.95;
        var bins = steps
            .GroupBy(step => step.Label, step => step.Count)
            .Select(same => (same.Key, Count: same.Sum()))
            .ToList();
        var (label, count) = bins.DefaultIfEmpty().MaxBy(bin => bin.Count);
        var share = count / bins.Sum(bin => bin.Count);
        return bins.Count > 1 && share >= MostInOne && Bin.Parse(label) is not null
            ? new(
                Severity.Warning,
                "W533",
                $"{Numbers.Percent(share, 3)} of the steps have `{column}` in the one bin `{label}`, so the policy can hardly tell them apart",
                $"give the edges in {Setting.Bins}; if a stray number such as -999 marks a missing value, pass {Setting.Missing.To("-999")}"
            )
            : null;
    }

    /// <summary>The label of the bin that holds a cell of the current row.</summary>
    public string LabelAt(Table table, int column)
    {
        var number = NumberAt(table, column);
        if (number < edges[0] || number > edges[^1])
            throw table.Fault(
                "E512",
                $"`{table.Cell(column)}` in column `{table.Header.Names[column]}` is outside the bins, which cover `{new Bin(edges[0], edges[^1], true).Label}`",
                $"move an edge in {Setting.Bins}; -inf as the first or inf as the last leaves that end open"
            );
        var place = Array.BinarySearch(edges, number);
        return labels[Math.Min(place >= 0 ? place : ~place - 1, labels.Length - 1)];
    }

    private static double NumberAt(Table table, int column)
    {
        try
        {
            return table.Number(column);
        }
        catch (EcrmException error) when (error.Cause == Cause.NotANumber && !table.Shown(column).IsEmpty)
        {
            var mark = table.Shown(column).ToString();
            throw new EcrmException(
                error
                    .Diagnostics[0]
                    .Advising(
                        $"only numbers go into bins; if this marks a missing value, pass {Setting.Missing.To(mark)}"
                    )
            );
        }
    }

    /// <summary>A column goes by its header or by its variable's name. The only one is also called `state`.</summary>
    private static int PlaceOf(Table table, int[] state, string name)
    {
        static string Key(string column) => TableHeader.Key(ColumnStates.VariableName(column));
        var names = Array.ConvertAll(state, column => table.Header.Names[column]);
        var place = Array.FindIndex(names, own => Key(own) == Key(name));
        if (place >= 0)
            return place;
        if (name == LogSettings.OnlyColumn && state.Length == 1)
            return 0;
        throw EcrmException.WrongCall(
            name == LogSettings.OnlyColumn
                ? $"the state has several columns, so {Setting.Bins} must name one"
                : $"{Setting.Bins} names `{name}`, which is no column of the state",
            $"the state is in {string.Join(" and ", names.Select(own => $"`{own}`"))}; write it as in {Setting.Bins.To($"{names[0]}=10")}"
        );
    }

    private static int Count(string name, string text) =>
        SettingText.Number(text) is { } count && double.IsInteger(count) && count is >= 1 and <= MostBins
            ? (int)count
            : throw Wrong(name, $"a count from 1 to {Numbers.Grouped(MostBins)} or a list of edges, but got `{text}`");

    private static double[] Listed(string name, string text)
    {
        double Edge(string edge)
        {
            if (Table.IsInfinity(edge))
                return edge[0] is '-' or '\u2212' ? double.NegativeInfinity : double.PositiveInfinity;
            // Edges that a program worked out end in noise, which their labels would show.
            return Numbers.Rounded(
                SettingText.Amount(edge) ?? throw Wrong(name, $"edges that are numbers, but got `{edge}`"),
                15
            );
        }

        var edges = Array.ConvertAll(text.Split(',', StringSplitOptions.TrimEntries), Edge);
        return Ascend(edges) && Array.Exists(edges, double.IsFinite)
            ? edges
            : throw Wrong(name, $"edges that ascend, with a finite one among them, but got `{text}`");
    }

    /// <summary>Bins of one width, with edges that are rounded to about a tenth of it so that they can be read.</summary>
    private static double[] Even(string name, int count, (double Low, double High) range)
    {
        var unit = Math.Pow(10, Math.Floor(Math.Log10((range.High - range.Low) / count)) - 1);
        var first = Math.Floor(range.Low / unit + 1e-9);
        var last = Math.Ceiling(range.High / unit - 1e-9);
        var edges = new double[count + 1];
        for (var i = 0; i <= count; i++)
            edges[i] = Numbers.Rounded(Math.Round(first + (last - first) * i / count) * unit, 15);
        edges[0] = Math.Min(edges[0], range.Low);
        edges[^1] = Math.Max(edges[^1], range.High);
        return Ascend(edges) && Array.TrueForAll(edges, double.IsFinite)
            ? edges
            : throw EcrmException.WrongCall(
                $"the numbers in `{name}` have no range that can be cut into {Numbers.Count(count, "bin")}",
                $"it needs two different ones; or give the edges, as in {Setting.Bins.To($"{name}=0,10,20")}"
            );
    }

    /// <summary>Over the state and the next state. A cell that is no number is left for the reader to judge.</summary>
    private static (double Low, double High) RangeOf(Table table, LogColumns columns, int place, LogSettings settings)
    {
        int[] both = columns.Next.Length > 0 ? [columns.State[place], columns.Next[place]] : [columns.State[place]];
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        table.Preview(again =>
        {
            var missing = new MissingMarks(again, settings.Missing);
            for (var isFirst = true; again.MoveNext(); )
            {
                if (columns.IsMargin(again, isFirst))
                    continue;
                isFirst = false;
                foreach (var column in both)
                {
                    if (missing.AreIn(column) || again.Glimpse(column) is not { } number)
                        continue;
                    low = Math.Min(low, number);
                    high = Math.Max(high, number);
                }
            }
        });

        // Without any number the range does not matter, since the reader refuses the first cell.
        return low <= high ? (low, high) : (0, 1);
    }

    private static bool Ascend(double[] edges) => edges.Zip(edges.Skip(1)).All(pair => pair.First < pair.Second);

    private static EcrmException Wrong(string name, string need) =>
        EcrmException.WrongCall(
            $"for `{name}`, {Setting.Bins} needs {need}",
            $"write it as in {Setting.Bins.To($"{name}=4")} or {Setting.Bins.To($"{name}=0,10,20")}"
        );
}
