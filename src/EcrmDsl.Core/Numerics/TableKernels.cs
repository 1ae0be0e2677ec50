using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace EcrmDsl.Numerics;

/// <summary>The inner loops over tables with a column for each threshold or budget. Like <see cref="Kernels"/>, they check no bounds.</summary>
internal static unsafe class TableKernels
{
    private static int Lanes => Vector<double>.Count;

    /// <summary>sum[h] = Σ weights[i]·table[columns[i], h], for a table whose rows are as long as sum, and numbered from firstRow.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void WeightedRows(
        ReadOnlySpan<int> columns,
        ReadOnlySpan<double> weights,
        ReadOnlySpan<double> table,
        Span<double> sum,
        int firstRow = 0
    )
    {
        nint width = sum.Length,
            h = 0;
        fixed (
            double* top = table,
                target = sum
        )
        {
            var cells = top - firstRow * width;
            for (; h + 6 * Lanes <= width; h += 6 * Lanes)
            {
                Vector<double> a = default,
                    b = default,
                    c = default,
                    d = default,
                    e = default,
                    f = default;
                for (var i = 0; i < columns.Length; i++)
                {
                    var source = cells + columns[i] * width + h;
                    var weight = new Vector<double>(weights[i]);
                    a = Vector.MultiplyAddEstimate(weight, Vector.Load(source), a);
                    b = Vector.MultiplyAddEstimate(weight, Vector.Load(source + Lanes), b);
                    c = Vector.MultiplyAddEstimate(weight, Vector.Load(source + 2 * Lanes), c);
                    d = Vector.MultiplyAddEstimate(weight, Vector.Load(source + 3 * Lanes), d);
                    e = Vector.MultiplyAddEstimate(weight, Vector.Load(source + 4 * Lanes), e);
                    f = Vector.MultiplyAddEstimate(weight, Vector.Load(source + 5 * Lanes), f);
                }

                a.Store(target + h);
                b.Store(target + h + Lanes);
                c.Store(target + h + 2 * Lanes);
                d.Store(target + h + 3 * Lanes);
                e.Store(target + h + 4 * Lanes);
                f.Store(target + h + 5 * Lanes);
            }

            for (; h + 2 * Lanes <= width; h += 2 * Lanes)
            {
                Vector<double> a = default,
                    b = default;
                for (var i = 0; i < columns.Length; i++)
                {
                    var source = cells + columns[i] * width + h;
                    var weight = new Vector<double>(weights[i]);
                    a = Vector.MultiplyAddEstimate(weight, Vector.Load(source), a);
                    b = Vector.MultiplyAddEstimate(weight, Vector.Load(source + Lanes), b);
                }

                a.Store(target + h);
                b.Store(target + h + Lanes);
            }

            for (; h + Lanes <= width; h += Lanes)
            {
                Vector<double> a = default;
                for (var i = 0; i < columns.Length; i++)
                    a = Vector.MultiplyAddEstimate(new(weights[i]), Vector.Load(cells + columns[i] * width + h), a);
                a.Store(target + h);
            }

            for (; h < width; h++)
            {
                var a = 0.0;
                for (var i = 0; i < columns.Length; i++)
                    a = double.MultiplyAddEstimate(weights[i], cells[columns[i] * width + h], a);
                target[h] = a;
            }
        }
    }

    /// <summary>The first least of values[h] + factor·others[h], and where it is. Both are whole vectors long.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (int At, double Value) FirstLeast(
        ReadOnlySpan<double> values,
        double factor,
        ReadOnlySpan<double> others
    )
    {
        Vector<double> lows = new(double.PositiveInfinity),
            places = default,
            here = Vector<double>.Indices;
        fixed (
            double* own = values,
                other = others[..values.Length]
        )
        {
            for (nint h = 0; h < values.Length; h += Lanes, here += new Vector<double>(Lanes))
            {
                var value = factor * Vector.Load(other + h) + Vector.Load(own + h);
                var isLess = Vector.LessThan(value, lows);
                lows = Vector.ConditionalSelect(isLess, value, lows);
                places = Vector.ConditionalSelect(isLess, here, places);
            }
        }

        var least = Least(lows);
        return (
            double.ConvertToIntegerNative<int>(
                Least(Vector.ConditionalSelect(Vector.Equals(lows, new(least)), places, here))
            ),
            least
        );
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Least(Vector<double> values)
    {
        var pair = values.AsVector128();
        if (Lanes == 4)
            pair = Vector128.MinNative(pair, values.AsVector256().GetUpper());
        var least = double.MinNative(pair[0], pair[1]);
        for (var lane = 2; Lanes > 4 && lane < Lanes; lane++)
            least = double.MinNative(least, values[lane]);
        return least;
    }

    /// <summary>Where values[h] + offset is below least[h], it replaces it, and picks[h] becomes pick.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void KeepLeast(
        ReadOnlySpan<double> values,
        double offset,
        long pick,
        Span<double> least,
        Span<long> picks
    )
    {
        var h = 0;
        fixed (
            double* source = values,
                best = least[..values.Length]
        )
        fixed (long* chosen = picks[..values.Length])
        {
            for (; h + Lanes <= values.Length; h += Lanes)
            {
                Vector<double> value = Vector.Load(source + h) + new Vector<double>(offset),
                    old = Vector.Load(best + h);
                var better = Vector.LessThan(value, old);
                Vector.ConditionalSelect(better, value, old).Store(best + h);
                Vector.ConditionalSelect(better, new Vector<long>(pick), Vector.Load(chosen + h)).Store(chosen + h);
            }

            for (; h < values.Length; h++)
            {
                if (source[h] + offset < best[h])
                {
                    best[h] = source[h] + offset;
                    chosen[h] = pick;
                }
            }
        }
    }

    /// <summary>The same, where a value must be less by more than a margin.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void KeepClearlyLeast(
        ReadOnlySpan<double> values,
        double margin,
        long pick,
        Span<double> least,
        Span<long> picks
    )
    {
        var h = 0;
        fixed (
            double* source = values,
                best = least[..values.Length]
        )
        fixed (long* chosen = picks[..values.Length])
        {
            for (; h + Lanes <= values.Length; h += Lanes)
            {
                var value = Vector.Load(source + h);
                var old = Vector.Load(best + h);
                var better = Vector.LessThan(value + new Vector<double>(margin), old);
                Vector.ConditionalSelect(better, value, old).Store(best + h);
                Vector.ConditionalSelect(better, new Vector<long>(pick), Vector.Load(chosen + h)).Store(chosen + h);
            }

            for (; h < values.Length; h++)
            {
                if (source[h] + margin < best[h])
                {
                    best[h] = source[h];
                    chosen[h] = pick;
                }
            }
        }
    }

    /// <summary>result[h] = level + slope·(cost − thresholds[h])₊.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Hinge(
        ReadOnlySpan<double> thresholds,
        double cost,
        double slope,
        double level,
        Span<double> result
    )
    {
        var h = 0;
        fixed (
            double* source = thresholds,
                target = result[..thresholds.Length]
        )
        {
            for (; h + Lanes <= thresholds.Length; h += Lanes)
            {
                var excess = Vector.MaxNative(new Vector<double>(cost) - Vector.Load(source + h), Vector<double>.Zero);
                (new Vector<double>(level) + slope * excess).Store(target + h);
            }

            for (; h < thresholds.Length; h++)
                target[h] = level + slope * Math.Max(cost - source[h], 0);
        }
    }

    /// <summary>Rounds a table's width up to whole vectors.</summary>
    public static int Padded(int width) => (width + Lanes - 1) / Lanes * Lanes;
}
