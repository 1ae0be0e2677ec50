using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Sweeping;

/// <summary>The inner loops of the sinks. A NaN among the values stands for an entry that does not count, and becomes 0.</summary>
internal static class Residuals
{
    /// <summary>Writes (values − x − level) × scale, and sums up values − x.</summary>
    [MethodImpl(Kernels.Hot)]
    public static Residual Narrow(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> x,
        double level,
        double scale,
        Span<float> result
    )
    {
        var narrow = MemoryMarshal.Cast<float, Vector<float>>(result);
        var now = MemoryMarshal.Cast<double, Vector<double>>(values);
        var before = MemoryMarshal.Cast<double, Vector<double>>(x);
        Vector<double> lows = new(double.PositiveInfinity),
            highs = new(double.NegativeInfinity),
            sums = default;
        var counts = Vector<long>.Zero;
        for (var i = 0; i < narrow.Length; i++)
        {
            var first = now[2 * i] - before[2 * i];
            var second = now[2 * i + 1] - before[2 * i + 1];
            var inFirst = Vector.Equals<double>(first, first);
            var inSecond = Vector.Equals<double>(second, second);
            lows = Vector.ConditionalSelect(Vector.LessThan(first, lows), first, lows);
            lows = Vector.ConditionalSelect(Vector.LessThan(second, lows), second, lows);
            highs = Vector.ConditionalSelect(Vector.GreaterThan(first, highs), first, highs);
            highs = Vector.ConditionalSelect(Vector.GreaterThan(second, highs), second, highs);
            sums += (first & inFirst) + (second & inSecond);
            counts -= Vector.AsVectorInt64(inFirst) + Vector.AsVectorInt64(inSecond);
            narrow[i] = Vector.Narrow(
                (first - new Vector<double>(level)) * scale & inFirst,
                (second - new Vector<double>(level)) * scale & inSecond
            );
        }
        var found = new Residual(
            TableKernels.Least(lows),
            -TableKernels.Least(-highs),
            Vector.Sum(sums),
            Vector.Sum(counts)
        );
        for (var i = narrow.Length * Vector<float>.Count; i < result.Length; i++)
        {
            var change = values[i] - x[i];
            result[i] = double.IsNaN(change) ? 0 : (float)((change - level) * scale);
            if (!double.IsNaN(change))
                found = Residual.Join(found, new(change, change, change, 1));
        }
        return found;
    }

    /// <summary>Copies the values, and gives their range with 0.</summary>
    [MethodImpl(Kernels.Hot)]
    public static Residual Copy(ReadOnlySpan<double> values, Span<double> result)
    {
        for (var i = 0; i < values.Length; i++)
            result[i] = double.IsNaN(values[i]) ? 0 : values[i];
        var range = Interval.Of(result);
        return new(range.Low, range.High, 0, 0);
    }
}
