using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Units;

namespace EcrmDsl.Allocating;

/// <summary>A limit of each step, as a policy keeps it.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Capacities">By time; the last holds for all later ones.</param>
/// <param name="Weights">In the same way: what one unit of it counts beside the other limits.</param>
internal sealed record KeptLimit(string Text, double[] Capacities, double[] Weights);

/// <summary>One kind's scores: a choice's is its cost now, in the column of its threshold, plus what comes later.</summary>
/// <param name="Columns">One for each threshold and then one for the first step; under the mean, just one.</param>
/// <param name="Costs">By choice and column.</param>
/// <param name="Uses">By choice and limit.</param>
/// <param name="RowOf">By choice.</param>
/// <param name="Rows">The length of a layer.</param>
/// <param name="Later">By layer and row. The last layer holds for all later times.</param>
/// <param name="Hands">In the same way: the column that the next step gets. It is null under the mean.</param>
internal sealed record UnitScores(
    int Columns,
    double[] Costs,
    double[] Uses,
    int[] RowOf,
    int Rows,
    double[] Later,
    int[]? Hands
)
{
    public int LayerAt(int time) => Rows * Math.Min(time, Later.Length / Rows - 1);
}

/// <summary>In each step, the units take the choices with the least sum of scores that keep the limits. That is a knapsack problem.</summary>
internal sealed class PriorityRule(Roster roster, Mdp[] kinds, UnitScores[] scores, KeptLimit[] limits)
    : FleetRule(roster, kinds)
{
    public UnitScores[] Scores => scores;

    public KeptLimit[] Limits => limits;

    public override Step NewStep()
    {
        var knapsack = new Knapsack(limits.Length);
        return (time, states, memory, choices, _) => Act(knapsack, time, states, memory, choices);
    }

    /// <summary>The best of a state's choices that use least, at the first step.</summary>
    public int Idle(int kind, int state) =>
        Kinds[kind]
            .Choices(state)
            .OrderBy(choice => Weight(kind, choice))
            .ThenBy(choice => FirstScore(kind, choice))
            .First();

    public override double? Priority(int kind, int choice)
    {
        var idle = Idle(kind, Kinds[kind].StateOf(choice));
        var extra = Weight(kind, choice) - Weight(kind, idle);
        return extra > 0 ? (FirstScore(kind, idle) - FirstScore(kind, choice)) / extra : null;
    }

    private double FirstScore(int kind, int choice) =>
        scores[kind].Costs[(choice + 1) * scores[kind].Columns - 1] + scores[kind].Later[scores[kind].RowOf[choice]];

    /// <summary>With several limits, the uses are weighed into those of the first.</summary>
    private double Weight(int kind, int choice) =>
        limits
            .Select(
                (limit, i) => limit.Weights[0] / limits[0].Weights[0] * scores[kind].Uses[choice * limits.Length + i]
            )
            .Sum();

    [MethodImpl(Kernels.Hot)]
    private void Act(Knapsack knapsack, int time, int[] states, double[] memory, int[] choices)
    {
        var kindOf = Roster.KindOf;
        knapsack.Clear();
        for (var member = 0; member < states.Length; member++)
        {
            var own = scores[kindOf[member]];
            var firstChoice = Kinds[kindOf[member]].FirstChoice;
            var first = choices[member] = firstChoice[states[member]];
            var count = firstChoice[states[member] + 1] - first;
            var column = memory[member] >= 0 && memory[member] < own.Columns ? (int)memory[member] : own.Columns - 1;
            var layer = own.LayerAt(time);
            var options = knapsack.AddClass(count, own.Uses.AsSpan(first * limits.Length, count * limits.Length));
            for (var i = 0; i < count; i++)
                options[i] = own.Costs[(first + i) * own.Columns + column] + own.Later[layer + own.RowOf[first + i]];
        }

        Span<double> capacities = stackalloc double[limits.Length];
        Span<double> weights = stackalloc double[limits.Length];
        for (var i = 0; i < limits.Length; i++)
        {
            capacities[i] = FleetProblem.Allowed(FleetProblem.At(limits[i].Capacities, time));
            weights[i] = FleetProblem.At(limits[i].Weights, time);
        }
        if (!knapsack.Solve(capacities, weights))
            throw DeadEnd(time, states);

        for (var member = 0; member < states.Length; member++)
        {
            var own = scores[kindOf[member]];
            choices[member] += knapsack.Pick(member);
            memory[member] = own.Hands?[own.LayerAt(time) + own.RowOf[choices[member]]] ?? 0;
        }
    }

    private EcrmException DeadEnd(int time, int[] states) =>
        new(
            FleetProblem.DeadEnd(
                limits.Select(limit => limit.Text),
                time,
                Roster
                    .InFileOrder.OrderByDescending(member =>
                        Weight(Roster.KindOf[member], Idle(Roster.KindOf[member], states[member]))
                    )
                    .Select(member => (Roster.Names[member], Kinds[Roster.KindOf[member]].StateName(states[member]))),
                limits.Length > 1 ? ["with several limits the search for a choice may miss one"] : []
            )
        );
}
