using EcrmDsl.Models;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Properties;

/// <summary>What must be solved before a property's model means the property: a filter's start state, a calculation's parts, and whether the bounds of a `multi` can be met.</summary>
internal static class Preliminaries
{
    public static Model Solve(Model model, Work work) =>
        model.Preliminary is { } settle ? settle(model with { Preliminary = null }, work)
        : model.Calculation is null && model.Mdp is not { Property: not null, Start.Length: > 1 } ? model
        : model with
        {
            Mdp = model.Calculation is { } calculation
                ? calculation
                    .Combine(Array.ConvertAll(calculation.Parts, part => Result(part.Mdp, part.Objective, work)))
                    .Within(model.Mdp.Limits)
                : Filtered(model.Mdp, model.Objective, work),
            Calculation = null,
        };

    private static (double Value, double Error) Result(Mdp mdp, Objective objective, Work work)
    {
        if (mdp.Property!.IsInfinite)
            return (double.PositiveInfinity, 0);
        var found = Solver.Solve(Filtered(mdp, objective, work), objective, null, work);
        return (found.Value, found.ErrorBound);
    }

    /// <summary>The same model from the one start state that the filter picks.</summary>
    private static Mdp Filtered(Mdp mdp, Objective objective, Work work)
    {
        if (mdp.Start.Length == 1)
            return mdp;
        var found = Solver.Solve(mdp, objective, null, work).Iterate;
        var property = mdp.Property!;
        var sign = property.Filter == mdp.Sense ? 1 : -1;
        double Error(int state) => found.StartErrors?.Max() ?? found.StateErrors?[state] ?? found.ErrorBound;

        // No start can pass an extreme that the graph has settled.
        var extreme = property.Filter == Sense.Cost ? property.Extremes?.Low : property.Extremes?.High;
        foreach (var (state, _) in mdp.Start)
        {
            if (Error(state) == 0 && mdp.Shown(found.StateValues[state]) == extreme)
                return mdp.StartingAt(state);
        }

        return mdp.StartingAt(mdp.Start.MinBy(start => sign * found.StateValues[start.State]).State) with
        {
            Property = property with { FilterError = mdp.Start.Max(start => Error(start.State)) },
        };
    }
}
