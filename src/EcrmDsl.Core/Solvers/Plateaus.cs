using EcrmDsl.Graphs;
using EcrmDsl.Models;

namespace EcrmDsl.Solvers;

/// <summary>
/// A partition of the states into plateaus: sets that are joined by free choices, and whose values are nearly equal. It is a
/// union-find structure.
///
/// A free choice that stays within a plateau satisfies x ≤ Tx exactly wherever x is constant on that plateau. So a lower
/// bound needs no margin for it, and a policy gains nothing from that margin by lingering there.
/// </summary>
internal sealed class Plateaus
{
    private readonly Mdp mdp;
    private readonly bool[] isFree;
    private readonly int[] parent;

    /// <param name="mdp">The model.</param>
    /// <param name="isFree">By choice: whether it costs nothing and cannot end the process.</param>
    /// <param name="x">The states' values.</param>
    /// <param name="width">By choice: it joins its state to its next states if none of their values is further than this from its own.</param>
    public Plateaus(Mdp mdp, bool[] isFree, double[] x, Func<int, double> width)
    {
        this.mdp = mdp;
        this.isFree = isFree;
        parent = [.. Enumerable.Range(0, mdp.StateCount)];
        foreach (var (choice, state) in mdp.Predecessors.StateOf.Index())
        {
            if (!isFree[choice])
                continue;
            var nextStates = mdp.Rows.Values(mdp.RowOf[choice]);
            var furthest = 0.0;
            foreach (var next in nextStates)
                furthest = Math.Max(furthest, Math.Abs(x[next] - x[state]));
            if (furthest <= width(choice))
                Join([state, .. nextStates]);
        }
    }

    /// <summary>How many fewer plateaus there are than states.</summary>
    public int Joins { get; private set; }

    /// <summary>Makes one plateau of some states' plateaus, and says whether they were several.</summary>
    public bool Join(ReadOnlySpan<int> states)
    {
        var before = Joins;
        foreach (var state in states)
        {
            var first = Find(states[0]);
            var other = Find(state);
            if (first == other)
                continue;
            parent[Math.Max(first, other)] = Math.Min(first, other);
            Joins++;
        }

        return Joins > before;
    }

    /// <summary>By state.</summary>
    public int[] Representatives() => [.. Enumerable.Range(0, parent.Length).Select(Find)];

    /// <summary>Whether a choice is free and stays within its state's plateau.</summary>
    public bool IsInside(int choice, int[] representatives) =>
        isFree[choice] && mdp.LeadsOnlyTo(choice, representatives, representatives[mdp.Predecessors.StateOf[choice]]);

    private int Find(int state)
    {
        while (parent[state] != state)
        {
            parent[state] = parent[parent[state]];
            state = parent[state];
        }

        return state;
    }
}
