using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>The times of a log's rows, as numbers that keep their order. A date counts in days.</summary>
internal sealed class Times(Table table, int[] columns)
{
    private readonly Growing<double> known = new();

    /// <summary>The rows whose time can only be read with all others in view, each with its text.</summary>
    private readonly Growing<(int Row, int Text)> open = new();
    private readonly Labels texts = new();
    private readonly List<int> lines = [];
    private (int Numbers, int Dates) firstLine;
    private bool areDates;

    public void Add()
    {
        var cell = columns is [var only]
            ? table.Label(only)
            : string.Join(' ', columns.Select(column => table.Label(column).ToString()));
        if (Dates.Iso(cell) is { } days)
        {
            known.Add(days);
            firstLine.Dates = firstLine.Dates == 0 ? table.Line : firstLine.Dates;
        }
        else if (
            columns.Length == 1
            && !cell.Contains('/')
            && cell.Count('.') < 2
            && table.Glimpse(columns[0]) is not null
        )
        {
            known.Add(table.Number(columns[0]));
            firstLine.Numbers = firstLine.Numbers == 0 ? table.Line : firstLine.Numbers;
        }
        else
        {
            open.Add((known.Count, texts.Id(cell)));
            known.Add(0);
            if (lines.Count < texts.All.Count)
                lines.Add(table.Line);
        }
    }

    /// <summary>Each row's time. There are two readings if every date could have either its day or its month first.</summary>
    public List<double[]> Readings(bool? dayFirst)
    {
        if (
            firstLine.Numbers > 0
            && (firstLine.Dates > 0 ? firstLine.Dates : lines.FirstOrDefault()) is > 0 and var other
        )
            throw Fault(
                other,
                $"this time is not a number, but the one on line {firstLine.Numbers} is",
                "write all times alike: as numbers, or as dates such as 2026-03-14"
            );
        if (open.Count == 0)
            return [Dates.FromDigits(known.Span) is { } days && (areDates = true) ? days : Plain()];
        if (
            firstLine.Dates == 0
            && Dates.Counted(texts.All) is { } counts
            && texts.All.Exists(text => Dates.Parse(text, true) is null || !text.Any(char.IsAsciiDigit))
        )
            return [Filled(counts)];
        areDates = true;
        var readings = (dayFirst is { } given ? [given] : (bool[])[true, false])
            .Select(first => texts.All.ConvertAll(text => Dates.Parse(text, first)))
            .ToList();
        var whole = readings
            .FindAll(reading => !reading.Contains(null))
            .ConvertAll(reading => reading.ConvertAll(days => days!.Value));
        if (whole.Count > 0)
            return [.. whole.Take(whole[0].SequenceEqual(whole[^1]) ? 1 : 2).Select(Filled)];
        var bad = readings.Max(reading => reading.IndexOf(null));
        throw Fault(
            lines[bad],
            $"`{texts.All[bad]}` is not a time"
                + (
                    readings.Exists(reading => reading[bad] is not null)
                        ? " in the order of day and month that the other rows have"
                        : ""
                ),
            "write a number, or a date such as 2026-03-14, 14/03/2026, 14 Mar 2026, 2026-03, 2026-W11 or 2026 Q1, with or without a time of day"
        );
    }

    public EcrmException Ambiguous() =>
        texts.All.FindIndex(text => Dates.Parse(text, true) != Dates.Parse(text, false)) is var example
            ? Fault(
                lines[example],
                $"`{texts.All[example]}` may have its day or its month first, and the order of the rows depends on that",
                "say which, with --dates day-first or --dates month-first"
            )
            : null!;

    /// <summary>A length of time, in words.</summary>
    public string Span(double length) =>
        !areDates ? Numbers.Short(length, 4)
        : length >= 1 ? $"{Numbers.Short(length, 4)} day{(length == 1 ? "" : "s")}"
        : $"{Numbers.Short(24 * 60 * length, 4)} minutes";

    private double[] Plain()
    {
        areDates = firstLine.Dates > 0;
        return known.Items;
    }

    private double[] Filled(List<double> byText)
    {
        var all = known.Span.ToArray();
        foreach (var (row, text) in open.Span)
            all[row] = byText[text];
        return all;
    }

    private EcrmException Fault(int line, string message, string note) =>
        new(Diagnostic.Error("E532", message, note).At(table.Path, line));
}
