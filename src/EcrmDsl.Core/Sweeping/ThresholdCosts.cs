using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Sweeping;

/// <summary>
/// For each law of a step's cost, a row with a column for each threshold: R = ρ(c) for the first step, then G(η) for each distinct cost
/// η. The last threshold is repeated up to a whole vector.
/// </summary>
internal sealed class ThresholdCosts
{
    private readonly double[] table;
    private readonly double[] prices;

    /// <summary>Without a grid, the thresholds are the distinct costs. The end costs 0, so that is one of them.</summary>
    public ThresholdCosts(CostLaws laws, Objective objective, double[]? grid = null)
    {
        var own = grid ?? [.. laws.Costs.Append(0).Distinct().Order()];
        Laws = laws;
        Thresholds = [0, .. own, .. Enumerable.Repeat(own[^1], TableKernels.Padded(own.Length + 1) - own.Length - 1)];
        prices = [double.PositiveInfinity, .. Thresholds[1..].Select(threshold => objective.Lambda * threshold)];
        table = new double[laws.Laws.Count * Thresholds.Length];
        foreach (var law in Enumerable.Range(0, laws.Laws.Count).Where(law => laws.IsMet[law] || law == laws.Zero))
        {
            var costs = laws.Laws.Values(law);
            var chances = laws.Laws.Probabilities(law);
            var row = table.AsSpan(law * Thresholds.Length, Thresholds.Length);
            row[0] = objective.Rho(costs, chances);
            StageCosts.LaterStep(costs, chances, Risk.Mean(costs, chances), objective, Thresholds.AsSpan(1), row[1..]);
        }
        Largest = Interval.Of(table).Magnitude + Math.Max(laws.Largest, Interval.Of(own).Magnitude);
    }

    private ThresholdCosts(ThresholdCosts whole, int[] columns)
    {
        Laws = whole.Laws;
        Largest = whole.Largest;
        Thresholds = Array.ConvertAll(columns, column => whole.Thresholds[column]);
        prices = Array.ConvertAll(columns, column => whole.prices[column]);
        table = new double[Laws.Laws.Count * columns.Length];
        for (var entry = 0; entry < table.Length; entry++)
            table[entry] = whole.Row(entry / columns.Length)[columns[entry % columns.Length]];
    }

    public CostLaws Laws { get; }

    /// <summary>By column.</summary>
    public double[] Thresholds { get; }

    /// <summary>No entry, and no threshold, is larger in size.</summary>
    public double Largest { get; }

    /// <summary>Its thresholds in blocks of one width. The last block is filled up with repeats.</summary>
    public ThresholdCosts[] Blocks(int width) =>
        [
            .. Enumerable
                .Range(1, Thresholds.Length - 1)
                .Chunk(width)
                .Select(own => new ThresholdCosts(this, [.. own, .. Enumerable.Repeat(own[^1], width - own.Length)])),
        ];

    public ReadOnlySpan<double> Row(int law) => table.AsSpan(law * Thresholds.Length, Thresholds.Length);

    /// <summary>A vector whose end has its costs.</summary>
    public double[] WithEnd(double[] vector, ReachedStates states)
    {
        if (states is BoxStates && states.Network.CanStop)
            Row(Laws.Zero).CopyTo(vector.AsSpan(states.Network.Box.Size * Thresholds.Length));
        return vector;
    }

    /// <summary>The least over η of λη + the column for η, and that column.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (int Column, double Value) Least(ReadOnlySpan<double> means) => TableKernels.FirstLeast(means, 1, prices);

    /// <summary>The same for each entry of a table. If asked, an entry keeps a lesser value that it has.</summary>
    public void Minimise(double[] means, double[] least, ushort[] columns, bool keepsLesser, Work work) =>
        Chunks.For(work, least.Length, 0.5 * means.Length, (from, to) =>
        {
            for (var entry = from; entry < to; entry++)
            {
                var (column, value) = Least(means.AsSpan(entry * prices.Length, prices.Length));
                least[entry] = keepsLesser ? Math.Min(value, least[entry]) : value;
                columns[entry] = (ushort)column;
            }
        });
}
