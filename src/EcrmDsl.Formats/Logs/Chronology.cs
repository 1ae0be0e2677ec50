using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>Settles on one order for the rows of each history, says how the times were read, and refuses what is left open.</summary>
/// <param name="times">The column of times.</param>
/// <param name="path">The file.</param>
/// <param name="lineOf">The line of a row.</param>
/// <param name="unitOf">The unit of a row, in words; null if the log has no column of units.</param>
internal sealed class Chronology(Times times, string path, Func<int, int> lineOf, Func<int, string?> unitOf)
{
    private const int MostTiesNamed = 100;
    private const int MostLinesNamed = 20;

    /// <exception cref="EcrmException">The timelines leave the order open, or a unit has two rows at one time.</exception>
    public Adjacency Settle(List<Timeline> timelines, List<Diagnostic> notices)
    {
        var plausible = Timeline.Plausible(timelines);
        var chosen = plausible[0];
        if (plausible.Count > 1 && chosen.Ties == 0)
            throw Ambiguous(plausible);
        if (chosen.Order.Items.Length > 0)
            notices.Add(HowRead(chosen, timelines));
        if (chosen.Ties > 0)
            throw Tied(chosen);
        if (chosen.UnevenGaps > 0)
            notices.Add(Uneven(chosen));
        return chosen.Order;
    }

    private string Unit(int row) => unitOf(row) ?? "the history";

    private Diagnostic HowRead(Timeline chosen, List<Timeline> all)
    {
        var alike = all.Where(other => other != chosen && !other.Reading.IsUnusual)
            .Where(other => other.UnevenGaps <= chosen.UnevenGaps && other.FirstDifference(chosen) < 0)
            .Select(other => other.Reading.Description)
            .Except([chosen.Reading.Description])
            .Select(description => $"they could also be {description}, which gives the same order");
        var values = chosen.Reading.Values.AsSpan(0, chosen.Order.Items.Length);
        var (earliest, latest) = Interval.Of(values);
        return new Diagnostic(
            Severity.Notice,
            "N531",
            $"the times in {times.ColumnNames} were read as {chosen.Reading.Description}, from {times.Show(values.IndexOf(earliest), chosen.Reading)} to {times.Show(values.IndexOf(latest), chosen.Reading)}"
                + (chosen.UsualGap > 0 ? $", in steps of {chosen.Span(chosen.UsualGap)}" : ""),
            [.. alike]
        ).In(path);
    }

    private EcrmException Ambiguous(List<Timeline> rivals)
    {
        var row = rivals[0].FirstDifference(rivals[1]);
        string Option(TimeReading reading)
        {
            var date = reading.Scale == TimeScale.Dates ? $", which make it {IsoDates.Text(reading.Values[row])}" : "";
            var canBePicked = reading.Format is not null && rivals.Any(other => other.Reading.Format != reading.Format);
            return $"the times may be {reading.Description}{date}{(canBePicked ? $": pass {Setting.Dates.To(reading.Format!)}" : "")}";
        }

        return times.Fault(
            lineOf(row),
            $"the time `{times.Written(row)}` has more than one reading, and the order of the rows depends on which is meant",
            [
                .. rivals.Select(rival => Option(rival.Reading)),
                "times that are written in full, as in 2026-03-14 08:30:00, or as plain numbers leave no doubt",
            ]
        );
    }

    private Diagnostic Uneven(Timeline chosen) =>
        new Diagnostic(
            Severity.Warning,
            "W530",
            $"the gaps in time are uneven: the usual one is {chosen.Span(chosen.UsualGap)}, but {Numbers.Grouped(chosen.UnevenGaps)} of {Numbers.Grouped(chosen.GapCount)} differ",
            $"this row of {Unit(chosen.WorstGap.Row)} comes {chosen.Span(chosen.WorstGap.Length)} after the one before it",
            "each gap counts as one step, whatever its length; where rows are missing, a row with a blank state splits the history"
        ).At(path, lineOf(chosen.WorstGap.Row));

    /// <summary>Each set of rows that share their unit and their time.</summary>
    private static IEnumerable<int[]> Ties(Timeline chosen)
    {
        var order = chosen.Order;
        var values = chosen.Reading.Values;
        for (var unit = 0; unit < order.Count; unit++)
        {
            var first = order.Starts[unit];
            for (var next = first + 1; next <= order.Starts[unit + 1]; next++)
            {
                if (next < order.Starts[unit + 1] && values[order.Items[next]] == values[order.Items[first]])
                    continue;
                if (next - first > 1)
                    yield return [.. order.Items[first..next].Order()];
                first = next;
            }
        }
    }

    private EcrmException Tied(Timeline chosen)
    {
        var ties = Ties(chosen).OrderBy(rows => rows[1]).ToList();
        string Describe(int[] rows)
        {
            var lines = rows.Take(MostLinesNamed).Select(row => Numbers.Whole(lineOf(row))).ToList();
            if (rows.Length > MostLinesNamed)
                lines.Add($"{Numbers.Grouped(rows.Length - MostLinesNamed)} more");
            return $"{Unit(rows[0])} has {(rows.Length == 2 ? "two" : Numbers.Grouped(rows.Length))} rows at one time, on lines {string.Join(", ", lines[..^1])} and {lines[^1]}";
        }

        List<string> notes = [.. ties.Take(MostTiesNamed).Skip(1).Select(Describe)];
        if (ties.Count > MostTiesNamed)
            notes.Add($"so it is at {Numbers.Count(ties.Count - MostTiesNamed, "more time")}");
        notes.Add(
            unitOf(ties[0][0]) is null
                ? $"if the rows belong to several units, name their column with {Setting.Columns.To("unit=NAME")}"
                : "their order decides what followed what: remove one, or give a finer time"
        );
        return new(Diagnostic.Error("E531", Describe(ties[0]), notes).At(path, lineOf(ties[0][1])));
    }
}
