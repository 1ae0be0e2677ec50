using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Horizons;

/// <summary>For each state, the states that can lead to it, each once.</summary>
internal sealed class Upstream
{
    private readonly int[] starts;
    private readonly int[] before;

    [MethodImpl(Kernels.Hot)]
    public Upstream(Mdp mdp)
    {
        var (lastFrom, successors, ends) = (new int[mdp.StateCount], new Growing<int>(), new int[mdp.StateCount + 1]);
        starts = new int[mdp.StateCount + 2];
        successors.Reserve(mdp.TransitionCount);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                foreach (var next in mdp.Rows.Values(mdp.RowOf[choice]))
                {
                    if (lastFrom[next] == state + 1)
                        continue;
                    lastFrom[next] = state + 1;
                    starts[next + 2]++;
                    successors.Add(next);
                }
            }

            ends[state + 1] = successors.Count;
        }

        for (var state = 2; state < starts.Length; state++)
            starts[state] += starts[state - 1];
        before = Large.Uninitialized<int>(successors.Count);
        for (var state = 0; state < mdp.StateCount; state++)
        {
            foreach (var next in successors.Span[ends[state]..ends[state + 1]])
                before[starts[next + 1]++] = state;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Mark(int state, bool[] marks)
    {
        foreach (var earlier in before.AsSpan(starts[state], starts[state + 1] - starts[state]))
            marks[earlier] = true;
    }
}
