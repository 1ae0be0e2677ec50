using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Files;

/// <summary>Turns the items of a large file into text on all threads, and writes them in their order.</summary>
internal static class Blocks
{
    private const int Length = 512;

    /// <summary>The blocks that are held at once.</summary>
    private const int PerRound = 32;

    public static void Write<TText>(int count, Work work, Func<int, int, TText> format, Action<TText> write)
    {
        for (long first = 0; first < count; first += Length * PerRound)
        {
            var from = (int)first;
            var texts = new TText[Math.Min(PerRound, (count - from + Length - 1) / Length)];
            work.Report("saving", "writing the file", (double)from / count);
            Chunks.Each(work, texts.Length, block =>
                texts[block] = format(from + block * Length, (int)Math.Min(count, from + (block + 1L) * Length))
            );
            Array.ForEach(texts, write);
        }
    }
}
