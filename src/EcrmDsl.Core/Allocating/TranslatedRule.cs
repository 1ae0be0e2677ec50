using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>A saved policy in a model whose numbers, or whose order of rows, may differ from its own. Units, states and actions go by name.</summary>
internal sealed class TranslatedRule : FleetRule
{
    private readonly FleetRule saved;

    /// <summary>By member: the saved policy's.</summary>
    private readonly int[] members;

    /// <summary>By member and state: the saved policy's state, or −1.</summary>
    private readonly int[][] states;

    /// <exception cref="EcrmException">It is for other units.</exception>
    public TranslatedRule(Roster roster, Mdp[] kinds, FleetRule saved)
        : base(roster, kinds)
    {
        this.saved = saved;
        RequireSameUnits(roster, saved.Roster);
        var byName = saved.Roster.Names.Index().ToDictionary(one => one.Item, one => one.Index);
        members = Array.ConvertAll(roster.Names, name => byName[name]);
        var maps = new Dictionary<(int, int), int[]>();
        states =
        [
            .. roster.KindOf.Select(
                (kind, member) =>
                {
                    var pair = (kind, saved.Roster.KindOf[members[member]]);
                    return maps.TryGetValue(pair, out var known)
                        ? known
                        : maps[pair] = Map(kinds[kind], saved.Kinds[pair.Item2]);
                }
            ),
        ];
    }

    /// <exception cref="EcrmException">One has a unit that the other lacks.</exception>
    public static void RequireSameUnits(Roster model, Roster policy)
    {
        if (model.Names.Except(policy.Names).FirstOrDefault() is { } added)
            throw new EcrmException(
                "E601",
                $"the policy has no unit `{added}`",
                $"it is for {Numbers.Count(policy.Size, "unit")}; solve again for this fleet"
            );
        if (policy.Names.Except(model.Names).FirstOrDefault() is { } gone)
            throw new EcrmException(
                "E601",
                $"the policy has a unit `{gone}`, which this fleet lacks",
                "solve again for this fleet"
            );
    }

    public override Step NewStep()
    {
        var step = saved.NewStep();
        var seen = new int[members.Length];
        var picked = new int[members.Length];
        return (time, own, memory, choices, random) =>
        {
            foreach (var (member, kind) in Roster.KindOf.Index())
            {
                seen[members[member]] = states[member][own[member]];
                if (seen[members[member]] < 0)
                    throw Unknown(Roster.Names[member], Kinds[kind].StateName(own[member]), time);
            }
            step(time, seen, memory, picked, random);
            foreach (var (member, kind) in Roster.KindOf.Index())
            {
                var action = saved.Kinds[saved.Roster.KindOf[members[member]]].ActionName(picked[members[member]]);
                choices[member] = ChoiceNamed(Kinds[kind], own[member], action, Roster.Names[member]);
            }
        };
    }

    private static int[] Map(Mdp from, Mdp to)
    {
        var byName = Enumerable.Range(0, to.StateCount).ToDictionary(to.StateName);
        return
        [
            .. Enumerable
                .Range(0, from.StateCount)
                .Select(state => byName.GetValueOrDefault(from.StateName(state), -1)),
        ];
    }
}
