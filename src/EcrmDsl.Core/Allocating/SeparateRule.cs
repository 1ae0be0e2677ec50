using EcrmDsl.Joining;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>Each unit acts alone, by its own part of a policy for the union of the units.</summary>
internal sealed class SeparateRule : TableRule
{
    /// <summary>By kind and state: the union's state, or −1.</summary>
    private readonly int[][] numbers;

    /// <summary>By the union's choice: the unit's, or −1 until it is needed. Threads may meet here, but they all write the same.</summary>
    private readonly int[] unitChoices;

    public SeparateRule(Roster roster, Mdp[] kinds, (Policy Rules, Objective Question) table)
        : base(roster, kinds, table)
    {
        var policy = table.Rules;
        var byName = Enumerable.Range(0, policy.Mdp.StateCount).ToDictionary(policy.Mdp.StateName);
        numbers =
        [
            .. kinds.Select(
                (mdp, kind) =>
                    Enumerable
                        .Range(0, mdp.StateCount)
                        .Select(state =>
                            byName.GetValueOrDefault(UnionModel.Name(roster.KindNames[kind], mdp.StateName(state)), -1)
                        )
                        .ToArray()
            ),
        ];
        unitChoices = [.. Enumerable.Repeat(-1, policy.Mdp.ChoiceCount)];
    }

    /// <summary>The union's state, if it has one.</summary>
    public int? Number(int kind, int state) => numbers[kind][state] >= 0 ? numbers[kind][state] : null;

    /// <summary>The union's state, if the policy has a rule for it at a time.</summary>
    private int? Covered(int kind, int state, int time) =>
        numbers[kind][state] >= 0 && !Kinds[kind].IsTerminal(state) && Policy.CoversAt(numbers[kind][state], time)
            ? numbers[kind][state]
            : null;

    /// <summary>Every choice that it may take in a state at a time, whatever it remembers.</summary>
    public IEnumerable<int> Taken(int kind, int state, int time)
    {
        if (Covered(kind, state, time) is not { } own)
            return Kinds[kind].IsTerminal(state) ? [Kinds[kind].FirstChoice[state]] : [];
        var (from, to) = Policy.LaterRules(own, time);
        var rules = time == 0 ? [Policy.FirstStepRule(own, time)] : Enumerable.Range(from, to - from);
        return rules
            .SelectMany(rule => Policy.Decisions(rule).ToArray())
            .Select(decision => UnitChoice(kind, state, decision.Choice));
    }

    public override Step NewStep() =>
        (time, states, memory, choices, random) =>
        {
            foreach (var (member, kind) in Roster.KindOf.Index())
            {
                var state = states[member];
                if (Kinds[kind].IsTerminal(state))
                {
                    choices[member] = Kinds[kind].FirstChoice[state];
                    continue;
                }
                var own = Covered(kind, state, time)
                    ?? throw Unknown(Roster.Names[member], Kinds[kind].StateName(state), time);
                var step = Policy.Decide(own, new(time, double.IsNaN(memory[member]) ? null : memory[member]), random);
                memory[member] = step.Handed;
                choices[member] = UnitChoice(kind, state, step.Action);
            }
        };

    public override IEnumerable<FirstMove> FirstMoves(int[] starts) =>
        Roster.Groups.SelectMany(
            (group, i) =>
            {
                var state = starts[group.Kind];
                var decisions = Covered(group.Kind, state, 0) is { } own
                    ? Policy.Decisions(Policy.FirstStepRule(own)).ToArray()
                    : [];
                return decisions
                    .GroupBy(decision => decision.Choice)
                    .Select(same => new FirstMove(
                        i,
                        UnitChoice(group.Kind, state, same.Key),
                        group.Count,
                        same.Sum(decision => decision.Probability)
                    ));
            }
        );

    private int UnitChoice(int kind, int state, int choice) =>
        unitChoices[choice] >= 0
            ? unitChoices[choice]
            : unitChoices[choice] = ChoiceNamed(
                Kinds[kind],
                state,
                Policy.Mdp.ActionName(choice),
                Roster.KindNames[kind]
            );
}
