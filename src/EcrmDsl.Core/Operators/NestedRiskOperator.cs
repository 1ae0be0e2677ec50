using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>
/// (Tx)(s) = min_a ρ(c + γ x(s′)), for a ρ that is at least the mean. At a given x, ρ is a mean under other weights, so
/// the chain solvers serve it.
/// </summary>
/// <remarks>`riskAt` gives ρ for each time. It may depend on the time only under a discount.</remarks>
internal sealed class NestedRiskOperator<TRisk>(
    Mdp mdp,
    Objective objective,
    Work work,
    Func<int, TRisk> riskAt,
    Restriction? restriction = null
) : StateOperator(mdp, objective, work, restriction)
    where TRisk : struct, IRiskMapping
{
    private readonly JointOutcomes joint = mdp.JointOutcomes(work);
    private double[] applied = [];

    public override bool IsSteady { get; } = EqualityComparer<TRisk>.Default.Equals(riskAt(0), riskAt(1));

    public override bool Reweighs => true;

    public override int Relaxations => 2;

    public override BellmanOperator Under(Restriction restriction) =>
        new NestedRiskOperator<TRisk>(Mdp, Objective, Work, riskAt, restriction);

    public override double Apply(Stage stage, double[] x, double size, double[] result) =>
        Apply(stage, x, size, result, keepsChoices: false);

    public override double Reweigh(double[] x, double size, double[] result) =>
        Apply(Whole, x, size, result, keepsChoices: true);

    [MethodImpl(Kernels.Hot)]
    public override void Weights(int node, Span<double> weights)
    {
        var (first, length) = (joint.Starts[Greedy[node]], joint.Starts[Greedy[node] + 1] - joint.Starts[Greedy[node]]);
        var scratch = length <= 128 ? stackalloc double[2 * length] : new double[2 * length];
        Amounts(Greedy[node], applied, scratch);
        riskAt(0).AdjustProbabilities(scratch[..length], joint.Probabilities.AsSpan(first, length), scratch[length..]);
        var next = Mdp.Rows.Values(RowOf(node));
        weights.Clear();
        for (var (i, entry) = (0, 0); i < length; i++)
        {
            while (next[entry] != joint.Next[first + i])
                entry++;
            weights[entry] += scratch[length + i];
        }
    }

    [MethodImpl(Kernels.Hot)]
    public override void Relax(double[] x, double level, bool forwards)
    {
        var (risk, scratch) = (riskAt(0), new double[2 * joint.Longest]);
        for (var i = 0; i < x.Length; i++)
        {
            var state = forwards ? i : x.Length - 1 - i;
            if (Live?[state] != false)
                x[state] = Best(risk, Mdp.FirstChoice[state], Mdp.FirstChoice[state + 1], x, 0, scratch).Value - level;
        }
    }

    private double Apply(Stage stage, double[] x, double size, double[] result, bool keepsChoices)
    {
        var risk = riskAt(stage.Time);
        applied = x;
        ForStates(stage, 6.0 * joint.Count, (from, to) => Choose(risk, from, to, keepsChoices, x, Tie(size), result));
        return Kernels.Roundoff * risk.Roundings * (joint.Longest + 8) * (size + Mdp.LargestAbsoluteCost);
    }

    [MethodImpl(Kernels.Hot)]
    private void Choose(TRisk risk, int from, int to, bool keepsChoices, double[] x, double tie, double[] result)
    {
        var scratch = new double[2 * joint.Longest];
        for (var state = from; state < to; state++)
        {
            var (first, end) = keepsChoices
                ? (Greedy[state], Greedy[state] + 1)
                : (Mdp.FirstChoice[state], Mdp.FirstChoice[state + 1]);
            (Greedy[state], result[state]) = Best(risk, first, end, x, tie, scratch);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int Choice, double Value) Best(TRisk risk, int first, int end, double[] x, double tie, double[] scratch)
    {
        var (best, least, extras) = (first, double.PositiveInfinity, Extra);
        for (var choice = first; choice < end; choice++)
        {
            var (mean, extra, length) = (
                Amounts(choice, x, scratch),
                extras is null ? 0 : extras[choice],
                joint.Starts[choice + 1] - joint.Starts[choice]
            );
            if (!(mean + extra < least - tie))
                continue;
            var value =
                extra
                + (
                    length == 1
                        ? mean
                        : risk.Value(
                            scratch.AsSpan(0, length),
                            joint.Probabilities.AsSpan(joint.Starts[choice], length),
                            mean,
                            scratch.AsSpan(length, length)
                        )
                );
            if (value < least - tie)
                (best, least) = (choice, value);
        }

        return (best, least);
    }

    /// <summary>Writes c + γ x(s′) for each outcome, and gives their mean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Amounts(int choice, double[] x, Span<double> amounts)
    {
        var (first, discount, mean) = (joint.Starts[choice], Objective.Discount, 0.0);
        var (next, costs, probabilities) = (joint.Next, joint.Costs, joint.Probabilities);
        for (int i = first, end = joint.Starts[choice + 1]; i < end; i++)
            mean += probabilities[i] * (amounts[i - first] = costs[i] + discount * x[next[i]]);
        return mean;
    }
}
