namespace EcrmDsl.Properties;

/// <summary>Where a goal is reached with probability 0 or 1, from the graph alone (Baier and Katoen, Principles of Model Checking, 10.6).</summary>
internal sealed class Reaching
{
    private readonly ChoiceGraph graph;
    private readonly bool[] goal;
    private readonly Work work;
    private readonly int[] stateOf;
    private readonly int[] firstInto;
    private readonly int[] into;

    /// <param name="graph">The model.</param>
    /// <param name="goal">The states to reach.</param>
    /// <param name="passable">The states, outside the goal, that a path may go on from.</param>
    /// <param name="work">Cancellation.</param>
    public Reaching(ChoiceGraph graph, bool[] goal, bool[] passable, Work work)
    {
        (this.graph, this.goal, this.work) = (graph, goal, work);
        (stateOf, firstInto, into, Way) = (
            new int[graph.Action.Count],
            new int[goal.Length + 1],
            new int[graph.Next.Count],
            new int[goal.Length]
        );
        for (var state = 0; state < goal.Length; state++)
        {
            stateOf.AsSpan(graph.FirstChoice[state]..graph.FirstChoice[state + 1]).Fill(state);
            for (
                var edge = graph.FirstEdge[graph.FirstChoice[state]];
                passable[state] && edge < graph.FirstEdge[graph.FirstChoice[state + 1]];
                edge++
            )
                firstInto[graph.Next[edge]]++;
        }

        for (var state = 1; state <= goal.Length; state++)
            firstInto[state] += firstInto[state - 1];
        for (var choice = 0; choice < stateOf.Length; choice++)
        {
            foreach (var next in passable[stateOf[choice]] ? graph.Successors(choice) : [])
                into[--firstInto[next]] = choice;
        }
    }

    /// <summary>After a search, the choice by which each state that it added leads on. For <see cref="Surely"/> under every policy, that is the way to miss the goal.</summary>
    public int[] Way { get; }

    /// <summary>The states from which some policy, or else every policy, can reach the goal.</summary>
    public bool[] Possibly(bool bySomePolicy) =>
        bySomePolicy ? Through(_ => true) : Unavoidably(new bool[stateOf.Length]);

    /// <summary>The states from which these choices can reach the goal.</summary>
    public bool[] Through(Func<int, bool> usable) => Spread(goal, usable);

    /// <summary>The states from which every policy can reach the goal or take a marked choice.</summary>
    public bool[] Unavoidably(bool[] marked)
    {
        var (counted, leading) = ((bool[])marked.Clone(), new int[goal.Length]);
        for (var choice = 0; choice < marked.Length; choice++)
            leading[stateOf[choice]] += marked[choice] ? 1 : 0;
        bool IsForced(int state) => leading[state] == graph.FirstChoice[state + 1] - graph.FirstChoice[state];
        return Spread([.. goal.Select((isGoal, state) => isGoal || IsForced(state))], choice =>
        {
            var state = stateOf[choice];
            (leading[state], counted[choice]) = (leading[state] + (counted[choice] ? 0 : 1), true);
            return IsForced(state);
        });
    }

    /// <summary>Those of the possible states from which it is reached with probability 1.</summary>
    public bool[] Surely(bool bySomePolicy, bool[] possible)
    {
        if (!bySomePolicy)
            return Others(Spread(Others(possible), _ => true));
        for (var kept = possible; ; )
        {
            var within = kept;
            kept = Spread(goal, choice => within[stateOf[choice]] && graph.StaysIn(choice, within));
            if (kept.AsSpan().SequenceEqual(within))
                return kept;
        }
    }

    public static bool[] Others(bool[] states) => Array.ConvertAll(states, isIn => !isIn);

    private bool[] Spread(bool[] from, Func<int, bool> enters)
    {
        work.Cancellation.ThrowIfCancellationRequested();
        var (reached, waiting, count) = ((bool[])from.Clone(), new int[from.Length], 0);
        for (var state = 0; state < from.Length; state++)
        {
            if (from[state])
                waiting[count++] = state;
        }

        for (var at = 0; at < count; at++)
        {
            foreach (var choice in into.AsSpan(firstInto[waiting[at]]..firstInto[waiting[at] + 1]))
            {
                if (stateOf[choice] is var state && !reached[state] && enters(choice))
                    (reached[state], Way[state], waiting[count++]) = (true, choice, state);
            }
        }

        return reached;
    }
}
