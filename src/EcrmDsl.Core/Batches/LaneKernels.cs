using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Batches;

/// <summary>A comparison gives 1 or 0.</summary>
internal enum LaneOperation
{
    Add,
    Subtract,
    Multiply,
    Divide,
    Least,
    Greatest,
    Below,
    AtMost,
    Equal,
    Unequal,
}

/// <summary>Loops over columns that have one number for each lane of a <see cref="Batch"/>. A mask is a column of 1 and 0.</summary>
internal static class LaneKernels
{
    private static int Count => Batch.Lanes / Vector<double>.Count;

    /// <summary>The result may be one of the operands.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Apply(LaneOperation operation, double[] left, double[] right, double[] result)
    {
        var a = Vectors(left);
        var b = Vectors(right);
        var into = Vectors(result);
        var one = Vector<double>.One;
        switch (operation)
        {
            case LaneOperation.Add:
                for (var i = 0; i < Count; i++)
                    into[i] = a[i] + b[i];
                break;
            case LaneOperation.Subtract:
                for (var i = 0; i < Count; i++)
                    into[i] = a[i] - b[i];
                break;
            case LaneOperation.Multiply:
                for (var i = 0; i < Count; i++)
                    into[i] = a[i] * b[i];
                break;
            case LaneOperation.Divide:
                for (var i = 0; i < Count; i++)
                    into[i] = a[i] / b[i];
                break;
            case LaneOperation.Least:
                for (var i = 0; i < Count; i++)
                    into[i] = Vector.MinNative(a[i], b[i]);
                break;
            case LaneOperation.Greatest:
                for (var i = 0; i < Count; i++)
                    into[i] = Vector.MaxNative(a[i], b[i]);
                break;
            case LaneOperation.Below:
                for (var i = 0; i < Count; i++)
                    into[i] = one & Vector.LessThan<double>(a[i], b[i]);
                break;
            case LaneOperation.AtMost:
                for (var i = 0; i < Count; i++)
                    into[i] = one & Vector.LessThanOrEqual<double>(a[i], b[i]);
                break;
            case LaneOperation.Equal:
                for (var i = 0; i < Count; i++)
                    into[i] = one & Vector.Equals<double>(a[i], b[i]);
                break;
            case LaneOperation.Unequal:
                for (var i = 0; i < Count; i++)
                    into[i] = Vector.AndNot(one, Vector.Equals<double>(a[i], b[i]));
                break;
        }
    }

    [MethodImpl(Kernels.Hot)]
    public static void Select(double[] mask, double[] yes, double[] no, double[] result)
    {
        var test = Vectors(mask);
        var a = Vectors(yes);
        var b = Vectors(no);
        var into = Vectors(result);
        for (var i = 0; i < Count; i++)
            into[i] = Vector.ConditionalSelect(Vector.Equals(test[i], Vector<double>.Zero), b[i], a[i]);
    }

    /// <summary>totals += weights × amounts, where a weight of 0 also hides an amount that is no number.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Accumulate(double[] weights, double[] amounts, double[] totals)
    {
        var by = Vectors(weights);
        var a = Vectors(amounts);
        var into = Vectors(totals);
        for (var i = 0; i < Count; i++)
            into[i] += Vector.AndNot(by[i] * a[i], Vector.Equals<double>(by[i], Vector<double>.Zero));
    }

    /// <summary>The first lane of the mask whose value is not from low to high, or −1.</summary>
    [MethodImpl(Kernels.Hot)]
    public static int FirstOutside(double[] mask, double[] values, double low, double high)
    {
        var test = Vectors(mask);
        var a = Vectors(values);
        var lows = new Vector<double>(low);
        var highs = new Vector<double>(high);
        var fine = Vector<long>.AllBitsSet;
        for (var i = 0; i < Count; i++)
            fine &=
                Vector.Equals(test[i], Vector<double>.Zero)
                | (Vector.GreaterThanOrEqual(a[i], lows) & Vector.LessThanOrEqual(a[i], highs));
        if (fine == Vector<long>.AllBitsSet)
            return -1;
        var lane = 0;
        while (mask[lane] == 0 || (values[lane] >= low && values[lane] <= high))
            lane++;
        return lane;
    }

    /// <summary>The first lane of a mask, or −1.</summary>
    public static int First(double[] mask) => FirstOutside(mask, mask, 0, 0);

    /// <summary>result = table[index − first]. An index outside the table, as an idle lane can have, gives its last entry.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Gather(double[] table, double[] index, double first, double[] result)
    {
        var last = (uint)table.Length - 1;
        for (var lane = 0; lane < Batch.Lanes; lane++)
            result[lane] = table[Math.Min((uint)double.ConvertToIntegerNative<int>(index[lane] - first), last)];
    }

    /// <summary>The length of each lane's step that lies between two of its own times.</summary>
    [MethodImpl(Kernels.Hot)]
    public static void Overlap(double[] began, double[] ended, double[] from, double[] to, double[] result)
    {
        var a = Vectors(began);
        var b = Vectors(ended);
        var low = Vectors(from);
        var high = Vectors(to);
        var into = Vectors(result);
        for (var i = 0; i < Count; i++)
            into[i] = Vector.MaxNative(
                Vector.MinNative(b[i], high[i]) - Vector.MaxNative(a[i], low[i]),
                Vector<double>.Zero
            );
    }

    /// <summary>Its length is a constant, so the loops above check no bounds.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<Vector<double>> Vectors(double[] column) =>
        MemoryMarshal.CreateSpan(ref Unsafe.As<double, Vector<double>>(ref column.AsSpan(0, Batch.Lanes)[0]), Count);
}
