using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Iterating;

/// <summary>
/// Policy iteration without a discount, through points x with Tx &lt; x. Each policy is evaluated with a margin added to
/// every step, which keeps the inequality strict, so a free loop never ties with the best action.
///
/// Guarantee: the greedy policy of such a point ends for sure and costs at most x, unless it holds a loop that gains.
/// Stopping rule: only rounding is left of Tx − x.
/// </summary>
/// <param name="bellman">An operator with a discount of 1, restricted to its live nodes.</param>
/// <param name="scale">If given, residuals and margins count as shares of this, node by node. That needs costs of one sign.</param>
/// <param name="shared">Keeps the last chain for other runs over the same live nodes.</param>
internal sealed class UndiscountedIteration(BellmanOperator bellman, double[]? scale = null, GreedyChain? shared = null)
    : PolicyIteration(bellman.Work)
{
    private const int MostWithoutGain = 3000;
    private const int StepsAstrayAllowed = 30;
    private const int MostSetbacks = 20;
    private const int MostReweighings = 100;

    /// <summary>Most problems settle within these, and sweeps would only hold them up.</summary>
    private const int StepsBeforeRelaxing = 2;

    private readonly GreedyChain greedy = shared ?? new(bellman.Size);
    private readonly double[] d = new double[bellman.Size];
    private double[] x = [];
    private double[] best = [];
    private Interval residual;
    private int[]? gainingLoop;

    /// <summary>Where a descent with a <see cref="LargestMove"/> began.</summary>
    private double[]? origin;

    /// <summary>Whether the run is only an attempt, which ends at the first policy whose equations cannot be solved.</summary>
    private bool isHasty;

    /// <summary>The steps since the last point with Tx &lt; x.</summary>
    private int astray;

    /// <summary>How often the iteration has left those points since its residual last fell.</summary>
    private int setbacks;

    /// <summary>
    /// Set for a descent that should change little. It gives up once it has moved some node by more than this, as a share of the node's
    /// scale, or meets a policy whose equations cannot be solved. Both mean that the policy lingers for too long for double precision.
    /// </summary>
    public double LargestMove { get; init; } = double.PositiveInfinity;

    /// <summary>Whether the last descent gave up. Its point then means nothing.</summary>
    public bool HasGivenUp { get; private set; }

    /// <summary>Tx − x at the last point.</summary>
    public double[] Gaps => d;

    /// <summary>A bound on the rounding error of the last residual.</summary>
    public double Rounding { get; private set; }

    /// <summary>The greedy policy's chain at the last point.</summary>
    public EndingChain Chain { get; private set; } = null!;

    /// <summary>Whether Tx &lt; x at the last point.</summary>
    public bool IsAbove => residual.High < -Rounding;

    /// <summary>The range of Tx − x over the live nodes.</summary>
    public Interval Residual(double[] at) => Residual(at, keepsChoices: false);

    /// <summary>Lowers a point with Tx &lt; x, and gives null; or gives the nodes of a loop that gains. The operator is left applied to it.</summary>
    public int[]? Descend(double[] from)
    {
        x = from;
        best = (double[])from.Clone();
        origin = double.IsFinite(LargestMove) ? (double[])from.Clone() : null;
        isHasty = origin is not null;
        gainingLoop = null;
        astray = setbacks = 0;
        HasGivenUp = false;
        Iterate();
        return gainingLoop;
    }

    /// <summary>Tries to get from any point to one with Tx &lt; x, by evaluating greedy policies.</summary>
    public bool Ascend(double[] from)
    {
        x = from;
        isHasty = true;
        for (var step = 0; step < StepsAstrayAllowed; step++)
        {
            var range = Residual(x);
            if (IsAbove)
                return true;
            if (!double.IsFinite(range.Magnitude) || !PackChain() || !Correct(0))
                return false;
        }

        return IsAbove;
    }

    protected override bool Improve()
    {
        HasGivenUp |= HasMovedTooFar();
        if (HasGivenUp)
            return false;

        var size = Residual(x).Magnitude;
        bellman.Work.Report(
            "solving",
            bellman.Work.Progress is null
                ? ""
                : $"iteration {Numbers.Whole(Iterations)}, residual {Numbers.Short(size, 2)}"
        );
        var ends = double.IsFinite(size) && PackChain();
        NoteResidual(IsAbove ? size : double.PositiveInfinity);
        if (IsAbove)
        {
            setbacks = SinceGain == 0 ? 0 : setbacks + Math.Sign(astray);
            astray = 0;
            x.CopyTo(best, 0);
            gainingLoop = ends ? null : Chain.Loop;
            return ends && size > 6 * Rounding && SinceGain <= MostWithoutGain && setbacks <= MostSetbacks;
        }

        if (++astray <= StepsAstrayAllowed && ends)
            return true;

        // Back to the last good point, for one step with a margin that is sure to fit. If that failed too, rounding has the last word.
        var mayRetry = astray <= StepsAstrayAllowed + 1;
        best.CopyTo(x, 0);
        Residual(x);
        astray = StepsAstrayAllowed + 1;
        return PackChain() && IsAbove && mayRetry && SinceGain <= MostWithoutGain;
    }

    protected override void Evaluate()
    {
        // Where the weights follow x, a margin above the least gap could make the value infinite.
        var margin = Math.Min(
            Math.Min(Math.Min(bellman.Accuracy, 0.002), Nearness()) * residual.Magnitude,
            bellman.Reweighs || astray > StepsAstrayAllowed ? -residual.High / 2 : double.PositiveInfinity
        );

        // A policy that repeats has likely settled.
        margin = greedy.IsRepeated ? 0 : margin;
        var relaxes =
            margin > 1.5 * Rounding && scale is null && Iterations >= StepsBeforeRelaxing && Nearness() > 1e-4;
        if (!Correct(margin))
            Array.Fill(x, double.NaN);
        for (var sweep = 0; relaxes && sweep < bellman.Relaxations; sweep++)
            bellman.Relax(x, -margin, forwards: sweep % 2 == 0);
    }

    /// <summary>The residual as a share of the values. A margin that falls with it lets the last steps converge quadratically.</summary>
    private double Nearness() =>
        bellman.Reweighs || astray > 0 ? 1 : residual.Magnitude / (scale is null ? Interval.Of(x).Magnitude : 1);

    private bool HasMovedTooFar()
    {
        for (var node = 0; node < origin?.Length; node++)
        {
            if (Math.Abs(origin[node] - x[node]) > LargestMove * (scale?[node] ?? 1))
                return true;
        }

        return false;
    }

    private bool PackChain()
    {
        Chain = greedy.Ending(bellman, scale);
        return Chain.Loop is null;
    }

    /// <summary>
    /// Moves x to the policy's value, with twice the margin added to every step. Where the weights follow x that takes Newton's
    /// method, which rises to the value from below, as ρ is convex (Hoffman and Karp). False if it finds none.
    /// </summary>
    private bool Correct(double wanted)
    {
        var margin = Math.Max(wanted, 1.5 * Rounding);
        for (var round = 0; round < MostReweighings; round++)
        {
            if (
                round > 0
                && Math.Max(residual.High + 2 * margin, -2 * margin - residual.Low) <= Math.Max(0.6 * margin, Rounding)
            )
                return true;
            if (round > 0 && !(double.IsFinite(residual.Magnitude) && PackChain()))
                return false;

            for (var node = 0; node < d.Length; node++)
                d[node] += bellman.Live![node] ? 2 * margin : 0;
            var change = isHasty ? Chain.TrySolve(d, margin / 2) : Chain.Solve(d, margin / 2);
            if (change is null)
            {
                HasGivenUp = true;
                return false;
            }

            for (var node = 0; node < d.Length; node++)
                x[node] += change[node] * (scale?[node] ?? 1);
            if (!bellman.Reweighs)
                return true;
            Residual(x, keepsChoices: true);
        }

        return false;
    }

    [MethodImpl(Kernels.Hot)]
    private Interval Residual(double[] at, bool keepsChoices)
    {
        var size = Interval.Of(at).Magnitude;
        var rounding = keepsChoices ? bellman.Reweigh(at, size, d) : bellman.Apply(at, size, d);
        var live = bellman.Live!;
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        var share = 0.0;
        for (var node = 0; node < d.Length; node++)
        {
            if (live[node] && scale is not null)
                share = Math.Max(share, Math.Max(Math.Abs(d[node]), Math.Abs(at[node])) / scale[node]);
            d[node] = live[node] ? (d[node] - at[node]) / (scale?[node] ?? 1) : 0;
            if (live[node])
            {
                low = Math.Min(low, d[node]);
                high = Math.Max(high, d[node]);
            }
        }

        // With one sign nothing cancels, so an entry of Tx is off by a share of itself.
        Rounding = scale is null
            ? rounding + 2 * Kernels.Roundoff * size + 1e-300
            : bellman.RelativeRounding * Math.Max(share, 1);
        // With no live node there is nothing to lower.
        return residual = low > high ? new(-2 * Rounding, -2 * Rounding) : new(low, high);
    }
}
