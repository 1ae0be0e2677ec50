using EcrmDsl.Numerics;

namespace EcrmDsl.Beliefs;

/// <summary>Positive weights for some states of a view, which ascend. They need not add up to 1, since every bound is linear in their scale.</summary>
internal readonly ref struct Weights(ReadOnlySpan<int> states, ReadOnlySpan<double> chances)
{
    public ReadOnlySpan<int> States { get; } = states;

    public ReadOnlySpan<double> Chances { get; } = chances;

    public double Dot(double[] byState)
    {
        var states = States;
        var chances = Chances;
        var sum = 0.0;
        for (var i = 0; i < states.Length; i++)
            sum += chances[i] * byState[states[i]];
        return sum;
    }

    /// <summary>The weighted sum of a table's rows, one for each state and as long as the result.</summary>
    public void Mix(double[] rows, Span<double> result)
    {
        result.Clear();
        for (var i = 0; i < States.Length; i++)
            Kernels.AddScaled(rows.AsSpan(States[i] * result.Length, result.Length), Chances[i], result);
    }
}

/// <summary>The probability of each state of a view, given all that was seen.</summary>
internal sealed record Belief(int[] States, double[] Chances)
{
    /// <summary>A state that is possible keeps at least this probability, so that it is not lost to underflow.</summary>
    public const double Least = 1e-140;

    internal Weights Weights => new(States, Chances);

    public static Belief Certain(int state) => new([state], [1]);

    public static Belief Uniform(int size) =>
        new([.. Enumerable.Range(0, size)], [.. Enumerable.Repeat(1.0 / size, size)]);

    /// <summary>Whether some weights, which add up to a total, are this belief but for rounding.</summary>
    public bool IsShapeOf(Weights weights, double total)
    {
        if (!weights.States.SequenceEqual(States))
            return false;
        for (var i = 0; i < Chances.Length; i++)
        {
            if (Math.Abs(weights.Chances[i] - total * Chances[i]) > 16 * Kernels.Roundoff * weights.Chances[i])
                return false;
        }

        return true;
    }

    public static Belief Of(Weights weights)
    {
        var chances = weights.Chances.ToArray();
        var total = chances.Sum();
        foreach (ref var chance in chances.AsSpan())
            chance = Math.Max(chance / total, Least);
        return new(weights.States.ToArray(), chances);
    }
}

/// <summary>Bayes' rule: what a move makes of a belief, for each signal. One thread uses it at a time.</summary>
internal sealed class BeliefUpdate
{
    private readonly Growing<double> bySlot = new();
    private readonly Growing<int> states = new();
    private readonly Growing<int> ends = new();
    private readonly Growing<double> masses = new();

    /// <summary>The probability of a branch's signal.</summary>
    public double Chance(int branch) => masses[branch];

    /// <summary>The joint probabilities of that signal and each next state.</summary>
    public Weights After(int branch)
    {
        var from = ends[branch];
        var length = ends[branch + 1] - from;
        return new(states.Items.AsSpan(from, length), bySlot.Items.AsSpan(from, length));
    }

    /// <summary>Gives the number of operations that it took.</summary>
    public int Apply(Move move, Belief belief)
    {
        var sums = bySlot.Renew(move.NextState.Length);
        sums.Clear();
        var operations = 2 * sums.Length;
        for (var i = 0; i < belief.States.Length; i++)
        {
            var from = move.FirstEntry[belief.States[i]];
            var slots = move.SlotOf.AsSpan(from..move.FirstEntry[belief.States[i] + 1]);
            var chances = move.Chances.AsSpan(from, slots.Length);
            var weight = belief.Chances[i];
            for (var entry = 0; entry < slots.Length; entry++)
                sums[slots[entry]] += weight * chances[entry];
            operations += 2 * slots.Length;
        }

        var kept = states.Renew(sums.Length);
        var count = 0;
        ends.Renew(move.Branches.Length + 1)[0] = 0;
        masses.Renew(move.Branches.Length);
        for (var branch = 0; branch < move.Branches.Length; branch++)
        {
            var mass = 0.0;
            for (var slot = move.Branches[branch].FirstSlot; slot < move.Branches[branch].EndSlot; slot++)
            {
                if (sums[slot] == 0)
                    continue;
                mass += sums[slot];
                kept[count] = move.NextState[slot];
                sums[count++] = sums[slot];
            }

            ends[branch + 1] = count;
            masses[branch] = mass;
        }

        return operations;
    }
}
