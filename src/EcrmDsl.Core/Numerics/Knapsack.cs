using System.Runtime.CompilerServices;

namespace EcrmDsl.Numerics;

/// <summary>
/// The multiple-choice knapsack problem with several capacities: one option of each class, for the least total score. The uses are
/// weighed into one, and options are taken by their gain for each unit of that, as in the linear relaxation. Dynamic programming then
/// settles the core, which is the few classes that are nearest to the break. With one capacity and a small core that is exact.
/// It is not thread-safe.
/// </summary>
internal sealed class Knapsack(int dimensions)
{
    private const int LargestCore = 12;
    private const int MostPartials = 48;
    private const int MostSearched = 2_000_000;

    private readonly Growing<int> ends = new();
    private readonly Growing<double> scores = new();
    private readonly Growing<double> uses = new();
    private readonly Growing<double> weights = new();
    private readonly Growing<int> picks = new();
    private readonly Growing<double> keys = new();
    private readonly Growing<(int Class, int Option)> moves = new();
    private readonly Growing<double> reduced = new();
    private readonly Growing<Partial> partials = new();
    private readonly Growing<double> partialUses = new();
    private readonly double[] spare = new double[dimensions];

    /// <summary>The options of some classes of the core. `Uses` is where its changes in use begin.</summary>
    private readonly record struct Partial(
        double Score,
        double Reduced,
        double Weight,
        int Parent,
        int Option,
        int Uses
    );

    /// <summary>The place of a class's option among its own, after <see cref="Solve"/>.</summary>
    public int Pick(int own) => picks[own] - First(own);

    public void Clear()
    {
        ends.Count = 0;
        scores.Count = 0;
        uses.Count = 0;
    }

    /// <summary>Adds a class with these uses, by option and dimension, and gives the room for its scores.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> AddClass(int options, ReadOnlySpan<double> own)
    {
        uses.AddRange(own);
        ends.Add(scores.Count + options);
        return scores.Extend(options);
    }

    /// <summary>False if it finds no way to keep the capacities. `prices` weigh the dimensions, and are above 0.</summary>
    [MethodImpl(Kernels.Hot)]
    public bool Solve(ReadOnlySpan<double> capacities, ReadOnlySpan<double> prices)
    {
        var weight = weights.Renew(scores.Count);
        for (var option = 0; option < weight.Length; option++)
            weight[option] = dimensions == 1 ? prices[0] * uses[option] : Kernels.Dot(prices, UsesOf(option));
        capacities.CopyTo(spare);
        picks.Renew(ends.Count);
        for (var own = 0; own < ends.Count; own++)
        {
            var lightest = First(own);
            for (var option = lightest + 1; option < ends[own]; option++)
            {
                if (
                    weight[option] < weight[lightest]
                    || (weight[option] == weight[lightest] && scores[option] < scores[lightest])
                )
                    lightest = option;
            }
            picks[own] = lightest;
            for (var dimension = 0; dimension < dimensions; dimension++)
                spare[dimension] -= uses[lightest * dimensions + dimension];
        }

        if (Violation(prices, 0, 0) > 0 && (dimensions == 1 || !Repair(prices)))
            return false;
        if (Fill() is { } slope)
            SettleCore(slope, prices);
        return true;
    }

    private int First(int own) => own == 0 ? 0 : ends[own - 1];

    private ReadOnlySpan<double> UsesOf(int option) => uses.Span.Slice(option * dimensions, dimensions);

    private double Change(int from, int to, int dimension) =>
        uses[to * dimensions + dimension] - uses[from * dimensions + dimension];

    /// <summary>By how much the capacities would be passed if one option took the place of another.</summary>
    private double Violation(ReadOnlySpan<double> prices, int from, int to)
    {
        var sum = 0.0;
        for (var dimension = 0; dimension < dimensions; dimension++)
            sum += prices[dimension] * Math.Max(0, Change(from, to, dimension) - spare[dimension]);
        return sum;
    }

    private void Take(int own, int option)
    {
        for (var dimension = 0; dimension < dimensions; dimension++)
            spare[dimension] -= Change(picks[own], option, dimension);
        picks[own] = option;
    }

    /// <summary>Climbs each class's convex hull, steepest first. It gives the slope of the first step that does not fit, if there is one.</summary>
    [MethodImpl(Kernels.Hot)]
    private double? Fill()
    {
        keys.Count = 0;
        moves.Count = 0;
        for (var own = 0; own < ends.Count; own++)
        {
            for (var from = picks[own]; Steepest(own, from) is var (option, slope) && option >= 0; from = option)
            {
                keys.Add(-slope);
                moves.Add((own, option));
            }
        }

        keys.Span.Sort(moves.Span);
        double? atBreak = null;
        for (var i = 0; i < moves.Count; i++)
        {
            var (own, option) = moves[i];
            var fits = true;
            for (var dimension = 0; dimension < dimensions; dimension++)
                fits &= Change(picks[own], option, dimension) <= spare[dimension];
            if (scores[option] >= scores[picks[own]])
                continue;
            if (fits)
                Take(own, option);
            else
                atBreak ??= -keys[i];
        }
        return atBreak;
    }

    /// <summary>The option with the greatest gain for each unit of further weight, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int Option, double Slope) Steepest(int own, int from)
    {
        var best = (Option: -1, Slope: 0.0);
        for (var option = First(own); option < ends[own]; option++)
        {
            var slope = (scores[from] - scores[option]) / Math.Max(weights[option] - weights[from], 1e-100);
            if (slope > best.Slope)
                best = (option, slope);
        }
        return best;
    }

    /// <summary>At the break's slope, an option whose reduced score exceeds the gap to the relaxation is in no better answer.</summary>
    [MethodImpl(Kernels.Hot)]
    private void SettleCore(double slope, ReadOnlySpan<double> prices)
    {
        slope = slope < 1e90 ? slope : 0;
        var regrets = reduced.Renew(scores.Count);
        var gap = slope * Kernels.Dot(prices, spare);
        for (var own = 0; own < ends.Count; own++)
        {
            var least = double.PositiveInfinity;
            for (var option = First(own); option < ends[own]; option++)
            {
                regrets[option] = scores[option] + slope * weights[option];
                least = regrets[option] < least ? regrets[option] : least;
            }
            for (var option = First(own); option < ends[own]; option++)
                regrets[option] -= least;
            gap += regrets[picks[own]];
        }
        if (gap <= 1e-7 * slope * Interval.Of(weights.Span).Magnitude)
            return;

        keys.Count = 0;
        moves.Count = 0;
        for (var own = 0; own < ends.Count; own++)
        {
            var nearest = gap;
            for (var option = First(own); option < ends[own]; option++)
                nearest = option != picks[own] && regrets[option] < nearest ? regrets[option] : nearest;
            if (nearest < gap)
            {
                keys.Add(nearest);
                moves.Add((own, picks[own]));
            }
        }
        keys.Span.Sort(moves.Span);
        moves.Count = Math.Min(moves.Count, LargestCore);
        Search(gap, MostPartials, mustGain: true);
    }

    /// <summary>With several capacities the lightest options may pass one. Changes that mend most for their score come first.</summary>
    private bool Repair(ReadOnlySpan<double> prices)
    {
        for (
            var before = double.PositiveInfinity;
            Violation(prices, 0, 0) is var now and > 0 && now < before;
            before = now
        )
        {
            keys.Count = 0;
            moves.Count = 0;
            for (var own = 0; own < ends.Count; own++)
            {
                for (var option = First(own); option < ends[own]; option++)
                {
                    var mended = now - Violation(prices, picks[own], option);
                    if (mended <= 0)
                        continue;
                    keys.Add((scores[option] - scores[picks[own]]) / mended);
                    moves.Add((own, option));
                }
            }
            keys.Span.Sort(moves.Span);
            foreach (var (own, option) in moves.Span)
            {
                if (Violation(prices, picks[own], option) < Violation(prices, 0, 0))
                    Take(own, option);
            }
        }
        if (Violation(prices, 0, 0) == 0)
            return true;

        reduced.Renew(scores.Count).Clear();
        moves.Count = 0;
        for (var own = 0; own < ends.Count; own++)
            moves.Add((own, picks[own]));
        return Search(double.PositiveInfinity, Math.Clamp(MostSearched / ends.Count, 16, 2000), mustGain: false);
    }

    /// <summary>
    /// Dynamic programming over the classes in <see cref="moves"/>, as changes to their picks. It keeps the partial answers that none
    /// dominates (Nemhauser and Ullmann), and says whether it has taken a whole one.
    /// </summary>
    [MethodImpl(Kernels.Hot)]
    private bool Search(double gap, int most, bool mustGain)
    {
        Span<double> room = stackalloc double[dimensions];
        spare.CopyTo(room);
        foreach (var (own, _) in moves.Span)
            AddSavings(own, 1, room);
        partials.Renew(1)[0] = new(0, 0, 0, -1, -1, 0);
        partialUses.Renew(dimensions).Clear();
        var first = 0;
        foreach (var (own, picked) in moves.Span)
        {
            AddSavings(own, -1, room);
            var end = partials.Count;
            for (var parent = first; parent < end; parent++)
            {
                for (var option = First(own); option < ends[own]; option++)
                    Extend(parent, picked, option, gap, room);
            }
            first = end;
            Prune(first, most);
        }

        var best = -1;
        for (var at = first; at < partials.Count && moves.Count > 0; at++)
        {
            if (best < 0 ? !mustGain || partials[at].Score < 0 : partials[at].Score < partials[best].Score)
                best = at;
        }
        for (int at = best, i = moves.Count - 1; best >= 0 && i >= 0; at = partials[at].Parent, i--)
            Take(moves[i].Class, partials[at].Option);
        return best >= 0;
    }

    /// <summary>What a class could give back of each capacity.</summary>
    private void AddSavings(int own, int sign, Span<double> room)
    {
        for (var dimension = 0; dimension < dimensions; dimension++)
        {
            var least = 0.0;
            for (var option = First(own); option < ends[own]; option++)
                least = Math.Min(least, Change(picks[own], option, dimension));
            room[dimension] -= sign * least;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Extend(int parent, int picked, int option, double gap, ReadOnlySpan<double> room)
    {
        var before = partials[parent];
        if (before.Reduced + reduced[option] >= gap)
            return;
        for (var dimension = 0; dimension < dimensions; dimension++)
        {
            if (partialUses[before.Uses + dimension] + Change(picked, option, dimension) > room[dimension])
                return;
        }
        partials.Add(
            new(
                before.Score + scores[option] - scores[picked],
                before.Reduced + reduced[option],
                before.Weight + weights[option] - weights[picked],
                parent,
                option,
                partialUses.Count
            )
        );
        for (var dimension = 0; dimension < dimensions; dimension++)
            partialUses.Add(partialUses[before.Uses + dimension] + Change(picked, option, dimension));
    }

    /// <summary>Drops the dominated among the newest partial answers, and then the least promising.</summary>
    private void Prune(int first, int most)
    {
        var newest = partials.Span[first..];
        newest.Sort(static (a, b) => a.Weight != b.Weight ? a.Weight.CompareTo(b.Weight) : a.Score.CompareTo(b.Score));
        var kept = 0;
        foreach (var partial in newest)
        {
            var isDominated = false;
            for (var other = kept - 1; other >= (dimensions == 1 ? Math.Max(0, kept - 1) : 0) && !isDominated; other--)
                isDominated = Dominates(newest[other], partial);
            if (!isDominated)
                newest[kept++] = partial;
        }
        if (kept > most)
            newest[..kept].Sort(static (a, b) => a.Reduced.CompareTo(b.Reduced));
        partials.Count = first + Math.Min(kept, most);
    }

    private bool Dominates(Partial one, Partial other)
    {
        var dominates = one.Score <= other.Score;
        for (var dimension = 0; dimension < dimensions && dominates; dimension++)
            dominates = partialUses[one.Uses + dimension] <= partialUses[other.Uses + dimension];
        return dominates;
    }
}
