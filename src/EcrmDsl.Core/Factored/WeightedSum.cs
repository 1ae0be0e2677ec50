using System.Numerics;
using System.Runtime.CompilerServices;

namespace EcrmDsl.Factored;

/// <summary>One row of a <see cref="ModeMatrix"/> on many lanes: target[lane] = Σ weight × source[column × scale + lane]. It checks no bounds.</summary>
internal readonly unsafe struct WeightedSum(double* source, int* columns, double* weights, nint entries, nint scale)
{
    private static int Lanes => Vector<double>.Count;

    /// <summary>For at least one vector of lanes. The last vector may overlap the one before it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Contiguous(double* target, nint count)
    {
        nint lane = 0;
        for (; lane + 8 * Lanes <= count; lane += 8 * Lanes)
            EightVectors(target, lane);
        for (; lane < count; lane += 2 * Lanes)
        {
            var first = Math.Min(lane, count - Lanes);
            var second = Math.Min(lane + Lanes, count - Lanes);
            Vector<double> a = default,
                b = default;
            for (nint i = 0; i < entries; i++)
            {
                var from = source + columns[i] * scale;
                var weight = new Vector<double>(weights[i]);
                a = Vector.MultiplyAddEstimate(weight, Vector.Load(from + first), a);
                b = Vector.MultiplyAddEstimate(weight, Vector.Load(from + second), b);
            }
            a.Store(target + first);
            b.Store(target + second);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Strided(double* target, nint count, nint sourceStride, nint targetStride)
    {
        nint lane = 0;
        for (; lane + 4 <= count; lane += 4)
        {
            double a = 0,
                b = 0,
                c = 0,
                d = 0;
            var first = source + lane * sourceStride;
            for (nint i = 0; i < entries; i++)
            {
                var from = first + columns[i] * scale;
                var weight = weights[i];
                a = double.MultiplyAddEstimate(weight, from[0], a);
                b = double.MultiplyAddEstimate(weight, from[sourceStride], b);
                c = double.MultiplyAddEstimate(weight, from[2 * sourceStride], c);
                d = double.MultiplyAddEstimate(weight, from[3 * sourceStride], d);
            }
            var to = target + lane * targetStride;
            to[0] = a;
            to[targetStride] = b;
            to[2 * targetStride] = c;
            to[3 * targetStride] = d;
        }
        for (; lane < count; lane++)
        {
            var sum = 0.0;
            for (nint i = 0; i < entries; i++)
                sum = double.MultiplyAddEstimate(weights[i], source[columns[i] * scale + lane * sourceStride], sum);
            target[lane * targetStride] = sum;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void EightVectors(double* target, nint lane)
    {
        Vector<double> a = default,
            b = default,
            c = default,
            d = default,
            e = default,
            f = default,
            g = default,
            h = default;
        for (nint i = 0; i < entries; i++)
        {
            var from = source + columns[i] * scale + lane;
            var weight = new Vector<double>(weights[i]);
            a = Vector.MultiplyAddEstimate(weight, Vector.Load(from), a);
            b = Vector.MultiplyAddEstimate(weight, Vector.Load(from + Lanes), b);
            c = Vector.MultiplyAddEstimate(weight, Vector.Load(from + 2 * Lanes), c);
            d = Vector.MultiplyAddEstimate(weight, Vector.Load(from + 3 * Lanes), d);
            e = Vector.MultiplyAddEstimate(weight, Vector.Load(from + 4 * Lanes), e);
            f = Vector.MultiplyAddEstimate(weight, Vector.Load(from + 5 * Lanes), f);
            g = Vector.MultiplyAddEstimate(weight, Vector.Load(from + 6 * Lanes), g);
            h = Vector.MultiplyAddEstimate(weight, Vector.Load(from + 7 * Lanes), h);
        }
        var to = target + lane;
        a.Store(to);
        b.Store(to + Lanes);
        c.Store(to + 2 * Lanes);
        d.Store(to + 3 * Lanes);
        e.Store(to + 4 * Lanes);
        f.Store(to + 5 * Lanes);
        g.Store(to + 6 * Lanes);
        h.Store(to + 7 * Lanes);
    }
}
