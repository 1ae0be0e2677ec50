using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Transforms;

/// <summary>A model with one law for each choice, in place of its intervals. States and choices keep their numbers.</summary>
internal static class StatedModel
{
    /// <summary>It has the stated probabilities if there are any, and else the centres of the intervals.</summary>
    public static Mdp Of(Mdp mdp) =>
        mdp.Process.Intervals is not { } intervals
            ? mdp
            : new(mdp.Process.Memo.Of(mdp, _ => intervals.HasStated ? Rebuilt(mdp, intervals) : mdp.Process.With(null)))
            {
                Start = mdp.Start,
                Limits = mdp.Limits,
                IsProbability = mdp.IsProbability,
                WrittenSize = mdp.WrittenSize,
            };

    private static Process Rebuilt(Mdp mdp, ProbabilityIntervals intervals)
    {
        var builder = new MdpBuilder
        {
            Timeline = mdp.Timeline,
            Trackers = mdp.Process.Trackers,
            Final = mdp.FinalCosts is { } final ? state => final[state] : null,
        };
        foreach (var name in mdp.ActionNames.Skip(1))
            builder.Action(name);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            foreach (var choice in mdp.Choices(state))
                builder.AddChoice(
                    state,
                    mdp.ActionOf[choice],
                    [.. intervals.Of(choice).ToArray().Select(one => new Outcome(one.Stated, one.Next, one.Cost))]
                );
        }

        return builder.Build(mdp.States, mdp.Start, mdp.Sense).Process;
    }
}
