using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>One thing that some members of a group do first.</summary>
internal readonly record struct FirstMove(int Group, int Choice, int Count, double Probability);

/// <summary>A policy for a whole fleet. It has its own copy of each kind's states and actions, so it can run without its model.</summary>
internal abstract class FleetRule(Roster roster, Mdp[] kinds)
{
    public Roster Roster => roster;

    /// <summary>Only their names and their choices count.</summary>
    public Mdp[] Kinds => kinds;

    /// <summary>Acts for all members. It changes nothing but its arguments, and one thread uses it at a time.</summary>
    /// <param name="time">The decisions made so far.</param>
    /// <param name="states">By member.</param>
    /// <param name="memory">A number for each member, which is NaN before the first step.</param>
    /// <param name="choices">Receives each member's choice.</param>
    /// <param name="random">For coins.</param>
    public delegate void Step(int time, int[] states, double[] memory, int[] choices, RandomStream random);

    public abstract Step NewStep();

    /// <summary>What it does from one state for each kind.</summary>
    public virtual IEnumerable<FirstMove> FirstMoves(int[] starts)
    {
        var choices = new int[roster.Size];
        NewStep()(0, Array.ConvertAll(roster.KindOf, kind => starts[kind]), NoMemory(), choices, new(0, 0));
        return ByGroup(choices, 1);
    }

    /// <summary>How much a choice gains at the first step for each unit that it uses more, if the policy ranks choices.</summary>
    public virtual double? Priority(int kind, int choice) => null;

    public double[] NoMemory() => [.. Enumerable.Repeat(double.NaN, roster.Size)];

    protected IEnumerable<FirstMove> ByGroup(int[] choices, double probability) =>
        roster.Groups.SelectMany(
            (group, i) =>
                choices
                    .Skip(roster.FirstMember[i])
                    .Take(group.Count)
                    .CountBy(choice => choice)
                    .Select(one => new FirstMove(i, one.Key, one.Value, probability))
        );

    /// <summary>A member's choice, by the name of its action.</summary>
    /// <exception cref="EcrmException">It is not available.</exception>
    public static int ChoiceNamed(Mdp mdp, int state, string action, string unit) =>
        mdp.IsTerminal(state) ? mdp.FirstChoice[state]
        : StateNames.FindChoice(mdp, state, action) is >= 0 and var choice ? choice
        : throw new EcrmException(StateNames.Unavailable(mdp, state, action).Explaining($"for `{unit}`"));

    public static EcrmException Unknown(string unit, string state, int time) =>
        new(
            "E601",
            $"the policy has no rule for `{unit}` in the state {state} at time {Numbers.Whole(time)}",
            "it knows the states that its own model's start leads to"
        );
}
