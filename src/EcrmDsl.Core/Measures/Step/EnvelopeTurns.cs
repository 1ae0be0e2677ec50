using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>Where each envelope's first two choices lead, in 16 bytes a state, so that following a policy seldom reads a knot.</summary>
internal sealed unsafe class EnvelopeTurns(EnvelopeTable envelopes, int stateCount)
{
    private readonly Aligned<Turns> turns = new(stateCount);

    /// <summary>The first node serves above `High`, and the second from clearly below that down to `Low`. Both are rounded up.</summary>
    private readonly record struct Turns(float High, float Low, int First, int Second);

    [MethodImpl(Kernels.Hot)]
    public void Fill(int from, int to, int[] numbers)
    {
        static float Above(ReadOnlySpan<Knot> knots, int at) =>
            at < knots.Length ? MathF.BitIncrement((float)knots[at].Threshold) : float.NegativeInfinity;
        static int After(ReadOnlySpan<Knot> knots, int at)
        {
            while (++at < knots.Length && knots[at].Row == knots[at - 1].Row) { }
            return at;
        }

        for (var state = from; state < to; state++)
        {
            var knots = envelopes[state];
            var turn = After(knots, 0);
            turns.First[state] = new(
                Above(knots, turn),
                Above(knots, After(knots, turn)),
                numbers[knots[0].Row],
                numbers[knots[Math.Min(turn, knots.Length - 1)].Row]
            );
        }
    }

    [MethodImpl(Kernels.Hot)]
    public void Prefetch(ReadOnlySpan<int> states)
    {
        var all = turns.First;
        foreach (var state in states)
            Kernels.Prefetch(in all[state]);
    }

    /// <summary>For each state, the number of the row of its best choice at a threshold.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Follow(ReadOnlySpan<int> states, double threshold, int[] numbers, Span<int> nodes)
    {
        var all = turns.First;
        var clearlyAbove = threshold + 1e-6 * Math.Abs(threshold) + 1e-30;
        for (var i = 0; i < states.Length; i++)
        {
            var own = all[states[i]];
            var isFirst = threshold > own.High;
            var isSecond = clearlyAbove < own.High & threshold > own.Low & own.High < float.MaxValue;
            nodes[i] =
                isFirst | isSecond
                    ? own.Second ^ ((own.First ^ own.Second) & -(isFirst ? 1 : 0))
                    : numbers[envelopes.RowAt(states[i], threshold)];
        }
    }
}
