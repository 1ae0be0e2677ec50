using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Formats.Logs;

/// <summary>The rows of each unit in the order that one reading gives their times, and the gaps between them.</summary>
internal sealed class Timeline
{
    /// <summary>Months and years differ in length by less than this share.</summary>
    private const double EvenEnough = 0.15;

    private const int GapsSampled = 10_001;

    /// <param name="reading">The time of each row.</param>
    /// <param name="units">The rows of each unit, in the file's order.</param>
    /// <param name="endsEpisode">Whether the gap after a row is no step.</param>
    /// <param name="work">The threads.</param>
    public Timeline(TimeReading reading, Adjacency units, Func<int, bool> endsEpisode, Work work)
    {
        Reading = reading;
        Order = Sorted(units, reading.Values, work);
        FollowsFile = Order.Items.AsSpan().SequenceEqual(units.Items);
        ReversesFile = Enumerable.Range(0, units.Count).All(unit => AreReversed(Order[unit], units[unit]));
        var gaps = new Growing<double>();
        var ends = new Growing<int>();
        for (var unit = 0; unit < Order.Count; unit++)
        {
            var rows = Order[unit];
            for (var i = 1; i < rows.Length; i++)
            {
                var gap = reading.Values[rows[i]] - reading.Values[rows[i - 1]];
                Ties += gap == 0 ? 1 : 0;
                if (endsEpisode(rows[i - 1]))
                    continue;
                gaps.Add(gap);
                ends.Add(rows[i]);
            }
        }

        GapCount = gaps.Count;
        UsualGap = Median(gaps);
        var largestDeviation = EvenEnough * UsualGap;
        for (var i = 0; i < gaps.Count; i++)
        {
            var deviation = Math.Abs(gaps[i] - UsualGap);
            UnevenGaps += deviation > EvenEnough * UsualGap ? 1 : 0;
            if (deviation <= largestDeviation)
                continue;
            largestDeviation = deviation;
            WorstGap = (gaps[i], ends[i]);
        }
    }

    public TimeReading Reading { get; }

    public Adjacency Order { get; }

    /// <summary>Whether the file lists each unit's rows in this order.</summary>
    public bool FollowsFile { get; }

    public bool ReversesFile { get; }

    /// <summary>The rows that have the time of their unit's row before.</summary>
    public int Ties { get; }

    public int GapCount { get; }

    public double UsualGap { get; }

    public int UnevenGaps { get; }

    /// <summary>The gap that is furthest from the usual one, with the row after it.</summary>
    public (double Length, int Row) WorstGap { get; }

    /// <summary>Fewer gaps than three are too often even by chance.</summary>
    private bool IsRegular => UnevenGaps == 0 && GapCount >= 3;

    /// <summary>
    /// Drops the readings that the log speaks against. More than one is left only if they put the rows in different orders. Even
    /// gaps never decide between the day first and the month first, since real logs are often even under the wrong one.
    /// </summary>
    public static List<Timeline> Plausible(List<Timeline> all)
    {
        var fewestTies = all.Min(one => one.Ties);
        var left = all.FindAll(one => one.Ties == fewestTies);
        var usual = left.FindAll(one => !one.Reading.IsUnusual);
        if (usual.Count > 0)
        {
            var isListedAsUsual = usual.Exists(one => one.FollowsFile);
            var isUsualRegular = usual.Exists(one => one.IsRegular);
            bool HasSupport(Timeline one) => one.FollowsFile || one.ReversesFile || (one.IsRegular && !isUsualRegular);
            left.RemoveAll(one => one.Reading.IsUnusual && (isListedAsUsual || !HasSupport(one)));
        }

        var regular = left.FindAll(one => one.IsRegular);
        if (regular.Count > 0)
            left.RemoveAll(one => !one.IsRegular && !regular.Exists(one.SwapsDayAndMonthOf));
        var distinct = new List<Timeline>();
        foreach (var one in left.OrderBy(one => (one.UnevenGaps > 0, one.Reading.IsUnusual)))
        {
            if (!distinct.Exists(earlier => earlier.FirstDifference(one) < 0))
                distinct.Add(one);
        }

        return distinct;
    }

    /// <summary>The first row that another timeline puts elsewhere, or −1.</summary>
    public int FirstDifference(Timeline other)
    {
        var same = Order.Items.AsSpan().CommonPrefixLength(other.Order.Items);
        return same == Order.Items.Length ? -1 : Order.Items[same];
    }

    /// <summary>A length of time, in words.</summary>
    public string Span(double length)
    {
        if (Reading.Scale == TimeScale.Numbers)
            return Numbers.Short(length, 4);
        var (amount, unit) = (length * 86400) switch
        {
            < 59.99 => (length * 86400, "second"),
            < 3599.9 => (length * 1440, "minute"),
            < 86399 => (length * 24, "hour"),
            _ => (length, "day"),
        };
        var text = Numbers.Short(amount, 4);
        return $"{text} {unit}{(text == "1" ? "" : "s")}";
    }

    private static Adjacency Sorted(Adjacency units, double[] times, Work work)
    {
        var order = units with { Items = [.. units.Items] };
        Chunks.For(work, order.Count, 50.0 * order.Items.Length, (from, to) =>
        {
            var keys = new Growing<double>();
            for (var unit = from; unit < to; unit++)
            {
                var own = order.Items.AsSpan(order.Starts[unit]..order.Starts[unit + 1]);
                var sorted = keys.Renew(own.Length);
                for (var i = 0; i < own.Length; i++)
                    sorted[i] = times[own[i]];
                sorted.Sort(own);
            }
        });
        return order;
    }

    private static bool AreReversed(ReadOnlySpan<int> one, ReadOnlySpan<int> other)
    {
        for (var i = 0; i < one.Length; i++)
        {
            if (one[i] != other[^(i + 1)])
                return false;
        }

        return true;
    }

    private static double Median(Growing<double> gaps)
    {
        var count = Math.Min(gaps.Count, GapsSampled);
        double[] sample =
        [
            .. Enumerable.Range(0, count).Select(i => gaps[(int)((long)i * gaps.Count / count)]).Order(),
        ];
        return count == 0 ? 0 : sample[(count - 1) / 2];
    }

    private bool SwapsDayAndMonthOf(Timeline other) =>
        (Reading.Format, other.Reading.Format)
            is
                (TimeFormats.DayFirst, TimeFormats.MonthFirst)
                or
                (TimeFormats.MonthFirst, TimeFormats.DayFirst);
}
