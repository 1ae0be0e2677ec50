using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;
using EcrmDsl.Queries;

namespace EcrmDsl.Models;

/// <summary>Finds states and actions by the names that people type.</summary>
internal static partial class StateNames
{
    /// <exception cref="EcrmException">The model has no such state.</exception>
    public static int Find(Mdp mdp, string name)
    {
        var state = Index(mdp)(name);
        return state >= 0 ? state : throw new EcrmException(Unknown(mdp, name.Trim()));
    }

    /// <summary>Gives a name's state, or −1. Spaces, commas and the order of variables do not matter, and a lone variable needs no name.</summary>
    public static Func<string, int> Index(Mdp mdp)
    {
        if (mdp.States.IsLabelled)
            return FullIndex(mdp);

        // A saved policy names the states in their order, which needs no table of all names.
        var full = new Lazy<Func<string, int>>(() => FullIndex(mdp));
        var last = -1;
        return name =>
        {
            var next = last + 1;
            if (next < mdp.StateCount && mdp.States.IsEnd(next))
                next++;
            return last =
                next < mdp.StateCount && !full.IsValueCreated && mdp.States.Name(next) == name
                    ? next
                    : full.Value(name);
        };
    }

    private static Func<string, int> FullIndex(Mdp mdp)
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

        var exact = By(name => name);
        var loose = new Lazy<Dictionary<string, int>>(() => By(Parts));

        // Python writes a truth value as True, and tables as true or TRUE.
        foreach (
            var spellings in (string[][])
                [
                    ["true", "True", "TRUE"],
                    ["false", "False", "FALSE"],
                ]
        )
        {
            if (mdp.States.IsLabelled && Array.Find(spellings, exact.ContainsKey) is { } own)
                Array.ForEach(spellings, other => exact.TryAdd(other, exact[own]));
        }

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
    public static List<int> Matching(StateSpace states, string name)
    {
        var wanted = Parts(name).Split(',');
        return
        [
            .. Enumerable
                .Range(0, states.Count)
                .Where(state => !wanted.Except(Parts(states.Name(state)).Split(',')).Any()),
        ];
    }

    public static Diagnostic Unknown(Mdp mdp, string name) =>
        Diagnostic.Error(
            "E414",
            $"the model has no state `{name}`",
            Correction(mdp, name)
                ?? $"its states are those that the start can reach, named like `{mdp.States.Name(mdp.StateCount / 2)}`"
        );

    /// <summary>The same with the nearest known state, among those of a time if one is given here or in the name.</summary>
    public static Diagnostic UnknownWithNearest(Mdp mdp, string name, int? time)
    {
        if (!CountsTime(mdp))
        {
            var reached = Enumerable.Range(0, mdp.StateCount).Where(state => !(mdp.EarliestTime(state) > time));
            var names = reached.Where(state => !mdp.States.IsEnd(state)).Select(mdp.States.Name);
            return Diagnostic.Error(
                "E414",
                $"the model has no state `{name}`",
                Correction(mdp, name) ?? $"the nearest known state is `{Nearest([.. names], name)}`"
            );
        }

        var (place, namedTime) = SplitTime(name);
        var wanted = namedTime ?? time;
        var known = Enumerable
            .Range(0, mdp.StateCount)
            .Where(state => !mdp.States.IsEnd(state))
            .Select(state => SplitTime(mdp.States.Name(state)))
            .ToLookup(one => wanted is null ? null : one.Time, one => one.Place);
        var closest = known.MinBy(same => Math.Abs((long?)same.Key - wanted ?? 0));
        static string At(int? moment) => moment is { } at ? $" at time {Numbers.Whole(at)}" : "";
        return Diagnostic.Error(
            "E414",
            $"the model has no state `{name}`{(namedTime is null ? At(time) : "")}",
            Correction(mdp, name)
                ?? $"the nearest known state is `{Nearest([.. closest ?? Enumerable.Empty<string>()], place)}`{At(closest?.Key)}"
        );
    }

    /// <summary>A hint for a misspelt label, or for a name that leaves variables out; else null.</summary>
    private static string? Correction(Mdp mdp, string name)
    {
        var labels = Enumerable.Range(0, Math.Min(mdp.StateCount, 10_000)).Select(mdp.States.Name);
        if (mdp.States.IsLabelled && Spelling.Nearest(name, labels) is { } nearest)
            return $"did you mean `{nearest}`?";
        return Missing(mdp, name) is [_, ..] missing
            ? $"it also needs {string.Join(" and ", missing.Select(variable => $"`{variable}`"))}, as in `{mdp.States.Name(mdp.StateCount / 2)}`"
            : null;
    }

    private static bool CountsTime(Mdp mdp) => mdp.IsTimed || mdp.States is RecordedStates { EndInTime: true };

    /// <summary>A name without its time, and that time if it has one.</summary>
    private static (string Place, int? Time) SplitTime(string name)
    {
        var given = Moment.Clock().Match(name);
        return given.Success
            ? (
                name.Remove(given.Index, given.Length).Trim(' ', ','),
                int.Parse(given.Groups[1].Value, CultureInfo.InvariantCulture)
            )
            : (name, null);
    }

    /// <summary>The known name that has the most words in common with this one, and among those the closest numbers.</summary>
    private static string Nearest(List<string> known, string name)
    {
        var (wantedWords, wantedNumbers) = WordsAndNumbers(name);
        if (wantedNumbers.Length == 0 && Spelling.Nearest(name, known) is { } spelt)
            return spelt;
        (int Words, double Numbers) Distance(string other)
        {
            var (words, numbers) = WordsAndNumbers(other);
            return (wantedWords.Except(words).Count(), numbers.Zip(wantedNumbers, (a, b) => Math.Abs(a - b)).Sum());
        }

        return known.MinBy(Distance) ?? StateSpace.Ended;
    }

    private static (string[] Words, double[] Numbers) WordsAndNumbers(string name)
    {
        var pieces = Number().Split(Parts(name));
        return (
            [.. pieces.Where((_, i) => i % 2 == 0).SelectMany(words => words.Split(','))],
            [.. pieces.Where((_, i) => i % 2 == 1).Select(number => double.Parse(number, CultureInfo.InvariantCulture))]
        );
    }

    [GeneratedRegex(@"(-?[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)")]
    private static partial Regex Number();

    /// <summary>The variables that a name leaves out, if it gives some. The time may always be left out.</summary>
    private static List<string> Missing(Mdp mdp, string name)
    {
        var all = mdp
            .States.Variables.SkipLast(CountsTime(mdp) ? 1 : 0)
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

        return FindName([.. mdp.Choices(state).Select(mdp.ActionName)], action) is >= 0 and int place
            ? mdp.FirstChoice[state] + place
            : -1;
    }

    /// <summary>The same among some names.</summary>
    public static int FindName(string[] names, string action)
    {
        var same = Array.FindIndex(names, name => UnicodeForms.Same(name, action));
        if (same >= 0)
            return same;
        var alike = Enumerable
            .Range(0, names.Length)
            .Where(place => Squeezed(names[place]).Equals(Squeezed(action), StringComparison.OrdinalIgnoreCase));
        return alike.ToList() is [var one] ? one : -1;
    }

    public static Diagnostic Unavailable(Mdp mdp, int state, string action) =>
        Unavailable(mdp.StateName(state), action, mdp.Choices(state).Select(mdp.ActionName));

    public static Diagnostic Unavailable(string state, string action, IEnumerable<string> available) =>
        Diagnostic
            .Error(
                "E602",
                $"the policy picks `{action}` in state {state}, where it is not available",
                Available(available)
            )
            .Because(Cause.Unavailable);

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
