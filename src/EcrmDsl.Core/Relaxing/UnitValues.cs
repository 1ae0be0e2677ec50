using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Units;

namespace EcrmDsl.Relaxing;

/// <summary>
/// One unit alone, which pays a price for what it uses in each step. It has a layer for each time that has prices of its own, and one
/// more for the horizon or for all later times. In each layer
///
///     Later(row) = γ min_η [ λη + Σ P(s′) Value′(s′,η) ]        Value(s,η) = min_a G(s,a,η) + μ · use(s,a) + Later(row(s,a))
///
/// A unit whose states hold the time keeps all layers in one.
/// </summary>
internal sealed class UnitValues
{
    private readonly Unit unit;
    private readonly double discount;
    private readonly int layers;

    /// <param name="unit">Its tables.</param>
    /// <param name="costs">By choice and column, with any prices of requirements in expectation.</param>
    /// <param name="discount">γ.</param>
    /// <param name="layers">The times that have prices of their own.</param>
    public UnitValues(Unit unit, double[] costs, double discount, int layers)
    {
        this.unit = unit;
        this.discount = discount;
        this.layers = layers;
        Costs = costs;
        NodeStride = unit.Mdp.IsTimed ? 0 : Nodes;
        RowStride = unit.Mdp.IsTimed ? 0 : unit.Mdp.Rows.Count;
        Value = new double[checked(layers * NodeStride + Nodes)];
        Later = new double[checked(layers * RowStride + unit.Mdp.Rows.Count)];
        Hands = unit.Columns == 1 ? null : new int[Later.Length];
    }

    public double[] Costs { get; }

    /// <summary>By layer, state and column.</summary>
    public double[] Value { get; }

    /// <summary>By layer and row.</summary>
    public double[] Later { get; }

    /// <summary>By layer and row: the best threshold. It is null under the mean.</summary>
    public int[]? Hands { get; }

    public int NodeStride { get; }

    public int RowStride { get; }

    /// <summary>The values at the horizon, or of all later times.</summary>
    public Span<double> Last => Value.AsSpan(layers * NodeStride, Nodes);

    public double AtStart =>
        unit.Mdp.Start.Sum(one => one.Probability * Value[one.State * unit.Columns + unit.FirstColumn]);

    private int Nodes => unit.Mdp.StateCount * unit.Columns;

    /// <summary>Backward induction from <see cref="Last"/>. The prices are by time and limit.</summary>
    public void Solve(ReadOnlySpan<double> prices)
    {
        for (var time = layers - 1; time >= 0; time--)
        {
            Expect(time, time + 1, discount);
            Choose(time, prices.Slice(time * unit.Limits, unit.Limits), Value.AsSpan(time * NodeStride, Nodes));
        }
    }

    /// <summary>Fills one layer's rows from the values of a layer.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Expect(int time, int next, double weight)
    {
        var stage = unit.StageAt(time);
        var columns = unit.Columns;
        var rows = unit.Mdp.Rows;
        var (starts, states, chances) = (rows.Starts, rows.AllValues, rows.AllProbabilities);
        var values = Value.AsSpan(next * NodeStride, Nodes);
        var later = Later.AsSpan(time * RowStride);
        var charges = unit.Charges;
        for (var row = stage.FirstRow; row < stage.EndRow; row++)
        {
            var least = double.PositiveInfinity;
            var best = 0;
            for (var handed = 0; handed < charges.Length; handed++)
            {
                var sum = charges[handed];
                for (var at = starts[row]; at < starts[row + 1]; at++)
                    sum += chances[at] * values[states[at] * columns + handed];
                best = sum < least ? handed : best;
                least = sum < least ? sum : least;
            }
            later[row] = weight * least;
            Hands?[time * RowStride + row] = best;
        }
    }

    /// <summary>Writes one layer's values from its rows.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Choose(int time, ReadOnlySpan<double> prices, Span<double> values)
    {
        var stage = unit.StageAt(time);
        var columns = unit.Columns;
        var first = unit.Mdp.FirstChoice;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            var own = values.Slice(state * columns, columns);
            for (var choice = first[state]; choice < first[state + 1]; choice++)
            {
                var rest = Rest(choice, time, prices);
                for (var column = 0; column < own.Length; column++)
                {
                    var value = Costs[choice * columns + column] + rest;
                    own[column] = choice == first[state] || value < own[column] ? value : own[column];
                }
            }
        }
    }

    /// <summary>Adds what its best policy is expected to use at each time, for all units of its kind. `masses` is scratch for two layers.</summary>
    [MethodImpl(Kernels.Hot)]
    public void AddUses(ReadOnlySpan<double> prices, Span<double> uses, Span<double> masses)
    {
        var mdp = unit.Mdp;
        var columns = unit.Columns;
        var limits = unit.Limits;
        var (starts, states, chances) = (mdp.Rows.Starts, mdp.Rows.AllValues, mdp.Rows.AllProbabilities);
        masses[..(2 * Nodes)].Clear();
        foreach (var (state, probability) in mdp.Start)
            masses[state * columns + unit.FirstColumn] = unit.Count * probability;
        for (var time = 0; time < layers; time++)
        {
            var stage = unit.StageAt(time);
            var now = masses.Slice(time % 2 * Nodes, Nodes);
            var next = masses.Slice((time + 1) % 2 * Nodes, Nodes);
            var own = prices.Slice(time * limits, limits);
            for (var node = stage.FirstState * columns; node < stage.EndState * columns; node++)
            {
                var mass = now[node];
                if (mass == 0)
                    continue;
                now[node] = 0;
                var choice = Best(columns == 1 ? node : node / columns, node, time, own);
                for (var limit = 0; limit < limits; limit++)
                    uses[time * limits + limit] += mass * unit.Uses[choice * limits + limit];
                var row = mdp.RowOf[choice];
                var handed = Hands?[time * RowStride + row] ?? 0;
                for (var at = starts[row]; at < starts[row + 1]; at++)
                    next[states[at] * columns + handed] += mass * chances[at];
            }
        }
    }

    /// <summary>The first choice that has the node's value. It is summed as in <see cref="Choose"/>, so one has it exactly.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int Best(int state, int node, int time, ReadOnlySpan<double> prices)
    {
        var value = Value[time * NodeStride + node];
        var column = node - state * unit.Columns;
        var choice = unit.Mdp.FirstChoice[state];
        while (
            choice + 1 < unit.Mdp.FirstChoice[state + 1]
            && Costs[choice * unit.Columns + column] + Rest(choice, time, prices) > value
        )
            choice++;
        return choice;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Rest(int choice, int time, ReadOnlySpan<double> prices)
    {
        var rest = Later[time * RowStride + unit.Mdp.RowOf[choice]];
        for (var limit = 0; limit < prices.Length; limit++)
            rest += prices[limit] * unit.Uses[choice * prices.Length + limit];
        return rest;
    }
}
