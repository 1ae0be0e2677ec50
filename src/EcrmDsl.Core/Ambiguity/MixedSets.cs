using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Ambiguity;

/// <summary>One side of a policy's coin: a choice of the model, with its chance, and where its outcomes begin among the mixed ones.</summary>
internal readonly record struct Side(int Choice, double Chance, int Offset, int Length);

/// <summary>The sets of a model that follows a policy. Nature sees how each coin fell, so it picks a law for each side.</summary>
internal sealed class MixedSets(OutcomeLists outcomes, AmbiguitySets inner, int[] firstSide, Side[] sides)
    : AmbiguitySets(outcomes)
{
    public AmbiguitySets Inner => inner;

    public int[] FirstSide => firstSide;

    public override bool KeepsSupport => inner.KeepsSupport;

    public ReadOnlySpan<Side> Sides(int choice) => sides.AsSpan(firstSide[choice]..firstSide[choice + 1]);

    public override void WorstLaw(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare) =>
        Mix(choice, amounts, law, spare, isPrecise: false);

    public override double PreciseWorstLaw(
        int choice,
        ReadOnlySpan<double> amounts,
        Span<double> law,
        Span<double> spare
    ) => Mix(choice, amounts, law, spare, isPrecise: true);

    private double Mix(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare, bool isPrecise)
    {
        var share = 0.0;
        foreach (var (own, chance, offset, length) in Sides(choice))
        {
            var part = law.Slice(offset, length);
            if (length > 1 && isPrecise)
                share = Math.Max(share, inner.PreciseWorstLaw(own, amounts.Slice(offset, length), part, spare));
            else if (length > 1)
                inner.WorstLaw(own, amounts.Slice(offset, length), part, spare);
            foreach (ref var probability in part)
                probability = length > 1 ? probability * chance : chance;
        }

        return share + Kernels.Roundoff;
    }

    /// <summary>Takes the sides of one state after another.</summary>
    internal sealed class Builder(AmbiguitySets inner)
    {
        private readonly List<int> starts = [0];
        private readonly List<int> firstSide = [0];
        private readonly List<Side> sides = [];
        private readonly List<Outcome> outcomes = [];

        public AmbiguitySets Inner => inner;

        /// <summary>The side's outcomes are in the order of its choice's, and include its chance.</summary>
        public void AddSide(int choice, double chance, ReadOnlySpan<Outcome> own)
        {
            sides.Add(new(choice, chance, outcomes.Count - starts[^1], own.Length));
            outcomes.AddRange(own);
        }

        public void EndState()
        {
            starts.Add(outcomes.Count);
            firstSide.Add(sides.Count);
        }

        public MixedSets Build() =>
            new(
                new(
                    [.. starts],
                    [.. outcomes.Select(one => one.Next)],
                    [.. outcomes.Select(one => one.Probability)],
                    [.. outcomes.Select(one => one.Cost)]
                ),
                inner,
                [.. firstSide],
                [.. sides]
            );
    }
}
