using System.Numerics;

namespace EcrmDsl.Learning;

/// <summary>Gradient descent with Kingma and Ba's scaling of each weight's step, so that one rate serves models of any size of cost.</summary>
internal sealed class Adam<T>
    where T : IFloatingPointIeee754<T>
{
    private const double MeanMemory = 0.9;
    private const double SquareMemory = 0.99;

    private readonly List<(T[] Means, T[] Squares)> moments = [];
    private int steps;

    /// <summary>One step against some slopes. The blocks come in the same order each time, and later steps may bring more.</summary>
    public void Descend(IEnumerable<(T[] Weights, T[] Slopes)> blocks, double rate)
    {
        steps++;
        var ofMean = T.CreateChecked(1 - Math.Pow(MeanMemory, steps));
        var ofSquare = T.CreateChecked(1 - Math.Pow(SquareMemory, steps));
        var keptMean = T.CreateChecked(MeanMemory);
        var keptSquare = T.CreateChecked(SquareMemory);
        var size = T.CreateChecked(rate);

        // An idle weight's moments would otherwise decay into subnormal numbers, which are slow.
        var least = T.Epsilon * T.CreateChecked(1e20);
        foreach (var (block, (weights, slopes)) in blocks.Index())
        {
            if (block == moments.Count)
                moments.Add((new T[weights.Length], new T[weights.Length]));
            var (means, squares) = moments[block];
            for (var i = 0; i < weights.Length; i++)
            {
                if (slopes[i] == T.Zero && T.Abs(means[i]) < least)
                    continue;
                means[i] = keptMean * means[i] + (T.One - keptMean) * slopes[i];
                squares[i] = keptSquare * squares[i] + (T.One - keptSquare) * slopes[i] * slopes[i];
                if (squares[i] > T.Zero)
                    weights[i] -= size * means[i] / ofMean / T.Sqrt(squares[i] / ofSquare);
            }
        }
    }
}
