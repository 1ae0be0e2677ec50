using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Iterating;

/// <summary>
/// NPG with its largest step as τ → 0, where the update is greedy, which makes it policy iteration under a discount. Evaluation is inexact while the optimum is far
/// (Theorem 5).
///
/// Guarantee: T is monotone and T(x + k) = Tx + γk, so with d = Tx − x, both the fixed point and the value of the
/// greedy policy lie between x + min d/(1−γ) and x + max d/(1−γ), whatever produced x.
/// Stopping rule: half that width, with a rounding allowance, is within the tolerance, or only rounding is left.
/// </summary>
internal sealed class GreedyNpg : PolicyIteration
{
    private const int StallsAllowed = 3;

    /// <summary>Below this many transitions, two more digits than were asked for cost next to nothing.</summary>
    private const int SmallModel = 100_000;

    private const int MostWithoutGain = 100_000;
    private const int IterationsBeforeTightening = 25;
    private const int IterationsBeforeReweighing = 8;
    private const int MostReweighings = 50;

    private readonly BellmanOperator bellman;
    private readonly GreedyEvaluator evaluator;
    private readonly double complement;
    private readonly double[] d;
    private double[] x;
    private double tolerance;
    private double accuracy;
    private Interval range;
    private double rounding;
    private double lastTarget;
    private int stalls;
    private bool settlesWeights;

    private GreedyNpg(BellmanOperator bellman, double tolerance, double[]? warmStart)
        : base(bellman.Work)
    {
        this.bellman = bellman;
        this.tolerance = tolerance;
        accuracy = bellman.Accuracy;
        complement = 1 - bellman.Objective.StepDiscount;
        x = warmStart?.Length == bellman.Size ? (double[])warmStart.Clone() : Large.Zeroed<double>(bellman.Size);
        d = Large.Zeroed<double>(x.Length);
        evaluator = new(bellman);
    }

    private List<TraceRow>? Trace { get; init; }

    private bool Refines { get; init; }

    private Func<double[]>? SlowStart { get; set; }

    private double Bound => (range.Span / 2 + rounding) / complement;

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
        var npg = new GreedyNpg(bellman, tolerance, warmStart)
        {
            Trace = trace,
            Refines = refines,
            SlowStart = slowStart,
        };
        npg.Iterate();
        return new(npg.Values(), npg.Bound, npg.Iterations, bellman.GreedyPolicy(npg.x), npg.x)
        {
            Duration = 1 / npg.complement,
        };
    }

    protected override bool Improve()
    {
        // Only differences matter, and rounding errors shrink with the size of x.
        var mdp = bellman.Mdp;
        rounding = bellman.Apply(x, Interval.Centre(x).Magnitude, d);
        Kernels.AddScaled(x, -1, d);
        range = Interval.Of(d);
        bellman.Work.Report("solving", bellman.Work.Progress is null ? "" : TraceRow.Describe(Iterations, Bound));
        Trace?.Add(new(Iterations, mdp.Shown(mdp.AtStart(Values())), Bound));
        if (Refines && Bound <= tolerance)
            tolerance = Math.Min(tolerance, Precision.Aim(mdp, mdp.AtStart(Values())));

        NoteResidual(range.Span);
        stalls += SinceGain > 0 && range.Span <= 4 * rounding ? 1 : 0;
        var outOfReach = rounding / complement > tolerance && range.Span <= rounding / 25;
        var isStuck =
            stalls == StallsAllowed
            || !(SinceGain < (bellman.Patience ?? 1000 + Math.Min(10 / complement, MostWithoutGain)))
            || double.IsNaN(Bound);
        return !(Bound <= tolerance || outOfReach || isStuck);
    }

    protected override void Evaluate()
    {
        // Inexact steps could circle, and exact ones cannot.
        if (SinceGain > 0 && SinceGain % IterationsBeforeTightening == 0)
            accuracy /= 10;

        // A residual no larger than evaluation left behind means that the policy has settled.
        var settled = range.Span <= 2 * lastTarget;
        var finalTarget = Math.Max(
            tolerance * complement / (bellman.Mdp.TransitionCount < SmallModel ? 100 : 2),
            rounding / 100
        );
        lastTarget = settled ? finalTarget : Math.Max(finalTarget, accuracy * range.Span);
        Interval.Shift(d, -range.Middle);
        if (!evaluator.Correct(x, d, lastTarget, onlyIfFast: SlowStart is not null))
        {
            x = SlowStart!();
            SlowStart = null;
            lastTarget = 0;
            ForgetProgress();
            return;
        }

        settlesWeights |= bellman.Reweighs && SinceGain > IterationsBeforeReweighing;
        if (settlesWeights)
            SettleWeights(finalTarget);
        else if (evaluator.MixesSlowly && !settled)
            bellman.Propagate(x, range.Middle, lastTarget / 8);
    }

    private double[] Values()
    {
        var values = bellman.StateValues(x);
        Interval.Shift(values, range.Middle / complement);
        return values;
    }

    /// <summary>Changing choices and weights together can circle. Settling the weights for fixed choices first cannot (Hoffman and Karp).</summary>
    private void SettleWeights(double target)
    {
        for (var round = 0; round < MostReweighings; round++)
        {
            var noise = bellman.Reweigh(x, Interval.Centre(x).Magnitude, d);
            Kernels.AddScaled(x, -1, d);
            if (Interval.Centre(d).Span <= 2 * Math.Max(target, noise))
                break;
            evaluator.Correct(x, d, target);
        }
    }
}
