using EcrmDsl.Diagnostics;
using EcrmDsl.Planning;

namespace EcrmDsl.Tool.Wording;

/// <summary>The amounts that a model tracks, in its own names.</summary>
internal static class TrackedWords
{
    private const string Endless = "because a run may count it for ever";

    public static string Total(TrackedAmount amount) =>
        double.IsFinite(amount.Total) ? Numbers.Supported(amount.Total, amount.ErrorBound, 4) : "infinite";

    public static string Both(TrackedAmount amount, QuestionWords asked) =>
        !double.IsFinite(amount.Total) ? $"infinite, {Endless}"
        : asked.IsAverage ? $"{Total(amount)} per {asked.Unit}"
        : $"{Total(amount)} {InAll(asked.Objective)}, {PerStep(amount)} per {asked.Unit}";

    /// <summary>A row of a table with a name, a figure and a remark.</summary>
    public static string[] Row(TrackedAmount amount, Plan plan)
    {
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        var asked = new QuestionWords(plan);
        return
        [
            $"Expected {amount.Name}{(mdp.IsRobust(objective) ? ", " + AmbiguityWords.World(mdp) : "")}",
            Total(amount),
            !double.IsFinite(amount.Total) ? Endless
            : asked.IsAverage ? $"per {asked.Unit}"
            : $"{InAll(objective)}; {PerStep(amount)} per {asked.Unit}",
        ];
    }

    private static string InAll(Objective objective) => objective.Discount < 1 ? "discounted" : "in all";

    private static string PerStep(TrackedAmount amount) =>
        Math.Abs(amount.Total) <= amount.ErrorBound ? "0" : Numbers.Short(amount.PerStep, 3);
}
