namespace EcrmDsl.Graphs;

/// <summary>Visits all that some starts reach, the nearest first, and keeps a shortest path to each node.</summary>
/// <param name="starts">The first nodes.</param>
/// <param name="moves">A node's successors, each with the name of the action that leads there.</param>
/// <param name="same">Null for the nodes' own equality.</param>
internal sealed class BreadthFirstSearch<TNode>(
    IEnumerable<TNode> starts,
    Func<TNode, IEnumerable<(string Action, TNode Next)>> moves,
    IEqualityComparer<TNode>? same = null
)
    where TNode : notnull
{
    private readonly Dictionary<TNode, int> numbers = new(same);
    private readonly List<(TNode Node, int Parent, string? Action)> found = [];

    /// <summary>It gives up after so many moves.</summary>
    public long MostMoves { get; init; } = long.MaxValue;

    /// <summary>A node is expanded only once the caller asks for the next. Call this once.</summary>
    public IEnumerable<TNode> Run(Work work)
    {
        foreach (var start in starts)
            Add(start, -1, null);
        var made = 0L;
        for (var number = 0; number < found.Count && made <= MostMoves; number++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            yield return found[number].Node;
            foreach (var (action, next) in moves(found[number].Node))
            {
                Add(next, number, action);
                made++;
            }
        }
    }

    /// <summary>The nodes from a start to the nearest goal, each with the action that leaves it; null if no goal is found.</summary>
    public List<(TNode Node, string? Action)>? PathTo(Func<TNode, bool> isGoal, Work work)
    {
        foreach (var goal in Run(work).Where(isGoal))
        {
            List<(TNode, string?)> path = [(goal, null)];
            for (var at = found[numbers[goal]]; at.Parent >= 0; at = found[at.Parent])
                path.Add((found[at.Parent].Node, at.Action));
            path.Reverse();
            return path;
        }

        return null;
    }

    private void Add(TNode node, int parent, string? action)
    {
        if (numbers.TryAdd(node, found.Count))
            found.Add((node, parent, action));
    }
}
