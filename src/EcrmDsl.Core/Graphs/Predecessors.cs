using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Graphs;

/// <summary>A model's graph backwards. Each part is built when it is first needed.</summary>
internal sealed class Predecessors(Mdp mdp)
{
    /// <summary>The state of each choice.</summary>
    public int[] StateOf => field ??= Owners();

    public Adjacency RowsInto =>
        field ??= Adjacency.Reversed(mdp.Rows.Count, mdp.Rows.Starts, mdp.Rows.AllValues, mdp.StateCount);

    public Adjacency ChoicesWith => field ??= Adjacency.Reversed(mdp.ChoiceCount, null, mdp.RowOf, mdp.Rows.Count);

    public Adjacency StatesInto =>
        field ??= StateGraph.Of(mdp) is var (count, starts, next)
            ? Adjacency.Reversed(count, starts, next, count)
            : null!;

    /// <summary>Goes backwards from some states, through each choice once. Where `enter` says so, it goes on from the choice's state.</summary>
    /// <param name="from">Where to begin.</param>
    /// <param name="enter">Hears of a choice.</param>
    /// <param name="seen">The rows that earlier calls have been through, and that need no second visit.</param>
    [MethodImpl(Kernels.Hot)]
    public void Spread(IEnumerable<int> from, Func<int, bool> enter, bool[]? seen = null)
    {
        var waiting = new Queue<int>(from);
        if (waiting.Count == 0)
            return;

        var (rowsInto, choicesWith, stateOf) = (RowsInto, ChoicesWith, StateOf);
        for (seen ??= new bool[mdp.Rows.Count]; waiting.TryDequeue(out var state); )
        {
            foreach (var row in rowsInto[state])
            {
                foreach (var choice in seen[row] ? [] : choicesWith[row])
                {
                    if (enter(choice))
                        waiting.Enqueue(stateOf[choice]);
                }

                seen[row] = true;
            }
        }
    }

    private int[] Owners()
    {
        var owners = Large.Uninitialized<int>(mdp.ChoiceCount);
        for (var (state, choice) = (0, 0); choice < owners.Length; choice++)
        {
            while (choice == mdp.FirstChoice[state + 1])
                state++;
            owners[choice] = state;
        }

        return owners;
    }
}
