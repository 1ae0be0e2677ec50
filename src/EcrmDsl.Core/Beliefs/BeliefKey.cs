namespace EcrmDsl.Beliefs;

/// <summary>A rounded belief with some whole numbers, as the key of a table. Beliefs with the same key allow the same states.</summary>
internal sealed class BeliefKey : IEquatable<BeliefKey>
{
    /// <summary>The share by which two probabilities can differ, if their beliefs are the same but for rounding errors.</summary>
    public const double Noise = 1.0 / (1L << (52 - NoisyBits));

    private const int NoisyBits = 10;

    private readonly long[] words;
    private readonly int hash;

    /// <param name="belief">The belief.</param>
    /// <param name="step">Probabilities go to a grid that is nowhere wider than this, and finer towards 0, where rare states live. With 0 they only lose their last bits.</param>
    /// <param name="more">What else tells keys apart.</param>
    public BeliefKey(Belief belief, double step, params ReadOnlySpan<long> more)
    {
        words = new long[more.Length + 2 * belief.States.Length];
        more.CopyTo(words);
        for (var i = 0; i < belief.States.Length; i++)
        {
            var chance = belief.Chances[i];
            words[more.Length + 2 * i] = belief.States[i];
            words[more.Length + 2 * i + 1] =
                step > 0
                    ? (long)Math.Round(2 * Math.Sqrt(chance) / step)
                    : (BitConverter.DoubleToInt64Bits(chance) + (1L << (NoisyBits - 1))) >> NoisyBits;
        }

        hash = (int)(Numerics.KeyTable.Hash(words) >> 32);
    }

    public bool Equals(BeliefKey? other) => other is not null && words.AsSpan().SequenceEqual(other.words);

    public override bool Equals(object? obj) => Equals(obj as BeliefKey);

    public override int GetHashCode() => hash;
}
