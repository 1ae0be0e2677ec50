using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Processes;

namespace EcrmDsl;

/// <summary>A policy for a whole fleet. It needs no model to run.</summary>
public sealed class FleetPolicy
{
    /// <summary>By kind: its states, by their names without spaces and with their variables in order.</summary>
    private readonly Lazy<Dictionary<string, int>>[] states;
    private readonly Lazy<StateRounding>[] roundings;

    internal FleetPolicy(FleetRule rule, int? steps, Sense sense)
    {
        Rule = rule;
        Steps = steps;
        Sense = sense;
        EarliestTime = (kind, state) => rule.Kinds[kind].EarliestTime(state);
        roundings =
        [
            .. Enumerable.Range(0, rule.Kinds.Length).Select(kind => new Lazy<StateRounding>(() => RoundingOf(kind))),
        ];
        states = Array.ConvertAll(rule.Kinds, mdp => new Lazy<Dictionary<string, int>>(() =>
            Enumerable
                .Range(0, mdp.StateCount)
                .DistinctBy(state => Canonical(mdp.StateName(state)))
                .ToDictionary(state => Canonical(mdp.StateName(state)))
        ));
    }

    /// <summary>The names of the units, in the order in which a controller takes their states. Those of one row are numbered, as in <c>steady #2</c>.</summary>
    public IReadOnlyList<string> Units =>
        field ??= Array.ConvertAll(Rule.Roster.InFileOrder, member => Rule.Roster.Names[member]);

    internal FleetRule Rule { get; }

    /// <summary>The finite horizon that it was solved for, if it was.</summary>
    internal int? Steps { get; }

    /// <summary>What it does from its model's start, if that is at hand.</summary>
    internal Func<IReadOnlyList<UnitAction>> Now { get; init; } = () => [];

    internal Sense Sense { get; }

    /// <summary>By kind and state. A finite horizon limits how far a unit is explored, so nothing is known of a state before then.</summary>
    internal Func<int, int, int> EarliestTime { get; init; }

    /// <summary>By kind.</summary>
    internal Func<int, Legend> LegendOf { get; init; } = _ => Legend.None;

    /// <summary>Something to run it with. The seed matters only if it tosses coins.</summary>
    public FleetController NewController(int seed = 0) => new(this, seed);

    /// <inheritdoc/>
    public override string ToString() => $"a policy for {Numbers.Count(Rule.Roster.Size, "unit")}";

    /// <summary>A unit with one variable may give just its value, and the time may be left out.</summary>
    /// <exception cref="EcrmException">The unit has no such state.</exception>
    internal int StateOf(int member, string name, int time)
    {
        var rounding = roundings[Rule.Roster.KindOf[member]].Value;
        var state = rounding.Find(name, rounded => Named(member, rounded, time), Rule.Roster.Names[member]);
        var earliest = EarliestTime(Rule.Roster.KindOf[member], state);
        return time >= earliest
            ? state
            : throw new EcrmException(
                "E414",
                $"`{Rule.Roster.Names[member]}` cannot be in the state `{name}` before time {Numbers.Whole(earliest)}, and it is now {Numbers.Whole(time)}",
                "solve again from the states at hand"
            );
    }

    /// <summary>A kind has only its states' names, which show the variables.</summary>
    private StateRounding RoundingOf(int kind)
    {
        var mdp = Rule.Kinds[kind];
        var names = Enumerable.Range(0, mdp.StateCount).Select(mdp.StateName);
        List<string> living = [.. names.Where(name => name.Split(',')[0] != StateSpace.Ended)];
        return new(LegendOf(kind), living.Count > 0 ? RecordedStates.Of(living).Variables : []);
    }

    private int Named(int member, string name, int time)
    {
        var kind = Rule.Roster.KindOf[member];
        var example = Rule.Kinds[kind].StateName(0);
        var whole =
            name.Contains('=', StringComparison.Ordinal) || name == StateSpace.Ended
                ? name
                : $"{example.Split('=')[0]}={name}";
        return
            states[kind].Value.TryGetValue(Canonical(whole), out var state)
            || states[kind]
                .Value.TryGetValue(Canonical($"{whole}, {Timeline.Variable}={Numbers.Whole(time)}"), out state)
            ? state
            : throw new EcrmException(
                "E414",
                $"`{Rule.Roster.Names[member]}` has no state `{name}`",
                $"a state is written like `{example}`, and the policy knows those that its model's start leads to"
            );
    }

    private static string Canonical(string name) =>
        string.Join(
            ',',
            StateNames
                .Assignments(UnicodeForms.Composed(name))
                .Select(part => part.Replace(" ", "", StringComparison.Ordinal))
                .Select(part => part.EndsWith(".0", StringComparison.Ordinal) ? part[..^2] : part)
                .Order(StringComparer.Ordinal)
        );
}
