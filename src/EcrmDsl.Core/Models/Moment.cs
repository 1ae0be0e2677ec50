using System.Globalization;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Models;

/// <summary>A state at a time.</summary>
internal readonly partial record struct Moment(int State, int Time)
{
    /// <summary>Reads `stock=3, time=5`. Without a time it is the first at which the model has that state.</summary>
    /// <exception cref="EcrmException">The model has no such state at that time.</exception>
    public static Moment Find(Mdp mdp, Objective objective, string text)
    {
        var given = Clock().Match(text);
        var find = StateNames.Index(mdp);
        var hasOwnTime = !mdp.IsTimed && mdp.States.Variables.Any(variable => variable.Name == Timeline.Variable);
        if (!given.Success || hasOwnTime || (!mdp.IsTimed && find(text) >= 0))
        {
            var first = StateNames.Find(mdp, text);
            return new(first, mdp.EarliestTime(first));
        }

        var name = text.Remove(given.Index, given.Length).Trim(' ', ',');
        var time = int.Parse(given.Groups[1].Value, CultureInfo.InvariantCulture);
        var state = At(mdp, find, name, time);
        return Of(mdp, objective, state >= 0 ? state : StateNames.Find(mdp, name), time);
    }

    /// <exception cref="EcrmException">The model does not have that state at that time.</exception>
    public static Moment Of(Mdp mdp, Objective objective, int state, int time)
    {
        if (time != 0 && objective.Horizon.Steps is null)
            throw new EcrmException(
                "E414",
                "a time has a meaning only with a finite horizon",
                "give the model one, such as `horizon 12`"
            );
        if (time < 0 || time >= objective.Horizon.Steps)
            throw new EcrmException(
                "E414",
                $"no decision is made at time {Numbers.Whole(time)}",
                $"time counts the decisions made so far, from 0 to {Numbers.Whole(objective.Horizon.Steps!.Value - 1)}"
            );
        var first = mdp.EarliestTime(state);
        var isReached = mdp.IsTimed ? first == time : first <= time;
        return isReached
            ? new(state, time)
            : throw new EcrmException(
                "E414",
                $"state {Place(mdp, state)} cannot be reached at time {Numbers.Whole(time)}",
                $"it is first reached at time {Numbers.Whole(first)}"
            );
    }

    /// <summary>The state with this name at a time, or −1. A name may leave the time out.</summary>
    public static int At(Mdp mdp, Func<string, int> find, string name, int time) =>
        find(!mdp.IsTimed || NamesTime(name) ? name : Timed(mdp, name, time));

    public static string Timed(Mdp mdp, string name, int time) =>
        $"{(name.Contains('=', StringComparison.Ordinal) ? "" : mdp.States.Variables[0].Name.Split('[')[0] + "=")}{name}, {Timeline.Variable}={Numbers.Whole(time)}";

    public static bool NamesTime(string name) =>
        name.Contains(Timeline.Variable, StringComparison.Ordinal) && Clock().IsMatch(name);

    /// <summary>For each state, the first one that differs from it only in its time.</summary>
    public static int[] Places(Mdp mdp)
    {
        var space = mdp.States;
        var places = Enumerable.Range(0, mdp.StateCount).ToArray();
        var keys = new KeyTable(space.Variables.Count);
        var key = new long[space.Variables.Count];
        var first = new List<int>();
        for (var state = 0; mdp.IsTimed && state < places.Length; state++)
        {
            for (var variable = 0; variable < key.Length - 1; variable++)
                key[variable] = space.Value(state, variable);
            key[^1] = space.IsEnd(state) ? 1 : 0;
            var number = keys.Add(key);
            if (number == first.Count)
                first.Add(state);
            places[state] = first[number];
        }

        return places;
    }

    /// <summary>A state's name without the time that a timed model keeps in it.</summary>
    public static string Place(Mdp mdp, int state)
    {
        var name = mdp.StateName(state);
        var comma = mdp.IsTimed ? name.LastIndexOf(',') : -1;
        return comma < 0 ? name : name[..comma];
    }

    [GeneratedRegex(@"(?:^|,|\s)\s*time\s*=\s*([0-9]{1,9})(?=[\s,]|$)")]
    public static partial Regex Clock();
}
