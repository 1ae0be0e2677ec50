namespace EcrmDsl.Units;

/// <summary>The step in which a limit is nearest to being passed, or is first passed.</summary>
/// <param name="Use">The most that the units can use together there.</param>
/// <param name="Time">Its time.</param>
/// <param name="States">For each kind, a state in which it uses the most.</param>
internal sealed record WorstUse(double Use, int Time, int[] States)
{
    /// <summary>Once no new state appears, the sets of states soon repeat. They are followed for this many more steps, and as long again.</summary>
    private const int FurtherSteps = 64;

    /// <summary>
    /// For units that each act alone. They are independent, so whatever each can do at one time, all can do together, and the worst
    /// case is a sum over the kinds.
    /// </summary>
    /// <param name="problem">The fleet.</param>
    /// <param name="taken">The choices that a kind may take in a state at a time.</param>
    /// <param name="used">The most that it then uses of a limit.</param>
    public static WorstUse[] Of(
        FleetProblem problem,
        Func<int, int, int, IEnumerable<int>> taken,
        Func<int, int, int, int, double> used
    )
    {
        var units = problem.Units;
        var worst = new WorstUse?[problem.Limits.Length];
        var layers = Array.ConvertAll(units, unit => unit.Mdp.Start.Select(start => start.State).ToHashSet());
        var seen = Array.ConvertAll(layers, layer => layer.ToHashSet());
        double Excess(WorstUse one, int limit) => one.Use - FleetProblem.Allowed(problem.Capacity(limit, one.Time));
        for (int time = 0, lastNews = 0; time < (problem.Steps ?? 2 * lastNews + FurtherSteps); time++)
        {
            problem.Work.Cancellation.ThrowIfCancellationRequested();
            for (var limit = 0; limit < worst.Length; limit++)
            {
                int[] states =
                [
                    .. layers.Select(
                        (layer, kind) =>
                            layer.DefaultIfEmpty(-1).MaxBy(state => state < 0 ? 0 : used(kind, state, time, limit))
                    ),
                ];
                if (states.Contains(-1))
                    return worst!;
                var now = new WorstUse(
                    states.Select((state, kind) => units[kind].Count * used(kind, state, time, limit)).Sum(),
                    time,
                    states
                );
                if (
                    worst[limit] is not { } known
                    || (Excess(known, limit) <= 0 && Excess(now, limit) > Excess(known, limit))
                )
                    worst[limit] = now;
            }

            var isSettled = problem.Steps is null;
            foreach (var (kind, unit) in units.Index())
            {
                var next = layers[kind]
                    .SelectMany(state => taken(kind, state, time))
                    .SelectMany(choice => unit.Mdp.Rows.Values(unit.Mdp.RowOf[choice]).ToArray())
                    .ToHashSet();
                isSettled &= next.SetEquals(layers[kind]);
                lastNews = next.IsSubsetOf(seen[kind]) ? lastNews : time + 1;
                seen[kind].UnionWith(next);
                layers[kind] = next;
            }
            if (isSettled)
                break;
        }

        return worst!;
    }
}
