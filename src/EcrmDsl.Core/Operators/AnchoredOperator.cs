using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Operators;

/// <summary>
/// T(anchor + γx) − anchor, for an operator T without a discount and γ near 1. This is a discounted operator, so the
/// discounted solver finds its fixed point, where Ty − y at y = anchor + γx is nearly constant.
/// </summary>
internal sealed class AnchoredOperator(BellmanOperator inner, double[] anchor, double discount)
    : BellmanOperator(inner.Mdp, new(discount), inner.Work, null)
{
    private const int MostSweeps = 400;

    private int sweeps;

    public override int Size => inner.Size;

    public override bool[]? Reachable => inner.Reachable;

    public override double Accuracy => inner.Accuracy;

    /// <summary>An event that is as rare as the discount is near 1 makes the equations too stiff, and state elimination takes over.</summary>
    public override int? Patience { get; } =
        Interval.Of(inner.Mdp.Rows.AllProbabilities.AsSpan(0, inner.Mdp.Rows.Entries)).Low < 100 * (1 - discount)
            ? 20
            : null;

    /// <summary>Sweeps leave out the discount on the differences in x, so they could circle if they never stopped.</summary>
    public override int Relaxations => sweeps < MostSweeps ? inner.Relaxations : 0;

    public double[] Point(double[] x)
    {
        var y = (double[])anchor.Clone();
        Kernels.AddScaled(x, discount, y);
        return y;
    }

    public override double Apply(double[] x, double size, double[] result)
    {
        var y = Point(x);
        var rounding = inner.Apply(y, Interval.Of(y).Magnitude, result);
        Kernels.AddScaled(anchor, -1, result);

        // What the sweeps leave out is now as large as what is left to gain.
        if (Interval.OfDifference(result, x).Span < 100 * (1 - discount) * Interval.Of(x).Span)
            sweeps = MostSweeps;
        return rounding;
    }

    public override void Relax(double[] x, double level, bool forwards)
    {
        var offset = Interval.Of(x).Middle;
        Interval.Shift(x, -offset);
        var y = Point(x);
        inner.Relax(y, level + (1 - discount) * offset, forwards);
        sweeps++;
        for (var node = 0; node < x.Length; node++)
            x[node] = y[node] - anchor[node] + offset;
    }

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new AnchoredOperator(inner.Under(penalties), anchor, discount);

    public override int RowOf(int node) => inner.RowOf(node);

    public override void Successors(int node, Span<int> nodes) => inner.Successors(node, nodes);

    public override int NodeOf(int state, int choice) => inner.NodeOf(state, choice);

    public override double[] Lift(double[] byState) => inner.Lift(byState);

    public override IStagedBackup Staged() => inner.Staged();

    public override double[] StateValues(double[] x) => inner.StateValues(Point(x));

    public override Policy GreedyPolicy(double[] x) => inner.GreedyPolicy(Point(x));
}
