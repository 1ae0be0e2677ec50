using System.Runtime.CompilerServices;

namespace EcrmDsl;

/// <summary>With λ = 0 or α = 1 there is no threshold to choose: (Tx)(s) = min_a E[c] + γ Σ P(s′|s,a) x(s′).</summary>
internal sealed class NeutralOperator(Mdp mdp, Objective objective, Work work) : BellmanOperator(mdp, objective, work)
{
    private readonly double[] rowValues = new double[mdp.Rows.Count];
    private readonly int[] greedy = new int[mdp.StateCount];

    public override int Size => Mdp.StateCount;

    public override double Apply(double[] x, double size, double[] result)
    {
        Chunks.For(Work, rowValues.Length, Mdp.Rows.Entries, (from, to) => Kernels.RowProducts(Mdp.Rows, from, to, x, rowValues));
        Chunks.For(Work, Size, 2.0 * Mdp.ChoiceCount, (from, to) => Choose(from, to, Tie(size), result));
        return Kernels.Roundoff * ((Mdp.Rows.Longest + 8) * size + (Mdp.Costs.Longest + 8) * Mdp.LargestAbsoluteCost);
    }

    public override int RowOf(int node) => Mdp.RowOf[greedy[node]];

    public override void Successors(int node, Span<int> nodes) => Mdp.Rows.Values(RowOf(node)).CopyTo(nodes);

    public override double[] StateValues(double[] x) => (double[])x.Clone();

    public override Policy GreedyPolicy(double[] x)
    {
        var policy = new PolicyBuilder(Mdp);
        foreach (var choice in greedy)
        {
            policy.AddRule([new(choice, PolicyBuilder.NoThreshold, 1)]);
            policy.EndState();
        }

        return policy.Build();
    }

    [MethodImpl(Kernels.Hot)]
    private void Choose(int from, int to, double tie, double[] result)
    {
        var (first, rowOf, costs, discount) = (Mdp.FirstChoice, Mdp.RowOf, Mdp.MeanCost, Objective.Discount);
        for (var state = from; state < to; state++)
        {
            var (best, least) = (first[state], double.PositiveInfinity);
            for (var choice = first[state]; choice < first[state + 1]; choice++)
            {
                var value = costs[choice] + discount * rowValues[rowOf[choice]];
                if (value < least - tie)
                    (best, least) = (choice, value);
            }

            (greedy[state], result[state]) = (best, least);
        }
    }
}
