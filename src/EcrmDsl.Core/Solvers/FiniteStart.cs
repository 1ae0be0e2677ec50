using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;

namespace EcrmDsl.Solvers;

/// <summary>
/// Looks for a first point with Tx &lt; x, for an operator that reweighs outcomes. Such an operator can dwell on a loop that
/// the model itself leaves for sure, and then the values on it are infinite.
/// </summary>
internal static class FiniteStart
{
    private const double MostOperations = 2e9;
    private const int MostSweeps = 1 << 16;

    /// <summary>After these, more sweeps are tried only if some policy ends within the steps that double precision can follow.</summary>
    private const int SweepsBeforeDoubt = 1 << 9;

    /// <summary>Gives the point, or else some states whose values are infinite. It runs value iteration from the best means, and also tries some policies.</summary>
    public static (double[]? Above, bool[]? Infinite) Of(
        ShortestPathBounds bounds,
        double[] means,
        IEnumerable<Policy> proper,
        BellmanOperator bellman
    )
    {
        var x = bellman
            .Lift(means)
            .Select((mean, node) => bounds.Live[node] && double.IsFinite(mean) ? mean : 0)
            .ToArray();
        var scale = bellman.Mdp.LargestAbsoluteCost;
        var unpriced = new UndiscountedIteration(bounds.Charged(choice => bounds.IsFree(choice) ? 1e-5 * scale : 0));

        double[]? Through(Policy policy)
        {
            var taken = new bool[bellman.Mdp.ChoiceCount];
            var tried = (double[])x.Clone();
            foreach (var decision in policy.AllDecisions.AsSpan(0, policy.DecisionCount))
                taken[decision.Choice] = true;
            return new UndiscountedIteration(
                bounds.Charged(choice => taken[choice] ? 0 : double.PositiveInfinity)
            ).Ascend(tried)
                ? tried
                : null;
        }

        for (
            var sweeps = 4;
            sweeps <= 16 || (sweeps <= MostSweeps && (double)sweeps * bellman.Mdp.TransitionCount < MostOperations);
            sweeps *= 2
        )
        {
            if (sweeps == SweepsBeforeDoubt && bounds.Above() is null)
                throw StochasticShortestPath.TooSlow(isMean: false);

            // A price on each step keeps loops that net nothing from holding x down. Half steps keep it from swinging.
            var charged = bounds.Charged(choice => bounds.IsFree(choice) ? scale : scale / Math.Pow(sweeps, 0.7));
            var priced = new UndiscountedIteration(charged);
            for (var sweep = 0; sweep < sweeps; sweep++)
            {
                bellman.Work.Cancellation.ThrowIfCancellationRequested();
                priced.Residual(x);
                Kernels.AddScaled(priced.Gaps, 0.5, x);
            }

            // Any policy with a finite value will do: the greedy one, or else one that is known to end.
            var tries = (sweeps == 4 ? proper : []).Prepend(charged.GreedyPolicy(x));
            if (tries.Select(Through).FirstOrDefault(point => point is not null) is { } above)
                return (above, null);
            var infinite = Unbounded(bounds, unpriced, bounds.Live, x, 1e5 * (scale + Interval.Of(x).Magnitude));
            if (infinite.Contains(true))
                return (
                    null,
                    [.. Enumerable.Range(0, means.Length).Select(state => infinite[bellman.NodeOf(state, 0)])]
                );
        }

        throw new EcrmException(
            Cause.Unsettled,
            "E409",
            "it could not be settled whether the value is finite",
            "at this risk setting, the feared cases can stay in a loop that neither costs nor gains: weaken it a little, as with lambda = 0.99, or give the model a discount or `horizon N`"
        );
    }

    /// <summary>The states on which x &lt; Tx still holds once they are raised far above all others.</summary>
    private static bool[] Unbounded(
        ShortestPathBounds bounds,
        UndiscountedIteration iteration,
        bool[] live,
        double[] x,
        double far
    )
    {
        var raised = (bool[])live.Clone();
        for (var dropped = true; dropped; )
        {
            double[] y = [.. x.Select((value, state) => raised[state] ? value + far : value)];
            bounds.Flatten(y);
            iteration.Residual(y);
            dropped = false;
            for (var state = 0; state < y.Length; state++)
            {
                if (raised[state] && !(iteration.Gaps[state] > iteration.Rounding && y[state] > far / 2))
                {
                    raised[state] = false;
                    dropped = true;
                }
            }
        }

        return raised;
    }
}
