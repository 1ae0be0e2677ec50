using EcrmDsl.Diagnostics;
using EcrmDsl.Fleets;
using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Wording;

/// <summary>The phrases about a fleet that screens and pages share.</summary>
internal static class FleetWords
{
    public static string Size(string name, Fleet fleet)
    {
        var units = fleet.Groups.Sum(group => group.Count);
        var states = Array.ConvertAll(fleet.Kinds, kind => kind.Mdp.Size.States);
        var kinds =
            fleet.Kinds.Length == units ? ""
            : fleet.Kinds.Length == 1 ? ", all alike"
            : $" of {Numbers.Count(fleet.Kinds.Length, "kind")}";
        return $"{Path.GetFileName(name)}: a fleet of {Numbers.Count(units, "unit")}{kinds}, with {(states.Min() < states.Max() ? "up to " : "")}{Numbers.Count(states.Max(), "state")} each";
    }

    public static string Goal(Fleet fleet) =>
        new QuestionWords(fleet.Sense, fleet.Objective).Goal
        + (
            fleet.Objective.IsNeutral
                ? ""
                : " Each unit's steps are judged by themselves, and the results add up; `simulate` shows the spread of the fleet's total."
        );

    public static string Method(FleetMethod method) =>
        method switch
        {
            FleetMethod.Separate =>
                "It has no limit of each step, so each unit is solved alone, and the answer is exact.",
            FleetMethod.Joint => "It is small enough to be solved exactly, as one process.",
            FleetMethod.Relaxed =>
                "Its limits of each step get prices. Those give a policy that keeps the limits, and a proven bound on all policies.",
        };

    public static string Value(FleetWorth worth) =>
        worth.IsExact ? Words.Certified(worth.Value, worth.Margin)
        : worth.Margin > 1e-9 * Math.Abs(worth.Value)
            ? $"{Numbers.Supported(worth.Value, Digit(worth) / 2.5, 9)} ± {Numbers.Short(worth.Margin, 2)}"
        : Numbers.Short(worth.Value, 7);

    /// <summary>It is rounded to the side on which it stays true.</summary>
    public static string Bound(FleetSolution solution)
    {
        var problem = solution.Solver.Problem;
        var digit = Digit(solution.Worth);
        return Numbers.Short(problem.Shown(Math.Floor(problem.Shown(solution.Bound) / digit) * digit));
    }

    public static string Gap(double gap, double whole) =>
        Numbers.Short(gap, 3)
        + (gap > 0 && gap < 10 * Math.Abs(whole) ? $" ({Numbers.Percent(gap / Math.Abs(whole), 2)})" : "");

    /// <summary>What a requirement's price means, or where a limit is broken.</summary>
    public static string? Finding(RequirementStatus status, FleetWorth worth)
    {
        var requirement = status.Requirement;
        var subject = requirement.Left.Quantities.Any() ? requirement.Left : requirement.Right;
        if (worth.Breaches.TryGetValue(status.Text, out var time))
            return $"It can break `{status.Text}`{(worth.IsExact ? ", first" : "")} at time {Numbers.Whole(time)}.";
        if (status.Price is not { } price)
            return null;
        if (price <= 1e-6 * Math.Abs(worth.Value) / (1 + Math.Abs(status.Right)))
            return worth.IsExact
                ? $"More slack in `{status.Text}` would gain nothing."
                : $"More slack in `{status.Text}` would not move the bound.";
        if (requirement.EachStep is null)
            return $"One more unit of slack in `{status.Text}` is worth about {Numbers.Short(price, 4)}.";
        var more = requirement.IsAtMost == requirement.Left.Quantities.Any() ? "more" : "less";
        var which =
            worth.Requirements.Count(other => other.Requirement.EachStep is not null) > 1 ? $" of `{status.Text}`" : "";
        return $"One {more} unit of `{subject.Text}` in every step{which} is worth {(worth.IsExact ? "" : "up to about ")}{Numbers.Short(price, 3)}.";
    }

    /// <summary>The place of the last digit that a sampled value supports.</summary>
    private static double Digit(FleetWorth worth) =>
        Math.Pow(10, Math.Floor(Math.Log10(Math.Max(Math.Max(worth.Margin, 1e-6 * Math.Abs(worth.Value)), 1e-100))));
}
