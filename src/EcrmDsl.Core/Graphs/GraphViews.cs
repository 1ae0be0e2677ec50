using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>What is worked out once for a process, however many queries it answers.</summary>
internal static class GraphViews
{
    extension(Mdp mdp)
    {
        public Predecessors Predecessors => mdp.Process.Memo.Of(mdp, whole => new Predecessors(whole));

        public Endings Endings =>
            (mdp.Cost.Beside ?? mdp.Cost).Memo.Of(mdp, view => new Endings(
                view.Counting(view.Cost.Beside ?? view.Cost)
            ));
    }
}
