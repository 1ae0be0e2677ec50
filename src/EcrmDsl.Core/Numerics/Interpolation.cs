using System.Numerics;
using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>
/// Reads a piecewise linear function, given at the whole numbers, on another grid. Chords between the new points pass above its
/// convex kinks; a minorant lowers the points until they do not.
/// </summary>
internal static unsafe class Interpolation
{
    /// <summary>sum[i] += the function at i + 1 + part. The source has four more points than the sum.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void AddShifted(ReadOnlySpan<double> source, double part, bool asMinorant, Span<double> sum)
    {
        var sag = asMinorant ? part * (1 - part) : 0;
        var i = 0;
        var lanes = Vector<double>.Count;
        fixed (
            double* from = source[..(sum.Length + 3)],
                to = sum
        )
        {
            for (; i + lanes <= sum.Length; i += lanes)
            {
                var a = Vector.Load(from + i);
                var b = Vector.Load(from + i + 1);
                var c = Vector.Load(from + i + 2);
                var d = Vector.Load(from + i + 3);
                var bend = Vector.MaxNative(Vector.MaxNative(a - b + (c - b), d - c - (c - b)), Vector<double>.Zero);
                (Vector.Load(to + i) + b + part * (c - b) - sag * bend).Store(to + i);
            }

            for (; i < sum.Length; i++)
            {
                var a = from[i];
                var b = from[i + 1];
                var c = from[i + 2];
                var d = from[i + 3];
                to[i] += b + part * (c - b) - sag * Math.Max(Math.Max(a - b + (c - b), d - c - (c - b)), 0);
            }
        }
    }

    /// <summary>target[i] = the function at first + i × step, for a step of at least 1. The source reaches two points further at each end.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Resample(
        ReadOnlySpan<double> source,
        double first,
        double step,
        bool asMinorant,
        Span<double> target
    )
    {
        _ = source[(int)first - 1] + source[(int)(first + (target.Length - 1) * step) + 1];
        fixed (
            double* from = source,
                to = target
        )
        {
            // Where the step is near 1, each lane lies within two points of its own place in a run of the source.
            var i = 0;
            var lanes = Vector<double>.Count;
            var gained = (step - 1) * Vector<double>.Indices;
            for (; !asMinorant && (lanes - 1) * (step - 1) < 1 && i + lanes < target.Length; i += lanes)
            {
                var run = double.ConvertToIntegerNative<nint>(first + i * step);
                var part = gained + new Vector<double>(first + i * step - run - 1);
                var middle = Vector.Load(from + run + 1);
                var slope = Vector.ConditionalSelect(
                    Vector.LessThan(part, Vector<double>.Zero),
                    middle - Vector.Load(from + run),
                    Vector.Load(from + run + 2) - middle
                );
                (middle + part * slope).Store(to + i);
            }

            var position = first + i * step;
            var sagBefore = 0.0;
            var perStep = 1 / step;
            for (var at = double.ConvertToIntegerNative<nint>(position); i < target.Length; i++)
            {
                var value = from[at] + (position - at) * (from[at + 1] - from[at]);
                var ahead = first + (i + 1) * step;
                var sag = 0.0;
                var next = double.ConvertToIntegerNative<nint>(ahead);
                for (var kink = at + 1; asMinorant && kink <= next && i + 1 < target.Length; kink++)
                    sag +=
                        double.MaxNative(from[kink - 1] - 2 * from[kink] + from[kink + 1], 0)
                        * (kink - position)
                        * (ahead - kink)
                        * perStep;
                to[i] = value - double.MaxNative(sag, sagBefore);
                position = ahead;
                at = next;
                sagBefore = sag;
            }
        }
    }

    /// <summary>target[i] = min(target[i], shift + factor × source[i]).</summary>
    [MethodImpl(Kernels.Hot)]
    public static void LowerTo(ReadOnlySpan<double> source, double factor, double shift, Span<double> target)
    {
        var i = 0;
        for (; i <= source.Length - Vector<double>.Count; i += Vector<double>.Count)
            Vector
                .MinNative(factor * new Vector<double>(source[i..]) + new Vector<double>(shift), new(target[i..]))
                .CopyTo(target[i..]);
        for (; i < source.Length; i++)
            target[i] = double.MinNative(factor * source[i] + shift, target[i]);
    }
}
