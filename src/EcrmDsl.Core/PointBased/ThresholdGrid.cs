using EcrmDsl.Beliefs;
using EcrmDsl.Numerics;

namespace EcrmDsl.PointBased;

/// <summary>The thresholds that the search tries, with each layer's costs under them as tables.</summary>
internal sealed class ThresholdGrid
{
    private const int Most = 256;
    private const int Fewest = 4;
    private const double MostEntries = 1e7;

    private readonly double[]?[] excess;

    public ThresholdGrid(Pomdp pomdp, StepCosts costs)
    {
        Costs = costs;
        Values = costs.IsNeutral ? [0] : Candidates(pomdp, costs);
        var room = (int)
            Math.Clamp(MostEntries / pomdp.Layers.Sum(layer => (double)layer.Size * layer.Moves.Length), Fewest, Most);
        if (Values.Length > room)
            (Values, Spacing) = Thinned(Values, room);
        Charges = Array.ConvertAll(Values, costs.Charge);
        var tables = new Dictionary<Move[], double[]>();
        excess =
        [
            .. pomdp.Layers.Select(layer =>
                costs.IsNeutral ? null : tables.GetValueOrDefault(layer.Moves) ?? (tables[layer.Moves] = Table(layer))
            ),
        ];
    }

    public StepCosts Costs { get; }

    public double[] Values { get; }

    public int Count => Values.Length;

    public double[] Charges { get; }

    /// <summary>The widest gap between two thresholds that has a candidate in it; 0 if all candidates are tried.</summary>
    public double Spacing { get; }

    /// <summary>What a step can lose by the better neighbour of its best threshold: λ(1 − α)h.</summary>
    public double StepLoss => Costs.Objective.Lambda * (1 - Costs.Objective.Alpha) * Spacing;

    /// <summary>The length of a state's row in a table: an entry for each move and threshold.</summary>
    public int Width(Layer layer) => layer.Moves.Length * Count;

    /// <summary>By state, move and threshold; null under the mean.</summary>
    public double[]? Excess(Layer layer) => excess[layer.Number];

    /// <summary>The best threshold is the value at risk of a mixture of steps. That is one of their costs, between the least and the greatest of their own.</summary>
    private static double[] Candidates(Pomdp pomdp, StepCosts costs)
    {
        var atoms = new HashSet<double>();
        var least = double.PositiveInfinity;
        var greatest = double.NegativeInfinity;
        foreach (
            var choice in pomdp.Layers.SelectMany(layer => layer.Moves).Distinct().SelectMany(move => move.Choices)
        )
        {
            var law = costs.LawOf(choice);
            var own = Risk.ValueAtRisk(law.Costs, law.Chances, costs.Objective.Alpha);
            least = Math.Min(least, own);
            greatest = Math.Max(greatest, own);
            foreach (var cost in law.Costs)
                atoms.Add(cost);
        }

        return [.. atoms.Where(cost => cost >= least && cost <= greatest).Order()];
    }

    /// <summary>Keeps both ends, and 0, which the steps after the end need.</summary>
    private static (double[] Values, double Spacing) Thinned(double[] all, int count)
    {
        var reach = (all[^1] - all[0]) / (count - 2);
        var kept = new List<double> { all[0] };
        var spacing = 0.0;
        for (var i = 1; i < all.Length; i++)
        {
            if (i + 1 < all.Length && all[i] != 0 && all[i + 1] - kept[^1] <= reach)
                continue;
            spacing = all[i - 1] == kept[^1] ? spacing : Math.Max(spacing, all[i] - kept[^1]);
            kept.Add(all[i]);
        }

        return ([.. kept], spacing);
    }

    private double[] Table(Layer layer) =>
        [
            .. from state in Enumerable.Range(0, layer.Size)
            from move in layer.Moves
            from threshold in Values
            select Costs.Excess(move.Choices[state], threshold),
        ];
}
