using EcrmDsl.Diagnostics;
using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>Where a process has ended, and from where it can be brought to an end for sure. The graph alone settles both.</summary>
internal sealed class Endings
{
    private readonly Mdp mdp;

    public Endings(Mdp mdp)
    {
        this.mdp = mdp;
        var (stateOf, pays) = (mdp.Predecessors.StateOf, new bool[mdp.StateCount]);
        for (var choice = 0; choice < mdp.ChoiceCount; choice++)
            pays[stateOf[choice]] |= mdp.LargestAbsoluteCostOf(choice) > 0;
        HasEnded = Prob0.Others(mdp.Predecessors.Closure(pays, (_, _) => true));
        (CanEnd, IsSafe) = Prob1.UnderSomePolicy(mdp, HasEnded, new bool[mdp.StateCount]);
    }

    /// <summary>By state: nothing can ever cost or pay again.</summary>
    public bool[] HasEnded { get; }

    /// <summary>By state: some policy ends with probability 1.</summary>
    public bool[] CanEnd { get; }

    /// <summary>By choice: every next state can end.</summary>
    public bool[] IsSafe { get; }

    /// <summary>Why running until the end has no answer from these start states, if so.</summary>
    public Diagnostic? Fault((int State, double Probability)[] start) =>
        Array.FindIndex(start, one => !CanEnd[one.State]) is >= 0 and var stuck
            ? Diagnostic
                .Error(
                    "E406",
                    $"with a discount of 1 the process must end, but from state {mdp.StateName(start[stuck].State)} no policy is sure to end it",
                    "say where it ends, with `terminal when ...` or `stop`",
                    "or fix the number of decisions with `horizon N`, or ask for the long run with `horizon average` (--horizon)"
                )
                .Because(Cause.Infinite)
            : null;
}
