using EcrmDsl.Planning;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Properties;

/// <summary>What must be solved before a property's model means the property: a filter's start state, a calculation's parts, and whether the bounds of a `multi` can be met.</summary>
internal static class Preliminaries
{
    public static Model Solve(Model model, Work work)
    {
        if (model.Preliminary is { } settle)
            return settle(model with { Preliminary = null }, work);
        if (model.Calculation is not { } calculation)
            return model is { Target: not null, Mdp.Start.Length: > 1 }
                ? model.Following(Filtered(model.Plan, work))
                : model;
        var combined = calculation.Combine(Array.ConvertAll(calculation.Parts, part => Result(part, work)));
        return model.Following(combined.On(combined.Mdp.Within(model.Mdp.Limits))) with { Calculation = null };
    }

    private static (double Value, double Error) Result(Plan plan, Work work)
    {
        if (plan.Target!.IsInfinite)
            return (double.PositiveInfinity, 0);
        var found = Solver.Solve(Filtered(plan, work), null, work);
        return (found.Value, found.ErrorBound);
    }

    /// <summary>The same model from the one start state that the filter picks.</summary>
    private static Plan Filtered(Plan plan, Work work)
    {
        var mdp = plan.Mdp;
        if (mdp.Start.Length == 1)
            return plan;
        var found = Solver.Solve(plan, null, work).Iterate;
        var property = plan.Target!;
        var sign = property.Filter == mdp.Sense ? 1 : -1;
        double Error(int state) => found.StartErrors?.Max() ?? found.StateErrors?[state] ?? found.ErrorBound;

        // No start can pass an extreme that the graph has settled.
        var extreme = property.Filter == Sense.Cost ? property.Extremes?.Low : property.Extremes?.High;
        foreach (var (state, _) in mdp.Start)
        {
            if (Error(state) == 0 && mdp.Shown(found.StateValues[state]) == extreme)
                return plan.StartingAt(state);
        }

        var picked = mdp.Start.MinBy(start => sign * found.StateValues[start.State]).State;
        var target = property with { FilterError = mdp.Start.Max(start => Error(start.State)) };
        return Plan.For(mdp, plan.Query with { Target = target, Start = picked });
    }
}
