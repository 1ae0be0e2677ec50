using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>The combinations of some nodes' values, numbered so that the last node varies fastest.</summary>
internal static class Grid
{
    public static int[] Strides(IReadOnlyList<Node> axes)
    {
        var strides = new int[axes.Count];
        for (int axis = axes.Count - 1, stride = 1; axis >= 0; axis--)
        {
            strides[axis] = stride;
            stride *= axes[axis].Size;
        }
        return strides;
    }

    /// <summary>For each of `axes`, its stride in a table over `own`; 0 if the table does not have it.</summary>
    public static int[] StridesIn(Node[] own, Node[] axes)
    {
        var strides = Strides(own);
        return Array.ConvertAll(axes, axis => Array.IndexOf(own, axis) is >= 0 and var at ? strides[at] : 0);
    }

    public static void Decode(int number, Node[] axes, Span<int> digits)
    {
        for (var axis = axes.Length - 1; axis >= 0; axis--)
            (number, digits[axis]) = Math.DivRem(number, axes[axis].Size);
    }

    /// <summary>Writes Σ digit × stride for the combinations from `first` on.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Offsets(Node[] axes, int[] strides, int first, Span<int> offsets)
    {
        if (axes.Length == 0)
        {
            offsets.Clear();
            return;
        }
        Span<int> digits = stackalloc int[axes.Length];
        Decode(first, axes, digits);
        var offset = 0;
        for (var axis = 0; axis < axes.Length; axis++)
            offset += digits[axis] * strides[axis];
        var last = axes.Length - 1;
        for (var done = 0; done < offsets.Length; )
        {
            var run = Math.Min(offsets.Length - done, axes[last].Size - digits[last]);
            var step = strides[last];
            for (var i = 0; i < run; i++)
                offsets[done + i] = offset + i * step;
            done += run;
            offset += run * step;
            digits[last] += run;
            for (var axis = last; axis > 0 && digits[axis] == axes[axis].Size; axis--)
            {
                offset += strides[axis - 1] - digits[axis] * strides[axis];
                digits[axis] = 0;
                digits[axis - 1]++;
            }
        }
    }
}
