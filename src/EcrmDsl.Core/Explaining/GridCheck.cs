using EcrmDsl.Requirements;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Explaining;

/// <summary>The optimum on a grid twice as coarse. How far it lies from the one that was found is a sign of the grid's error, and no bound.</summary>
/// <param name="Discretisation">What is approximated.</param>
/// <param name="Coarse">That optimum, if it has one.</param>
/// <param name="Obstacle">Else why not.</param>
internal sealed record GridCheck(Discretisation Discretisation, Solution? Coarse, string? Obstacle)
{
    public static GridCheck? Of(Model model, Solution solution, Work work)
    {
        if (model.Discretisation is not { } discretisation)
            return null;
        try
        {
            var coarse = discretisation.Coarser(work).Asking(solution.Plan.Query.Objective!);
            return new(
                discretisation,
                Constraints.Solve(coarse.Plan, solution.Options with { Trace = false }, work),
                null
            );
        }
        catch (EcrmException error)
        {
            return new(discretisation, null, error.Diagnostics.First(one => one.Severity == Severity.Error).Message);
        }
    }
}
