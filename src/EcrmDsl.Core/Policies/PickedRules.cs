using EcrmDsl.Factored;
using EcrmDsl.Models;

namespace EcrmDsl.Policies;

/// <summary>Writes <see cref="Picks"/> out as the rules of a policy, state by state.</summary>
internal sealed class PickedRules
{
    private readonly Mdp mdp;
    private readonly Picks picks;
    private readonly FactoredProcess process;
    private readonly Numbering numbering;

    private PickedRules(Mdp mdp, Picks picks)
    {
        this.mdp = mdp;
        this.picks = picks;
        process = mdp.Process.Factored!;
        numbering = process.Numbering.Value;
    }

    public static Policy Of(Mdp mdp, Picks picks)
    {
        var rules = new PickedRules(mdp, picks);
        return picks.Choices.Length > 1 && !mdp.IsTimed && rules.process.States is BoxStates
            ? rules.ByPeriods()
            : rules.ByStates();
    }

    /// <summary>Each state has one list of rules.</summary>
    private Policy ByStates()
    {
        var policy = new PolicyBuilder(mdp);
        var time = 0;
        var index = 0;
        policy.Reserve(mdp.StateCount);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            for (; state >= numbering.Ends[time]; time++)
                index = 0;
            var address = numbering.Addresses[state];
            if (!mdp.IsTerminal(state))
                AddRules(policy, state, time, process.States is BoxStates ? address : index);
            policy.EndState();
            index++;
        }
        return policy.Build();
    }

    private Policy ByPeriods()
    {
        var policy = new Timetable(mdp);
        var states = numbering.StatesAt(0);
        for (var time = picks.Choices.Length - 1; time >= 0; time--)
        {
            process.Work.Cancellation.ThrowIfCancellationRequested();
            var layer = process.States.At(time);
            var choices = picks.ChoicesAt(time);
            var later = time + 1 < picks.Choices.Length && picks.Columns == 1 ? picks.ChoicesAt(time + 1) : null;
            for (var index = 0; index < choices.Length / picks.Columns; index++)
            {
                if (!layer.Holds(index))
                    continue;
                if (later?[index] == choices[index])
                {
                    policy.Keep(states[index], time);
                    continue;
                }
                AddRules(policy.Rules, states[index], time, index);
                policy.End(states[index], time);
            }
        }
        return policy.Build();
    }

    private void AddRules(PolicyBuilder policy, int state, int time, int index)
    {
        var choices = picks.ChoicesAt(time).AsSpan(index * picks.Columns, picks.Columns);
        var isLast = time + 1 == process.Network.Steps && mdp.Cost.Final is null;
        var next =
            isLast || picks.NextColumnsAt(time) is not { } handed
                ? default
                : handed.AsSpan(index * picks.Columns, picks.Columns);
        for (var column = 0; column < choices.Length && choices[0] < Picks.None; column++)
        {
            // A choice always hands on the same, so a run of one choice is one rule.
            if (column > 0 && column + 1 < choices.Length && choices[column + 1] == choices[column])
                continue;
            var choice = mdp.Process.ChoiceOf(state, numbering.ActionOfChoice[choices[column]]);
            var law = next.IsEmpty ? PolicyBuilder.NoThreshold : policy.Law(picks.Thresholds[next[column]]);
            policy.AddRule(
                new Decision(choice, law, 1),
                column == 0 ? double.PositiveInfinity : picks.Thresholds[column]
            );
        }
    }
}
