using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Step;

/// <summary>The threshold operator over a fixed set H, with η as the contiguous axis of its tables.</summary>
internal sealed unsafe class GridOperator : ThresholdOperator
{
    private const int FewCosts = 32;

    private readonly double[] thresholds;

    /// <summary>Ĵ, by state and then by threshold.</summary>
    private readonly Aligned<double> values;

    /// <summary>The choices that attain it, by threshold and then by state: a row reads those of one threshold.</summary>
    private readonly int[] choices;
    private readonly int[] bestIndex;
    private readonly double[] meanCost;
    private readonly bool hasSureCosts;
    private readonly int stateCount;
    private int[]? numberOfChoice;

    public GridOperator(Mdp mdp, Objective objective, double[] grid, Work work, ChoicePenalties? penalties = null)
        : base(mdp, objective, work, penalties)
    {
        // Repeating the last threshold fills the last vector and changes no minimum.
        thresholds = new double[TableKernels.Padded(grid.Length)];
        Array.Fill(thresholds, grid[^1]);
        grid.CopyTo(thresholds, 0);
        var cells = Thresholds.TableSize(mdp.StateCount, thresholds.Length, Thresholds.MostGreedyCells);
        values = new(cells);
        choices = Large.Zeroed<int>(cells);
        bestIndex = new int[mdp.Rows.Count];
        meanCost = mdp.MeanCost;
        hasSureCosts = mdp.Costs.Longest == 1;
        stateCount = mdp.StateCount;
    }

    private int Width => thresholds.Length;

    public override int Relaxations => 4;

    /// <summary>Whether the thresholds are the model's own costs, and so restrict nothing.</summary>
    public bool IsExact { get; init; }

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new GridOperator(Mdp, Objective, thresholds, Work, penalties) { IsExact = IsExact };

    public override ThresholdOperator Closing(double[] final) =>
        IsExact
            ? Exact(Mdp.Closing(final), Objective, Work)
            : new GridOperator(Mdp.Closing(final), Objective, thresholds, Work);

    /// <summary>Up to a few distinct costs, a table over all of them beats a search for each row's threshold.</summary>
    public static ThresholdOperator Exact(Mdp mdp, Objective objective, Work work) =>
        Thresholds.DistinctCosts(mdp, FewCosts) is { } grid
            ? new GridOperator(mdp, objective, grid, work) { IsExact = true }
            : new EnvelopeOperator(mdp, objective, work);

    [MethodImpl(Kernels.Hot)]
    public override void Successors(int node, Span<int> nodes) => Follow(node, RowOfChoice, nodes);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Follow(int node, int[] ofChoice, Span<int> nodes)
    {
        var next = Rows.Values(node);
        fixed (
            int* chosen = &choices[bestIndex[node] * stateCount],
                labels = ofChoice,
                target = nodes[..next.Length]
        )
        {
            for (var i = 0; i < next.Length; i++)
                target[i] = labels[chosen[next[i]]];
        }
    }

    public override void Renumber(int[] numbers)
    {
        numberOfChoice ??= Large.Uninitialized<int>(Mdp.ChoiceCount);
        for (var choice = 0; choice < numberOfChoice.Length; choice++)
            numberOfChoice[choice] = numbers[RowOfChoice[choice]];
    }

    [MethodImpl(Kernels.Hot)]
    public override void Renumbered(int node, int soon, int[] numbers, Span<int> nodes) =>
        Follow(node, numberOfChoice!, nodes);

    [MethodImpl(Kernels.Hot)]
    public override void Relax(double[] x, double level, bool forwards)
    {
        var scratch = new double[Width];
        var picks = new long[Width];
        var done = new bool[Size];
        ChooseActions(Whole, x);
        for (var i = 0; i < stateCount; i++)
        {
            var state = forwards ? i : stateCount - 1 - i;
            for (var choice = FirstChoice[state]; choice < FirstChoice[state + 1]; choice++)
            {
                var row = RowOfChoice[choice];
                if ((!done[row] || Rows.Length(row) < 8) && Live?[row] != false)
                {
                    x[row] = ChooseThreshold(row, scratch) - level;
                    done[row] = true;
                }
            }

            ChooseAction(state, x, scratch, picks);
        }
    }

    protected override void ChooseActions(Stage stage, double[] x) =>
        ForStates(stage, (double)Mdp.ChoiceCount * Width + Mdp.Costs.Entries, (from, to) => ChooseActions(from, to, x));

    protected override double ChooseThresholds(Stage stage, double[] result)
    {
        ForRows(stage, (Rows.Entries / 3.0 + Size) * Width, (from, to) => ChooseThresholds(from, to, result));
        return 0;
    }

    protected override void LaterChoices(int state, Action<int, double> report)
    {
        var stride = stateCount;
        var last = Width - 1;
        var grid = thresholds;
        var chosen = choices;
        for (int h = 0, cell = state; h <= last; h++, cell += stride)
        {
            if (h == last || chosen[cell + stride] != chosen[cell])
                report(chosen[cell], grid[h]);
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void ChooseActions(int from, int to, double[] x)
    {
        var stage = new double[Width];
        var picks = new long[Width];
        fixed (
            int* chosen = choices,
                rowOf = RowOfChoice
        )
        fixed (bool* reachable = Reachable)
        {
            for (nint state = from, stride = stateCount; state < to; state++)
            {
                ChooseAction((int)state, x, stage, picks);
                var cell = chosen + state;
                foreach (var pick in picks)
                {
                    *cell = (int)pick;
                    reachable[rowOf[pick]] = true;
                    cell += stride;
                }
            }
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void ChooseAction(int state, double[] x, double[] stage, long[] picks)
    {
        var least = values.Span.Slice(state * stage.Length, stage.Length);
        least.Fill(double.PositiveInfinity);
        var preferred = FirstStepChoice(state, x);
        var slope = Objective.Lambda / Objective.Alpha;
        var weightOfMean = 1 - Objective.Lambda;
        for (var choice = FirstChoice[state]; choice < FirstChoice[state + 1]; choice++)
        {
            var after = After(choice, x) - Preference * (choice == preferred ? 1 : 0);
            if (hasSureCosts)
            {
                KeepLeastHinge(meanCost[choice], slope, weightOfMean * meanCost[choice], after, choice, least, picks);
                continue;
            }

            StageCosts.LaterStep(Mdp, choice, Objective, thresholds, stage);
            TableKernels.KeepLeast(stage, after, choice, least, picks);
        }
    }

    /// <summary>The same in one pass, for a certain cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void KeepLeastHinge(
        double cost,
        double slope,
        double level,
        double after,
        long pick,
        Span<double> least,
        long[] picks
    )
    {
        fixed (
            double* grid = thresholds,
                best = least
        )
        fixed (long* chosen = picks)
        {
            for (nint h = 0; h < least.Length; h += Vector<double>.Count)
            {
                var excess = Vector.MaxNative(new Vector<double>(cost) - Vector.Load(grid + h), Vector<double>.Zero);
                var value = new Vector<double>(level) + slope * excess + new Vector<double>(after);
                var old = Vector.Load(best + h);
                var better = Vector.LessThan(value, old);
                Vector.ConditionalSelect(better, value, old).Store(best + h);
                Vector.ConditionalSelect(better, new Vector<long>(pick), Vector.Load(chosen + h)).Store(chosen + h);
            }
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void ChooseThresholds(int from, int to, double[] result)
    {
        var sum = new double[Width];
        for (var row = from; row < to; row++)
            result[row] = ChooseThreshold(row, sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double ChooseThreshold(int row, double[] sum)
    {
        TableKernels.WeightedRows(Rows.Values(row), Rows.Probabilities(row), values.Span, sum);
        var (best, least) = TableKernels.FirstLeast(sum, Objective.Lambda, thresholds);
        bestIndex[row] = best;
        BestThreshold[row] = thresholds[best];
        return Discount * least;
    }
}
