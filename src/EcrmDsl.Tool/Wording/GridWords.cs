using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Tool.Wording;

/// <summary>What is said of a model that approximates continuous amounts.</summary>
internal static class GridWords
{
    /// <summary>Follows "optimal".</summary>
    public static string Scope(Discretisation? discretisation) =>
        discretisation is null ? ""
        : discretisation.Grids.Count > 0 ? " on this grid"
        : " for these slices";

    public static string Check(GridCheck check, Solution solution)
    {
        var (grids, slices, refinement, _) = check.Discretisation;
        var parts = Words.Listed([
            .. grids.Select(grid => $"the grid of `{grid.Variable}` in steps of {Numbers.Short(grid.Step)}"),
            .. slices switch
            {
                [] => [],
                [var law] => [$"the slices of `{law}`"],
                _ => new[] { $"the slices of {slices.Count} continuous laws" },
            },
        ]);
        var coarser =
            grids.Count == 0 ? "With half the slices"
            : slices.Count == 0 ? "On a grid twice as coarse"
            : "With both twice as coarse";
        var change = Math.Abs((check.Coarse?.Value ?? solution.Value) - solution.Value);
        var found =
            check.Coarse is not { } coarse ? $"{coarser} there is no answer: {check.Obstacle}."
            : change <= coarse.ErrorBound + solution.ErrorBound ? $"{coarser} the value is the same."
            : $"{coarser} the value is {Numbers.Supported(coarse.Value, coarse.ErrorBound, Math.Clamp(2 + (int)Math.Log10(1 + Math.Abs(solution.Value) / change), 4, 9))}; that difference of {Numbers.Short(change, 2)} is a sign of the error, not a bound.";
        return $"The bound does not cover {parts}. {found} For a finer answer, pass {Setting.Refine.To(Numbers.Whole(2L * refinement))}.";
    }
}
