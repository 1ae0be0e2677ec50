namespace EcrmDsl.Numerics;

/// <summary>The least and the greatest of some numbers.</summary>
internal readonly record struct Interval(double Low, double High)
{
    public double Span => High - Low;

    public double Middle => Low / 2 + High / 2;

    public double Magnitude => Math.Max(Math.Abs(Low), Math.Abs(High));

    /// <summary>A NaN among the values gives NaN ends, so that no bound is claimed from it.</summary>
    public static Interval Of(ReadOnlySpan<double> values) => Kernels.Range(values);

    /// <summary>The range of a − b.</summary>
    public static Interval OfDifference(ReadOnlySpan<double> a, ReadOnlySpan<double> b)
    {
        var difference = a.ToArray();
        Kernels.AddScaled(b, -1, difference);
        return Of(difference);
    }

    public static void Shift(Span<double> values, double by) => Kernels.Shift(values, by);

    /// <summary>Moves the values so that they straddle 0, and gives where they now lie.</summary>
    public static Interval Centre(Span<double> values)
    {
        var range = Of(values);
        Shift(values, -range.Middle);
        return new(range.Low - range.Middle, range.High - range.Middle);
    }
}
