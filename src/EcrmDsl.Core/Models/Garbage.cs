using EcrmDsl.Numerics;

namespace EcrmDsl.Models;

internal static class Garbage
{
    private const int WorthCollecting = 20_000_000;

    /// <summary>Between two phases of a large run, gives the first one's tables back, so that the second does not pile on them.</summary>
    public static void Collect(Mdp mdp)
    {
        if (mdp.Rows.Entries > WorthCollecting)
            Large.GiveBack();
    }
}
