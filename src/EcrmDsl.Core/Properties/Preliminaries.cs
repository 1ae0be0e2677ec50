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
            Mdp = model.Calculation is var (parts, combine)
                ? combine(Array.ConvertAll(parts, part => Result(part.Mdp, part.Objective, work)))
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
        var (found, sign) = (
            Solver.Solve(mdp, objective, null, work).Iterate,
            mdp.Property!.Filter == mdp.Sense ? 1 : -1
        );
        return mdp.StartingAt(mdp.Start.MinBy(start => sign * found.StateValues[start.State]).State) with
        {
            Property = mdp.Property with { FilterError = found.StartErrors?.Max() ?? found.ErrorAtStart },
        };
    }
}
