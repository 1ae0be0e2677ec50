using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl.Explaining;

/// <summary>What one action does in one state.</summary>
/// <param name="Mdp">The model.</param>
/// <param name="Outcomes">With their costs. In continuous time they are the events, with the chance that each comes first.</param>
/// <param name="Rate">In continuous time, that of all events; else null.</param>
/// <param name="Flow">In continuous time, the cost for each unit of time.</param>
/// <param name="Tracked">The mean of each tracked amount, for the step or for each unit of time.</param>
internal sealed record StepOutcomes(
    Mdp Mdp,
    Outcome[] Outcomes,
    double? Rate,
    double Flow,
    List<(string Name, double Mean)> Tracked
)
{
    /// <exception cref="EcrmException">The state is terminal, or has no such action.</exception>
    public static StepOutcomes Of(Mdp mdp, int state, string action)
    {
        if (mdp.IsTerminal(state))
            throw new EcrmException("E415", $"no decision is made in state {mdp.StateName(state)}");
        var choice = StateNames.FindChoice(mdp, state, action);
        return choice >= 0
            ? Of(mdp, choice)
            : throw new EcrmException(
                "E602",
                $"`{action}` is not available in state {mdp.StateName(state)}",
                StateNames.Available(mdp.Choices(state).Select(mdp.ActionName))
            );
    }

    public static StepOutcomes Of(Mdp mdp, int choice)
    {
        var state = mdp.StateOf(choice);
        var action = mdp.ActionOf[choice];
        var clock = mdp.Process.Clock;
        List<(string, double)> tracked =
        [
            .. (clock?.Jumps ?? mdp.Process).Trackers.Select(tracker => (tracker.Name, tracker.Mean(state, action))),
        ];
        if (clock?.EventsOf(state, action) is { } events)
            return new(mdp, events.Outcomes, clock.Rates[choice], events.Flow, tracked);
        var outcomes = mdp.Process.Listed is { IsMade: false } ? mdp.Cost.Joint(state, action) : mdp.Outcomes(choice);
        return new(mdp, outcomes, null, 0, tracked);
    }
}
