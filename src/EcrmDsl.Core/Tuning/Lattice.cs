using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Tuning;

/// <summary>The candidates of a rule as points of a box, with the ways to spread over it and to move in it.</summary>
internal sealed class Lattice(RuleFamily family)
{
    /// <summary>A label with more values than this tries only some others in one move.</summary>
    private const int MostAlternatives = 32;

    /// <summary>With more ordered axes, only those that stand side by side move together.</summary>
    private const int MostPaired = 6;

    private readonly ParameterDomain[] domains = Array.ConvertAll(family.Axes, axis => axis.Domain);

    public double Count { get; } = family.Axes.Aggregate(1.0, (product, axis) => product * axis.Domain.Count);

    /// <summary>The axes of each array.</summary>
    private IEnumerable<int[]> Arrays =>
        family.Parameters.Select(
            (one, i) =>
                Enumerable.Range(family.Parameters.Take(i).Sum(other => other.Length ?? 1), one.Length ?? 0).ToArray()
        );

    public List<int[]> All() => [.. Enumerable.Range(0, (int)Count).Select(At)];

    /// <summary>A Latin hypercube. In half of its points each array is constant, as a person would first try it.</summary>
    public List<int[]> Spread(int count)
    {
        var random = new RandomStream(0, 0);
        var points = Enumerable.Range(0, count).Select(_ => new int[domains.Length]).ToList();
        foreach (var (axis, domain) in domains.Index())
        {
            foreach (var (stratum, point) in points.OrderBy(_ => random.NextDouble()).ToList().Index())
                point[axis] = Math.Min(domain.Count - 1, (int)((stratum + random.NextDouble()) / count * domain.Count));
        }

        foreach (var axes in Arrays)
        {
            foreach (var point in points.Take(count / 2))
                Array.ForEach(axes, axis => point[axis] = point[axes[0]]);
        }

        return [.. points.DistinctBy(point => string.Join(',', point))];
    }

    /// <summary>Steps that are about as long as the gaps between so many points.</summary>
    public int[] Strides(int points) =>
        Array.ConvertAll(domains, domain =>
            (int)Math.Max(1, domain.Count / Math.Max(4, Math.Pow(points, 1.0 / domains.Length)))
        );

    /// <summary>The points that differ in one axis, or by a shift of a whole array.</summary>
    public IEnumerable<int[]> Neighbours(int[] point, int[] strides)
    {
        foreach (var (axis, domain) in domains.Index())
        {
            var places = domain.IsOrdered
                ? [point[axis] - strides[axis], point[axis] + strides[axis]]
                : Enumerable
                    .Range(1, Math.Min(domain.Count - 1, MostAlternatives))
                    .Select(i => (point[axis] + i) % domain.Count);
            foreach (var place in places)
                yield return Moved(point, (axis, place - point[axis]));
        }

        foreach (var axes in Arrays.Where(axes => axes.Length > 1 && domains[axes[0]].IsOrdered))
        {
            yield return Moved(point, [.. axes.Select(axis => (axis, strides[axis]))]);
            yield return Moved(point, [.. axes.Select(axis => (axis, -strides[axis]))]);
        }
    }

    /// <summary>The points that differ in two ordered axes. A valley, or the edge of a requirement, often runs that way.</summary>
    public IEnumerable<int[]> Diagonals(int[] point, int[] strides)
    {
        var axes = Enumerable.Range(0, domains.Length).Where(axis => domains[axis].IsOrdered).ToList();
        (int, int)[] slopes = axes.Count == 2 ? [(1, 1), (1, 2), (2, 1), (1, 4), (4, 1)] : [(1, 1)];
        return from i in Enumerable.Range(0, axes.Count)
            from other in axes.Skip(i + 1).Take(axes.Count <= MostPaired ? MostPaired : 1)
            from slope in slopes
            from first in (int[])[-slope.Item1, slope.Item1]
            from second in (int[])[-slope.Item2, slope.Item2]
            select Moved(point, (axes[i], first * strides[axes[i]]), (other, second * strides[other]));
    }

    /// <summary>A move that would leave the box stops at its side.</summary>
    public int[] Moved(int[] point, params (int Axis, int By)[] moves)
    {
        int[] moved = [.. point];
        foreach (var (axis, by) in moves)
            moved[axis] = (int)Math.Clamp((long)moved[axis] + by, 0, domains[axis].Count - 1);
        return moved;
    }

    /// <summary>The axes on which a point is at an end of a range that has an inside.</summary>
    public IEnumerable<int> Ends(int[] point) =>
        Enumerable
            .Range(0, domains.Length)
            .Where(axis => domains[axis] is { IsOrdered: true, Count: > 2 })
            .Where(axis => point[axis] == 0 || point[axis] == domains[axis].Count - 1);

    private int[] At(int number)
    {
        var point = new int[domains.Length];
        for (var axis = point.Length - 1; axis >= 0; axis--)
            (number, point[axis]) = Math.DivRem(number, domains[axis].Count);
        return point;
    }
}
