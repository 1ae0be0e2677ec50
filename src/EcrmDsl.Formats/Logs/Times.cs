using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>Gathers the times of a log's rows, and gives the ways in which the column as a whole can be read.</summary>
internal sealed class Times(Table table, int[] columns)
{
    /// <summary>By row: a number, the days of an ISO date, or 0 for any other text.</summary>
    private readonly Growing<double> known = new();
    private readonly Growing<byte> decimals = new();

    /// <summary>The rows whose time can only be read with all others in view, each with its text.</summary>
    private readonly Growing<(int Row, int Text)> open = new();
    private readonly Labels texts = new();
    private readonly List<int> lines = [];
    private int firstNumberLine;
    private (int Line, double Days)? firstIsoDate;

    public string ColumnNames => string.Join(" and ", columns.Select(column => $"`{table.Header.Names[column]}`"));

    public void Add()
    {
        var cell = columns is [var only]
            ? table.Label(only)
            : string.Join(' ', columns.Select(column => table.Label(column).ToString()));
        if (IsoDates.Quick(cell) is { } days)
        {
            known.Add(days);
            firstIsoDate ??= (table.Line, days);
        }
        else if (
            columns.Length == 1
            && !cell.Contains('/')
            && cell.Count('.') < 2
            && table.Glimpse(columns[0]) is not null
        )
        {
            known.Add(table.Number(columns[0]));
            var mark = cell.LastIndexOfAny('.', ',');
            decimals.Add((byte)(mark < 0 ? 0 : Math.Min(cell.Length - 1 - mark, byte.MaxValue)));
            firstNumberLine = firstNumberLine == 0 ? table.Line : firstNumberLine;
        }
        else
        {
            open.Add((known.Count, texts.Id(cell)));
            known.Add(0);
            if (lines.Count < texts.All.Count)
                lines.Add(table.Line);
        }
    }

    /// <summary>At least one reading, each with a value for every row. The usual ones come first.</summary>
    /// <exception cref="EcrmException">There is none.</exception>
    public List<TimeReading> Readings(string? given)
    {
        if (firstNumberLine > 0 && (firstIsoDate?.Line ?? lines.FirstOrDefault()) is > 0 and int other)
            throw Fault(
                other,
                $"this time is not a number, but the one on line {firstNumberLine} is",
                "write all times alike: as numbers, or as dates such as 2026-03-14"
            );
        var readings =
            open.Count > 0 ? OfTexts(given).ConvertAll(reading => reading with { Values = ByRow(reading.Values) })
            : firstIsoDate is null ? new NumericTimes(known, decimals).Readings(given)
            : [new("dates", TimeScale.Dates, known.Items)];
        var picked = readings.FindAll(reading => given is not null && reading.Format == given);
        return picked.Count > 0 ? picked : readings;
    }

    /// <summary>A row's time as it is written, and as a date if the reading makes it one.</summary>
    public string Show(int row, TimeReading reading)
    {
        var date = reading.Scale == TimeScale.Dates ? IsoDates.Text(reading.Values[row]) : null;
        var written = Written(row);
        return date is null || date == written ? $"`{written}`" : $"`{written}` ({date})";
    }

    public string Written(int row)
    {
        foreach (var (own, text) in open.Span)
        {
            if (own == row)
                return texts.All[text];
        }

        return firstIsoDate is null ? Numbers.Exact(known[row]) : IsoDates.Text(known[row]);
    }

    public EcrmException Fault(int line, string message, params string[] notes) =>
        new(Diagnostic.Error("E532", message, notes).At(table.Path, line));

    private List<TimeReading> OfTexts(string? given)
    {
        var plain = texts.All.ConvertAll(text => text.Replace('\u2212', '-').Replace('\u2013', '-'));
        var dates = new Dates(plain);
        var readings = dates.Readings(given, firstIsoDate?.Days);
        if (readings.Count > 0)
            return readings;
        var (misfit, fitsAnother) = dates.FirstMisfit(given);
        if (firstIsoDate is null && !fitsAnother)
            readings = WithoutDates(plain);
        if (readings.Count > 0)
            return readings;
        if (misfit < 0)
            throw Fault(lines[0], "some of the dates have a year, and others do not", "write the year in every date");
        if (misfit == 0 && firstIsoDate is null && !fitsAnother)
            misfit = FirstUnlikeTheFirst(plain);
        throw Fault(
            lines[misfit],
            $"`{texts.All[misfit]}` is not a time"
                + (
                    !fitsAnother ? (misfit > 0 || firstIsoDate is not null ? " like those of the other rows" : "")
                    : given is null ? " in the order of day and month that the other rows have"
                    : $" in the order `{given}`"
                ),
            "write all times alike: as numbers; as dates such as 2026-03-14, 14/03/2026, 14 Mar 2026, 2026-03, 2026-W11 or 2026 Q1, with or without a time of day; or as elapsed times such as 36:00:00 or 3 days"
        );
    }

    private static List<TimeReading> WithoutDates(List<string> plain)
    {
        var clocks = Clocks.Readings(plain);
        var durations = Durations.Readings(plain);
        if (clocks.Count > 0)
            return [.. clocks, .. durations.Skip(1).Select(reading => reading with { IsUnusual = true })];
        return durations.Count > 0 ? durations : CountedLabels.Readings(plain);
    }

    private static int FirstUnlikeTheFirst(List<string> plain) =>
        Math.Max(0, plain.FindIndex(text => WithoutDates([plain[0], text]).Count == 0));

    private double[] ByRow(double[] byText)
    {
        var all = known.Span.ToArray();
        foreach (var (row, text) in open.Span)
            all[row] = byText[text];
        return all;
    }
}
