using EcrmDsl.Iterating;
using EcrmDsl.Operators;
using EcrmDsl.Queries;

namespace EcrmDsl.Solvers;

/// <summary>Drives any measure's operator under its objective's horizon.</summary>
internal static class Driver
{
    /// <param name="bellman">The operator.</param>
    /// <param name="tolerance">Where a discounted solve may stop; null for the default. The other horizons go as far as rounding allows.</param>
    /// <param name="start">Unknowns for a discounted solve to start from.</param>
    /// <param name="trace">Receives a row for each update of a discounted solve.</param>
    /// <param name="time">The time of a finite horizon that the values are for.</param>
    /// <param name="slowStart">Gives better unknowns to start from, should the chain mix slowly.</param>
    /// <param name="means">The model's best means, if they are known. Until the end, an operator that reweighs starts from them.</param>
    public static Iterate Run(
        BellmanOperator bellman,
        double? tolerance = null,
        double[]? start = null,
        List<TraceRow>? trace = null,
        int time = 0,
        Func<double[]>? slowStart = null,
        Iterate? means = null
    )
    {
        var mdp = bellman.Mdp;
        var objective = bellman.Objective;
        return objective.HorizonKind switch
        {
            HorizonKind.Discounted => Discounted(),
            HorizonKind.UntilEnd => StochasticShortestPath.Solve(bellman, means),
            HorizonKind.Average => AverageGain.Solve(bellman),
            HorizonKind.Finite => BackwardInduction.Run(bellman, time),
        };

        Iterate Discounted()
        {
            var found = GreedyNpg.Run(
                bellman,
                tolerance ?? Precision.DefaultTolerance(mdp, objective),
                start,
                trace,
                refines: tolerance is null,
                slowStart
            );
            var isStiff =
                objective.IsUniformised
                && bellman is NeutralOperator { Extra: null }
                && StiffDiscount.IsNeeded(found, objective, tolerance);
            return isStiff ? StiffDiscount.Solve(found, objective.StepDiscount, bellman.Work) : found;
        }
    }
}
