using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Simulating;

/// <summary>A policy in a model with rates, from event to event in true time. It uses nothing of the uniformisation.</summary>
internal sealed class ClockedEpisode(Policy policy, Objective objective, ClockedEpisode.Tables tables, bool[]? hasEnded)
    : IEpisode
{
    private readonly Mdp mdp = policy.Mdp;
    private readonly Clock clock = policy.Mdp.Process.Clock!;
    private readonly double interest = -Math.Log(objective.Discount);
    private readonly PolicyRun<int> run = new(policy);
    private int state;
    private int choice;
    private bool hasPaid;

    /// <summary>The time at which the episode is cut off.</summary>
    public double Until { get; set; } = double.PositiveInfinity;

    public double Time { get; private set; }

    /// <summary>The time so far, discounted.</summary>
    public double Length => Discounted(Time);

    /// <summary>What the last step came to, without the discount.</summary>
    public double LastCost { get; private set; }

    public bool IsCut => Time >= Until;

    public bool HasEnded => hasPaid || IsCut || (hasEnded?[state] ?? mdp.IsOver(state));

    public bool IsClosing => !HasEnded && mdp.IsTerminal(state);

    public string StateName => hasPaid || mdp.States.IsEnd(state) ? StateSpace.Ended : mdp.StateName(state);

    public double? Threshold =>
        policy.MemoryUpdate is Milestones && run.Memory.Carried is { } carried ? mdp.Shown(carried) : null;

    public string LastAction => hasPaid ? PolicyEpisode.FinalAction : mdp.ActionName(choice);

    public void Reset(RandomStream random)
    {
        run.Reset();
        state = mdp.Start[random.PickCumulative(tables.Start)].State;
        hasPaid = false;
        Time = 0;
    }

    /// <summary>Holds an action until the next event, and gives what that costs, discounted to time 0.</summary>
    public double Step(RandomStream random)
    {
        var weight = Math.Exp(-interest * Time);
        if (mdp.IsTerminal(state))
        {
            hasPaid = true;
            LastCost = mdp.MeanCost[mdp.FirstChoice[state]];
            return weight * LastCost;
        }
        choice = run.Act(state, random).Action;
        var ((flow, outcomes), cumulative) = tables.Of(state, choice);
        var wait =
            outcomes.Length == 0 ? double.PositiveInfinity : -Math.Log(1 - random.NextDouble()) / clock.Rates[choice];
        var held = Math.Min(wait, Until - Time);
        var once = 0.0;
        if (held == wait)
            (_, state, once) = outcomes[random.PickCumulative(cumulative)];
        Time = held == wait ? Time + held : Until;
        LastCost = flow * held + once;
        return weight * (flow * Discounted(held) + once * Math.Exp(-interest * held));
    }

    private double Discounted(double time) =>
        interest * time < 1e-5 ? time * (1 - interest * time / 2) : (1 - Math.Exp(-interest * time)) / interest;

    /// <summary>The events that have been needed, for the episodes of all threads.</summary>
    internal sealed class Tables(Mdp mdp)
    {
        private readonly Tuple<Events, double[]>?[] known = new Tuple<Events, double[]>?[mdp.ChoiceCount];

        public double[] Start { get; } = OutcomeSampler.Cumulative(mdp.Start.Select(start => start.Probability));

        public Tuple<Events, double[]> Of(int state, int choice)
        {
            if (known[choice] is { } stored)
                return stored;
            var events = mdp.Process.Clock!.EventsOf(state, mdp.ActionOf[choice]);
            return known[choice] = new(
                events,
                OutcomeSampler.Cumulative(events.Outcomes.Select(outcome => outcome.Probability))
            );
        }
    }
}
