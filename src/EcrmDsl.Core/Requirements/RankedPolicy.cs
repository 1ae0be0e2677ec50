using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>How a policy stands among some others, in a trade-off.</summary>
internal enum Dominated
{
    /// <summary>It is efficient.</summary>
    No,

    /// <summary>Another is at least as good in both, and better in one.</summary>
    ByOne,

    /// <summary>Only a mix of two others beats it: extended dominance.</summary>
    ByMix,
}

/// <summary>A named policy in a trade-off.</summary>
/// <param name="Name">Its name.</param>
/// <param name="Place">Its two values.</param>
/// <param name="Dominated">Its standing among the named ones.</param>
/// <param name="Ratio">For an efficient one but the first: the rise in `against` per unit of value gained on the one before (the ICER).</param>
internal sealed record RankedPolicy(string Name, FrontierCorner Place, Dominated Dominated, double? Ratio)
{
    /// <summary>By rising `against`.</summary>
    public static List<RankedPolicy> Among(Frontier frontier, IEnumerable<(string Name, Policy Policy)> policies)
    {
        var placed = policies
            .Select(one => (one.Name, Place: frontier.Place(one.Policy)))
            .Select(one => (one.Name, one.Place, X: one.Place.Against, Y: frontier.Shown(one.Place.Value)))
            .OrderBy(one => (one.X, one.Y))
            .ToList();
        static bool Below(double a, double b) => a < b - 1e-9 * (Math.Abs(a) + Math.Abs(b));
        var beaten = placed.ConvertAll(one =>
            placed.Exists(other =>
                !Below(one.X, other.X) && !Below(one.Y, other.Y) && (Below(other.X, one.X) || Below(other.Y, one.Y))
            )
        );
        double Ratio(int from, int to) => (placed[to].X - placed[from].X) / (placed[from].Y - placed[to].Y);

        // The lower convex hull: along it the ratios rise. Policies that coincide stand together.
        var hull = new List<int>();
        foreach (
            var i in Enumerable
                .Range(0, placed.Count)
                .Where(i => !beaten[i] && (hull.Count == 0 || Below(placed[hull[^1]].X, placed[i].X)))
        )
        {
            while (hull.Count > 1 && Below(Ratio(hull[^1], i), Ratio(hull[^2], hull[^1])))
                hull.RemoveAt(hull.Count - 1);
            hull.Add(i);
        }

        return
        [
            .. placed.Select(
                (one, i) =>
                {
                    var at = hull.FindIndex(corner =>
                        !Below(placed[corner].X, one.X) && !Below(one.X, placed[corner].X)
                    );
                    return !beaten[i] && at >= 0
                        ? new RankedPolicy(
                            one.Name,
                            one.Place,
                            Dominated.No,
                            at == 0 ? null : Ratio(hull[at - 1], hull[at])
                        )
                        : new(one.Name, one.Place, beaten[i] ? Dominated.ByOne : Dominated.ByMix, null);
                }
            ),
        ];
    }
}
