using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;

namespace EcrmDsl.Solvers;

/// <summary>
/// The best value per step in the long run: the gain. Stopping rule: only rounding is left between its two bounds.
///
/// Guarantee: within an end component the best gain is at least the least entry of Ty − y, whatever y is. The process ends
/// up in some component, so the gain from any state is bounded by an until-the-end problem over them. The policy's own
/// gain is the bound from above. It is the optimum for a discount near 1, which among equal gains has the best bias.
/// </summary>
internal static class AverageGain
{
    private const int MostPasses = 6;

    public static Iterate Solve(BellmanOperator bellman)
    {
        var mdp = bellman.Mdp;
        var parts = MaximalEndComponents.Among(bellman.Mdp, _ => true, bellman.Work);
        var found = Iterated(bellman, parts);
        if (bellman is not NeutralOperator { Extra: null } || Precision.IsFine(found.ValueAtStart, found.ErrorBound))
            return found;
        var allowance = Precision.ForElimination(mdp, found.ValueAtStart, found.ErrorBound, bellman.Work);
        return
            StiffAverage.Solve(found, parts, allowance, bellman.Work) is { } precise
            && !(precise.ErrorAtStart > found.ErrorBound)
            ? precise
            : found;
    }

    private static Iterate Iterated(BellmanOperator bellman, MaximalEndComponents parts)
    {
        var mdp = bellman.Mdp;
        var iterations = 0;
        var stateOf = bellman.Mdp.Predecessors.StateOf;
        var lower = new double[mdp.StateCount];
        var slack = 0.0;
        if (parts.Count > 1)
        {
            var within = Within(bellman, parts, ref iterations);
            var hull = new Interval(within.Min(gain => gain.Low), within.Max(gain => gain.High));
            slack = within.Max(gain => gain.Span / 2);
            if (
                hull.Span > 8 * slack
                && EndComponentQuotient.Of(mdp, parts, Array.ConvertAll(within, gain => gain.Middle), bellman.Work)
                    is { } best
            )
            {
                lower = best.Gains;
                slack = slack + best.Errors.Max();
            }
            else
            {
                lower = [.. lower.Select(_ => hull.Middle)];
                slack = hull.Span / 2 + Kernels.Roundoff * hull.Magnitude;
            }

            // Only choices that keep the gain are left, and they pay their cost less that gain.
            var ahead = new double[mdp.Rows.Count];
            Kernels.RowProducts(mdp.Rows, 0, ahead.Length, lower, ahead);
            bellman = bellman.Adding([
                .. stateOf.Select(
                    (state, choice) =>
                        ahead[mdp.RowOf[choice]] <= lower[state] + 4 * slack ? -lower[state] : double.PositiveInfinity
                ),
            ]);
        }

        var y = new double[bellman.Size];
        var paid = bellman.Lift(lower);
        Iterate? kept = null;
        var upper = Array.Empty<double>();
        var least = double.NegativeInfinity;
        for (var pass = 0; pass < MostPasses; pass++)
        {
            var found = Settle(bellman, ref y, ref iterations);
            var (d, rounding) = Residual(bellman, y);
            least = parts.Count > 1 ? -slack : Math.Max(least, Interval.Of(d).Low - rounding);
            var gains = GainsOf(bellman, found.Policy, y, d, paid, rounding);
            var error = Interval.OfDifference(gains, lower).High - least;

            // A later pass has lost sight of the bias, so its policy is taken only for a better gain.
            if (
                kept is null
                || Interval.OfDifference(upper, gains).High
                    > 1e-9 * Interval.Of(gains).Magnitude + 100 * rounding + slack
            )
            {
                kept = found;
                upper = gains;
            }

            if (error <= 100 * rounding + 8 * slack)
                break;
        }

        Interval.Shift(lower, least);
        return kept! with
        {
            StateValues = [.. upper.Zip(lower, (high, low) => high / 2 + low / 2)],
            ErrorBound = Interval.OfDifference(upper, lower).Magnitude / 2,
            ValueError = Interval.OfDifference(upper, lower).Magnitude / 2,
            Iterations = iterations,
            Duration = 1,
        };
    }

    private static Iterate Settle(BellmanOperator bellman, ref double[] y, ref int iterations)
    {
        var anchored = new AnchoredOperator(bellman, y, LongRun.NearlyOne);
        var found = GreedyNpg.Run(anchored, 0, null, null);
        y = anchored.Point(found.Unknowns);
        iterations = iterations + found.Iterations;
        return found with { Unknowns = y };
    }

    private static (double[] Residual, double Rounding) Residual(BellmanOperator bellman, double[] y)
    {
        var d = new double[y.Length];
        var size = Interval.Of(y).Magnitude;
        var rounding = bellman.Apply(y, size, d) + 2 * Kernels.Roundoff * size;
        Kernels.AddScaled(y, -1, d);
        return (d, rounding);
    }

    /// <summary>Upper bounds on the greedy policy's gains. A node's own cost is Ty − My, with what was paid in advance.</summary>
    private static double[] GainsOf(
        BellmanOperator bellman,
        Policy policy,
        double[] y,
        double[] d,
        double[] paid,
        double rounding
    )
    {
        var chain = new GreedyChain(bellman.Size).Pack(bellman);
        var ahead = new double[y.Length];
        Kernels.RowProducts(chain, 0, chain.Count, y, ahead);
        var (gains, error) = LongRun.Of(
            chain,
            [.. d.Select((residual, node) => residual + (y[node] - ahead[node]) + paid[node])],
            bellman.Work
        );
        return
        [
            .. Enumerable
                .Range(0, bellman.Mdp.StateCount)
                .Select(state =>
                    gains[bellman.NodeOf(state, policy.Likeliest(policy.FirstStepRule(state)).Choice)]
                    + error
                    + 2 * rounding
                ),
        ];
    }

    /// <summary>
    /// The best gain of each component by itself. Subtracting the gains found so far keeps y small, and so its rounding. A state outside
    /// them all gets one choice, since choosing among components would chase the noise in their levels.
    /// </summary>
    private static Interval[] Within(BellmanOperator bellman, MaximalEndComponents parts, ref int iterations)
    {
        var mdp = bellman.Mdp;
        var stateOf = bellman.Mdp.Predecessors.StateOf;
        var inside = Enumerable.Range(0, mdp.ChoiceCount).Where(choice => parts.Inside[choice]);
        var nodes = inside
            .GroupBy(choice => parts.Of[stateOf[choice]], choice => bellman.NodeOf(stateOf[choice], choice))
            .OrderBy(part => part.Key)
            .Select(part => part.Distinct().ToArray())
            .ToList();
        var gains = new Interval[parts.Count];
        var y = new double[bellman.Size];
        for (var pass = 0; pass < MostPasses; pass++)
        {
            var inner = bellman.Adding([
                .. stateOf.Select(
                    (state, choice) =>
                        parts.Inside[choice] ? -gains[parts.Of[state]].Middle
                        : parts.Of[state] < 0 && choice == mdp.FirstChoice[state] ? 0
                        : double.PositiveInfinity
                ),
            ]);
            Settle(inner, ref y, ref iterations);
            var (d, rounding) = Residual(inner, y);
            var centred = new double[y.Length];
            var isTight = pass > 0;
            foreach (var (part, own) in nodes.Index())
            {
                var range = Interval.Of(Array.ConvertAll(own, node => d[node]));
                isTight &= range.Magnitude <= 50 * rounding;
                gains[part] = new(
                    gains[part].Middle + range.Low - rounding,
                    gains[part].Middle + range.High + rounding
                );
                foreach (var node in own)
                    centred[node] = y[node] - y[own[0]];
            }

            if (isTight)
                break;
            y = centred;
        }

        return gains;
    }
}
