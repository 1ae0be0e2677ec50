using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>Collects the intervals of some choices for an <see cref="MdpBuilder"/>. Any other choice keeps its one law.</summary>
internal sealed class IntervalsBuilder
{
    private readonly Growing<(int State, int Action, int First, int Count)> choices = new();
    private readonly Growing<BoundedOutcome> outcomes = new();

    public void Add(int state, int action, ReadOnlySpan<BoundedOutcome> bounded)
    {
        choices.Add((state, action, outcomes.Count, bounded.Length));
        outcomes.AddRange(bounded);
    }

    public void Renumber(int[] order)
    {
        foreach (ref var choice in choices.Span)
            choice.State = order[choice.State];
        foreach (ref var outcome in outcomes.Span)
            outcome = outcome with { Next = order[outcome.Next] };
    }

    /// <summary>For a model whose rows hold the centres.</summary>
    public ProbabilityIntervals Build(Mdp mdp)
    {
        var given = new (int First, int Count)[mdp.ChoiceCount];
        var starts = new int[mdp.ChoiceCount + 1];
        var all = new Growing<BoundedOutcome>();
        foreach (var (state, action, first, count) in choices.Span)
            given[Array.IndexOf(mdp.ActionOf, action, mdp.FirstChoice[state])] = (first, count);
        var hasStated = !double.IsNaN(outcomes[0].Stated);
        all.Reserve(mdp.TransitionCount);
        for (var choice = 0; choice < given.Length; starts[++choice] = all.Count)
        {
            var own = outcomes.Span.Slice(given[choice].First, given[choice].Count);
            if (!own.IsEmpty)
                all.AddRange(own[..ProbabilityIntervals.Canonicalise(own)]);
            else
                Array.ForEach(mdp.Outcomes(choice), one =>
                    all.Add(
                        new(
                            one.Next,
                            one.Cost,
                            one.Probability,
                            one.Probability,
                            hasStated ? one.Probability : double.NaN
                        )
                    )
                );
        }

        return new(starts, all.Items) { HasStated = hasStated };
    }
}
