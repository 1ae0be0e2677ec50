using System.Numerics;
using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>A row of numbers with about 32 digits. Each is the sum of a high and a low double (Dekker's double-double arithmetic).</summary>
internal sealed class TableauRow(int length)
{
    /// <summary>A difference this far below its operands is only their rounding, and becomes 0.</summary>
    private const double Cancelled = 1e-27;

    private readonly double[] high = new double[Padded(length)];
    private readonly double[] low = new double[Padded(length)];

    /// <summary>An entry, rounded to a double.</summary>
    public double this[int column]
    {
        get => high[column];
        set
        {
            high[column] = value;
            low[column] = 0;
        }
    }

    /// <summary>This row over its entry in a column.</summary>
    public TableauRow Normalised(int column)
    {
        var inverse = 1 / high[column];
        var remainder = Math.FusedMultiplyAdd(-inverse, high[column], 1) - inverse * low[column];
        var quotient = new TableauRow(length);
        quotient.Add(inverse, inverse * remainder, this);
        quotient[column] = 1;
        return quotient;
    }

    /// <summary>Makes an entry 0, by subtracting a multiple of a row that has 1 there.</summary>
    public void Eliminate(int column, TableauRow pivotRow)
    {
        if (high[column] == 0)
            return;
        Add(-high[column], -low[column], pivotRow);
        this[column] = 0;
    }

    private static int Padded(int length) =>
        (length + Vector<double>.Count - 1) / Vector<double>.Count * Vector<double>.Count;

    /// <summary>Adds a multiple of another row. The product's error comes from a fused multiply-add, and the sum's from Knuth's two-sum.</summary>
    [MethodImpl(Kernels.Hot)]
    private void Add(double factorHigh, double factorLow, TableauRow other)
    {
        var factor = new Vector<double>(factorHigh);
        for (var at = 0; at < high.Length; at += Vector<double>.Count)
        {
            var own = new Vector<double>(high, at);
            var source = new Vector<double>(other.high, at);
            var product = factor * source;
            var productError =
                Vector.FusedMultiplyAdd(factor, source, -product)
                + (factor * new Vector<double>(other.low, at) + factorLow * source);
            var sum = own + product;
            var added = sum - own;
            var error = (own - (sum - added)) + (product - added) + (productError + new Vector<double>(low, at));
            var result = sum + error;
            var counts = Vector.GreaterThan<double>(Vector.Abs(result), Cancelled * Vector.Abs(product));
            (result & counts).CopyTo(high, at);
            ((error - (result - sum)) & counts).CopyTo(low, at);
        }
    }
}
