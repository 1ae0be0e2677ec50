using EcrmDsl.Diagnostics;

namespace EcrmDsl.Units;

/// <summary>States of a fleet in which no choice keeps the limits. A choice is idle if no other in its state uses less of any limit.</summary>
internal static class DeadEnds
{
    /// <summary>Whether it is proven that there is none.</summary>
    public static bool AreRuledOut(FleetProblem problem)
    {
        var units = problem.Units;
        var limits = Enumerable.Range(0, problem.Limits.Length).ToList();
        bool AlwaysFits(int limit) =>
            units.Sum(unit => unit.Count * States(unit).Max(state => Least(unit, state, limit)))
            <= FleetProblem.Allowed(problem.Limits[limit].EachStep!.Min());
        if (!Array.TrueForAll(units, unit => States(unit).All(state => Idle(unit, state).Any())))
            return false;
        return limits.TrueForAll(AlwaysFits)
            || (limits.TrueForAll(limit => AlwaysFits(limit) || NeverGrows(problem, limit)) && Find(problem) is null);
    }

    /// <summary>The error for one that the start or idle choices lead to, if there is such.</summary>
    public static EcrmException? Find(FleetProblem problem)
    {
        var units = problem.Units;
        var found = WorstUse.Of(
            problem,
            (kind, state, _) => Idle(units[kind], state),
            (kind, state, _, limit) => Least(units[kind], state, limit)
        );
        foreach (var (limit, worst) in found.Index())
        {
            if (problem.Status(limit, worst.Use, worst.Time, null) is { Met: false } status)
                return problem.DeadEnd(
                    worst.Time,
                    problem.Roster.Groups.Select(group =>
                        (group.Name, units[group.Kind].Mdp.StateName(worst.States[group.Kind]))
                    ),
                    limit,
                    $"at best its sides are then {Numbers.Short(status.Left)} and {Numbers.Short(status.Right)}"
                );
        }

        return null;
    }

    /// <summary>From the error that the dead end would be.</summary>
    public static Diagnostic Avoided(FleetProblem problem, Diagnostic error) =>
        problem
            .Limits[0]
            .Place(
                new(
                    Severity.Warning,
                    "W452",
                    error.Message,
                    error.Notes[0],
                    "the policy takes no choice that could lead to such a state"
                )
            );

    public static Diagnostic Warning(FleetProblem problem) =>
        problem
            .Limits[0]
            .Place(
                new(
                    Severity.Warning,
                    "W452",
                    "it is not proven that the limits of each step can always be kept",
                    "some states force a unit to use something; give each state an action that uses nothing"
                )
            );

    /// <summary>No step commits a unit to more than it uses now, as with a job that takes several steps. So what fits now fits next.</summary>
    private static bool NeverGrows(FleetProblem problem, int limit)
    {
        var capacities = problem.Limits[limit].EachStep!;
        return capacities.Zip(capacities.Skip(1)).All(pair => pair.First <= pair.Second)
            && Array.TrueForAll(problem.Units, unit =>
                Enumerable
                    .Range(0, unit.Mdp.ChoiceCount)
                    .All(choice =>
                        Array.TrueForAll(unit.Mdp.Rows.Values(unit.Mdp.RowOf[choice]).ToArray(), next =>
                            Least(unit, next, limit) <= unit.Uses[choice * unit.Limits + limit]
                        )
                    )
            );
    }

    private static IEnumerable<int> States(Unit unit) => Enumerable.Range(0, unit.Mdp.StateCount);

    private static double Least(Unit unit, int state, int limit) =>
        unit.Mdp.Choices(state).Min(choice => unit.Uses[choice * unit.Limits + limit]);

    private static IEnumerable<int> Idle(Unit unit, int state)
    {
        double[] least = [.. Enumerable.Range(0, unit.Limits).Select(limit => Least(unit, state, limit))];
        return unit
            .Mdp.Choices(state)
            .Where(choice => unit.Uses.AsSpan(choice * unit.Limits, unit.Limits).SequenceEqual(least));
    }
}
