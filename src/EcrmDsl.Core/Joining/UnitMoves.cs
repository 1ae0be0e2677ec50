using EcrmDsl.Units;

namespace EcrmDsl.Joining;

/// <summary>What one unit can do in a joint model: a choice, with the threshold that it hands on.</summary>
internal readonly record struct UnitMove(int Choice, int Handed);

/// <summary>The moves of each kind in each of its states, and the size of the joint model that they make.</summary>
internal sealed class UnitMoves(FleetProblem problem)
{
    private const int MostMembers = 64;
    private const int MostTotals = 20_000;

    /// <summary>A joint model may have one state for so many of the transitions that it may have.</summary>
    private const double TransitionsPerState = 1000;

    private readonly Dictionary<(int Kind, int State), UnitMove[]> known = [];

    public UnitMove[] In(int kind, int state)
    {
        if (known.TryGetValue((kind, state), out var moves))
            return moves;
        var unit = problem.Units[kind];
        return known[(kind, state)] = [
            .. unit
                .Mdp.Choices(state)
                .SelectMany(choice => Handed(unit, choice).Select(handed => new UnitMove(choice, handed))),
        ];
    }

    /// <summary>Whether the joint model has at most so many transitions, were all combinations of the units' states reached.</summary>
    public bool JointFits(double most)
    {
        if (problem.Roster.Size > MostMembers)
            return false;
        var times = JointModel.HoldsTime(problem) ? problem.Steps!.Value : 1;
        var states = 0.0;
        var transitions = 0.0;
        for (var time = 0; time < times && transitions <= most; time++)
        {
            states += problem.Roster.KindOf.Aggregate(1.0, (count, kind) => count * StatesAt(kind, time).Count());
            if (states * TransitionsPerState > most)
                return false;
            transitions += Transitions(time);
        }
        return transitions <= most;
    }

    /// <summary>The best threshold is an amount that the next step can have.</summary>
    private IEnumerable<int> Handed(Unit unit, int choice)
    {
        if (unit.Columns == 1)
            return [0];
        var mdp = unit.Mdp;
        var next = mdp.Rows.Values(mdp.RowOf[choice]).ToArray();
        return next.SelectMany(mdp.Choices)
            .SelectMany(later => mdp.Costs.Values(mdp.CostsOf[later]).ToArray())
            .Concat(problem.Steps is null ? [] : next.Select(state => mdp.FinalCosts?[state] ?? 0))
            .Select(cost => Array.BinarySearch(unit.Thresholds, cost + 0.0))
            .Distinct()
            .Order();
    }

    /// <summary>Under `step`, a state counts once for each threshold.</summary>
    private IEnumerable<int> StatesAt(int kind, int time)
    {
        var unit = problem.Units[kind];
        var stage = unit.StageAt(time);
        return Enumerable
            .Range(stage.FirstState, stage.EndState - stage.FirstState)
            .SelectMany(state => Enumerable.Repeat(state, unit.Columns));
    }

    /// <summary>A convolution over the members, by what they use of the first limit. The others can only lower the count.</summary>
    private double Transitions(int time)
    {
        var members = Array.ConvertAll(problem.Roster.KindOf, kind =>
        {
            var unit = problem.Units[kind];
            return StatesAt(kind, time)
                .SelectMany(state => In(kind, state))
                .GroupBy(move => unit.Limits == 0 ? 0 : unit.Uses[move.Choice * unit.Limits])
                .Select(same =>
                    (Use: same.Key, Count: same.Sum(move => (double)unit.Mdp.Rows.Length(unit.Mdp.RowOf[move.Choice])))
                )
                .ToList();
        });
        var room =
            (problem.Limits is [] ? 0 : FleetProblem.Allowed(problem.Capacity(0, time)))
            - members.Sum(own => own.Min(one => one.Use));
        var counts = new Dictionary<double, double> { [0] = 1 };
        foreach (var own in members)
        {
            var least = own.Min(one => one.Use);
            counts = counts
                .SelectMany(
                    _ => own,
                    (before, one) => (Use: before.Key + one.Use - least, Count: before.Value * one.Count)
                )
                .Where(one => one.Use <= room)
                .GroupBy(one => one.Use)
                .ToDictionary(same => same.Key, same => same.Sum(one => one.Count));
            if (counts.Count > MostTotals)
                return double.PositiveInfinity;
        }
        return counts.Values.Sum();
    }
}
