using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Total;

/// <summary>Which budgets a table holds: the multiples of a unit, within some reach of each state's best mean.</summary>
/// <param name="Objective">The question.</param>
/// <param name="Unit">The spacing.</param>
/// <param name="Reach">How far from the mean a window goes, unless no total lies that far out.</param>
/// <param name="IsOnLattice">Whether every total is a multiple of the unit, so that nothing is rounded.</param>
internal sealed record BudgetPlan(Objective Objective, double Unit, double Reach, bool IsOnLattice)
{
    /// <summary>Whether W is the chance of exceeding the budget, and not what exceeding it costs.</summary>
    public bool CountsMisses => Objective.Measure == RiskMeasure.Var;

    /// <summary>The weight of each cost by itself.</summary>
    public double Level => CountsMisses ? 0 : 1 - Objective.Lambda;

    /// <summary>The weight of what exceeds the budget.</summary>
    public double Slope => CountsMisses ? 0 : Objective.Lambda / Objective.Alpha;

    /// <summary>Whether the windows hold every total, each exactly, so that one table is both bounds.</summary>
    public bool IsExact => IsOnLattice && double.IsPositiveInfinity(Reach);

    /// <summary>A plan with about this spacing. It takes the amounts' common unit, or a part of it, where that is coarse enough.</summary>
    public static BudgetPlan Spaced(Objective objective, double? unit, double spacing, double reach) =>
        objective.StepDiscount == 1 && spacing <= unit
            ? new(objective, unit.Value, reach, true)
            : new(
                objective,
                spacing < unit ? unit.Value / Math.Ceiling(unit.Value / spacing) : Numbers.Rounded(spacing, 2),
                reach,
                false
            );

    /// <summary>The largest amount that all costs are multiples of, if there is one of a sensible size.</summary>
    public static double? CommonUnit(Mdp mdp, Objective objective)
    {
        double[] sizes =
        [
            .. mdp
                .Costs.AllValues.Take(mdp.Costs.Entries)
                .Concat(objective.Horizon.Steps is null ? [] : mdp.FinalCosts ?? [])
                .Select(Math.Abs)
                .Distinct(),
        ];
        var largest = sizes.Max();
        if (largest == 0)
            return 1;
        var unit = largest;
        foreach (var size in sizes)
        {
            // Euclid's algorithm. Dividing the largest amount again keeps its errors from adding up.
            for (var rest = size; rest > 1e-9 * largest; )
                (unit, rest) = (rest, Math.Abs(Math.IEEERemainder(unit, rest)));
            unit = largest / Math.Round(largest / unit);
        }

        var tidy = Numbers.Rounded(unit, 12);
        unit = Math.Abs(tidy - unit) <= 1e-14 * unit ? tidy : unit;
        return sizes.All(size => Math.Abs(size / unit - Math.Round(size / unit)) <= Budget.Snap / 4) ? unit : null;
    }

    /// <summary>A state's least and greatest budget, in units. A state that cannot end has one.</summary>
    public (long Low, long High) Window((double Mean, double Least, double Most) totalBounds, double stretch = 1)
    {
        if (!double.IsFinite(totalBounds.Mean))
            return (0, 0);
        var low = Budget.Floor(Math.Max(totalBounds.Least, totalBounds.Mean - stretch * Reach) / Unit);
        var high = Budget.Ceiling(Math.Min(totalBounds.Most, totalBounds.Mean + stretch * Reach) / Unit);
        return (Math.Min(low, high), Math.Max(low, high));
    }
}
