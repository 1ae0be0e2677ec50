using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>Gives a factored process the face of a listed one. Its rows and its costs are listed only if some job reads them.</summary>
internal static class FactoredModel
{
    /// <param name="factored">The process.</param>
    /// <param name="states">The names of its states.</param>
    /// <param name="sense">How values are shown.</param>
    /// <param name="hasFinals">Whether it has a `final` cost or reward.</param>
    /// <param name="argumentNames">What each action calls its arguments.</param>
    /// <param name="joints">The outcomes of a state and an action, as an <see cref="Amount"/> has them.</param>
    /// <param name="list">Lists it with the same numbers for states and actions, or raises the limit that this would pass.</param>
    public static Process Of(
        FactoredProcess factored,
        StateSpace states,
        Sense sense,
        bool hasFinals,
        IReadOnlyDictionary<string, string[]> argumentNames,
        (Func<int, int, (Outcome[], double)> Shared, Func<int, int, Outcome[]> Whole) joints,
        Func<Process> list
    )
    {
        var network = factored.Network;
        var listed = new Deferred<Process>(list);
        return new()
        {
            Factored = factored,
            Listed = listed,
            States = states,

            ArgumentNames = argumentNames,
            EndsWhenTerminal = network.FinalTracked.Count > 0,
            ActionNames =
            [
                Mdp.StayAction,
                .. network.Choices.Where((_, index) => factored.Census.IsOffered[index]).Select(choice => choice.Name),
            ],
            Start = Numbering.Start(factored),
            EndCount = factored.EndCount,
            Timeline = factored.States.HasTimeline ? new(factored.Ends(), network.IsTimed) : null,
            Cost = new()
            {
                Sense = sense,
                Listed = () => listed.Value.Cost,
                DeferredRange = new(() => factored.Laws.Value?.Range ?? listed.Value.Cost.Range),
                Joint = joints.Whole,
                SharedJoint = joints.Shared,
                Final = hasFinals
                    ? new(() => listed.Value.Cost.Final!.Value, LazyThreadSafetyMode.PublicationOnly)
                    : null,
            },
        };
    }
}
