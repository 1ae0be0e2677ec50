using EcrmDsl.Ambiguity;
using EcrmDsl.Policies;

namespace EcrmDsl.Operators;

/// <summary>
/// An operator in which each of some classes of nodes counts as one. A class has one unknown, which its
/// representative holds, and it may take the choice of any member: (Qx)(r) = min over the members n of T(x ∘ representative)(n).
/// </summary>
/// <param name="inner">T.</param>
/// <param name="representative">By node. Only representatives are live.</param>
internal sealed class QuotientOperator(BellmanOperator inner, int[] representative)
    : BellmanOperator(
        inner.Mdp,
        inner.Objective,
        inner.Work,
        new(inner.Extra!, [.. inner.Live!.Select((isLive, node) => isLive && representative[node] == node)])
    )
{
    private readonly double[] expanded = new double[inner.Size];

    /// <summary>By representative: the member whose choice the class takes.</summary>
    private readonly int[] chosen = [.. Enumerable.Range(0, inner.Size)];

    public override int Size => inner.Size;

    public override bool Reweighs => inner.Reweighs;

    public override Nature? Nature => inner.Nature;

    public override double Accuracy => inner.Accuracy;

    public override double RelativeRounding => inner.RelativeRounding;

    /// <summary>Gives each representative the least value of its class. A point with Tx &lt; x then has Qx &lt; x.</summary>
    public void LowerToLeast(double[] x)
    {
        for (var node = 0; node < Size; node++)
            x[representative[node]] = Math.Min(x[representative[node]], x[node]);
    }

    public override double Apply(double[] x, double size, double[] result)
    {
        var rounding = inner.Apply(Expand(x), size, result);
        for (var node = 0; node < Size; node++)
            chosen[node] = node;
        for (var node = 0; node < Size; node++)
        {
            if (result[node] < result[chosen[representative[node]]])
                chosen[representative[node]] = node;
        }

        Gather(result);
        return rounding;
    }

    public override double Reweigh(double[] x, double size, double[] result)
    {
        var rounding = inner.Reweigh(Expand(x), size, result);
        Gather(result);
        return rounding;
    }

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new QuotientOperator(inner.Under(penalties), representative);

    public override int RowOf(int node) => inner.RowOf(chosen[node]);

    public override void Successors(int node, Span<int> nodes)
    {
        inner.Successors(chosen[node], nodes);
        foreach (ref var next in nodes)
            next = representative[next];
    }

    public override void Weights(int node, Span<double> weights) => inner.Weights(chosen[node], weights);

    public override int NodeOf(int state, int choice) => representative[inner.NodeOf(state, choice)];

    public override double[] Lift(double[] byState) => inner.Lift(byState);

    public override IStagedBackup Staged() => throw new NotSupportedException("A quotient has no finite horizon.");

    public override double[] StateValues(double[] x) => inner.StateValues(Expand(x));

    public override Policy GreedyPolicy(double[] x) =>
        throw new NotSupportedException("The moves within a class are not those of the model.");

    private double[] Expand(double[] x)
    {
        for (var node = 0; node < Size; node++)
            expanded[node] = x[representative[node]];
        return expanded;
    }

    private void Gather(double[] result)
    {
        for (var node = 0; node < Size; node++)
        {
            if (representative[node] == node)
                result[node] = result[chosen[node]];
        }
    }
}
