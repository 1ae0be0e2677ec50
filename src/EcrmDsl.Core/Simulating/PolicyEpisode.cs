using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Transforms;

namespace EcrmDsl.Simulating;

/// <summary>A policy in its explored model, with its memory.</summary>
internal sealed class PolicyEpisode(
    Policy policy,
    Objective objective,
    IOutcomeSampler sampler,
    double[] cumulativeStart,
    bool[]? hasEnded
) : IEpisode
{
    public const string FinalAction = "final";

    private readonly Mdp mdp = policy.Mdp;
    private readonly int horizon = objective.Horizon.Steps ?? int.MaxValue;
    private readonly PolicyRun<int> run = new(policy);
    private int state;
    private PolicyStep last;
    private bool hasPaid;

    public bool HasEnded =>
        hasPaid
        || (run.Memory.Time == horizon ? Final == 0 : hasEnded?[state] ?? (mdp.IsTerminal(state) && Final == 0));

    public bool IsClosing => !HasEnded && (run.Memory.Time == horizon || mdp.IsTerminal(state));

    public string StateName => hasPaid || mdp.States.IsEnd(state) ? StateSpace.Ended : mdp.StateName(state);

    // A trace gives amounts their sign back, which the index of a case must survive.
    public double? Threshold =>
        run.Memory.Carried is { } carried && Math.Abs(carried) < Budget.Boundless && last.HasMemory
            ? (policy.MemoryUpdate is Milestones ? mdp.Shown(carried) : carried)
            : null;

    public string LastAction => hasPaid ? FinalAction : mdp.ActionName(last.Action);

    private double Final => sampler.Final(state, run.Memory.Time);

    public static Func<IEpisode> Of(Policy policy, Objective objective)
    {
        var hasEnded = objective.RunsUntilEnd ? Absorption.EndOfEpisodes(policy) : null;
        if (policy.Mdp.Process.Clock is not null)
        {
            var tables = new ClockedEpisode.Tables(policy.Mdp);
            return () => new ClockedEpisode(policy, objective, tables, hasEnded);
        }

        IOutcomeSampler sampler =
            !policy.MemoryUpdate.HearsCosts && policy.Mdp.FactoredFor(objective) is { } factored
                ? new FactoredSampler(policy.Mdp, factored)
                : new OutcomeSampler(StatedModel.Of(policy.Mdp));
        var start = OutcomeSampler.Cumulative(policy.Mdp.Start.Select(start => start.Probability));
        return sampler is FactoredSampler byAddress && policy.Picks?.Value is { } picks
            ? () => new PickedEpisode(policy.Mdp, picks, byAddress, start)
            : () => new PolicyEpisode(policy, objective, sampler, start, hasEnded);
    }

    public void Reset(RandomStream random)
    {
        run.Reset();
        state = mdp.Start[random.PickCumulative(cumulativeStart)].State;
        hasPaid = false;
    }

    public double Step(RandomStream random)
    {
        if (run.Memory.Time == horizon || mdp.IsTerminal(state))
        {
            hasPaid = true;
            return Final;
        }

        var time = run.Memory.Time;
        last = run.Act(state, random);
        (state, var cost) = sampler.Draw(state, last.Action, time, random);
        run.Observe(cost);
        return cost;
    }
}
