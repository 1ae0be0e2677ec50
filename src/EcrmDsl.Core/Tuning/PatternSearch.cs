namespace EcrmDsl.Tuning;

/// <summary>
/// A compass search on the lattice. It moves to the best neighbour, or by all the moves that helped at once. Where none helps it tries
/// diagonal moves, and then halves its strides. Looks at one level share their chances, so even a sampled value is a fixed function.
/// </summary>
internal sealed class PatternSearch(Lattice lattice, Trials trials, int level, Work work)
{
    /// <summary>Gives the point where it ends: one that no neighbour beats, or the best after so many new looks.</summary>
    public int[] From(int[] start, int[] strides, double mostLooks)
    {
        var point = start;
        var limit = trials.Count + mostLooks;
        while (trials.Count < limit)
        {
            var next = Better(point, [.. lattice.Neighbours(point, strides)], combines: true)
                ?? Better(point, [.. lattice.Diagonals(point, strides)], combines: false);
            if (next is null && strides.All(stride => stride == 1))
                break;
            if (next is null)
                strides = Array.ConvertAll(strides, stride => (stride + 1) / 2);
            point = next ?? point;
        }

        return point;
    }

    private int[]? Better(int[] point, List<int[]> others, bool combines)
    {
        others = trials.Rivals(others, point, level, work);
        var own = trials.Of(point, level, work);
        var tie = 1e-10 * Math.Abs(own.Cost);
        var helping = others
            .Zip(trials.Of(others, level, work), (candidate, trial) => (Candidate: candidate, Trial: trial))
            .Where(other =>
                other.Trial.Risk < own.Risk || (other.Trial.Risk == own.Risk && other.Trial.Cost < own.Cost - tie)
            )
            .OrderBy(other => other.Trial.Rank)
            .ToList();
        if (helping.Count < 2 || !combines)
            return helping.FirstOrDefault().Candidate;
        int[] together =
        [
            .. point.Select(
                (place, axis) =>
                    helping.Select(other => other.Candidate[axis]).FirstOrDefault(moved => moved != place, place)
            ),
        ];
        return trials.Of(together, level, work).Rank.CompareTo(helping[0].Trial.Rank) < 0
            ? together
            : helping[0].Candidate;
    }
}
