using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;

namespace EcrmDsl.Solvers;

/// <summary>
/// Backward induction over a finite horizon of N decisions: x(t) = T x(t + 1), from the final costs at t = N.
///
/// Guarantee: exact but for rounding. Once a step changes every value by nearly the same amount d, each earlier step
/// changes them by γ times as much as the one after it, under the same rules, so the rest is a sum.
/// </summary>
internal static class BackwardInduction
{
    /// <summary>The mean of amounts of one sign goes again with relative errors, if its bound would hide a small value or a certainty.</summary>
    public static Iterate Run(BellmanOperator bellman, int until)
    {
        var mdp = bellman.Mdp;
        var objective = bellman.Objective;
        var work = bellman.Work;
        var found =
            mdp.IsProbability && bellman is NeutralOperator ? null : Run(mdp, objective, bellman.Staged(), work, until);
        var isMean = bellman is NeutralOperator || (bellman.Nature is not null && objective.IsNeutral);
        if (
            found is not null
            && (!isMean || objective.StepDiscount < 1 || !mdp.HasOneSign(objective) || IsClear(found))
        )
            return found;

        var backup = new RelativeBackup(mdp, bellman.Nature);
        found = Run(mdp, objective, backup, work, until);
        double[] errors =
        [
            .. Enumerable.Range(0, mdp.StateCount).Select(state => backup.Error(state, objective.Horizon.Steps!.Value)),
        ];
        return found with { ErrorBound = errors.Max(), ValueError = errors.Max(), StateErrors = errors };
    }

    /// <summary>Solves from the horizon back to the time `until`. Values are those of that time, or of a state's own if it has one. A `sequel` takes over at the horizon.</summary>
    public static Iterate Run(
        Mdp mdp,
        Objective objective,
        IStagedBackup backup,
        Work work,
        int until = 0,
        Policy? sequel = null,
        MemoryUpdate? carry = null
    )
    {
        var steps = objective.Horizon.Steps!.Value;
        var discount = objective.StepDiscount;
        var policy = new Timetable(mdp, carry);
        var error = 0.0;
        var rise = 0.0;
        var done = 0;
        var values = (mdp.IsTimed ? (double[]?)mdp.FinalCosts?.Clone() : null) ?? new double[mdp.StateCount];
        for (var state = 0; sequel is not null && state < mdp.StateCount; state++)
            policy.Take(state, steps, sequel.Likeliest(sequel.FirstStepRule(state)).Choice);
        var worst = 0.0;
        for (var time = steps - 1; time >= until; time--)
        {
            work.Report(
                "solving",
                work.Progress is null ? "" : $"time {Numbers.Whole(time)}",
                1 - (double)time / steps
            );
            var stage = mdp.StageAt(time);
            var rounding = backup.Back(stage, policy);
            error = rounding + discount * error;
            done = done + 1;
            worst = Math.Max(worst, error);
            var settled =
                !mdp.IsTimed && done > 1 && time > until && backup.Change is { } change && change.Span <= 2 * rounding
                    ? change
                    : (Interval?)null;
            if (settled is { } same)
            {
                var weight = discount * objective.Weight(time - until);
                rise = weight * same.Middle;
                worst = worst + weight * (2 * same.Span + 2 * rounding + 8 * Kernels.Roundoff * same.Magnitude);
            }

            for (
                var state = stage.FirstState;
                (mdp.IsTimed || time == until || settled is not null) && state < stage.EndState;
                state++
            )
                values[state] =
                    mdp.IsTimed || mdp.EarliestTime(state) <= until ? backup.Value(state) + rise : double.NaN;
            if (settled is not null)
                break;
        }

        return new(values, worst, done, policy.Build(), backup.Ahead) { Duration = objective.Weight(steps + 1) };
    }

    /// <summary>Whether the bound leaves enough digits of the value, and tells a probability from 1.</summary>
    private static bool IsClear(Iterate found) =>
        Precision.IsFine(found.ValueAtStart, found.ErrorBound)
        && !(found.Policy.Mdp.IsProbability && Math.Abs(found.ValueAtStart) + found.ErrorBound >= 1);
}
