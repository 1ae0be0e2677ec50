using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>
/// (Tx)(s) = min_a ρ(c + γ x(s′)). At a given x, ρ is a mean under other weights, so the chain solvers serve it. ρ is at least
/// the mean, unless a nature helps.
/// </summary>
/// <remarks>`riskAt` gives ρ for each time. It may depend on the time only under a discount. With `isExact`, ρ is the mean under nature's law.</remarks>
internal sealed class NestedRiskOperator<TRisk>(
    Mdp mdp,
    Objective objective,
    Work work,
    Func<int, TRisk> riskAt,
    Nature? nature = null,
    ChoicePenalties? penalties = null,
    bool isExact = false
) : StateOperator(mdp, objective, work, penalties), IChoiceValues
    where TRisk : struct, IRiskMapping
{
    private const int StatesAhead = 3;

    private readonly OutcomeLists outcomes = nature?.Sets.Outcomes ?? OutcomeLists.Of(mdp, work);
    private readonly int room = 2 + riskAt(0).Room;

    /// <summary>If exact, by choice: the relative error of the law that nature last picked.</summary>
    private readonly double[]? lawErrors = isExact ? new double[mdp.ChoiceCount] : null;

    private ValueFloors? floors;
    private double[] applied = [];

    public override bool IsSteady { get; } = EqualityComparer<TRisk>.Default.Equals(riskAt(0), riskAt(1));

    public override bool Reweighs => true;

    public override Nature? Nature => nature;

    public override int Relaxations => 2;

    public override double RelativeRounding =>
        (2 * outcomes.Longest + 12) * Kernels.Roundoff + (lawErrors is null ? 0 : Interval.Of(lawErrors).High);

    public override BellmanOperator Under(ChoicePenalties penalties) =>
        new NestedRiskOperator<TRisk>(Mdp, Objective, Work, riskAt, nature, penalties, isExact);

    public override BellmanOperator? Exact() =>
        nature is not null && Objective.IsNeutral && Extra is null
            ? new NestedRiskOperator<TRisk>(Mdp, Objective, Work, riskAt, nature, isExact: true)
            : null;

    public override double Apply(Stage stage, double[] x, double size, double[] result) =>
        Apply(stage, x, size, result, keepsChoices: false);

    public override double Reweigh(double[] x, double size, double[] result) =>
        Apply(Whole, x, size, result, keepsChoices: true);

    public double ValueOf(int choice, double[] x) =>
        ValueOf(riskAt(0), choice, x, double.PositiveInfinity, new double[room * outcomes.Longest]);

    [MethodImpl(Kernels.Hot)]
    [SkipLocalsInit]
    public override void Weights(int node, Span<double> weights)
    {
        var choice = Greedy[node];
        var length = outcomes.Of(Greedy[node]).Length;
        if (length == 1)
        {
            weights[0] = 1;
            return;
        }

        var scratch = length <= 256 ? stackalloc double[room * length] : new double[room * length];
        outcomes.Amounts(choice, Objective.StepDiscount, applied, scratch);
        if (isExact)
            nature!.Pick(choice, scratch[..length], scratch.Slice(length, length), scratch[(2 * length)..]);
        else
            riskAt(0)
                .AdjustProbabilities(
                    choice,
                    scratch[..length],
                    outcomes.Law(choice),
                    scratch.Slice(length, length),
                    scratch[(2 * length)..]
                );
        outcomes.ByEntry(choice, Mdp.Rows.Values(RowOf(node)), scratch[length..], weights);
    }

    [MethodImpl(Kernels.Hot)]
    public override void Relax(double[] x, double level, bool forwards)
    {
        var risk = riskAt(0);
        var scratch = new double[room * outcomes.Longest];
        for (var i = 0; i < x.Length; i++)
        {
            var state = forwards ? i : x.Length - 1 - i;
            if (Live?[state] != false)
                x[state] = Best(risk, state, x, 0, null, scratch).Value - level;
        }
    }

    private double Apply(Stage stage, double[] x, double size, double[] result, bool keepsChoices)
    {
        var risk = riskAt(stage.Time);
        var rounding = Kernels.Roundoff * risk.Roundings * (outcomes.Longest + 8) * (size + Mdp.LargestAbsoluteCost);
        var known =
            IsSteady && !keepsChoices && !isExact && stage.EndState - stage.FirstState == Size
                ? floors ??= Unknown()
                : null;
        known?.MoveTo(x, rounding);
        applied = x;
        ForStates(stage, 6.0 * outcomes.Count, (from, to) =>
            Choose(risk, from, to, keepsChoices, x, size, known, result)
        );
        return rounding;
    }

    private ValueFloors Unknown()
    {
        var fresh = new ValueFloors(Mdp);
        Array.Fill(fresh.Floors, double.NegativeInfinity);
        return fresh;
    }

    [MethodImpl(Kernels.Hot)]
    private void Choose(
        TRisk risk,
        int from,
        int to,
        bool keepsChoices,
        double[] x,
        double size,
        ValueFloors? known,
        double[] result
    )
    {
        var scratch = new double[room * outcomes.Longest];
        var tie = isExact ? 0 : Tie(size);
        for (var state = from; state < to; state++)
        {
            if (outcomes.AreRows && state + StatesAhead < to)
                Mdp.Rows.Prefetch(Mdp.RowOf[Greedy[state + StatesAhead]]);
            if (keepsChoices)
                result[state] =
                    ValueOf(risk, Greedy[state], x, double.PositiveInfinity, scratch) + (Extra?[Greedy[state]] ?? 0);
            else
                (Greedy[state], result[state]) =
                    size == 0 && outcomes.AreRows
                        ? Cheapest(state, tie, known)
                        : Best(risk, state, x, tie, known, scratch);
        }
    }

    /// <summary>At x = 0, certain costs are all that counts.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int Choice, double Value) Cheapest(int state, double tie, ValueFloors? known)
    {
        var best = Mdp.FirstChoice[state];
        var least = double.PositiveInfinity;
        for (var choice = best; choice < Mdp.FirstChoice[state + 1]; choice++)
        {
            known?.Floors[choice] = Mdp.MeanCost[choice] - Objective.StepDiscount * known.Drift;
            Kernels.KeepFirstLeast(Mdp.MeanCost[choice] + (Extra?[choice] ?? 0), choice, tie, ref least, ref best);
        }

        return (best, least);
    }

    /// <summary>The state's last choice goes first, and sets the bar for the others.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (int Choice, double Value) Best(
        TRisk risk,
        int state,
        double[] x,
        double tie,
        ValueFloors? known,
        double[] scratch
    )
    {
        var first = Mdp.FirstChoice[state];
        var end = Mdp.FirstChoice[state + 1];
        var extras = Extra;
        var drift = Objective.StepDiscount * (known?.Drift ?? 0);
        var last = Math.Max(Greedy[state], first);
        var margin = (end - first + 4) * tie;
        var own = ValueOf(risk, last, x, double.PositiveInfinity, scratch);
        var best = first;
        var least = double.PositiveInfinity;
        var bar = own + (extras?[last] ?? 0) + margin;
        for (var choice = first; choice < end; choice++)
        {
            var extra = extras?[choice] ?? 0;
            if (choice != last && (known?.Floors[choice] + drift + extra > bar || double.IsPositiveInfinity(extra)))
                continue;
            var value = choice == last ? own : ValueOf(risk, choice, x, bar - extra, scratch);
            known?.Floors[choice] = value - drift;
            Kernels.KeepFirstLeast(value + extra, choice, tie, ref least, ref best);
            bar = Math.Min(bar, least + margin);
        }

        return (best, least);
    }

    /// <summary>ρ, or the mean if even that is above the bar.</summary>
    [MethodImpl(Kernels.Hot)]
    private double ValueOf(TRisk risk, int choice, double[] x, double bar, Span<double> scratch)
    {
        var mean = outcomes.Amounts(choice, Objective.StepDiscount, x, scratch);
        var length = outcomes.Of(choice).Length;
        if (lawErrors is not null)
        {
            var law = scratch.Slice(length, length);
            lawErrors[choice] = nature!.Pick(choice, scratch[..length], law, scratch[(2 * length)..]);
            return Kernels.Dot(scratch[..length], law);
        }

        return length == 1 || (mean > bar && nature is not { Helps: true })
            ? mean
            : risk.Value(choice, scratch[..length], outcomes.Law(choice), mean, scratch[length..]);
    }
}
