using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Ambiguity;

/// <summary>
/// For each choice, a set of laws on its outcomes, from which nature picks anew at every step: an (s, a)-rectangular ambiguity
/// set (Iyengar 2005; Nilim and El Ghaoui 2005). The outcomes' own probabilities are one of those laws, and none of them is 0.
/// </summary>
internal abstract class AmbiguitySets(OutcomeLists outcomes)
{
    /// <summary>The numbers of scratch that the methods need for each outcome.</summary>
    public const int Room = 3;

    public OutcomeLists Outcomes => outcomes;

    /// <summary>Whether no law leaves an outcome out, so that the model's graph is that of every law.</summary>
    public abstract bool KeepsSupport { get; }

    /// <summary>Null if the objective takes the model's probabilities as they are.</summary>
    public static AmbiguitySets? Of(Mdp mdp, Objective objective, Work work)
    {
        var radius = objective.Radius ?? 0;
        return radius > 0 ? new TotalVariationBalls(OutcomeLists.Of(mdp, work), mdp.ChoiceCount, radius)
            : objective.Confidence is { } confidence ? IntervalSets.Confident(mdp, confidence, work)
            : mdp.Process.Intervals is not null ? mdp.Cost.Memo.Of(mdp, IntervalSets.Given)
            : null;
    }

    /// <summary>Writes a law of the choice's set under which the amounts have their greatest mean.</summary>
    public abstract void WorstLaw(int choice, ReadOnlySpan<double> amounts, Span<double> law, Span<double> spare);

    /// <summary>
    /// The worst law for a solver whose errors are relative. It gives the share of itself by which a probability can be off: one that
    /// is what the others leave has their rounding, however small it is.
    /// </summary>
    public virtual double PreciseWorstLaw(
        int choice,
        ReadOnlySpan<double> amounts,
        Span<double> law,
        Span<double> spare
    )
    {
        WorstLaw(choice, amounts, law, spare);
        var least = 1.0;
        foreach (var probability in law)
            least = probability > 0 ? Math.Min(least, probability) : least;
        return Rounding(law.Length) / least;
    }

    /// <summary>The greatest mean. `mean` is the one under the outcomes' own probabilities.</summary>
    public virtual double WorstMean(int choice, Span<double> amounts, double mean, Span<double> spare)
    {
        WorstLaw(choice, amounts, spare[..amounts.Length], spare[amounts.Length..]);
        return Kernels.Dot(amounts, spare[..amounts.Length]);
    }

    /// <summary>Whether some law gives no probability to the outcomes that are marked, by their place among all.</summary>
    public bool CanAvoid(int choice, Func<int, bool> isMarked)
    {
        var (first, length) = outcomes.Of(choice);
        var scratch = length <= 64 ? stackalloc double[(Room + 2) * length] : new double[(Room + 2) * length];
        var law = scratch.Slice(length, length);
        for (var i = 0; i < length; i++)
            scratch[i] = isMarked(first + i) ? -1 : 0;
        WorstLaw(choice, scratch[..length], law, scratch[(2 * length)..]);
        return Kernels.Dot(scratch[..length], law) == 0;
    }

    /// <summary>The most that rounding adds to what is left of a probability of 1, once it is handed out to some outcomes.</summary>
    protected static double Rounding(int outcomes) => Tails.Crumb + (2 * outcomes + 2) * Kernels.Roundoff;
}
