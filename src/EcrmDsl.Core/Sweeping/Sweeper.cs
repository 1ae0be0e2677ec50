using EcrmDsl.Factored;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>Drives a backup under its horizon, unless listing the process would be quicker.</summary>
internal static class Sweeper
{
    /// <summary>A solve that cannot afford this many sweeps is not begun.</summary>
    private const int FewestSweeps = 30;

    /// <summary>A listed process settles, or is solved, in about this many sweeps.</summary>
    private const int ListedSweeps = 200;

    /// <summary>The share of the value that a bound goes on to, if no tolerance is asked for.</summary>
    private static double Aim(Objective objective) => objective.IsAverage ? 1e-9 : 1e-7;

    /// <summary>Null if the backup does not fit in memory, or if the listed process would give a better answer sooner.</summary>
    /// <param name="backup">The operator.</param>
    /// <param name="largestCost">The size of the costs.</param>
    /// <param name="options">The tolerance, and a vector to start from.</param>
    /// <param name="trace">Hears of each sweep's number, value at the start and bound.</param>
    public static SweptValues? Run(
        Backup backup,
        double largestCost,
        SolveOptions options,
        Action<int, double, double>? trace = null
    )
    {
        var process = backup.Process;
        var objective = backup.Objective;
        var activity = backup is GreedyBackup ? "solving" : "evaluating";
        var listedSweeps = process.Network.IsTimed ? 1 : objective.Horizon.Steps ?? ListedSweeps;
        var listed =
            process.RelistingOperations
            + listedSweeps * (backup is StepBackup ? 2.0 : 0.5) * process.Census.Sizes.Transitions;
        var affordable =
            listed
            / (backup.Operations + (objective.Horizon.Steps is null ? SweepIteration.MixingOperations(backup) : 0));
        SweptValues found;
        if (objective.Horizon.Steps is { } steps)
        {
            var keepsAll = process.Network.IsTimed && backup is GreedyBackup;
            if (
                (steps > affordable && process.CanYield)
                || !process.HasRoomFor(SweepInduction.Bytes(backup, keepsAll))
                || !backup.FitsArrays
            )
                return null;
            found = SweepInduction.Run(backup, keepsAll, activity);
        }
        else
        {
            if (
                (affordable < FewestSweeps && process.CanYield)
                || !process.HasRoomFor(SweepIteration.Bytes(backup))
                || !backup.FitsArrays
            )
                return null;
            double Target(double value) =>
                options.Tolerance
                ?? Math.Min(DefaultTolerance(objective, largestCost, value), Aim(objective) * Math.Abs(value));
            found = new SweepIteration(backup, Target, largestCost, options.Start)
            {
                Affordable = affordable,
                Trace = trace,
                Activity = activity,
            }.Run();
        }
        var atStart = found.AtStart(process);
        var share = atStart == 0 ? double.PositiveInfinity : 1e-6 * Math.Abs(atStart);
        var isGood =
            found.Bound <= (options.Tolerance ?? Math.Min(DefaultTolerance(objective, largestCost, atStart), share));
        return isGood || largestCost == 0 || (double.IsFinite(found.Bound) && !process.CanYield) ? found : null;
    }

    /// <summary>As for a listed process, with the size of its mean costs.</summary>
    public static double DefaultTolerance(Objective objective, double largestCost, double value) =>
        objective.IsAverage
            ? 1e-6 * Math.Max(Math.Abs(value), 1e-3 * largestCost)
            : 1e-9 * largestCost * objective.Weight(objective.Horizon.Steps);

    /// <summary>With a width, means are taken for only so many of them at a time.</summary>
    public static bool HasRoomForThresholds(FactoredProcess process, CostLaws laws, int? width = null) =>
        !laws.HasMoreCostsThan(Picks.MostColumns - 3) && HasRoomForColumns(process, laws, laws.Costs.Length + 2, width);

    public static bool HasRoomForColumns(FactoredProcess process, CostLaws laws, double columns, int? width = null)
    {
        var rows = columns * laws.Laws.Count;
        var means = (width ?? columns) * process.States.Workspace;
        return columns < Picks.MostColumns
            && Math.Max(rows, means) < Effort.Longest
            && process.HasRoomFor(sizeof(double) * (rows + means + (width ?? columns) * process.States.Length(0)));
    }
}
