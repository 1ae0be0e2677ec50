using EcrmDsl.Numerics;

namespace EcrmDsl.Models;

internal static class Garbage
{
    private const int WorthCollecting = 20_000_000;
    private const int WorthRecycling = 4_000_000;

    /// <summary>The entries of a factored process's tables, each of which a solve may hold for many thresholds.</summary>
    private const int LargeWorkspace = 200_000;

    /// <summary>Between two phases of a large run, gives the first one's tables back, so that the second does not pile on them.</summary>
    public static void Collect(Mdp mdp)
    {
        if (mdp.StoredEntries > WorthCollecting || mdp.Process.Factored?.States.Workspace > LargeWorkspace)
            Large.GiveBack();
    }

    /// <summary>Between the many solves of one question, frees the last one's arrays for the next. The collector would let the heap grow instead.</summary>
    public static void Recycle(Mdp mdp)
    {
        if (mdp.StoredEntries > WorthRecycling)
            GC.Collect();
    }
}
