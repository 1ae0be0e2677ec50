using EcrmDsl.Joining;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>
/// A table over the states of all units together. Under `step` a member's memory is the number of its threshold, and the table itself
/// may remember a coin, whose number then stands in the first member's memory above that.
/// </summary>
internal sealed class JointRule : TableRule
{
    /// <summary>More than a unit of a joint model has thresholds.</summary>
    private const int Thresholds = 1 << 20;

    private const int NoThreshold = Thresholds - 1;

    /// <summary>The time or 0, and then each member's state and threshold, in the order of the table's states.</summary>
    private readonly KeyTable keys;
    private readonly List<int> statesOfKeys = [];
    private readonly (string Name, int? Threshold)[]?[] actions;
    private readonly bool holdsTime;

    /// <exception cref="EcrmException">The table is for other units.</exception>
    public JointRule(Roster roster, Mdp[] kinds, (Policy Rules, Objective Question) table)
        : base(roster, kinds, table)
    {
        var policy = table.Rules;
        keys = new(1 + 2 * roster.Size);
        actions = new (string, int?)[policy.Mdp.ActionNames.Count][];
        holdsTime = JointNames.Split(policy.Mdp.StateName(0)).Length > roster.Size;
        var byName = Array.ConvertAll(kinds, mdp => Enumerable.Range(0, mdp.StateCount).ToDictionary(mdp.StateName));
        var key = new long[keys.Width];
        for (var state = 0; state < policy.Mdp.StateCount; state++)
        {
            var parts = JointNames.Split(policy.Mdp.StateName(state));
            if (
                parts.Length != roster.Size + (holdsTime ? 1 : 0)
                || (holdsTime && !long.TryParse(parts[0].Name.Split('=')[^1], out key[0]))
            )
                throw new EcrmException(
                    "E603",
                    $"the state `{policy.Mdp.StateName(state)}` does not have a part for each unit"
                );
            foreach (var (member, part) in parts.Skip(holdsTime ? 1 : 0).Index())
            {
                key[1 + 2 * member] = byName[roster.KindOf[member]].GetValueOrDefault(part.Name, -1);
                key[2 + 2 * member] = part.Threshold ?? NoThreshold;
            }
            // A table that was read without its model marks the states at the horizon only by their action.
            var isAtHorizon =
                roster.Size > 1 && JointNames.Split(policy.Mdp.ActionName(policy.Mdp.FirstChoice[state])).Length == 1;
            if (!isAtHorizon && keys.Add(key) == statesOfKeys.Count)
                statesOfKeys.Add(state);
        }
    }

    public override Step NewStep() =>
        (time, states, memory, choices, random) =>
        {
            double? coin = double.IsNaN(memory[0]) ? null : Math.Floor(memory[0] / Thresholds);
            var step = Policy.Decide(Find(time, states, memory), new(time, coin), random);
            var parts = Choose(step.Action, states, choices);
            for (var member = 0; member < states.Length; member++)
                memory[member] = parts[member].Threshold ?? NoThreshold;
            memory[0] += step.Handed * Thresholds;
        };

    public override IEnumerable<FirstMove> FirstMoves(int[] starts)
    {
        var states = Array.ConvertAll(Roster.KindOf, kind => starts[kind]);
        var choices = new int[states.Length];
        var moves = new List<FirstMove>();
        foreach (var decision in Policy.Decisions(Policy.FirstStepRule(Find(0, states, NoMemory()))))
        {
            Choose(decision.Choice, states, choices);
            moves.AddRange(ByGroup(choices, decision.Probability));
        }
        return moves
            .GroupBy(move => move with { Probability = 0 })
            .Select(same => same.Key with { Probability = Math.Min(1, same.Sum(move => move.Probability)) })
            .OrderBy(move => move.Group);
    }

    private int Find(int time, int[] states, double[] memory)
    {
        Span<long> key = stackalloc long[keys.Width];
        key[0] = holdsTime ? time : 0;
        for (var member = 0; member < states.Length; member++)
        {
            key[1 + 2 * member] = states[member];
            key[2 + 2 * member] = double.IsNaN(memory[member]) ? NoThreshold : (long)memory[member] % Thresholds;
        }
        var found = keys.Find(key);
        return found >= 0 && Policy.CoversAt(statesOfKeys[found], time) && !Policy.Mdp.IsTerminal(statesOfKeys[found])
            ? statesOfKeys[found]
            : throw Unknown(
                "the fleet",
                string.Join(
                    "; ",
                    Roster.InFileOrder.Select(member => Kinds[Roster.KindOf[member]].StateName(states[member]))
                ),
                time
            );
    }

    private (string Name, int? Threshold)[] Choose(int choice, int[] states, int[] choices)
    {
        var parts = actions[Policy.Mdp.ActionOf[choice]] ??= JointNames.Split(Policy.Mdp.ActionName(choice));
        if (parts.Length != states.Length)
            throw new EcrmException(
                "E603",
                $"the action `{Policy.Mdp.ActionName(choice)}` does not have a part for each unit"
            );
        for (var member = 0; member < states.Length; member++)
            choices[member] = ChoiceNamed(
                Kinds[Roster.KindOf[member]],
                states[member],
                parts[member].Name,
                Roster.Names[member]
            );
        return parts;
    }
}
