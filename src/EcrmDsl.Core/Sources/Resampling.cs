using EcrmDsl.Numerics;

namespace EcrmDsl.Sources;

/// <summary>One bootstrap draw of a model's data.</summary>
internal sealed record Resampling(int Seed, int Sample)
{
    /// <summary>The same numbers for each column of one file, so that its rows stay whole, and others for another file.</summary>
    public RandomStream For(string path) =>
        new(Path.GetFileName(path).Aggregate(Seed, (hash, letter) => unchecked(31 * hash + letter)), Sample);
}
