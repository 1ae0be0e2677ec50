using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Queries;

/// <summary>All that is known of a measure outside its solver and the check of that solver.</summary>
/// <param name="Name">Its word in models and options.</param>
/// <param name="Parameters">Which of `alpha`, `lambda` and `aversion` it reads.</param>
/// <param name="IsNeutral">Whether an objective's numbers make it just the mean.</param>
/// <param name="Sentence">How screens describe it, where it is not just the mean.</param>
internal sealed record MeasureDefinition(
    string Name,
    string[] Parameters,
    Func<Objective, bool> IsNeutral,
    Func<Objective, string> Sentence
)
{
    private static readonly MeasureDefinition Step = MeanAndTail("step", "Each step") with
    {
        Passes = (_, atoms) => 1 + atoms,
    };

    private static readonly MeasureDefinition Total = MeanAndTail("total", "The total") with
    {
        OfTotal = (objective, costs, chances) => objective.Rho(costs, chances),
        HasBudget = true,
    };

    private static readonly MeasureDefinition Nested = MeanAndTail(
        "nested",
        "Each step, with all that follows it,"
    ) with
    {
        Passes = (_, atoms) => 10 * atoms,
    };

    private static readonly MeasureDefinition Var = new(
        "var",
        ["alpha"],
        _ => false,
        objective =>
            $"The total is judged on the amount that it meets in {Numbers.Percent(1 - objective.Alpha)} of cases (VaR)."
    )
    {
        OfTotal = (objective, costs, chances) => Risk.ValueAtRisk(costs, chances, objective.Alpha),
        HasBudget = true,
        IsAtLeastTheMean = false,
    };

    private static readonly MeasureDefinition Entropic = new(
        "entropic",
        ["aversion"],
        objective => objective.Aversion == 0,
        objective =>
            $"The total is judged on the sure amount that is as good, at an aversion of {Numbers.Short(objective.Aversion!.Value)}."
    )
    {
        OfTotal = (objective, costs, chances) => Risk.Entropic(costs, chances, objective.Aversion!.Value),
        Passes = (objective, atoms) => (objective.IsDiscountedForEver ? 30 : 10) * atoms,
    };

    private static readonly MeasureDefinition Evar = new(
        "evar",
        ["alpha"],
        objective => objective.Alpha == 1,
        objective => $"The total is judged on a cautious bound on {Worst(objective)} (EVaR)."
    )
    {
        OfTotal = (objective, costs, chances) =>
            Risk.Evar(
                aversion => Risk.Entropic(costs, chances, aversion),
                objective.Alpha,
                Math.Max(Interval.Of(costs).Span, 1e-200),
                40
            ),
    };

    /// <summary>Its value of ascending total costs with their chances; null if it depends on more than those.</summary>
    public Func<Objective, double[], double[], double>? OfTotal { get; init; }

    /// <summary>Whether its policies remember a budget.</summary>
    public bool HasBudget { get; init; }

    /// <summary>False if it can overlook a rare, huge cost, as a quantile can.</summary>
    public bool IsAtLeastTheMean { get; init; } = true;

    /// <summary>About how many evaluations of the mean one of its own takes, given how many costs a choice has on average.</summary>
    public Func<Objective, double, double> Passes { get; init; } = (_, atoms) => 300 * atoms;

    public static MeasureDefinition Of(RiskMeasure measure) =>
        measure switch
        {
            RiskMeasure.Step => Step,
            RiskMeasure.Total => Total,
            RiskMeasure.Nested => Nested,
            RiskMeasure.Var => Var,
            RiskMeasure.Entropic => Entropic,
            RiskMeasure.Evar => Evar,
            _ => throw new ArgumentOutOfRangeException(nameof(measure), measure, "There is no such measure."),
        };

    private static string Worst(Objective objective) => $"the worst {Numbers.Percent(objective.Alpha)} of cases";

    private static MeasureDefinition MeanAndTail(string name, string subject) =>
        new(
            name,
            ["alpha", "lambda"],
            objective => objective.Lambda == 0 || objective.Alpha == 1,
            objective =>
                $"{subject} is judged "
                + objective.Lambda switch
                {
                    1 => $"only on {Worst(objective)}.",
                    0.5 => $"half on the mean, half on {Worst(objective)}.",
                    var lambda =>
                        $"{Numbers.Percent(1 - lambda)} on the mean, {Numbers.Percent(lambda)} on {Worst(objective)}.",
                }
        );
}
