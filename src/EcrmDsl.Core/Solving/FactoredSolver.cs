using EcrmDsl.Factored;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Sweeping;

namespace EcrmDsl.Solving;

/// <summary>Solves the mean and `step` over a factored process, and words the result as a solve of the listed one.</summary>
internal static class FactoredSolver
{
    /// <summary>Null where the listed process must answer.</summary>
    public static Solution? Solve(Plan plan, SolveOptions options, Work work)
    {
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        if (mdp.FactoredFor(objective) is not { } process || options is not { TunesThePaper: false, Time: 0 })
            return null;
        if (BackupFor(process, objective, work) is not { } backup)
            return null;
        var trace = options.Trace ? new List<TraceRow>() : null;
        if (
            Sweeper.Run(backup, backup.LargestCost, options, (sweep, value, bound) =>
                trace?.Add(new(sweep, mdp.Shown(value), bound))
            )
            is not { } found
        )
            return null;
        var atStart = found.AtStart(process);
        var keepsChoices = process.Network.IsTimed && backup is MeanBackup;
        var error = keepsChoices ? 2 * found.Bound : found.Bound;
        var picks = backup.Picks;
        var policy = new Policy(
            mdp,
            FirstAction(process, picks),
            new(() => keepsChoices ? KeepingChoices(process, objective, picks, found) : picks)
        );
        var iterate = new Iterate(null!, error, found.Sweeps, policy, found.Vectors[0])
        {
            Deferred = (atStart, new(() => StateValues(process, found))),
            Duration = objective.IsAverage ? 1 : objective.Weight(objective.Horizon.Steps + 1),
        };
        if (trace is [])
            trace.Add(new(found.Sweeps, mdp.Shown(atStart), error));
        var tolerance = options.Tolerance ?? Sweeper.DefaultTolerance(objective, backup.LargestCost, atStart);
        return new(iterate, plan, tolerance)
        {
            Trace = trace ?? [],
            Options = options with { Start = null },
            Warning = error <= tolerance ? null : ConvergenceWarning.Of(iterate, plan, tolerance),
        };
    }

    /// <summary>At λ = 1 many policies tie, and choosing among them needs the listed process.</summary>
    private static GreedyBackup? BackupFor(FactoredProcess process, Objective objective, Work work)
    {
        if (objective.IsNeutral)
            return new MeanBackup(process, objective, work);
        if ((objective.Lambda == 1 && process.IsListable) || process.Network.Choices.Length > StepBackup.MostChoices)
            return null;
        return Sweeper.ThresholdCosts(process, objective) is { } costs
            ? new StepBackup(process, objective, costs, work)
            : null;
    }

    private static string? FirstAction(FactoredProcess process, Picks picks)
    {
        if (process.Network.Start is not [var (address, _)])
            return null;
        var choice = picks.ChoicesAt(0)[process.States.At(0).IndexOf(address) * picks.Columns];
        return choice == Picks.Stay ? Mdp.StayAction : process.Network.Choices[choice].Name;
    }

    private static Picks KeepingChoices(FactoredProcess process, Objective objective, Picks picks, SweptValues found)
    {
        var kept = picks with { Choices = Array.ConvertAll(picks.Choices, choices => (ushort[])choices.Clone()) };
        new MeanBackup(process, objective, process.Work).KeepChoices(
            kept,
            found.Vectors,
            found.Bound / objective.Weight(objective.Horizon.Steps)
        );
        return kept;
    }

    /// <summary>Unless the time is a part of the state, those that only later times reach have no value.</summary>
    private static double[] StateValues(FactoredProcess process, SweptValues found)
    {
        var numbering = process.Numbering.Value;
        var values = new double[numbering.Addresses.Length];
        for (int time = 0, state = 0; time < numbering.Ends.Length; time++)
        {
            var layer = process.States.At(time);
            for (; state < numbering.Ends[time]; state++)
            {
                var address = numbering.Addresses[state];
                values[state] =
                    time >= found.Vectors.Length ? double.NaN
                    : address == process.Network.Box.Size ? 0
                    : found.At(time, layer.IndexOf(address));
            }
        }
        return values;
    }
}
