using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Horizons;

/// <summary>
/// Backward induction for the mean where all amounts have one sign. Nothing is subtracted, so each step adds a few
/// roundings to the relative error. A probability of 0 or 1 is followed on the graph, and has no error.
/// </summary>
internal sealed class Countdown
{
    private readonly Mdp mdp;
    private readonly Timetable policy;
    private readonly int[] taken;
    private readonly bool seeksMost;
    private Cell[] now;
    private Cell[] ahead;

    private Countdown(Mdp mdp, bool seeksMost)
    {
        (this.mdp, this.seeksMost, policy, taken, ahead) = (
            mdp,
            seeksMost,
            new(mdp),
            mdp.FirstChoice[..^1],
            new Cell[mdp.StateCount]
        );
        now = Array.ConvertAll(mdp.FinalCosts ?? new double[mdp.StateCount], cost => new Cell(Math.Abs(cost), true));
    }

    private readonly record struct Cell(double Size, bool IsExact);

    /// <summary>Null if the amounts have both signs.</summary>
    public static Iterate? Run(Mdp mdp, int steps, int until, Work work)
    {
        var final = Interval.Of(mdp.FinalCosts ?? [0]);
        var (gains, pays) = (Math.Min(mdp.LeastCost, final.Low) < 0, Math.Max(mdp.GreatestCost, final.High) > 0);
        return gains && pays ? null : new Countdown(mdp, gains).Run(steps, until, work);
    }

    private Iterate Run(int steps, int until, Work work)
    {
        var done = 0;
        for (; done < steps - until && !now.AsSpan().SequenceEqual(ahead); done++)
        {
            work.Report("solving", "", (double)done / steps);
            (now, ahead) = (ahead, now);
            Step(steps - 1 - done);
        }

        var relative = 2.0 * steps * (2 * mdp.Rows.Longest + mdp.Costs.Longest + 8) * Kernels.Roundoff;
        double[] Costs(Cell[] cells) => Array.ConvertAll(cells, cell => seeksMost ? 0 - cell.Size : cell.Size);
        var errors = Array.ConvertAll(mdp.Start, start =>
            now[start.State].IsExact ? 0 : relative * now[start.State].Size + Layered.Underflow
        );
        return new(Costs(now), errors.Max(), done, policy.Build(), Costs(ahead))
        {
            StartErrors = errors,
            Duration = steps,
        };
    }

    [MethodImpl(Kernels.Hot)]
    private void Step(int time)
    {
        var isProbability = mdp.IsProbability;
        for (var state = 0; state < now.Length; state++)
        {
            var (best, isExact) = (Value(taken[state]), true);
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                var cell = choice == taken[state] ? best : Value(choice);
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
            policy.Take(state, time, taken[state]);
        }
    }

    /// <summary>Exact if all that can follow is exact and alike, and no sum had to be rounded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Cell Value(int choice)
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
