namespace EcrmDsl.Formats.Logs;

/// <summary>Times that leave out their century, their year or their day lie on a circle, which must be cut to put them in order.</summary>
internal static class Cycles
{
    /// <summary>
    /// The values at which the circle may begin: the one after the widest gap, and the one after the next widest if that is over
    /// half as wide.
    /// </summary>
    public static List<double> Starts(IEnumerable<double> values, double period)
    {
        List<double> sorted = [.. values.Distinct().Order()];
        var gaps = sorted
            .Select((value, i) => (Start: value, Width: value - (i == 0 ? sorted[^1] - period : sorted[i - 1])))
            .OrderByDescending(gap => gap.Width)
            .Take(2)
            .ToList();
        return [.. gaps.Where(gap => 2 * gap.Width > gaps[0].Width).Select(gap => gap.Start)];
    }

    /// <summary>The start after the widest gap, if the values lie much closer together across the end of the cycle than within it.</summary>
    public static double? StartAcrossTheEnd(double[] values, double period)
    {
        var starts = Starts(values, period);
        return starts.Contains(values.Min()) ? null : starts[0];
    }
}
