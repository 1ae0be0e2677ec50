using System.Runtime.InteropServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Beliefs;

/// <summary>
/// The cost of a step in the paper's reduction. Since ρ(c) = min_η λη + (λ/α) E(c − η)₊ + (1 − λ) E c, a step under the threshold η costs
/// Charge(η) + Excess(choice, η) + Own[choice]. The threshold is chosen with the decision before, so it is one more visible variable.
/// Choices after the model's own pay the final amount of each state.
/// </summary>
internal sealed class StepCosts
{
    private static readonly double[] Nothing = [0];
    private static readonly double[] Sure = [1];

    private readonly Mdp mdp;
    private readonly double[]? finals;

    /// <param name="mdp">The model.</param>
    /// <param name="objective">The mean, or `step`.</param>
    /// <param name="priced">A further amount for each choice, which counts by its mean.</param>
    /// <param name="countsOwn">Whether the model's own cost counts.</param>
    public StepCosts(Mdp mdp, Objective objective, double[]? priced = null, bool countsOwn = true)
    {
        this.mdp = mdp;
        Objective = countsOwn && !objective.IsNeutral ? objective : objective.Neutral;
        IsPriced = priced is not null;
        finals = objective.Horizon.Steps is null ? null : mdp.FinalCosts;
        var sizes = mdp.MeanCost.Concat(finals ?? []).Where(cost => cost != 0).Select(Math.Abs);
        LeastSize = sizes.DefaultIfEmpty(1).Min();
        Own = priced is null ? new double[mdp.ChoiceCount + mdp.StateCount] : [.. priced];
        if (!countsOwn)
            return;
        Kernels.AddScaled(mdp.MeanCost, 1 - Objective.Lambda, Own.AsSpan(0, mdp.ChoiceCount));
        if (finals is not null)
            Kernels.AddScaled(finals, 1 - Objective.Lambda, Own.AsSpan(mdp.ChoiceCount));
    }

    public Objective Objective { get; private set; }

    /// <summary>That of the smallest cost other than 0. A huge one may be a penalty that no good policy meets, and so sets no scale.</summary>
    public double LeastSize { get; }

    public bool IsNeutral => Objective.Lambda == 0;

    public bool IsPriced { get; }

    public double Discount => Objective.Discount;

    public double[] Own { get; }

    /// <summary>Until the end: whether a policy may also go on for ever where that costs it nothing, as in PRISM's `Pmin`.</summary>
    public bool MayIdle { get; init; }

    /// <summary>The same costs for ever, under a discount.</summary>
    public StepCosts Endless(double discount)
    {
        var copy = (StepCosts)MemberwiseClone();
        copy.Objective = Objective.WithDiscount(discount) with { Horizon = Horizon.Infinite };
        return copy;
    }

    public double OwnUnder(Move move, Belief belief)
    {
        var sum = 0.0;
        for (var i = 0; i < belief.States.Length; i++)
            sum += belief.Chances[i] * Own[move.Choices[belief.States[i]]];
        return sum;
    }

    public double Charge(double threshold) => Objective.Lambda * threshold;

    public double Excess(int choice, double threshold)
    {
        if (IsNeutral)
            return 0;
        var law = LawOf(choice);
        var sum = 0.0;
        for (var i = law.Costs.Length - 1; i >= 0 && law.Costs[i] > threshold; i--)
            sum += law.Chances[i] * (law.Costs[i] - threshold);
        return Objective.Lambda / Objective.Alpha * sum;
    }

    /// <summary>What the step costs on average, whatever its threshold. Its ρ is never less.</summary>
    public double Mean(int choice)
    {
        var law = LawOf(choice);
        return Own[choice] + (IsNeutral ? 0 : Objective.Lambda * Risk.Mean(law.Costs, law.Chances));
    }

    public CostLaw LawOf(int choice) =>
        choice < mdp.ChoiceCount
            ? new(mdp.Costs.Values(mdp.CostsOf[choice]), mdp.Costs.Probabilities(mdp.CostsOf[choice]))
            : new(finals is null ? Nothing : finals.AsSpan(choice - mdp.ChoiceCount, 1), Sure);

    /// <summary>The best threshold for a step that takes each of some choices with a weight: the value at risk of their costs.</summary>
    public double ThresholdFor(IEnumerable<(int Choice, double Weight)> choices)
    {
        if (IsNeutral)
            return 0;
        var (costs, chances) = Mixture(choices);
        return costs.Length == 0 ? 0 : Risk.ValueAtRisk(costs, chances, Objective.Alpha);
    }

    /// <summary>The law of such a step's cost, with ascending costs.</summary>
    public (double[] Costs, double[] Chances) Mixture(IEnumerable<(int Choice, double Weight)> choices)
    {
        var atoms = new Dictionary<double, double>();
        foreach (var (choice, weight) in choices)
        {
            var law = LawOf(choice);
            for (var i = 0; i < law.Costs.Length; i++)
                CollectionsMarshal.GetValueRefOrAddDefault(atoms, law.Costs[i], out _) += weight * law.Chances[i];
        }

        var total = atoms.Values.Sum();
        double[] costs = [.. atoms.Keys];
        double[] chances = [.. atoms.Values.Select(weight => weight / total)];
        Array.Sort(costs, chances);
        return (costs, chances);
    }

    public static IEnumerable<(int Choice, double Weight)> Taking(Move move, Belief belief, double weight = 1) =>
        belief.States.Zip(belief.Chances, (state, chance) => (move.Choices[state], weight * chance));
}

/// <summary>Ascending costs with their probabilities.</summary>
internal readonly ref struct CostLaw(ReadOnlySpan<double> costs, ReadOnlySpan<double> chances)
{
    public ReadOnlySpan<double> Costs { get; } = costs;

    public ReadOnlySpan<double> Chances { get; } = chances;
}
