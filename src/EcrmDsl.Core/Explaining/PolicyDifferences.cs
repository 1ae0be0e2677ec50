using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

internal static class PolicyDifferences
{
    /// <summary>How one list of states with their actions differs from another, as in "renew, not run, at age=4..6".</summary>
    public static string InWords(
        IReadOnlyList<KeyValuePair<string, string>> before,
        IReadOnlyList<KeyValuePair<string, string>> now
    )
    {
        var old = before.ToDictionary();
        var changes = now.Index()
            .Where(one => old.GetValueOrDefault(one.Item.Key, one.Item.Value) != one.Item.Value)
            .ToList();
        if (changes is not [var (place, (state, action)), ..])
            return DifferOnlyInStates(before, now) ? "has other states, and the same actions in those that both have"
                : now.Any(one => old.ContainsKey(one.Key)) ? "differs only at later steps or in rare states"
                : "has other states";
        var run = changes
            .TakeWhile(
                (one, i) =>
                    one.Index == place + i
                    && one.Item.Value == action
                    && old[one.Item.Key] == old[state]
                    && !state.Contains(',', StringComparison.Ordinal)
            )
            .ToList();
        var rest = changes.Count - Math.Max(1, run.Count);
        return $"{action}, not {old[state]}, at {state}{(run.Count > 1 ? ".." + run[^1].Item.Key.Split('=')[^1] : "")}{(rest > 0 ? $", and other actions in {Numbers.Count(rest, "more state")}" : "")}";
    }

    /// <summary>Whether two whole lists have other states, and agree on those that they share.</summary>
    public static bool DifferOnlyInStates(
        IReadOnlyList<KeyValuePair<string, string>> before,
        IReadOnlyList<KeyValuePair<string, string>> now
    )
    {
        var old = before.ToDictionary();
        var shared = now.Where(one => old.ContainsKey(one.Key)).ToList();
        var most = Math.Max(before.Count, now.Count);
        return most < PolicyPrint.StatesCompared
            && shared.Count > 0
            && shared.Count < most
            && shared.TrueForAll(one => old[one.Key] == one.Value);
    }

    /// <summary>The states of the second policy's model, matched by name, whose first action differs under the first.</summary>
    public static IEnumerable<(int State, string Before, string Now)> Between(Policy before, Policy now)
    {
        var find = before.Mdp == now.Mdp ? null : StateNames.Index(before.Mdp);
        foreach (var state in now.Mdp.States.InOrder())
        {
            var old = find?.Invoke(now.Mdp.StateName(state)) ?? state;
            if (old >= 0 && before.FirstActionIn(old) != now.FirstActionIn(state))
                yield return (state, before.FirstActionIn(old), now.FirstActionIn(state));
        }
    }
}
