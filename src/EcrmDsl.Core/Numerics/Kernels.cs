using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace EcrmDsl.Numerics;

/// <summary>
/// The inner loops. They are compiled straight to optimised code for this processor, and check no bounds: the
/// columns of a row are validated when the model is built.
/// </summary>
internal static unsafe class Kernels
{
    /// <summary>The unit roundoff of a double.</summary>
    public const double Roundoff = 1.1102230246251565e-16;

    /// <summary>More than all that can be lost below the least double.</summary>
    public const double Underflow = 1e-290;

    public const MethodImplOptions Hot = MethodImplOptions.AggressiveOptimization;

    /// <summary>Below this, exp gives subnormal numbers, which are ten times slower.</summary>
    private const double LeastExponent = -700;

    private static int Lanes => Vector<double>.Count;

    /// <summary>result[r] = Σ weights·x[columns] over the entries of each row r from `from` up to `to`.</summary>
    [MethodImpl(Hot)]
    public static void RowProducts(Distributions<int> rows, int from, int to, double[] x, double[] result)
    {
        fixed (
            int* starts = rows.Starts,
                columns = rows.AllValues
        )
        fixed (
            double* weights = rows.AllProbabilities,
                values = x
        )
        {
            for (var row = from; row < to; row++)
                result[row] = Product(columns, weights, starts[row], starts[row + 1], values);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Product<T>(int* columns, T* weights, nint i, nint end, T* x)
        where T : unmanaged, IFloatingPointIeee754<T>
    {
        T a = T.Zero,
            b = T.Zero;
        for (; BitConverter.IsLittleEndian && i + 3 < end; i += 4)
        {
            // Two columns come with one load, since loads are what limits this loop.
            ulong first = Unsafe.ReadUnaligned<ulong>(columns + i),
                second = Unsafe.ReadUnaligned<ulong>(columns + i + 2);
            a += T.MultiplyAddEstimate(weights[i], x[(uint)first], weights[i + 1] * x[first >> 32]);
            b += T.MultiplyAddEstimate(weights[i + 2], x[(uint)second], weights[i + 3] * x[second >> 32]);
        }

        for (; i < end; i++)
            a += weights[i] * x[columns[i]];
        return a + b;
    }

    /// <summary>Keeps a value that is less than the least so far by more than a tie.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void KeepFirstLeast(double value, int pick, double tie, ref double least, ref int best)
    {
        // Without a branch, which would be mispredicted half the time.
        var wins = Vector128.LessThan(Vector128.CreateScalarUnsafe(value), Vector128.CreateScalarUnsafe(least - tie));
        least = Vector128
            .ConditionalSelect(wins, Vector128.CreateScalarUnsafe(value), Vector128.CreateScalarUnsafe(least))
            .ToScalar();
        best ^= (best ^ pick) & wins.AsInt32().ToScalar();
    }

    /// <summary>Asks for memory that is needed soon, where the processor offers that.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Prefetch<T>(ref readonly T place)
    {
        if (System.Runtime.Intrinsics.X86.Sse.IsSupported)
            System.Runtime.Intrinsics.X86.Sse.Prefetch0(Unsafe.AsPointer(ref Unsafe.AsRef(in place)));
    }

    /// <summary>The least and the greatest value; both are NaN if any value is.</summary>
    [MethodImpl(Hot)]
    public static Interval Range(ReadOnlySpan<double> values)
    {
        var h = 0;
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        var sum = 0.0;
        fixed (double* source = values)
        {
            Vector<double> lows = new(low),
                highs = new(high),
                sums = default;
            for (; h + Lanes <= values.Length; h += Lanes)
            {
                var value = Vector.Load(source + h);
                lows = Vector.MinNative(lows, value);
                highs = Vector.MaxNative(highs, value);
                sums = sums + value;
            }

            for (var lane = 0; lane < Lanes; lane++)
            {
                low = lows[lane] < low ? lows[lane] : low;
                high = highs[lane] > high ? highs[lane] : high;
                sum = sum + sums[lane];
            }

            for (; h < values.Length; h++)
            {
                low = source[h] < low ? source[h] : low;
                high = source[h] > high ? source[h] : high;
                sum = sum + source[h];
            }
        }

        return double.IsNaN(sum) ? new(sum, sum) : new(low, high);
    }

    /// <summary>result[h] = exp(exponents[h]), or 0 where that is below 1e-304.</summary>
    [MethodImpl(Hot)]
    public static void Exp(ReadOnlySpan<double> exponents, Span<double> result)
    {
        var h = 0;
        for (var floor = new Vector<double>(LeastExponent); h + Lanes <= exponents.Length; h += Lanes)
        {
            var exponent = new Vector<double>(exponents[h..]);
            var power = Vector.Exp(Vector.Max(exponent, floor));
            Vector.ConditionalSelect(Vector.LessThan(exponent, floor), Vector<double>.Zero, power).CopyTo(result[h..]);
        }

        for (; h < exponents.Length; h++)
            result[h] = exponents[h] < LeastExponent ? 0 : Math.Exp(exponents[h]);
    }

    [MethodImpl(Hot)]
    public static double Dot(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var h = 0;
        var sums = Vector<double>.Zero;
        fixed (
            double* left = a,
                right = b[..a.Length]
        )
        {
            for (; h + Lanes <= a.Length; h += Lanes)
                sums = Vector.MultiplyAddEstimate(Vector.Load(left + h), Vector.Load(right + h), sums);
            var sum = Vector.Sum(sums);
            for (; h < a.Length; h++)
                sum += left[h] * right[h];
            return sum;
        }
    }

    /// <summary>target[h] += factor·source[h].</summary>
    [MethodImpl(Hot)]
    public static void AddScaled(ReadOnlySpan<double> source, double factor, Span<double> target)
    {
        var h = 0;
        fixed (
            double* from = source,
                to = target[..source.Length]
        )
        {
            for (; h + Lanes <= source.Length; h += Lanes)
                (Vector.Load(to + h) + factor * Vector.Load(from + h)).Store(to + h);
            for (; h < source.Length; h++)
                to[h] += factor * from[h];
        }
    }

    [MethodImpl(Hot)]
    public static void RaiseTo(ReadOnlySpan<double> source, double shift, Span<double> target)
    {
        var i = 0;
        for (var by = new Vector<double>(shift); i <= source.Length - Vector<double>.Count; i += Vector<double>.Count)
            Vector.MaxNative(new Vector<double>(source[i..]) + by, new Vector<double>(target[i..])).CopyTo(target[i..]);
        for (; i < source.Length; i++)
            target[i] = double.MaxNative(source[i] + shift, target[i]);
    }

    [MethodImpl(Hot)]
    public static void Shift(Span<double> values, double by)
    {
        var h = 0;
        fixed (double* to = values)
        {
            for (; h + Lanes <= values.Length; h += Lanes)
                (Vector.Load(to + h) + new Vector<double>(by)).Store(to + h);
            for (; h < values.Length; h++)
                to[h] += by;
        }
    }

    /// <summary>Probabilities in 32 bits. Those too small to count become 0, since subnormal products are slow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Narrow(ReadOnlySpan<double> chances, Span<float> result)
    {
        const float Least = 1e-15f;
        var h = 0;
        for (; h + 2 * Lanes <= chances.Length; h += 2 * Lanes)
        {
            var narrow = Vector.Narrow(new Vector<double>(chances[h..]), new Vector<double>(chances[(h + Lanes)..]));
            (narrow & Vector.GreaterThan<float>(narrow, new(Least))).CopyTo(result[h..]);
        }

        for (; h < chances.Length; h++)
            result[h] = chances[h] > Least ? (float)chances[h] : 0;
    }
}
