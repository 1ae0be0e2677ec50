using EcrmDsl.Numerics;
using EcrmDsl.Operators;

namespace EcrmDsl.Solvers;

/// <summary>
/// Brackets a shortest path problem whose amounts have one sign, by Gauss-Seidel sweeps and a check (Hartmanns and Kaminski). Where
/// its loops are seldom taken, that is far quicker than evaluating policies.
///
/// Stopping rule: the sweeps of (1 + ε)T and of (1 − ε)T have settled, or the first are too slow to be worth finishing.
/// Guarantee: without a free loop T has one fixed point, which lies between a point with x ≤ Tx and one with Tx ≤ x. The greedy
/// policy of the second ends, and costs at most that.
/// </summary>
/// <param name="bellman">An exact operator with a discount of 1. A state should mostly come after those that it leads to.</param>
/// <param name="pays">The states whose value is not 0.</param>
internal sealed class OptimisticValueIteration(NeutralOperator bellman, bool[] pays)
{
    /// <summary>These only carry the news to every state. From then on the changes must fall at a pace that ends within the most.</summary>
    private const int FirstSweeps = 16;
    private const int MostSweeps = 200;

    private readonly GaussSeidel sweeps = new(bellman);

    /// <summary>With one sign nothing cancels, so an entry of Tx is off by this share of itself.</summary>
    private readonly double rounding = bellman.RelativeRounding;

    /// <summary>Each state's bounds and choice, or null.</summary>
    public (Interval[] Bounds, int[] Choices)? Solve()
    {
        var outer = Large.Zeroed<double>(pays.Length);
        var image = Large.Zeroed<double>(pays.Length);
        if (!Settles(outer, 1) || (double[])outer.Clone() is not { } inner || !Settles(inner, -1))
            return null;
        var (lower, upper, outwards) = bellman.Mdp.LeastCost < 0 ? (outer, inner, -1) : (inner, outer, 1);
        return Holds(lower, -outwards, image) && Holds(upper, outwards, image)
            ? ([.. lower.Zip(upper, (low, high) => new Interval(low, high))], bellman.Greedy)
            : null;
    }

    private bool Settles(double[] x, int outwards)
    {
        for (var sweep = 0; sweep < MostSweeps; sweep++)
        {
            bellman.Work.Cancellation.ThrowIfCancellationRequested();
            var change = sweeps.Scaled(x, 1 + 3 * outwards * rounding);
            if (change <= rounding)
                return true;
            if (sweep > FirstSweeps && !(change <= Math.Pow(rounding, (sweep - FirstSweeps) / (double)MostSweeps)))
                break;
        }

        return false;
    }

    /// <summary>Whether T takes a point towards 0, or else away from it, by more than its rounding.</summary>
    private bool Holds(double[] x, int outwards, double[] image)
    {
        bellman.Apply(x, Interval.Of(x).Magnitude, image);
        for (var state = 0; state < x.Length; state++)
        {
            var own = Math.Abs(x[state]);
            var next = Math.Abs(image[state]);
            if (
                pays[state]
                    ? !(own >= Kernels.Underflow && outwards * (own - next) >= rounding * next)
                    : own + next != 0
            )
                return false;
        }

        return true;
    }
}
