using EcrmDsl.Beliefs;

namespace EcrmDsl.Plans;

/// <summary>The plans that a policy can get to, each with the states that it can meet and the signals that can follow it.</summary>
internal sealed class PlanReach
{
    private readonly Dictionary<PlanNode, Visit> visits = [];
    private readonly Queue<Visit> open = new();
    private readonly List<PlanNode> nodes = [];

    /// <param name="pomdp">The process.</param>
    /// <param name="roots">A plan for each opening.</param>
    /// <param name="work">Cancellation.</param>
    /// <param name="extend">Makes the plan for a branch that has none yet.</param>
    public PlanReach(Pomdp pomdp, PlanNode[] roots, Work work, Func<PlanNode, int, PlanNode>? extend = null)
    {
        foreach (var (opening, root) in pomdp.Openings.Zip(roots))
            Enter(root, opening.Belief.States);
        while (open.TryDequeue(out var visit))
        {
            work.Cancellation.ThrowIfCancellationRequested();
            Expand(visit, extend);
        }
    }

    /// <summary>Breadth first, and without the coins.</summary>
    public IReadOnlyList<PlanNode> Nodes => nodes;

    public IEnumerable<int> StatesOf(PlanNode node) =>
        Enumerable.Range(0, node.Layer.Size).Where(state => visits[node].Met[state]);

    public bool CanFollow(PlanNode node, int branch) => visits[node].Follows[branch];

    private void Expand(Visit visit, Func<PlanNode, int, PlanNode>? extend)
    {
        var node = visit.Node;
        var move = node.Move;
        var isHit = new bool[move.NextState.Length];
        foreach (var state in visit.Fresh)
        {
            foreach (var slot in move.SlotOf.AsSpan(move.FirstEntry[state]..move.FirstEntry[state + 1]))
                isHit[slot] = true;
        }

        visit.Fresh.Clear();
        var states = new Numerics.Growing<int>();
        foreach (var (number, branch) in move.Branches.Index())
        {
            states.Count = 0;
            for (var slot = branch.FirstSlot; slot < branch.EndSlot; slot++)
            {
                if (isHit[slot])
                    states.Add(move.NextState[slot]);
            }

            if (states.Count == 0)
                continue;
            visit.Follows[number] = true;
            node.Next[number] ??= extend!(node, number);
            Enter(node.Next[number]!, states.Span);
        }
    }

    private void Enter(PlanNode target, ReadOnlySpan<int> states)
    {
        foreach (var (node, _) in target.Options)
        {
            if (!visits.TryGetValue(node, out var visit))
            {
                visit = visits[node] = new(node);
                nodes.Add(node);
            }

            foreach (var state in states)
            {
                if (visit.Met[state])
                    continue;
                visit.Met[state] = true;
                visit.Fresh.Add(state);
                if (visit.Fresh.Count == 1)
                    open.Enqueue(visit);
            }
        }
    }

    private sealed class Visit(PlanNode node)
    {
        public PlanNode Node => node;

        public bool[] Met { get; } = new bool[node.Layer.Size];

        public bool[] Follows { get; } = new bool[node.Next.Length];

        /// <summary>The states that are met, and not yet followed.</summary>
        public List<int> Fresh { get; } = [];
    }
}
