namespace EcrmDsl.Sources;

/// <summary>How a model's grids and slices are changed, against those that it writes.</summary>
/// <param name="Times">Each step is divided by this, and each count of slices multiplied.</param>
/// <param name="IsHalved">Whether only every second point is then kept, and half the slices.</param>
/// <param name="Variables">The variables whose grids change, each with the points that must stay; null for all that have a grid.</param>
internal sealed record Regridding(int Times, bool IsHalved, IReadOnlyDictionary<string, double[]>? Variables)
{
    public double Slices(double written) => IsHalved ? Math.Ceiling(written * Times / 2) : written * Times;
}

/// <summary>Where a process stands in for amounts that are continuous. No error bound covers that.</summary>
/// <param name="Grids">The variables whose values were split between grid points, each with its step.</param>
/// <param name="Slices">The continuous laws, as they are written.</param>
/// <param name="Refinement">What has been asked for already.</param>
/// <param name="Coarser">Reads the model with half the points and half the slices.</param>
internal sealed record Discretisation(
    IReadOnlyList<(string Variable, double Step)> Grids,
    IReadOnlyList<string> Slices,
    int Refinement,
    Func<Work, Model> Coarser
);
