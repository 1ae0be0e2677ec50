namespace EcrmDsl;

/// <summary>
/// Evaluates an operator's greedy policy as a correction to x: δ = d + γ M δ, where d = Tx − x. The policy's costs
/// cancel out of that, and so do the errors of earlier evaluations. The rows in use are packed side by side first.
/// </summary>
internal sealed class GreedyEvaluator(BellmanOperator bellman)
{
    private readonly ChainSolver solver = new(bellman.Objective.Discount, bellman.Work);
    private readonly int[] packedAs = new int[bellman.Size];
    private readonly Growing<int> nodes = new();
    private readonly Growing<int> starts = new();
    private readonly Growing<int> columns = new();
    private readonly Growing<double> weights = new();

    public bool MixesSlowly => solver.MixesSlowly;

    /// <summary>Adds δ to x, up to a constant, leaving a residual that spans about the target.</summary>
    public void Correct(double[] x, double[] d, double target)
    {
        var chain = Pack();
        var b = new double[chain.Count];
        for (var i = 0; i < b.Length; i++)
            b[i] = d[nodes[i]];
        var delta = solver.Approximate(chain, b, target);
        for (var i = 0; i < b.Length; i++)
            x[nodes[i]] += delta[i];
        if (b.Length < x.Length)
            CorrectTheRest(x, d, delta, Offset(chain, b, delta));
    }

    private Distributions<int> Pack()
    {
        var (rows, reachable, entries) = (bellman.Mdp.Rows, bellman.Reachable, 0);
        nodes.Count = starts.Count = columns.Count = weights.Count = 0;
        for (var node = 0; node < packedAs.Length; node++)
        {
            packedAs[node] = reachable is null || reachable[node] ? nodes.Count : -1;
            if (packedAs[node] < 0)
                continue;
            nodes.Add(node);
            starts.Add(entries);
            entries = checked(entries + rows.Length(bellman.RowOf(node)));
        }

        starts.Add(entries);
        columns.Extend(entries);
        weights.Extend(entries);
        Chunks.For(bellman.Work, nodes.Count, 2.0 * entries, (from, to) =>
        {
            for (var i = from; i < to; i++)
            {
                var successors = columns.Span[starts[i]..starts[i + 1]];
                bellman.Successors(nodes[i], successors);
                rows.Probabilities(bellman.RowOf(nodes[i])).CopyTo(weights.Span[starts[i]..]);
                for (var j = 0; reachable is not null && j < successors.Length; j++)
                    successors[j] = packedAs[successors[j]];
            }
        });
        return new(nodes.Count, starts.Items, columns.Items, weights.Items);
    }

    /// <summary>The constant in the residual b + γMδ − δ, which the other nodes must share.</summary>
    private double Offset(Distributions<int> chain, double[] b, double[] delta)
    {
        var first = new double[1];
        Kernels.RowProducts(chain, 0, 1, delta, first);
        return b[0] + bellman.Objective.Discount * first[0] - delta[0];
    }

    /// <summary>Nodes that nothing leads to need one step each, once the others are known.</summary>
    private void CorrectTheRest(double[] x, double[] d, double[] delta, double offset)
    {
        var rows = bellman.Mdp.Rows;
        Chunks.For(bellman.Work, x.Length, 2.0 * rows.Entries, (from, to) =>
        {
            var successors = new int[rows.Longest];
            for (var node = from; node < to; node++)
            {
                if (packedAs[node] >= 0)
                    continue;
                bellman.Successors(node, successors);
                var probabilities = rows.Probabilities(bellman.RowOf(node));
                var sum = 0.0;
                for (var j = 0; j < probabilities.Length; j++)
                    sum += probabilities[j] * delta[packedAs[successors[j]]];
                x[node] += d[node] + bellman.Objective.Discount * sum - offset;
            }
        });
    }
}
