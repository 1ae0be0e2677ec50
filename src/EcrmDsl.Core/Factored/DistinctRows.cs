using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Tells whether a list would store too many transitions, without making it. Choices that share a row store it once.</summary>
internal static class DistinctRows
{
    /// <summary>Whether the distinct rows of one branch alone have more entries. Within a branch, other keys mean other rows.</summary>
    public static bool Exceed(FactoredProcess process, Successors[] successors, long most)
    {
        var network = process.Network;
        var entries = new double[successors.Length];
        foreach (var (layer, time) in process.States.Cohorts().Where(cohort => cohort.Time != network.Steps))
        {
            var keys = Array.ConvertAll(successors, branch => new KeyTable(branch.Parts + 1));
            network.Box.ForTiles(layer, time, 30.0 * network.Choices.Length, process.Work with { Threads = 1 }, tile =>
            {
                foreach (var choice in entries.Max() > most ? [] : network.Choices)
                    entries[choice.Branch] += FreshEntries(
                        process,
                        tile,
                        choice,
                        successors[choice.Branch],
                        keys[choice.Branch]
                    );
            });
            if (entries.Max() > most)
                return true;
        }

        return false;
    }

    private static double FreshEntries(
        FactoredProcess process,
        Tile tile,
        NetworkChoice choice,
        Successors branch,
        KeyTable keys
    )
    {
        var penalties = tile.Read(process.Available[choice.Branch], choice.Arguments, 0);
        var next = branch.Of(tile, choice);
        Span<long> key = stackalloc long[branch.Parts + 1];
        var entries = 0.0;
        for (var state = 0; state < penalties.Length; state++)
        {
            if (tile.Reached[state] == 0 || penalties[state] != 0)
                continue;
            var known = keys.Count;
            next.WriteKey(state, key);
            entries += keys.Add(key) == known ? next.Count(state) : 0;
        }

        return entries;
    }
}
