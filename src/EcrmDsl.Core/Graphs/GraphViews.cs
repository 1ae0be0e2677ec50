using EcrmDsl.Chains;
using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>What is worked out once for a process, however many queries it answers.</summary>
internal static class GraphViews
{
    extension(Mdp mdp)
    {
        public Predecessors Predecessors => mdp.Process.Memo.Of(mdp, whole => new Predecessors(whole));

        /// <summary>The strongly connected components of the states, under all choices.</summary>
        public Components Components => mdp.Process.Memo.Of(mdp, whole => Chains.Components.Of(StateGraph.Of(whole)));

        public Endings Endings =>
            (mdp.Cost.Beside ?? mdp.Cost).Memo.Of(mdp, view => new Endings(
                view.Counting(view.Cost.Beside ?? view.Cost)
            ));
    }
}
