using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Models;

/// <summary>Finds states and actions by the names that people type.</summary>
internal static partial class StateNames
{
    /// <exception cref="EcrmException">The model has no such state.</exception>
    public static int Find(Mdp mdp, string name) =>
        Index(mdp)(name) is >= 0 and var state ? state : throw new EcrmException(Unknown(mdp, name.Trim()));

    /// <summary>Gives a name's state, or −1. Spaces, commas and the order of variables do not matter, and a lone variable needs no name.</summary>
    public static Func<string, int> Index(Mdp mdp)
    {
        Dictionary<string, int> By(Func<string, string> key)
        {
            var states = new Dictionary<string, int>(mdp.StateCount, UnicodeForms.Comparer);
            for (var state = 0; state < mdp.StateCount; state++)
            {
                // Without its time, a name means the first time at which the state is reached.
                states.TryAdd(key(mdp.States.Name(state)), state);
                if (mdp.IsTimed)
                    states.TryAdd(key(Moment.Place(mdp, state)), state);
            }

            return states;
        }

        var (exact, loose) = (By(name => name), new Lazy<Dictionary<string, int>>(() => By(Parts)));
        var prefix = mdp.States.Variables[0].Name.Split('[')[0] + "=";
        return name =>
            exact.TryGetValue(name, out var state) || exact.TryGetValue(name.Trim(), out state) ? state
            : mdp.States.IsLabelled
                ? (
                    name.StartsWith(prefix, StringComparison.Ordinal)
                        ? exact.GetValueOrDefault(name[prefix.Length..], -1)
                        : -1
                )
            : loose.Value.GetValueOrDefault(
                Parts(name.Contains('=', StringComparison.Ordinal) ? name : prefix + name),
                -1
            );
    }

    /// <summary>The states that agree with a name, which may leave variables out.</summary>
    public static List<int> Matching(StateSpace states, string name) =>
        Parts(name).Split(',') is var wanted
            ?
            [
                .. Enumerable
                    .Range(0, states.Count)
                    .Where(state => !wanted.Except(Parts(states.Name(state)).Split(',')).Any()),
            ]
            : [];

    public static Diagnostic Unknown(Mdp mdp, string name) =>
        Diagnostic.Error(
            "E414",
            $"the model has no state `{name}`",
            Spelling.Nearest(name, Enumerable.Range(0, Math.Min(mdp.StateCount, 10_000)).Select(mdp.States.Name))
                    is { } nearest
                && mdp.States.IsLabelled
                    ? $"did you mean `{nearest}`?"
                : Missing(mdp, name) is [_, ..] missing
                    ? $"it also needs {string.Join(" and ", missing.Select(variable => $"`{variable}`"))}, as in `{mdp.States.Name(mdp.StateCount / 2)}`"
                : $"its states are those that the start can reach, named like `{mdp.States.Name(mdp.StateCount / 2)}`"
        );

    /// <summary>The variables that a name leaves out, if it gives some. The time may always be left out.</summary>
    private static List<string> Missing(Mdp mdp, string name)
    {
        var all = mdp
            .States.Variables.SkipLast(mdp.IsTimed ? 1 : 0)
            .Select(variable => variable.Name.Split('[')[0])
            .Distinct()
            .ToList();
        var missing = all.Except(name.Split(['=', ',', ' ', '['])).ToList();
        return missing.Count < all.Count ? missing : [];
    }

    /// <summary>The choice of a state with this action, whatever its spacing or case, or −1.</summary>
    public static int FindChoice(Mdp mdp, int state, string action)
    {
        for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
        {
            if (UnicodeForms.Same(mdp.ActionName(choice), action))
                return choice;
        }

        return
            mdp.Choices(state)
                .Where(choice =>
                    Squeezed(mdp.ActionName(choice)).Equals(Squeezed(action), StringComparison.OrdinalIgnoreCase)
                )
                .ToList()
                is [var one]
            ? one
            : -1;
    }

    public static Diagnostic Unavailable(Mdp mdp, int state, string action) =>
        Unavailable(mdp.StateName(state), action, mdp.Choices(state).Select(mdp.ActionName));

    public static Diagnostic Unavailable(string state, string action, IEnumerable<string> available) =>
        Diagnostic.Error(
            "E602",
            $"the policy picks `{action}` in state {state}, where it is not available",
            Available(available)
        );

    public static string Available(IEnumerable<string> actions) =>
        "available there: " + string.Join(", ", actions.Take(13).Select((name, i) => i < 12 ? name : "..."));

    [GeneratedRegex(@"(?<=[^\s,=])\s+(?=\w+\s*=)")]
    private static partial Regex BetweenAssignments();

    private static string Squeezed(string text) =>
        string.Concat(UnicodeForms.Composed(text).Where(c => !char.IsWhiteSpace(c)));

    /// <summary>The assignments of a name in a fixed order and without spaces.</summary>
    private static string Parts(string name)
    {
        var depth = 0;
        var marked = string.Concat(
            Squeezed(BetweenAssignments().Replace(name, ","))
                .Select(c =>
                    (
                        depth +=
                            c == '[' ? 1
                            : c == ']' ? -1
                            : 0
                    ) == 0
                    && c == ','
                        ? '\n'
                        : c
                )
        );
        return string.Join(',', marked.Split('\n').Order(StringComparer.Ordinal));
    }
}
