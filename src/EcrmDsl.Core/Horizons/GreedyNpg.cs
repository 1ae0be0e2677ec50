using EcrmDsl.Numerics;

namespace EcrmDsl.Horizons;

/// <summary>
/// NPG with its largest step as τ → 0, where the update is greedy. Evaluation is inexact while the optimum is far
/// (Theorem 5).
///
/// Guarantee: T is monotone and T(x + k) = Tx + γk, so with d = Tx − x, both the fixed point and the value of the
/// greedy policy lie between x + min d/(1−γ) and x + max d/(1−γ), whatever produced x.
/// Stopping rule: half that width, with a rounding allowance, is within the tolerance, or only rounding is left.
/// </summary>
internal static class GreedyNpg
{
    private const int StallsAllowed = 3;

    /// <summary>Below this many transitions, two more digits than were asked for cost next to nothing.</summary>
    private const int SmallModel = 100_000;

    private const int MostWithoutGain = 100_000;
    private const int IterationsBeforeTightening = 25;
    private const int IterationsBeforeReweighing = 8;
    private const int MostReweighings = 50;

    /// <summary>With `refines`, it goes on past the tolerance to what <see cref="Precision"/> aims at. If the chain turns out to mix slowly, it begins again from `slowStart`.</summary>
    public static Iterate Run(
        BellmanOperator bellman,
        double tolerance,
        double[]? warmStart,
        List<TraceRow>? trace,
        bool refines = false,
        Func<double[]>? slowStart = null
    )
    {
        var (mdp, complement) = (bellman.Mdp, 1 - bellman.Objective.Discount);
        var x = warmStart?.Length == bellman.Size ? (double[])warmStart.Clone() : Large.Zeroed<double>(bellman.Size);
        var (d, evaluator) = (Large.Zeroed<double>(x.Length), new GreedyEvaluator(bellman));
        var (accuracy, leastSpan, lastTarget, sinceGain, stalls) = (
            bellman.Accuracy,
            double.PositiveInfinity,
            0.0,
            0,
            0
        );
        var isCareful = false;
        for (var iteration = 0; ; iteration++)
        {
            // Only differences matter, and rounding errors shrink with the size of x.
            var rounding = bellman.Apply(x, Interval.Centre(x).Magnitude, d);
            Kernels.AddScaled(x, -1, d);
            var range = Interval.Of(d);
            var bound = (range.Span / 2 + rounding) / complement;
            bellman.Work.Report("solving", bellman.Work.Progress is null ? "" : TraceRow.Describe(iteration, bound));

            double[] Values()
            {
                var values = bellman.StateValues(x);
                Interval.Shift(values, range.Middle / complement);
                return values;
            }

            trace?.Add(new(iteration, mdp.Shown(mdp.AtStart(Values())), bound));
            if (refines && bound <= tolerance)
                tolerance = Math.Min(tolerance, Precision.Aim(mdp, mdp.AtStart(Values())));
            sinceGain = range.Span < 0.9 * leastSpan ? 0 : sinceGain + 1;
            stalls += sinceGain > 0 && range.Span <= 4 * rounding ? 1 : 0;
            var outOfReach = rounding / complement > tolerance && range.Span <= rounding / 25;
            var isStuck =
                stalls == StallsAllowed
                || !(sinceGain < 1000 + Math.Min(10 / complement, MostWithoutGain))
                || double.IsNaN(bound);
            if (bound <= tolerance || outOfReach || isStuck)
                return new(Values(), bound, iteration, bellman.GreedyPolicy(x), x) { Duration = 1 / complement };
            leastSpan = sinceGain == 0 ? range.Span : leastSpan;

            // Inexact steps could circle, and exact ones cannot.
            if (sinceGain > 0 && sinceGain % IterationsBeforeTightening == 0)
                accuracy /= 10;

            // A residual no larger than evaluation left behind means that the policy has settled.
            var settled = range.Span <= 2 * lastTarget;
            var finalTarget = Math.Max(
                tolerance * complement / (mdp.TransitionCount < SmallModel ? 100 : 2),
                rounding / 100
            );
            lastTarget = settled ? finalTarget : Math.Max(finalTarget, accuracy * range.Span);
            Interval.Shift(d, -range.Middle);
            if (!evaluator.Correct(x, d, lastTarget, onlyIfFast: slowStart is not null))
            {
                (x, slowStart, leastSpan, lastTarget) = (slowStart!(), null, double.PositiveInfinity, 0);
                continue;
            }

            isCareful |= bellman.Reweighs && sinceGain > IterationsBeforeReweighing;
            if (isCareful)
                Reweigh(bellman, evaluator, x, d, finalTarget);
            else if (evaluator.MixesSlowly && !settled)
                bellman.Propagate(x, range.Middle, lastTarget / 8);
        }
    }

    /// <summary>Changing choices and weights together can circle. Settling the weights for fixed choices first cannot (Hoffman and Karp).</summary>
    private static void Reweigh(
        BellmanOperator bellman,
        GreedyEvaluator evaluator,
        double[] x,
        double[] d,
        double target
    )
    {
        bellman.KeepsChoices = true;
        for (var round = 0; round < MostReweighings; round++)
        {
            var rounding = bellman.Apply(x, Interval.Centre(x).Magnitude, d);
            Kernels.AddScaled(x, -1, d);
            if (Interval.Centre(d).Span <= 2 * Math.Max(target, rounding))
                break;
            evaluator.Correct(x, d, target);
        }

        bellman.KeepsChoices = false;
    }
}
