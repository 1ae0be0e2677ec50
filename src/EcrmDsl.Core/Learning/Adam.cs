namespace EcrmDsl.Learning;

/// <summary>Gradient descent with Kingma and Ba's scaling of each weight's step, so that one rate serves models of any size of cost.</summary>
internal sealed class Adam(Network network, double rate)
{
    private const double MeanMemory = 0.9;
    private const double SquareMemory = 0.99;

    private readonly List<(double[] Means, double[] Squares)> moments = [];
    private int steps;

    /// <summary>One step against the sum of some gradients.</summary>
    public void Descend(IEnumerable<Gradient> gradients)
    {
        var sum = new Network(network.Inputs, network.Contexts, network.Thresholds, new double[network.Hidden.Length]);
        foreach (var gradient in gradients)
            sum.Move(gradient, 1);
        steps++;
        var ofMean = 1 - Math.Pow(MeanMemory, steps);
        var ofSquare = 1 - Math.Pow(SquareMemory, steps);
        foreach (
            var (block, (weights, slopes)) in network
                .Heads.Prepend(network.Hidden)
                .Zip(sum.Heads.Prepend(sum.Hidden))
                .Index()
        )
        {
            if (block == moments.Count)
                moments.Add((new double[weights.Length], new double[weights.Length]));
            var (means, squares) = moments[block];
            for (var i = 0; i < weights.Length; i++)
            {
                means[i] = MeanMemory * means[i] + (1 - MeanMemory) * slopes[i];
                squares[i] = SquareMemory * squares[i] + (1 - SquareMemory) * slopes[i] * slopes[i];
                weights[i] -= squares[i] > 0 ? rate * means[i] / ofMean / Math.Sqrt(squares[i] / ofSquare) : 0;
            }
        }
    }
}
