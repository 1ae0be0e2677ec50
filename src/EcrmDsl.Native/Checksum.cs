using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Native;

/// <summary>
/// The fingerprint of a caller's data: Fletcher's checksum in several lanes, since it must keep up with the reading of the arrays. Pickles
/// hold it, so the number of lanes is fixed and does not follow the processor's vectors.
/// </summary>
internal static class Checksum
{
    public const int WordsInAChunk = 1 << 17;

    private const ulong Multiplier = 0x9E3779B97F4A7C15;

    public delegate ulong OfChunk(ReadOnlySpan<uint> words);

    public static string Of(List<ReadOnlyMemory<uint>> chunks, List<string> texts, OfChunk checksum)
    {
        var sums = new ulong[chunks.Count];
        var isLarge = chunks.Sum(chunk => (long)chunk.Length) > WordsInAChunk;
        var work = isLarge ? Work.Default : Work.Default with { Threads = 1 };
        Chunks.Each(work, sums.Length, chunk => sums[chunk] = checksum(chunks[chunk].Span));
        var ofNumbers = Fnv1a(MemoryMarshal.AsBytes(sums.AsSpan()));
        var ofTexts = Fnv1a(MemoryMarshal.AsBytes(string.Join('\n', texts).AsSpan()));
        return $"{ofNumbers:x16}{ofTexts:x16}";
    }

    /// <summary>In four lanes of 64 bits.</summary>
    public static ulong Wide(ReadOnlySpan<uint> words)
    {
        var blocks = MemoryMarshal.Cast<uint, Vector256<ulong>>(words);
        var sum = Vector256<ulong>.Zero;
        var weighted = Vector256<ulong>.Zero;
        foreach (var block in blocks)
        {
            sum += block;
            weighted += sum;
        }

        var hash = Mixed(Mixed(0, sum.GetLower(), weighted.GetLower()), sum.GetUpper(), weighted.GetUpper());
        return Mixed(hash, words[(blocks.Length * Vector256<uint>.Count)..]);
    }

    /// <summary>In two lanes, to check the pickles that release 0.1.0 wrote without AVX2.</summary>
    public static ulong Narrow(ReadOnlySpan<uint> words)
    {
        var blocks = MemoryMarshal.Cast<uint, Vector128<ulong>>(words);
        var sum = Vector128<ulong>.Zero;
        var weighted = Vector128<ulong>.Zero;
        foreach (var block in blocks)
        {
            sum += block;
            weighted += sum;
        }

        return Mixed(Mixed(0, sum, weighted), words[(blocks.Length * Vector128<uint>.Count)..]);
    }

    private static ulong Mixed(ulong hash, Vector128<ulong> sum, Vector128<ulong> weighted)
    {
        for (var lane = 0; lane < Vector128<ulong>.Count; lane++)
            hash = (hash * Multiplier + sum[lane]) * Multiplier + weighted[lane];
        return hash;
    }

    private static ulong Mixed(ulong hash, ReadOnlySpan<uint> words)
    {
        foreach (var word in words)
            hash = hash * Multiplier + word;
        return hash;
    }

    private static ulong Fnv1a(ReadOnlySpan<byte> bytes)
    {
        var hash = 0xCBF29CE484222325;
        foreach (var one in bytes)
            hash = (hash ^ one) * 0x100000001B3;
        return hash;
    }
}
