using EcrmDsl.Diagnostics;
using EcrmDsl.Models;

namespace EcrmDsl.Graphs;

/// <summary>Where a process has ended, and from where it can be brought to an end for sure. The graph alone settles both.</summary>
internal sealed class Endings
{
    private readonly Mdp mdp;

    public Endings(Mdp mdp)
    {
        (this.mdp, Backwards) = (mdp, mdp.Predecessors);
        var (stateOf, pays) = (Backwards.StateOf, new bool[mdp.StateCount]);
        for (var choice = 0; choice < mdp.ChoiceCount; choice++)
            pays[stateOf[choice]] |= mdp.LargestAbsoluteCostOf(choice) > 0;
        Backwards.Spread(States(state => pays[state]), choice =>
            !pays[stateOf[choice]] && (pays[stateOf[choice]] = true)
        );
        HasEnded = Array.ConvertAll(pays, can => !can);
        (CanEnd, IsSafe) = Avoiding(new bool[mdp.StateCount]);
    }

    private Predecessors Backwards { get; }

    /// <summary>By state: nothing can ever cost or pay again.</summary>
    public bool[] HasEnded { get; }

    /// <summary>By state: some policy ends with probability 1.</summary>
    public bool[] CanEnd { get; }

    /// <summary>By choice: every next state can end.</summary>
    public bool[] IsSafe { get; }

    /// <summary>The states that can end for sure without entering the shunned ones, and the choices that keep it so.</summary>
    public (bool[] States, bool[] Choices) Avoiding(bool[] shunned)
    {
        var (stateOf, alive, safe) = (
            Backwards.StateOf,
            Array.ConvertAll(shunned, no => !no),
            new bool[mdp.ChoiceCount]
        );
        int[] left =
        [
            .. Enumerable.Range(0, mdp.StateCount).Select(state => mdp.FirstChoice[state + 1] - mdp.FirstChoice[state]),
        ];
        Array.Fill(safe, true);
        for (var lost = States(state => shunned[state]); ; )
        {
            Backwards.Spread(lost, choice =>
            {
                if (!safe[choice])
                    return false;
                safe[choice] = false;
                var dies = --left[stateOf[choice]] == 0 && alive[stateOf[choice]];
                alive[stateOf[choice]] &= !dies;
                return dies;
            });
            var reaches = new bool[mdp.StateCount];
            States(state => HasEnded[state]).ForEach(state => reaches[state] = true);
            Backwards.Spread(States(state => HasEnded[state]), choice =>
                safe[choice] && alive[stateOf[choice]] && !reaches[stateOf[choice]] && (reaches[stateOf[choice]] = true)
            );
            lost = States(state => alive[state] && !reaches[state]);
            if (lost.Count == 0)
                return (alive, safe);
            lost.ForEach(state => alive[state] = false);
        }
    }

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

    private List<int> States(Func<int, bool> wanted) => [.. Enumerable.Range(0, mdp.StateCount).Where(wanted)];
}
