using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Transforms;

namespace EcrmDsl.Solvers;

/// <summary>
/// The best mean per step where rare events defeat double precision.
///
/// Guarantee: <see cref="PreciseIteration"/> bounds the gain of each end component from below, and <see cref="EndComponentQuotient"/> carries
/// those bounds to all states. The policy's own gains, by state elimination, are above.
/// </summary>
internal static class StiffAverage
{
    /// <summary>The rough answer's policy is kept if it is as good, since it also does best on the way. Null if no proof was found.</summary>
    public static Iterate? Solve(Iterate rough, MaximalEndComponents parts, Allowance allowance, Work work)
    {
        var mdp = rough.Policy.Mdp;
        if (!allowance.Covers(20 * mdp.TransitionCount))
            return null;

        var cutter = new Subprocesses(mdp, MaximalEndComponents.None(mdp));
        var least = new double[parts.Count];
        var choices = new int[mdp.StateCount];
        foreach (
            var states in Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => parts.Of[state] >= 0)
                .GroupBy(state => parts.Of[state])
        )
        {
            var (part, origin) = cutter.Of([.. states], parts.Inside, mdp.MeanCost);
            if (PreciseIteration.Gain(part, allowance, work) is not (Interval gain, int[] taken))
                return null;
            least[states.Key] = gain.Low;
            foreach (var state in states)
                choices[state] = origin[taken[cutter.NodeOf(state)]];
        }

        if (EndComponentQuotient.Of(mdp, parts, least, work) is not { } settling)
            return null;
        bool[] leaves =
        [
            .. settling.Exits.Select((exit, state) => exit >= 0 && mdp.Predecessors.StateOf[exit] == state),
        ];
        choices = [.. choices.Select((choice, state) => leaves[state] ? settling.Exits[state] : choice)];
        ProperPolicy.LeadTo(mdp, leaves, choice => parts.Inside[choice], choices);

        double[] lower = [.. settling.Gains.Zip(settling.Errors, (gain, error) => gain - error)];
        Iterate? Judged(Policy policy) =>
            GainsOf(policy, allowance) is { } upper
                ? Iterate.Between(lower, upper, rough.Iterations, policy) with
                {
                    Unknowns = rough.Unknowns,
                }
                : null;
        var own = Judged(PolicyBuilder.Table(mdp, choices));
        var kept = Judged(rough.Policy);
        return
            own is not null
            && kept is not null
            && kept.StateErrors!.Zip(own.StateErrors!).All(errors => errors.First <= 4 * errors.Second)
            ? kept
            : own;
    }

    private static double[]? GainsOf(Policy policy, Allowance allowance)
    {
        var mdp = policy.Mdp;
        var taken = policy.AllDecisions;
        var share = StiffChain.Sensitivity(mdp.StateCount, mdp.Rows.Longest + mdp.Costs.Longest);
        var costs = Array.ConvertAll(taken, one =>
            mdp.MeanCost[one.Choice] + 2 * share * mdp.LargestAbsoluteCostOf(one.Choice)
        );
        return StiffChain
            .Gains(
                ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[taken[state].Choice], taken.Length),
                [costs],
                allowance
            )
            ?[0];
    }
}
