using EcrmDsl.Beliefs;
using EcrmDsl.Graphs;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.PointBased;

/// <summary>
/// Hauskrecht's fast informed bound: the least cost of a policy that is told each state one step late. For each state, move and
/// threshold to hand on, it is at most the cost from there, apart from the step's own charge and excess.
///
/// It begins at the values of the fully seen model. A backup of a lower bound is a lower bound, so it holds after any number of sweeps.
/// </summary>
internal sealed class InformedBound
{
    private const double MostOperations = 4e8;

    private readonly ThresholdGrid grid;
    private readonly double[][] tables;

    public InformedBound(Pomdp pomdp, ThresholdGrid grid, Func<bool> isOutOfTime, Work work)
    {
        this.grid = grid;
        tables = [.. pomdp.Layers.Select(layer => new double[layer.Size * grid.Width(layer)])];
        var floor = pomdp.Steps is null ? FullySeen(pomdp, grid.Costs, work) : null;
        foreach (var layer in pomdp.Layers)
            Fill(layer, floor);
        var operations = pomdp.Entries * pomdp.Layers.Max(grid.Width);
        var sweeps = pomdp.Steps is null ? Math.Clamp(MostOperations / operations, 1, 10_000) : 1;
        var scale = Math.Max(grid.Costs.LeastSize, floor is null ? 0 : 1e-2 * Math.Abs(pomdp.Mdp.AtStart(floor)));
        for (var sweep = 0; sweep < sweeps; sweep++)
        {
            var rise = 0.0;
            foreach (var layer in pomdp.Layers.Reverse())
            {
                work.Cancellation.ThrowIfCancellationRequested();
                rise = Math.Max(rise, BackUp(layer));
            }

            if (rise <= 1e-4 * scale || isOutOfTime())
                break;
        }
    }

    /// <summary>By state, move and threshold to hand on.</summary>
    public double[] Table(Layer layer) => tables[layer.Number];

    /// <summary>The least cost under a threshold, from the rows of a belief in this table and in that of the excess.</summary>
    public double Least(ReadOnlySpan<double> later, ReadOnlySpan<double> excess, int threshold)
    {
        var least = double.PositiveInfinity;
        for (var from = 0; from < later.Length; from += grid.Count)
        {
            var paid = excess.IsEmpty ? 0 : excess[from + threshold];
            foreach (var rest in later.Slice(from, grid.Count))
                least = double.MinNative(least, paid + rest);
        }

        return least;
    }

    /// <summary>By state: a lower bound on the mean, and so on the sum of ρ, if all were seen.</summary>
    private static double[] FullySeen(Pomdp pomdp, StepCosts costs, Work work)
    {
        var mdp = pomdp.Mdp;
        if (costs.MayIdle)
            return new double[mdp.StateCount];
        var means = Amount.Certain([.. Enumerable.Range(0, mdp.ChoiceCount).Select(costs.Mean)], beside: mdp.Cost);
        var canEnd = costs.Objective.RunsUntilEnd ? mdp.Endings.CanEnd : null;
        int[] finite = [.. Enumerable.Range(0, mdp.StateCount).Where(state => canEnd?[state] != false)];
        var seen = mdp.FullySeen().Counting(means) with
        {
            Start = Array.ConvertAll(finite, state => (state, 1.0 / finite.Length)),
        };
        var solution = Solver.Solve(seen, costs.Objective.Neutral, null, work with { Progress = null });
        var floor = Enumerable.Repeat(double.PositiveInfinity, mdp.StateCount).ToArray();
        foreach (var state in finite)
            floor[state] = solution.ValueAt(state) - solution.ErrorAt(state);
        return floor;
    }

    private void Fill(Layer layer, double[]? floor)
    {
        var width = grid.Width(layer);
        foreach (var (number, move) in layer.Moves.Index())
        {
            var bySlot = new double[move.NextState.Length];
            for (var slot = 0; slot < bySlot.Length; slot++)
                bySlot[slot] = floor?[move.Branches[move.BranchOf[slot]].To.States[move.NextState[slot]]]
                    ?? double.NegativeInfinity;
            for (var state = 0; state < layer.Size; state++)
                Table(layer)
                    .AsSpan(state * width + number * grid.Count, grid.Count)
                    .Fill(grid.Costs.Own[move.Choices[state]] + grid.Costs.Discount * move.Mean(state, bySlot));
        }
    }

    /// <summary>Gives the greatest rise.</summary>
    private double BackUp(Layer layer)
    {
        var table = Table(layer);
        var totals = new double[grid.Count];
        var later = new Growing<double>();
        var excess = new Growing<double>();
        var rise = 0.0;
        foreach (var (number, move) in layer.Moves.Index().Where(one => one.Item.Branches.Length > 0))
        {
            for (var state = 0; state < layer.Size; state++)
            {
                grid.Charges.CopyTo(totals, 0);
                for (var entry = move.FirstEntry[state]; entry < move.FirstEntry[state + 1]; )
                    entry = AddSignal(
                        layer.Next[number],
                        move,
                        entry,
                        move.FirstEntry[state + 1],
                        later,
                        excess,
                        totals
                    );
                var row = table.AsSpan(state * grid.Width(layer) + number * grid.Count, grid.Count);
                for (var handed = 0; handed < row.Length; handed++)
                {
                    var value = grid.Costs.Own[move.Choices[state]] + grid.Costs.Discount * totals[handed];
                    if (value <= row[handed])
                        continue;
                    rise = Math.Max(rise, value - row[handed]);
                    row[handed] = value;
                }
            }
        }

        return rise;
    }

    /// <summary>Adds, for each threshold, the least cost after the signal of an entry. It gives the first entry of the next signal.</summary>
    private int AddSignal(
        Layer[] layers,
        Move move,
        int entry,
        int end,
        Growing<double> later,
        Growing<double> excess,
        double[] totals
    )
    {
        var branch = move.BranchOf[move.SlotOf[entry]];
        var table = Table(layers[branch]);
        var excesses = grid.Excess(layers[branch]);
        var width = grid.Width(layers[branch]);
        later.Renew(width).Clear();
        excess.Renew(excesses is null ? 0 : width).Clear();
        for (; entry < end && move.SlotOf[entry] < move.Branches[branch].EndSlot; entry++)
        {
            var row = move.NextState[move.SlotOf[entry]] * width;
            Kernels.AddScaled(table.AsSpan(row, width), move.Chances[entry], later.Span);
            if (excesses is not null)
                Kernels.AddScaled(excesses.AsSpan(row, width), move.Chances[entry], excess.Span);
        }

        if (excesses is null)
        {
            totals[0] += Least(later.Span, [], 0);
            return entry;
        }

        Span<double> least = stackalloc double[totals.Length];
        least.Fill(double.PositiveInfinity);
        for (var from = 0; from < width; from += totals.Length)
        {
            var rest = Least(later.Span.Slice(from, totals.Length), [], 0);
            for (var handed = 0; handed < totals.Length; handed++)
                least[handed] = double.MinNative(least[handed], rest + excess[from + handed]);
        }

        Kernels.AddScaled(least, 1, totals);
        return entry;
    }
}
