using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>Rows that each show a unit at a time, in any order. A step leads from a row to its unit's next one.</summary>
internal sealed class Histories(Table table, LogColumns columns)
{
    /// <summary>Months and years differ in length by less than this share.</summary>
    private const double EvenEnough = 0.15;

    private readonly Labels units = new();
    private readonly Times times = new(table, columns.Time);
    private readonly Growing<int> unitOf = new();
    private readonly Growing<Row> rows = new();
    private readonly Growing<double> tracked = new();

    /// <summary>The action is −1 if it or the amount is missing.</summary>
    private readonly record struct Row(double Cost, int State, int Action, int Line, bool IsDone);

    public void Add(int state, int action, double cost, bool isDone, ReadOnlySpan<double> amounts)
    {
        unitOf.Add(columns.Unit < 0 ? 0 : units.Id(table.Label(columns.Unit)));
        times.Add();
        rows.Add(new(cost, state, action, table.Line, isDone));
        tracked.AddRange(amounts);
    }

    /// <summary>Adds the steps of every unit.</summary>
    public void Link(ObservedSteps steps, bool? dayFirst, List<Diagnostic> notices, Work work)
    {
        var readings = times.Readings(dayFirst).ConvertAll(at => (At: at, Order: InOrder(at, work)));
        if (readings is [var one, var other] && !one.Order.Items.AsSpan().SequenceEqual(other.Order.Items))
            throw times.Ambiguous();
        var (at, order, uneven) = readings
            .Select(reading => (reading.At, reading.Order, Uneven: Uneven(reading.Order, reading.At)))
            .MinBy(reading => reading.Uneven is not null);
        var (first, taken, width) = (new int[order.Count + 1], new Growing<int>(), columns.Tracked.Length);
        for (var unit = 0; unit < order.Count; first[++unit] = taken.Count)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var own = order[unit];
            for (var i = 0; i < own.Length; i++)
            {
                var (row, isLast) = (rows[own[i]], i == own.Length - 1);
                if (!isLast && at[own[i]] == at[own[i + 1]])
                    throw Twice(unit, row.Line, rows[own[i + 1]].Line);
                if (row is { Action: < 0, IsDone: true })
                    steps.Final.Add(row.State);
                else if (row.Action < 0 && !isLast)
                    throw Fault(
                        row.Line,
                        $"this row of {Unit(unit)} has no action or no amount, and is not its last",
                        "only the last row of a history may lack them; write 0 for a step that cost nothing"
                    );
                else if (row.IsDone || !isLast)
                    taken.Add(
                        steps.Add(
                            new(row.State, row.Action, row.IsDone ? -1 : rows[own[i + 1]].State, row.Cost),
                            1,
                            row.Line,
                            tracked.Span.Slice(own[i] * width, width)
                        )
                    );
            }
        }

        steps.Units = new(order.Count, first, taken.Items);
        if (uneven is not null)
            notices.Add(uneven);
    }

    /// <summary>Each unit's rows, by time.</summary>
    private Adjacency InOrder(double[] at, Work work)
    {
        var order = Adjacency.Reversed(rows.Count, null, unitOf.Items, Math.Max(1, units.All.Count));
        Chunks.For(work, order.Count, 50.0 * rows.Count, (from, to) =>
        {
            var keys = new Growing<double>();
            for (var unit = from; unit < to; unit++)
            {
                var own = order.Items.AsSpan(order.Starts[unit]..order.Starts[unit + 1]);
                var sorted = keys.Renew(own.Length);
                for (var i = 0; i < own.Length; i++)
                    sorted[i] = at[own[i]];
                sorted.Sort(own);
            }
        });
        return order;
    }

    private Diagnostic? Uneven(Adjacency order, double[] at)
    {
        var (gaps, ends) = (new Growing<double>(), new Growing<int>());
        for (var unit = 0; unit < order.Count; unit++)
        {
            for (var i = order.Starts[unit] + 1; i < order.Starts[unit + 1]; i++)
            {
                if (rows[order.Items[i - 1]].IsDone)
                    continue;
                gaps.Add(at[order.Items[i]] - at[order.Items[i - 1]]);
                ends.Add(order.Items[i]);
            }
        }

        double[] sample =
        [
            .. Enumerable
                .Range(0, Math.Min(gaps.Count, 10_001))
                .Select(i => gaps[(int)((long)i * gaps.Count / Math.Min(gaps.Count, 10_001))])
                .Order(),
        ];
        var (usual, count, worst) = (sample.Length == 0 ? 0 : sample[(sample.Length - 1) / 2], 0, 0);
        for (var i = 0; i < gaps.Count; i++)
            (count, worst) = (
                count + (Math.Abs(gaps[i] - usual) > EvenEnough * usual ? 1 : 0),
                Math.Abs(gaps[i] - usual) > Math.Abs(gaps[worst] - usual) ? i : worst
            );
        return count == 0
            ? null
            : new Diagnostic(
                Severity.Warning,
                "W530",
                $"the gaps in time are uneven: the usual one is {times.Span(usual)}, but {Numbers.Grouped(count)} of {Numbers.Grouped(gaps.Count)} differ",
                $"this row of {Unit(unitOf[ends[worst]])} comes {times.Span(gaps[worst])} after the one before it",
                "each gap counts as one step, whatever its length; if rows are missing, give the rest of that history another unit"
            ).At(table.Path, rows[ends[worst]].Line);
    }

    private string Unit(int unit) => columns.Unit < 0 ? "the history" : $"unit `{units.All[unit]}`";

    private EcrmException Twice(int unit, int one, int other) =>
        Fault(
            Math.Max(one, other),
            $"{Unit(unit)} has two rows at one time, on lines {Math.Min(one, other)} and {Math.Max(one, other)}",
            columns.Unit < 0
                ? "if the rows belong to several units, name their column with --columns unit=NAME"
                : "their order decides what followed what: remove one, or give a finer time"
        );

    private EcrmException Fault(int line, string message, string note) =>
        new(Diagnostic.Error("E531", message, note).At(table.Path, line));
}
