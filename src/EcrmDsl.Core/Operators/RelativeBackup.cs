using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>
/// A step back in time for the mean where all amounts have one sign. Nothing is subtracted, so each step adds a few
/// roundings to the relative error. A probability of 0 or 1 is followed on the graph, and has no error.
///
/// Against nature the mean is still monotone and homogeneous in the values ahead, so the same holds, with the error of nature's law.
/// </summary>
internal sealed class RelativeBackup(Mdp mdp, Nature? nature = null) : IStagedBackup
{
    private readonly bool seeksMost = Interval.Of([mdp.LeastCost, .. mdp.FinalCosts ?? []]).Low < 0;
    private readonly int[] taken = mdp.FirstChoice[..^1];
    private readonly double[] scratch = new double[(AmbiguitySets.Room + 3) * (nature?.Sets.Outcomes.Longest ?? 0)];

    /// <summary>The largest relative error of a law that nature has picked.</summary>
    private double lawError;

    private Cell[] now = Final(mdp);
    private Cell[] ahead = Final(mdp);

    private readonly record struct Cell(double Size, bool IsExact);

    public Interval? Change => now.AsSpan().SequenceEqual(ahead) ? new Interval(0, 0) : null;

    private int Roundings => 2 * (nature?.Sets.Outcomes.Longest ?? mdp.Rows.Longest) + mdp.Costs.Longest + 8;

    public double[] Ahead => Array.ConvertAll(ahead, Cost);

    public double Value(int state) => Cost(now[state]);

    /// <summary>The error of a value, had every one of some steps been taken.</summary>
    public double Error(int state, int allSteps) =>
        now[state].IsExact
            ? 0
            : 2.0 * allSteps * (Roundings * Kernels.Roundoff + lawError) * now[state].Size + Kernels.Underflow;

    /// <summary>The errors are kept by state, so this gives none.</summary>
    [MethodImpl(Kernels.Hot)]
    public double Back(Stage stage, Timetable policy)
    {
        var isProbability = mdp.IsProbability;
        var known = mdp.Timeline?.End(stage.Time) ?? stage.EndState;
        if (!mdp.IsTimed)
            (now, ahead) = (ahead, now);
        else
            ahead = now;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            var best = After(taken[state]);
            var isExact = true;
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                var cell = choice == taken[state] ? best : After(choice);
                isExact &= cell.IsExact;
                if (cell.IsExact && (seeksMost ? isProbability && cell.Size == 1 : cell.Size == 0))
                {
                    best = cell;
                    taken[state] = choice;
                    isExact = true;
                    break;
                }

                if (seeksMost ? cell.Size > best.Size : cell.Size < best.Size)
                {
                    best = cell;
                    taken[state] = choice;
                }
            }

            now[state] = best with { IsExact = isExact };
            if (state < known)
                policy.Take(state, stage.Time, taken[state]);
        }

        return 0;
    }

    private static Cell[] Final(Mdp mdp) =>
        Array.ConvertAll(mdp.FinalCosts ?? new double[mdp.StateCount], cost => new Cell(Math.Abs(cost), true));

    private double Cost(Cell cell) => seeksMost ? 0 - cell.Size : cell.Size;

    /// <summary>Exact if all that can follow is exact and alike, and no sum had to be rounded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Cell After(int choice)
    {
        if (nature is not null)
            return Against(nature, choice);
        var next = mdp.Rows.Values(mdp.RowOf[choice]);
        var probabilities = mdp.Rows.Probabilities(mdp.RowOf[choice]);
        var paid = Math.Abs(mdp.MeanCost[choice]);
        var first = ahead[next[0]].Size;
        var sum = 0.0;
        var isAlike = true;
        for (var i = 0; i < next.Length; i++)
        {
            sum = sum + probabilities[i] * ahead[next[i]].Size;
            isAlike = isAlike && ahead[next[i]].IsExact && ahead[next[i]].Size == first;
        }

        return isAlike && (paid == 0 || first == 0) && mdp.Costs.Length(mdp.CostsOf[choice]) == 1
            ? new(paid + first, true)
            : new(paid + sum, false);
    }

    /// <summary>Exact if the outcomes that nature keeps are exactly alike, and it has no others or none could suit it better.</summary>
    private Cell Against(Nature picker, int choice)
    {
        var outcomes = picker.Sets.Outcomes;
        var (first, length) = outcomes.Of(choice);
        var costs = scratch.AsSpan(0, length);
        var law = scratch.AsSpan(length, length);
        Cell Outcome(int i)
        {
            var paid = Math.Abs(outcomes.Cost(choice, first + i));
            var next = ahead[outcomes.Next[first + i]];
            var cell = new Cell(paid + next.Size, next.IsExact && (paid == 0 || next.Size == 0));

            // Nature must be able to tell a probability that was rounded to 0 or 1 from one that is sure.
            return cell.IsExact
                ? cell
                : cell with
                {
                    Size = Math.Clamp(
                        cell.Size,
                        double.Epsilon,
                        mdp.IsProbability ? 1 - Kernels.Roundoff : double.MaxValue
                    ),
                };
        }

        for (var i = 0; i < length; i++)
            costs[i] = Cost(Outcome(i));
        var error = picker.Pick(choice, costs, law, scratch.AsSpan(2 * length));
        var kept = Outcome(law.IndexOfAnyExcept(0));
        var isExtreme = kept.Size == 0 || (mdp.IsProbability && kept.Size == 1);
        var isExact = kept.IsExact;
        for (var i = 0; i < length; i++)
            isExact &= Outcome(i) == kept || (law[i] == 0 && isExtreme);
        if (isExact)
            return kept;
        lawError = Math.Max(lawError, error);
        return new(Math.Abs(Kernels.Dot(costs, law)), false);
    }
}
