using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace EcrmDsl.Numerics;

/// <summary>Inner loops over columns of numbers, one for each state of a tile.</summary>
internal static class ColumnKernels
{
    private static int Lanes => Vector<double>.Count;

    /// <summary>target[i] *= factors[i].</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Multiply(ReadOnlySpan<double> factors, Span<double> target)
    {
        var i = 0;
        for (; i + Lanes <= target.Length; i += Lanes)
            (new Vector<double>(factors[i..]) * new Vector<double>(target[i..])).CopyTo(target[i..]);
        for (; i < target.Length; i++)
            target[i] *= factors[i];
    }

    /// <summary>target[i] becomes values[i] where it was 0, and 0 elsewhere.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void KeepWhereZero(ReadOnlySpan<double> values, Span<double> target)
    {
        var i = 0;
        for (; i + Lanes <= target.Length; i += Lanes)
            (new Vector<double>(values[i..]) & Vector.Equals<double>(new(target[i..]), Vector<double>.Zero)).CopyTo(
                target[i..]
            );
        for (; i < target.Length; i++)
            target[i] = target[i] == 0 ? values[i] : 0;
    }

    /// <summary>The dot product in double precision.</summary>
    [MethodImpl(Kernels.Hot)]
    public static double Dot(ReadOnlySpan<float> a, ReadOnlySpan<float> b)
    {
        var left = MemoryMarshal.Cast<float, Vector<float>>(a);
        var right = MemoryMarshal.Cast<float, Vector<float>>(b)[..left.Length];
        Vector<double> low = default,
            high = default;
        for (var i = 0; i < left.Length; i++)
        {
            low = Vector.MultiplyAddEstimate(Vector.WidenLower(left[i]), Vector.WidenLower(right[i]), low);
            high = Vector.MultiplyAddEstimate(Vector.WidenUpper(left[i]), Vector.WidenUpper(right[i]), high);
        }
        var sum = Vector.Sum(low + high);
        for (var i = left.Length * Vector<float>.Count; i < a.Length; i++)
            sum += (double)a[i] * b[i];
        return sum;
    }

    /// <summary>target[i] = first[i] + factor × second[i]. The target may be either of them.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Combine(ReadOnlySpan<float> first, float factor, ReadOnlySpan<float> second, Span<float> target)
    {
        var to = MemoryMarshal.Cast<float, Vector<float>>(target);
        var left = MemoryMarshal.Cast<float, Vector<float>>(first)[..to.Length];
        var right = MemoryMarshal.Cast<float, Vector<float>>(second)[..to.Length];
        for (var i = 0; i < to.Length; i++)
            to[i] = left[i] + factor * right[i];
        for (var i = to.Length * Vector<float>.Count; i < target.Length; i++)
            target[i] = first[i] + factor * second[i];
    }

    /// <summary>target[i] += factor × source[i].</summary>
    [MethodImpl(Kernels.Hot)]
    public static void AddWidened(ReadOnlySpan<float> source, double factor, Span<double> target)
    {
        var from = MemoryMarshal.Cast<float, Vector<float>>(source);
        var to = MemoryMarshal.Cast<double, Vector<double>>(target);
        for (var i = 0; i < from.Length; i++)
        {
            to[2 * i] += factor * Vector.WidenLower(from[i]);
            to[2 * i + 1] += factor * Vector.WidenUpper(from[i]);
        }
        for (var i = from.Length * Vector<float>.Count; i < source.Length; i++)
            target[i] += factor * source[i];
    }
}
