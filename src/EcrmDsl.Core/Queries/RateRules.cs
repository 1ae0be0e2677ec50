using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Queries;

/// <summary>What can be asked of a process in continuous time.</summary>
internal static class RateRules
{
    public const string Code = "E480";

    public static Diagnostic? Misfit(Objective objective) =>
        objective.Horizon.Steps is not null
            ? Diagnostic.Error(
                Code,
                "a model with rates has no finite horizon: its decisions come at random times, and the best one would depend on the exact time that is left",
                "use `horizon average`, a discount, or `discount 1` until the end"
            )
        : !objective.IsNeutral
            ? Diagnostic.Error(
                Code,
                "a model with rates has only means: it has no steps whose risk could be measured, and the spread of its times is not worked out",
                $"pass {Setting.Lambda.To("0")} and the measure step; limit a bad event with `require`, and see the spread with `simulate`"
            )
        : objective.Radius > 0
            ? Diagnostic.Error(
                Code,
                "a radius moves probabilities, and this model has rates",
                "give the rates ranges, and use `sensitivity`"
            )
        : null;

    /// <summary>The same, or that the process has been given steps for another question.</summary>
    public static Diagnostic? Misfit(Objective objective, Clock? clock) =>
        clock is null
            ? null
            : Misfit(objective)
                ?? (
                    Answers(clock, objective) && objective.StepDiscount == clock.StepDiscount
                        ? null
                        : Diagnostic.Error(
                            "E408",
                            "this model has rates, and was read for another discount or horizon",
                            "read it again with this one in its settings"
                        )
                );

    public static bool Answers(Clock clock, Objective objective) =>
        clock.Jumps is not null && clock.Question == (objective.Discount, objective.Horizon == Horizon.Average);

    public static EcrmException NeedsSteps(string job) =>
        new(
            Code,
            $"{job} works step by step, and this model has rates",
            "`solve`, `evaluate` and `simulate` take it as it is"
        );
}
