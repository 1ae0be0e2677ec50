using System.Runtime.CompilerServices;

namespace EcrmDsl;

/// <summary>The threshold operator over a fixed set H, with η as the contiguous axis of its tables.</summary>
internal sealed class GridOperator : ThresholdOperator
{
    private readonly double[] thresholds;
    private readonly double[] values;
    private readonly int[] choices;
    private readonly int[] bestIndex;

    public GridOperator(Mdp mdp, Objective objective, double[] grid, Work work)
        : base(mdp, objective, work)
    {
        // Repeating the last threshold fills the last vector and changes no minimum.
        thresholds = new double[Kernels.Padded(grid.Length)];
        Array.Fill(thresholds, grid[^1]);
        grid.CopyTo(thresholds, 0);
        values = new double[Thresholds.TableSize(mdp.StateCount, thresholds.Length, Thresholds.MostGreedyCells)];
        choices = new int[values.Length];
        bestIndex = new int[mdp.Rows.Count];
    }

    private int Width => thresholds.Length;

    public override void Successors(int node, Span<int> nodes)
    {
        var next = Mdp.Rows.Values(node);
        for (var i = 0; i < next.Length; i++)
            nodes[i] = Mdp.RowOf[choices[next[i] * Width + bestIndex[node]]];
    }

    protected override void ChooseActions(double[] x) =>
        Chunks.For(Work, Mdp.StateCount, (double)Mdp.ChoiceCount * Width + Mdp.Costs.Entries, (from, to) => ChooseActions(from, to, x));

    protected override double ChooseThresholds(double[] result)
    {
        Chunks.For(Work, Size, (Mdp.Rows.Entries / 4.0 + Size) * Width, (from, to) => ChooseThresholds(from, to, result));
        return 0;
    }

    protected override void LaterChoices(int state, Action<int, double> report)
    {
        var chosen = choices.AsSpan(state * Width, Width);
        for (var h = 0; h < chosen.Length; h++)
        {
            if (h == chosen.Length - 1 || chosen[h + 1] != chosen[h])
                report(chosen[h], thresholds[h]);
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void ChooseActions(int from, int to, double[] x)
    {
        var (stage, picks, reachable) = (new double[Width], new long[Width], Reachable);
        for (var state = from; state < to; state++)
        {
            var least = values.AsSpan(state * Width, Width);
            least.Fill(double.PositiveInfinity);
            var preferred = FirstStepChoice(state, x);
            for (var choice = Mdp.FirstChoice[state]; choice < Mdp.FirstChoice[state + 1]; choice++)
            {
                StageCosts.LaterStep(Mdp, choice, Objective, thresholds, stage);
                Kernels.KeepLeast(stage, x[Mdp.RowOf[choice]] - (choice == preferred ? Preference : 0), choice, least, picks);
            }

            for (var h = 0; h < picks.Length; h++)
            {
                choices[state * Width + h] = (int)picks[h];
                if (h == 0 || picks[h] != picks[h - 1])
                    reachable[Mdp.RowOf[picks[h]]] = true;
            }
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void ChooseThresholds(int from, int to, double[] result)
    {
        var (sum, lambda) = (new double[Width], Objective.Lambda);
        for (var row = from; row < to; row++)
        {
            Kernels.WeightedRows(Mdp.Rows.Values(row), Mdp.Rows.Probabilities(row), values, sum);
            var (best, least) = (0, double.PositiveInfinity);
            for (var h = 0; h < sum.Length; h++)
            {
                var value = lambda * thresholds[h] + sum[h];
                if (value < least)
                    (best, least) = (h, value);
            }

            (bestIndex[row], BestThreshold[row], result[row]) = (best, thresholds[best], Objective.Discount * least);
        }
    }
}
