using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Robust;

/// <summary>
/// One choice under `step`, against a nature that sees the threshold η that holds and the η′ that is handed on:
/// Q(η) = min_η′ max_P Σ P [g(c, η) − g(0, η) + γ y(s′, η′)], with g(c, η) = (1 − λ)c + (λ/α)(c − η)₊.
/// Each pair has its own worst law, but any law bounds all pairs from below, so few are worked out. It serves one thread.
/// </summary>
internal sealed class ThresholdGame(AmbiguitySets sets, OutcomeLists outcomes, Objective objective, double[] thresholds)
{
    private const int LawsKept = 4;

    private readonly double discount = objective.StepDiscount;
    private readonly double[] stepCosts = new double[outcomes.Longest];
    private readonly double[] amounts = new double[outcomes.Longest];
    private readonly double[] spare = new double[AmbiguitySets.Room * outcomes.Longest];
    private readonly double[] bounds = new double[thresholds.Length];
    private readonly KnownLaw[] laws =
    [
        .. Enumerable.Range(0, LawsKept).Select(_ => new KnownLaw(outcomes.Longest, thresholds.Length)),
    ];
    private double[] y = [];
    private int choice;
    private Side side;
    private int first;
    private int lawsMet;
    private Interval costs;

    /// <summary>The last threshold that was solved, with its value less the first outcome's step cost, and what it hands on.</summary>
    private (double Threshold, double Remainder, int Handed)? solved;

    /// <summary>The worst law of the last <see cref="Value"/>.</summary>
    public double[] Law { get; } = new double[outcomes.Longest];

    /// <summary>g(c, η) − g(0, η).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double StepCost(Objective objective, double cost, double threshold) =>
        (1 - objective.Lambda) * cost
        + objective.Lambda / objective.Alpha * (Math.Max(cost - threshold, 0) - Math.Max(-threshold, 0));

    /// <summary>Turns to one side of a choice, with y by state and threshold.</summary>
    public void Begin(int of, Side own, double[] ahead)
    {
        choice = of;
        side = own;
        first = outcomes.Of(of).First + own.Offset;
        y = ahead;
        lawsMet = 0;
        solved = null;
    }

    /// <summary>The worst case of one pair of thresholds.</summary>
    public double Value(int held, int handed)
    {
        Price(held);
        return Against(handed);
    }

    /// <summary>Q with its η′, or infinity if it is surely above the bar. Call it by ascending threshold.</summary>
    [MethodImpl(Kernels.Hot)]
    public (double Value, int Handed) Best(int held, double bar, double tie)
    {
        Price(held);
        if (lawsMet == 0)
            Open();

        // Outside the choice's own costs, another threshold changes all its outcomes alike.
        if (solved is { } last && (last.Threshold >= costs.High || thresholds[held] <= costs.Low))
            return (last.Remainder + stepCosts[0], last.Handed);
        var known = Math.Min(lawsMet, LawsKept);
        var own = side.Length;
        for (var i = 0; i < known; i++)
        {
            if (Kernels.Dot(laws[i].Law.AsSpan(0, own), stepCosts.AsSpan(0, own)) + laws[i].Least > bar)
                return (double.PositiveInfinity, 0);
        }

        Array.Fill(bounds, double.NegativeInfinity);
        for (var i = 0; i < known; i++)
            Raise(laws[i]);
        var least = double.PositiveInfinity;
        var best = 0;
        for (double lowest; (lowest = Interval.Of(bounds).Low) < least - tie; )
        {
            if (lowest > bar)
                return (double.PositiveInfinity, 0);
            var handed = bounds.AsSpan().IndexOf(lowest);
            var value = Against(handed);
            (least, best, bounds[handed]) =
                value < least ? (value, handed, double.PositiveInfinity) : (least, best, double.PositiveInfinity);
            if (value > lowest + tie)
                Raise(Keep());
        }

        solved = (thresholds[held], least - stepCosts[0], best);
        return (least, best);
    }

    private void Open()
    {
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        for (var at = first; at < first + side.Length; at++)
        {
            low = Math.Min(low, outcomes.Cost(choice, at));
            high = Math.Max(high, outcomes.Cost(choice, at));
        }

        costs = new(low, high);
        Against(thresholds.Length / 2);
        Keep();
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Price(int held)
    {
        for (var i = 0; i < side.Length; i++)
            stepCosts[i] = StepCost(objective, outcomes.Cost(choice, first + i), thresholds[held]);
    }

    [MethodImpl(Kernels.Hot)]
    private double Against(int handed)
    {
        var length = side.Length;
        for (var i = 0; i < length; i++)
            amounts[i] = stepCosts[i] + discount * y[outcomes.Next[first + i] * thresholds.Length + handed];
        if (length == 1)
            Law[0] = 1;
        else
            sets.WorstLaw(side.Choice, amounts.AsSpan(0, length), Law.AsSpan(0, length), spare);
        return Kernels.Dot(amounts.AsSpan(0, length), Law.AsSpan(0, length));
    }

    [MethodImpl(Kernels.Hot)]
    private KnownLaw Keep()
    {
        var kept = laws[lawsMet++ % LawsKept];
        var width = thresholds.Length;
        Law.AsSpan(0, side.Length).CopyTo(kept.Law);
        Array.Clear(kept.Ahead);
        for (var i = 0; i < side.Length; i++)
            Kernels.AddScaled(y.AsSpan(outcomes.Next[first + i] * width, width), discount * Law[i], kept.Ahead);
        kept.Least = Interval.Of(kept.Ahead).Low;
        return kept;
    }

    [MethodImpl(Kernels.Hot)]
    private void Raise(KnownLaw by) =>
        Kernels.RaiseTo(by.Ahead, Kernels.Dot(by.Law.AsSpan(0, side.Length), stepCosts.AsSpan(0, side.Length)), bounds);

    /// <summary>A law of the set, with γ Σ P y for each η′, and the least of those.</summary>
    private sealed class KnownLaw(int outcomes, int thresholds)
    {
        public double[] Law { get; } = new double[outcomes];

        public double[] Ahead { get; } = new double[thresholds];

        public double Least { get; set; }
    }
}
