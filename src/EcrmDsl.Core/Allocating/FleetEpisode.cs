using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Simulating;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>A whole fleet under a policy, with each unit's own draws of its next state and its cost.</summary>
internal sealed class FleetEpisode : IEpisode
{
    /// <summary>A trace names this many units, and counts the rest.</summary>
    private const int MostNamed = 6;

    private readonly FleetProblem problem;
    private readonly OutcomeSampler[] samplers;
    private readonly FleetRule.Step step;
    private readonly int[] states;
    private readonly int[] choices;
    private readonly double[] memory;
    private int time;
    private bool isClosed;

    private FleetEpisode(FleetProblem problem, FleetRule rule, OutcomeSampler[] samplers)
    {
        this.problem = problem;
        this.samplers = samplers;
        step = rule.NewStep();
        states = new int[problem.Roster.Size];
        choices = new int[states.Length];
        memory = rule.NoMemory();
    }

    /// <summary>By member.</summary>
    public ReadOnlySpan<int> States => states;

    public bool HasEnded => isClosed;

    public bool IsClosing => time == problem.Steps && !isClosed;

    public string StateName =>
        Summary(member => problem.Units[problem.Roster.KindOf[member]].Mdp.StateName(states[member]));

    public double? Threshold => null;

    public string LastAction =>
        isClosed ? "" : Summary(member => problem.Units[problem.Roster.KindOf[member]].Mdp.ActionName(choices[member]));

    public static Func<IEpisode> Of(FleetProblem problem, FleetRule rule)
    {
        var samplers = Array.ConvertAll(problem.Units, unit => new OutcomeSampler(unit.Mdp));
        return () => new FleetEpisode(problem, rule, samplers);
    }

    /// <summary>Draws each member's start.</summary>
    public static void Start(FleetProblem problem, int[] states, RandomStream random)
    {
        foreach (var (member, kind) in problem.Roster.KindOf.Index())
        {
            var start = problem.Units[kind].Mdp.Start;
            states[member] = start[
                start.Length == 1 ? 0 : random.Pick(Array.ConvertAll(start, one => one.Probability))
            ].State;
        }
    }

    public void Reset(RandomStream random)
    {
        time = 0;
        isClosed = false;
        Array.Fill(memory, double.NaN);
        Start(problem, states, random);
    }

    public double Step(RandomStream random)
    {
        var kindOf = problem.Roster.KindOf;
        isClosed = IsClosing;
        if (isClosed)
            return states.Select((state, member) => problem.Units[kindOf[member]].Mdp.FinalCosts?[state] ?? 0).Sum();
        step(time++, states, memory, choices, random);
        var total = 0.0;
        for (var member = 0; member < states.Length; member++)
        {
            (states[member], var cost) = samplers[kindOf[member]].Draw(choices[member], random);
            total += cost;
        }
        return total;
    }

    private string Summary(Func<int, string> of)
    {
        var roster = problem.Roster;
        return roster.Size <= MostNamed
            ? string.Join("; ", roster.InFileOrder.Select(member => $"{roster.Names[member]}: {of(member)}"))
            : string.Join(
                "; ",
                Enumerable
                    .Range(0, roster.Size)
                    .CountBy(of)
                    .OrderBy(one => one.Key, StringComparer.Ordinal)
                    .Select(one => $"{Numbers.Whole(one.Value)} × {one.Key}")
            );
    }
}
