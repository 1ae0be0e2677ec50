using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>
/// A step back in time for the mean where all amounts have one sign. Nothing is subtracted, so each step adds a few
/// roundings to the relative error. A probability of 0 or 1 is followed on the graph, and has no error.
/// </summary>
internal sealed class RelativeBackup(Mdp mdp) : IStagedBackup
{
    private readonly bool seeksMost = Interval.Of([mdp.LeastCost, .. mdp.FinalCosts ?? []]).Low < 0;
    private readonly int[] taken = mdp.FirstChoice[..^1];
    private Cell[] now = Final(mdp);
    private Cell[] ahead = Final(mdp);

    private readonly record struct Cell(double Size, bool IsExact);

    public Interval? Change => now.AsSpan().SequenceEqual(ahead) ? new Interval(0, 0) : null;

    public double[] Ahead => Array.ConvertAll(ahead, Cost);

    public double Value(int state) => Cost(now[state]);

    /// <summary>The error of a value, had every one of some steps been taken.</summary>
    public double Error(int state, int allSteps) =>
        now[state].IsExact
            ? 0
            : 2.0 * allSteps * (2 * mdp.Rows.Longest + mdp.Costs.Longest + 8) * Kernels.Roundoff * now[state].Size
                + Kernels.Underflow;

    /// <summary>The errors are kept by state, so this gives none.</summary>
    [MethodImpl(Kernels.Hot)]
    public double Back(Stage stage, Timetable policy)
    {
        var (isProbability, known) = (mdp.IsProbability, mdp.Timeline?.End(stage.Time) ?? stage.EndState);
        if (!mdp.IsTimed)
            (now, ahead) = (ahead, now);
        else
            ahead = now;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            var (best, isExact) = (After(taken[state]), true);
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                var cell = choice == taken[state] ? best : After(choice);
                isExact &= cell.IsExact;
                if (cell.IsExact && (seeksMost ? isProbability && cell.Size == 1 : cell.Size == 0))
                {
                    (best, taken[state], isExact) = (cell, choice, true);
                    break;
                }

                if (seeksMost ? cell.Size > best.Size : cell.Size < best.Size)
                    (best, taken[state]) = (cell, choice);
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
        var next = mdp.Rows.Values(mdp.RowOf[choice]);
        var probabilities = mdp.Rows.Probabilities(mdp.RowOf[choice]);
        var (paid, first, sum, isAlike) = (Math.Abs(mdp.MeanCost[choice]), ahead[next[0]].Size, 0.0, true);
        for (var i = 0; i < next.Length; i++)
            (sum, isAlike) = (
                sum + probabilities[i] * ahead[next[i]].Size,
                isAlike && ahead[next[i]].IsExact && ahead[next[i]].Size == first
            );
        return isAlike && (paid == 0 || first == 0) && mdp.Costs.Length(mdp.CostsOf[choice]) == 1
            ? new(paid + first, true)
            : new(paid + sum, false);
    }
}
