using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>
/// A sparse matrix that acts along some axes of a table. A row's entries are offsets into the source, and its target is an offset into
/// the result. Each season has rows of its own.
/// </summary>
internal sealed record ModeMatrix(Distributions<int> Rows, int[] Targets, int[] SeasonStarts)
{
    /// <summary>The distinct offsets, and each entry's place among them.</summary>
    public (int[] Offsets, int[] PlaceOf) Sources => sources ??= Distinct();

    private (int[] Offsets, int[] PlaceOf)? sources;

    public int Seasons => SeasonStarts.Length - 1;

    public ModeMatrix Transposed()
    {
        var starts = new Growing<int>();
        var targets = new Growing<int>();
        var seasonStarts = new int[SeasonStarts.Length];
        var columns = new int[Rows.Entries];
        var weights = new double[Rows.Entries];
        var (offsets, placeOf) = Sources;
        var free = new int[offsets.Length];
        for (var season = 0; season < Seasons; season++)
        {
            var filled = Rows.Starts[SeasonStarts[season]];
            Array.Clear(free);
            foreach (var place in placeOf.AsSpan(filled..Rows.Starts[SeasonStarts[season + 1]]))
                free[place]++;
            for (var place = 0; place < free.Length; place++)
            {
                var count = free[place];
                if (count == 0)
                    continue;
                starts.Add(filled);
                targets.Add(offsets[place]);
                free[place] = filled;
                filled += count;
            }
            for (var row = SeasonStarts[season]; row < SeasonStarts[season + 1]; row++)
            {
                for (var entry = Rows.Starts[row]; entry < Rows.Starts[row + 1]; entry++)
                {
                    var at = free[placeOf[entry]]++;
                    columns[at] = Targets[row];
                    weights[at] = Rows.AllProbabilities[entry];
                }
            }
            seasonStarts[season + 1] = targets.Count;
        }
        starts.Add(Rows.Entries);
        return new(new(targets.Count, starts.Items, columns, weights), targets.Items, seasonStarts);
    }

    private (int[], int[]) Distinct()
    {
        var offsets = new KeyTable(1);
        var placeOf = new int[Rows.Entries];
        for (var entry = 0; entry < placeOf.Length; entry++)
            placeOf[entry] = offsets.Add([Rows.AllValues[entry]]);
        return (Array.ConvertAll(offsets.Words.ToArray(), offset => (int)offset), placeOf);
    }
}
