using EcrmDsl.Diagnostics;
using EcrmDsl.Measures.Total;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>How the total so far is remembered: as a cost, in whole units, and only as far as it matters.</summary>
/// <param name="Unit">The spacing.</param>
/// <param name="Rounding">1 if each step's cost is rounded up, −1 if down, and 0 if every cost is a multiple of the unit.</param>
/// <param name="Least">Totals below this are alike, because no cost is positive.</param>
/// <param name="Most">Totals above this are alike, because no cost is negative.</param>
internal sealed record TotalGrid(double Unit, int Rounding, long Least = long.MinValue, long Most = long.MaxValue)
{
    /// <summary>The transitions that a product may have: of an exact one, and of one that rounds, at first and at last.</summary>
    private const double ExactUpTo = 3e7;
    private const double RoundedUpTo = 2e6;
    private const double RefinedUpTo = 1e7;

    /// <summary>Exact if that is affordable for totals of about this size, else rounded up.</summary>
    public static TotalGrid For(Mdp mdp, Objective objective, double size)
    {
        var perLevel = OutcomeLists.Estimate(mdp) * (mdp.IsTimed ? 1 : objective.Horizon.Steps ?? 1);
        var reach = Math.Max(size, mdp.LargestAbsoluteCost);
        return
            BudgetPlan.CommonUnit(mdp, objective) is { } unit
            && reach / unit <= Math.Clamp(ExactUpTo / perLevel, 100, 20_000)
            ? new(unit, 0)
            : new(Numbers.Rounded(reach / Math.Clamp(RoundedUpTo / perLevel, 50, 4000), 1), 1);
    }

    /// <summary>A grid for a gap that is so many times too wide. Null if it is narrow enough, or the product would grow too large.</summary>
    public TotalGrid? Finer(double tooWide, long transitions)
    {
        var factor = Math.Min(Math.Max(2, 1.5 * tooWide), RefinedUpTo / transitions);
        return tooWide > 1 && factor >= 2 && Unit > 1e-9
            ? this with
            {
                Unit = Numbers.Rounded(Unit / Math.Min(factor, 100), 1),
            }
            : null;
    }

    public long Units(double cost) => Rounding < 0 ? Budget.Floor(cost / Unit) : Budget.Ceiling(cost / Unit);

    /// <summary>The same grid for questions about levels within a range. With costs of both signs, every total matters.</summary>
    public TotalGrid Within(Interval levels, Mdp mdp, Objective objective) =>
        !mdp.HasOneSign(objective) ? this
        : Interval.Of([mdp.LeastCost, .. objective.Horizon.Steps is null ? [] : mdp.FinalCosts ?? []]).Low >= 0
            ? this with
            {
                Most = Math.Max(0, Budget.Ceiling(levels.High / Unit) + 1),
            }
        : this with { Least = Math.Min(0, Budget.Floor(levels.Low / Unit) - 1) };
}
