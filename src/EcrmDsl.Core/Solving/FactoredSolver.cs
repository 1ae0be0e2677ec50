using EcrmDsl.Diagnostics;
using EcrmDsl.Factored;
using EcrmDsl.Iterating;
using EcrmDsl.Measures.Step;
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
        if (mdp.FactoredFor(objective) is not { } process || options is not { FollowsThePaper: false, Time: 0 })
            return null;
        var grid = objective.IsNeutral ? null : Thresholds.Given(mdp, objective, options);

        // The end is worth 0 only if 0 is a threshold.
        if (
            grid?.Contains(0) == false
            && (objective.Horizon.Steps is not null || process.CanEnd || process.Census.MeetsTerminal)
        )
        {
            if (process.IsListable)
                return null;
            grid = Thresholds.Ordered([.. grid, 0]);
        }

        var solution = BackupFor(process, objective, grid, work) is { } backup
            ? Solve(plan, backup, grid, options)
            : null;
        return solution is null && !process.IsListable ? throw OutOfReach(process, objective) : solution;
    }

    private static Solution? Solve(Plan plan, GreedyBackup backup, double[]? grid, SolveOptions options)
    {
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        var process = backup.Process;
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
            DiscretizationBound = grid is null ? 0 : Thresholds.Loss(mdp, objective, grid),
            Trace = trace ?? [],
            Options = options with { Start = null },
            Warning = error <= tolerance ? null : ConvergenceWarning.Of(iterate, plan, tolerance),
        };
    }

    /// <summary>At λ = 1 many policies tie, and choosing among them needs the listed process.</summary>
    private static GreedyBackup? BackupFor(FactoredProcess process, Objective objective, double[]? grid, Work work)
    {
        if (objective.IsNeutral)
            return new MeanBackup(process, objective, work);
        if ((objective.Lambda == 1 && process.IsListable) || process.Network.Choices.Length > StepBackup.MostChoices)
            return null;
        if (process.Laws.Value is not { } laws)
            return null;
        var fits = grid is null
            ? Sweeper.HasRoomForThresholds(process, laws)
            : Sweeper.HasRoomForColumns(process, laws, grid.Length + 1);
        return fits ? new StepBackup(process, objective, new(laws, objective, grid), work) : null;
    }

    private static EcrmException OutOfReach(FactoredProcess process, Objective objective)
    {
        var states = $"{Numbers.Grouped(process.Census.Sizes.States)} states";
        var times = objective.Horizon.Steps is null || process.Network.IsTimed ? "" : ", at each time,";
        var gridBytes = 8 * (sizeof(double) * process.States.Workspace + 40.0 * process.States.Length(0));
        var fault = objective.IsNeutral
            ? Diagnostic.Error(
                "E430",
                $"the model has {states}, and a value and an action for each of them{times} would not fit in memory",
                objective.Horizon.Steps is null
                    ? "shrink the ranges or drop a state variable"
                    : "shrink the ranges or the horizon"
            )
            : Diagnostic.Error(
                "E430",
                $"the model has {states}, which are too many to list, or to hold with each threshold of `step`{times.TrimEnd(',')}",
                $"take a few thresholds, as in {Setting.Grid.To("6")}, which needs about {Numbers.Readable(gridBytes / 1e9, 2)} GB, and get a bound on what that loses",
                $"or round the costs, so that fewer are distinct; or ask for the mean, with {Setting.Lambda.To("0")}"
            );
        return new([fault.Because(Cause.TooLargeToExplore)]);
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
