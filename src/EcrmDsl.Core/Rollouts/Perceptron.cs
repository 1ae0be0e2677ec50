using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>The units of each layer of a <see cref="Perceptron"/> for some lanes: a row for each unit, and a last row of ones for the biases.</summary>
internal sealed class Activations
{
    /// <param name="sizes">The units of each layer, the inputs first.</param>
    /// <param name="lanes">A multiple of <see cref="Perceptron.FewestLanes"/>.</param>
    public Activations(IReadOnlyList<int> sizes, int lanes)
    {
        Lanes = lanes;
        Layers = [.. sizes.Select(size => new float[(size + 1) * lanes])];
        foreach (var layer in Layers)
            layer.AsSpan(^lanes..).Fill(1);
    }

    public int Lanes { get; }

    public float[][] Layers { get; }

    public float[] Inputs => Layers[0];

    public float[] Outputs => Layers[^1];
}

/// <summary>A multilayer perceptron with rectified hidden units, in single precision. It works on many lanes at once, and a lane's result does not depend on the others.</summary>
/// <param name="inputs">Their number.</param>
/// <param name="weights">For each later layer, a row for each unit: a weight for each unit before it, and then the bias.</param>
internal sealed unsafe class Perceptron(int inputs, float[][] weights)
{
    public static int FewestLanes => 2 * Vector<float>.Count;

    public float[][] Weights => weights;

    public int[] Sizes { get; } =
    [.. weights.Aggregate(new List<int> { inputs }, (sizes, layer) => [.. sizes, layer.Length / (sizes[^1] + 1)])];

    public int Outputs => Sizes[^1];

    /// <summary>About what one lane takes, in the operations of a column.</summary>
    public double Operations => 0.17 * weights.Sum(layer => layer.Length);

    /// <summary>The hidden weights are He's, and the outputs start at 0.</summary>
    public static Perceptron Initial(int[] sizes, RandomStream random)
    {
        var weights = new float[sizes.Length - 1][];
        for (var layer = 0; layer < weights.Length; layer++)
        {
            weights[layer] = new float[(sizes[layer] + 1) * sizes[layer + 1]];
            var spread = layer == weights.Length - 1 ? 0 : Math.Sqrt(6.0 / (sizes[layer] + 1));
            foreach (ref var weight in weights[layer].AsSpan())
                weight = (float)(spread * (2 * random.NextDouble() - 1));
        }

        return new(sizes[0], weights);
    }

    public Perceptron Copy() => new(inputs, Array.ConvertAll(weights, layer => layer.ToArray()));

    /// <summary>With one more output, which is another's plus a constant. The hidden layers are shared.</summary>
    public Perceptron Adding(int like, float shift)
    {
        var row = weights[^1].AsSpan(like * (Sizes[^2] + 1), Sizes[^2] + 1);
        float[] last = [.. weights[^1], .. row];
        last[^1] += shift;
        return new(inputs, [.. weights[..^1], last]);
    }

    public void Forward(Activations units)
    {
        for (var layer = 0; layer < weights.Length; layer++)
        {
            var floor = layer == weights.Length - 1 ? float.NegativeInfinity : 0;
            var inner = Sizes[layer] + 1;
            var shape = (Sizes[layer + 1], inner, units.Lanes);
            Product(weights[layer], (inner, 1), shape, units.Layers[layer], floor, units.Layers[layer + 1]);
        }
    }

    /// <summary>From the errors of the outputs to the slope of each weight, summed over the lanes.</summary>
    public void Backward(Activations units, Activations errors, float[][] slopes)
    {
        for (var layer = weights.Length - 1; layer >= 0; layer--)
        {
            var inner = Sizes[layer] + 1;
            var above = errors.Layers[layer + 1];
            Correlate(above, units.Layers[layer], (Sizes[layer + 1], inner, units.Lanes), slopes[layer]);
            if (layer == 0)
                continue;
            var own = errors.Layers[layer];
            var shape = (Sizes[layer], Sizes[layer + 1], units.Lanes);
            Product(weights[layer], (1, inner), shape, above, float.NegativeInfinity, own);
            for (var i = 0; i < Sizes[layer] * units.Lanes; i += Vector<float>.Count)
            {
                var isActive = Vector.GreaterThan<float>(new(units.Layers[layer], i), Vector<float>.Zero);
                (new Vector<float>(own, i) & isActive).CopyTo(own, i);
            }
        }
    }

    /// <summary>result[r, lane] = max(floor, Σ_k matrix[r, k] · x[k, lane]), in tiles of four rows and two vectors. A last tile repeats its last row.</summary>
    [MethodImpl(Kernels.Hot)]
    private static void Product(
        float[] matrix,
        (int Row, int Column) strides,
        (int Rows, int Inner, int Lanes) shape,
        float[] x,
        float floor,
        float[] result
    )
    {
        var (rows, inner, lanes) = shape;
        var width = Vector<float>.Count;
        var least = new Vector<float>(floor);
        nint stride = strides.Column;
        fixed (
            float* all = matrix,
                from = x.AsSpan(0, inner * lanes),
                into = result.AsSpan(0, rows * lanes)
        )
        {
            for (var lane = 0; lane < lanes; lane += 2 * width)
            {
                for (var r0 = 0; r0 < rows; r0 += 4)
                {
                    var r1 = Math.Min(r0 + 1, rows - 1);
                    var r2 = Math.Min(r0 + 2, rows - 1);
                    var r3 = Math.Min(r0 + 3, rows - 1);
                    var w0 = all + r0 * strides.Row;
                    var w1 = all + r1 * strides.Row;
                    var w2 = all + r2 * strides.Row;
                    var w3 = all + r3 * strides.Row;
                    Vector<float> a0 = default,
                        b0 = default,
                        a1 = default,
                        b1 = default,
                        a2 = default,
                        b2 = default,
                        a3 = default,
                        b3 = default;
                    var column = from + lane;
                    for (nint k = 0, end = inner * stride; k < end; k += stride, column += lanes)
                    {
                        var left = Vector.Load(column);
                        var right = Vector.Load(column + width);
                        Add(new(w0[k]), left, right, ref a0, ref b0);
                        Add(new(w1[k]), left, right, ref a1, ref b1);
                        Add(new(w2[k]), left, right, ref a2, ref b2);
                        Add(new(w3[k]), left, right, ref a3, ref b3);
                    }

                    Store(a0, b0, least, into + r0 * lanes + lane);
                    Store(a1, b1, least, into + r1 * lanes + lane);
                    Store(a2, b2, least, into + r2 * lanes + lane);
                    Store(a3, b3, least, into + r3 * lanes + lane);
                }
            }
        }
    }

    /// <summary>result[r, k] = Σ_lane errors[r, lane] · x[k, lane].</summary>
    [MethodImpl(Kernels.Hot)]
    private static void Correlate(float[] errors, float[] x, (int Rows, int Inner, int Lanes) shape, float[] result)
    {
        var (rows, inner, lanes) = shape;
        fixed (
            float* above = errors.AsSpan(0, rows * lanes),
                below = x.AsSpan(0, inner * lanes)
        )
        {
            for (var r0 = 0; r0 < rows; r0 += 2)
            {
                var r1 = Math.Min(r0 + 1, rows - 1);
                for (var k0 = 0; k0 < inner; k0 += 2)
                {
                    var k1 = Math.Min(k0 + 1, inner - 1);
                    Vector<float> a0 = default,
                        b0 = default,
                        a1 = default,
                        b1 = default;
                    for (var lane = 0; lane < lanes; lane += Vector<float>.Count)
                    {
                        var left = Vector.Load(below + k0 * lanes + lane);
                        var right = Vector.Load(below + k1 * lanes + lane);
                        Add(Vector.Load(above + r0 * lanes + lane), left, right, ref a0, ref b0);
                        Add(Vector.Load(above + r1 * lanes + lane), left, right, ref a1, ref b1);
                    }

                    result[r0 * inner + k0] = Vector.Sum(a0);
                    result[r0 * inner + k1] = Vector.Sum(b0);
                    result[r1 * inner + k0] = Vector.Sum(a1);
                    result[r1 * inner + k1] = Vector.Sum(b1);
                }
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Add(
        Vector<float> factor,
        Vector<float> left,
        Vector<float> right,
        ref Vector<float> ofLeft,
        ref Vector<float> ofRight
    )
    {
        ofLeft = Vector.MultiplyAddEstimate(factor, left, ofLeft);
        ofRight = Vector.MultiplyAddEstimate(factor, right, ofRight);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(Vector<float> left, Vector<float> right, Vector<float> least, float* place)
    {
        Vector.MaxNative(left, least).Store(place);
        Vector.MaxNative(right, least).Store(place + Vector<float>.Count);
    }
}
