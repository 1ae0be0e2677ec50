using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Graphs;

/// <summary>Where a process has ended, and from where it can be brought to an end for sure. The graph alone settles both.</summary>
internal sealed class Endings
{
    private readonly Mdp mdp;

    public Endings(Mdp mdp)
    {
        this.mdp = mdp;
        HasEnded = new bool[mdp.StateCount];
        IsAbsorbed = new bool[mdp.StateCount];
        var (order, ends) = mdp.Components;
        var partOf = mdp.Components.PartOf;
        var endsEverywhere = true;
        for (int part = 0, from = 0; part < ends.Count; from = ends[part++])
            endsEverywhere &= Settle(order.AsSpan(from..ends[part]), partOf, part);

        // Choosing at random leads into a closed component. If those have all ended, no state can fail to.
        (CanEnd, IsSafe) = endsEverywhere
            ? ([.. Enumerable.Repeat(true, mdp.StateCount)], [.. Enumerable.Repeat(true, mdp.ChoiceCount)])
            : Prob1.UnderSomePolicy(mdp, HasEnded, new bool[mdp.StateCount]);
    }

    /// <summary>By state: nothing can ever cost or pay again, nor can anything else happen that is counted beside the cost.</summary>
    public bool[] HasEnded { get; }

    /// <summary>By state: it has ended, and lies in a strongly connected component that cannot be left.</summary>
    public bool[] IsAbsorbed { get; }

    /// <summary>By state: some policy ends with probability 1.</summary>
    public bool[] CanEnd { get; }

    /// <summary>By choice: every next state can end.</summary>
    public bool[] IsSafe { get; }

    /// <summary>Why running until the end has no answer from these start states, if so.</summary>
    public Diagnostic? Fault((int State, double Probability)[] start)
    {
        var stuck = Array.FindIndex(start, one => !CanEnd[one.State]);
        return stuck >= 0
            ? Diagnostic
                .Error(
                    "E406",
                    $"with a discount of 1 the process must end, but from state {mdp.StateName(start[stuck].State)} no policy is sure to end it",
                    mdp.Cost.CountsMore is null
                        ? "say where it ends, with `terminal when ...` or `stop`"
                        : "it has not ended while an amount in a requirement can still grow: say where it ends, with `terminal when ...` or `stop`",
                    $"or fix the number of decisions with `horizon N`, or ask for the long run with `horizon average` ({Setting.Horizon})"
                )
                .Because(Cause.Infinite)
            : null;
    }

    /// <summary>Marks a component if it has ended, and says whether it has, or can be left.</summary>
    [MethodImpl(Kernels.Hot)]
    private bool Settle(ReadOnlySpan<int> states, int[] partOf, int part)
    {
        var pays = false;
        var leaves = false;
        foreach (var state in states)
        {
            for (
                var choice = mdp.FirstChoice[state];
                choice < mdp.FirstChoice[state + 1] && !(pays && leaves);
                choice++
            )
            {
                pays |=
                    mdp.LargestAbsoluteCostOf(choice) > 0
                    || mdp.Cost.CountsMore?[choice] == true
                    || (
                        mdp.Process.EndsWhenTerminal
                        && (!mdp.IsTerminal(state) || mdp.Rows.Values(mdp.RowOf[choice])[0] != state)
                    );
                foreach (var next in mdp.Rows.Values(mdp.RowOf[choice]))
                    (pays, leaves) = partOf[next] == part ? (pays, leaves) : (pays || !HasEnded[next], true);
            }
        }

        foreach (var state in states)
        {
            HasEnded[state] = !pays;
            IsAbsorbed[state] = !pays && !leaves;
        }

        return leaves || !pays;
    }
}
