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

    public static Diagnostic Unknown(Mdp mdp, string name, bool namesNearest = false) =>
        Diagnostic.Error(
            "E414",
            $"the model has no state `{name}`",
            Spelling.Nearest(name, Enumerable.Range(0, Math.Min(mdp.StateCount, 10_000)).Select(mdp.States.Name))
                    is { } nearest
                && mdp.States.IsLabelled
                    ? $"did you mean `{nearest}`?"
                : Missing(mdp, name) is [_, ..] missing
                    ? $"it also needs {string.Join(" and ", missing.Select(variable => $"`{variable}`"))}, as in `{mdp.States.Name(mdp.StateCount / 2)}`"
                : namesNearest ? $"the nearest known state is `{Nearest(mdp.States, name)}`"
                : $"its states are those that the start can reach, named like `{mdp.States.Name(mdp.StateCount / 2)}`"
        );

    /// <summary>The state whose name has the most words in common with this one, and among those the closest numbers.</summary>
    private static string Nearest(StateSpace states, string name)
    {
        static (string[] Words, double[] Numbers) Split(string text) =>
            Number().Split(Parts(text)) is var pieces
                ? (
                    [.. pieces.Where((_, i) => i % 2 == 0).SelectMany(words => words.Split(','))],
                    [
                        .. pieces
                            .Where((_, i) => i % 2 == 1)
                            .Select(number => double.Parse(number, System.Globalization.CultureInfo.InvariantCulture)),
                    ]
                )
                : default;
        var wanted = Split(name);
        if (
            wanted.Numbers.Length == 0
            && Spelling.Nearest(name, Enumerable.Range(0, states.Count).Select(states.Name)) is { } spelt
        )
            return spelt;
        return Enumerable
            .Range(0, states.Count)
            .Where(state => !states.IsEnd(state))
            .Select(states.Name)
            .MinBy(known =>
                Split(known) is var (words, numbers)
                    ? (wanted.Words.Except(words).Count(), numbers.Zip(wanted.Numbers, (a, b) => Math.Abs(a - b)).Sum())
                    : default
            )
            ?? StateSpace.Ended;
    }

    [GeneratedRegex(@"(-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)")]
    private static partial Regex Number();

    /// <summary>The variables that a name leaves out, if it gives some. The time may always be left out.</summary>
    private static List<string> Missing(Mdp mdp, string name)
    {
        var all = mdp
            .States.Variables.SkipLast(mdp.IsTimed || mdp.States is RecordedStates { EndInTime: true } ? 1 : 0)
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

    /// <summary>The parts of a name between its commas, where those of an array do not count.</summary>
    public static IEnumerable<string> Assignments(string name)
    {
        for (int i = 0, first = 0, depth = 0; i <= name.Length; i++)
        {
            if (i == name.Length || (name[i] == ',' && depth == 0))
            {
                yield return name[first..i].Trim();
                first = i + 1;
            }
            else if (name[i] is '[' or ']')
                depth += name[i] == '[' ? 1 : -1;
        }
    }

    /// <summary>The assignments of a name in a fixed order and without spaces.</summary>
    private static string Parts(string name) =>
        string.Join(',', Assignments(Squeezed(BetweenAssignments().Replace(name, ","))).Order(StringComparer.Ordinal));
}
