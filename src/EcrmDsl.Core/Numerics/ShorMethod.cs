namespace EcrmDsl.Numerics;

/// <summary>
/// Shor's r-algorithm, which maximises a concave function that need not be smooth. It follows supergradients, and after each step
/// dilates the space along the difference of the last two. It keeps the best point, and proves nothing about it.
/// </summary>
internal sealed class ShorMethod
{
    private const double Dilation = 3;
    private const double Shrinking = 0.9;
    private const double Growth = 1.2;
    private const int LongestSearch = 60;

    /// <summary>The rows of the map from the dilated space to the original one.</summary>
    private readonly double[][] basis;
    private readonly Func<double[], double[], double> function;
    private double stepSize;

    /// <param name="function">Gives the value at a point, and writes a supergradient into its second argument.</param>
    /// <param name="start">The first point.</param>
    /// <param name="stepSize">About how far the optimum is.</param>
    public ShorMethod(Func<double[], double[], double> function, double[] start, double stepSize)
    {
        this.function = function;
        this.stepSize = stepSize;
        Best = start;
        basis = Array.ConvertAll(start, _ => new double[start.Length]);
        for (var i = 0; i < start.Length; i++)
            basis[i][i] = 1;
    }

    public double[] Best { get; private set; }

    public double Value { get; private set; }

    public int Evaluations { get; private set; }

    /// <summary>Goes on from the best point until a run of steps gains less than a tolerance. The function may have changed since the last call.</summary>
    public void Run(double tolerance, int patience, int mostEvaluations)
    {
        var point = (double[])Best.Clone();
        var slope = new double[point.Length];
        Value = function(point, slope);
        Evaluations++;
        var gains = new Queue<double>();
        while (Evaluations < mostEvaluations && Unit(Dilated(slope)) is { } steepest)
        {
            var before = (double[])slope.Clone();
            Search(point, Original(steepest), slope);
            Kernels.AddScaled(slope, -1, before);
            if (Unit(Dilated(before)) is { } across)
                Dilate(across);
            gains.Enqueue(Value);
            if (gains.Count > patience && Value - gains.Dequeue() <= tolerance)
                return;
        }
    }

    /// <summary>Steps along a direction until the function turns down.</summary>
    private void Search(double[] point, double[] direction, double[] slope)
    {
        var steps = 0;
        do
        {
            Kernels.AddScaled(direction, stepSize, point);
            var value = function(point, slope);
            Evaluations++;
            if (value > Value)
            {
                Value = value;
                Best = (double[])point.Clone();
            }
            steps++;
            if (steps >= 3)
                stepSize *= steps < 8 ? Growth : 2;
        } while (Kernels.Dot(direction, slope) > 0 && steps < LongestSearch);

        if (steps == 1)
            stepSize *= Shrinking;
    }

    private double[] Dilated(double[] vector)
    {
        var result = new double[vector.Length];
        for (var i = 0; i < vector.Length; i++)
            Kernels.AddScaled(basis[i], vector[i], result);
        return result;
    }

    private double[] Original(double[] vector) => Array.ConvertAll(basis, row => Kernels.Dot(row, vector));

    private void Dilate(double[] direction)
    {
        foreach (var row in basis)
            Kernels.AddScaled(direction, (1 / Dilation - 1) * Kernels.Dot(row, direction), row);
    }

    private static double[]? Unit(double[] vector)
    {
        var length = Math.Sqrt(Kernels.Dot(vector, vector));
        return length > 1e-150 ? Array.ConvertAll(vector, entry => entry / length) : null;
    }
}
