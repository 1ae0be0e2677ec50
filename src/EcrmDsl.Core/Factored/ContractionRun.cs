using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>A contraction with room for its result. Runs that take turns share their scratch tables.</summary>
internal sealed class ContractionRun
{
    private readonly Contraction contraction;
    private readonly int width;
    private readonly double[][] tables;
    private ModeProduct[]? forwards;
    private ModeProduct[]? backwards;

    private ContractionRun(Contraction contraction, int width, double[][] scratch)
    {
        this.contraction = contraction;
        this.width = width;
        var result = Large.Zeroed<double>((long)contraction.Size * width);
        tables = [.. Places(contraction).Select(place => place < 0 ? result : scratch[place])];
    }

    public double[] Result => tables[^1];

    /// <summary>If set before the first mean, only these entries of the result are sure to be right.</summary>
    public UsedEntries? Used { get; set; }

    /// <summary>The entries that runs of some contractions need, for each unit of width.</summary>
    public static double Entries(IReadOnlyList<Contraction> contractions) =>
        contractions.Sum(one => (double)one.Size) + ScratchSizes(contractions).Sum(size => (double)size);

    public static ContractionRun[] Of(IReadOnlyList<Contraction> contractions, int width)
    {
        var scratch = Array.ConvertAll(ScratchSizes(contractions), size => Large.Zeroed<double>((long)size * width));
        return [.. contractions.Select(contraction => new ContractionRun(contraction, width, scratch))];
    }

    /// <summary>Leaves the mean of a table in <see cref="Result"/>.</summary>
    public void Mean(double[] source, int time, Work work)
    {
        forwards ??=
        [
            .. contraction.Stages.Select(
                (stage, index) => stage.Forwards(width, index + 1 == tables.Length ? Used : null)
            ),
        ];
        for (var stage = 0; stage < forwards.Length; stage++)
            forwards[stage]
                .Apply(
                    stage == 0 ? source : tables[stage - 1],
                    tables[stage],
                    contraction.Stages[stage].SeasonAt(time),
                    work
                );
    }

    /// <summary>The transpose: it takes the masses in <see cref="Result"/> one step on. The target must be clear.</summary>
    public void Spread(double[] target, int time, Work work)
    {
        backwards ??= [.. contraction.Stages.Select(stage => stage.Backwards(width))];
        for (var stage = backwards.Length - 1; stage >= 0; stage--)
        {
            if (stage > 0)
                Array.Clear(tables[stage - 1], 0, contraction.Stages[stage - 1].Size * width);
            backwards[stage]
                .Apply(
                    tables[stage],
                    stage == 0 ? target : tables[stage - 1],
                    contraction.Stages[stage].SeasonAt(time),
                    work
                );
        }
    }

    private static int[] ScratchSizes(IReadOnlyList<Contraction> contractions)
    {
        var sizes = new int[2];
        foreach (
            var (stage, place) in contractions
                .SelectMany(one => one.Stages.Zip(Places(one)))
                .Where(one => one.Second >= 0)
        )
            sizes[place] = Math.Max(sizes[place], stage.Size);
        return sizes;
    }

    /// <summary>Where each stage writes: one of two scratch tables, or −1 for the result, which also serves as one where it is large enough.</summary>
    private static IEnumerable<int> Places(Contraction contraction) =>
        contraction.Stages.Select(
            (stage, index) =>
                (contraction.Stages.Count - index) % 2 == 0 ? 0
                : stage.Size <= contraction.Size ? -1
                : 1
        );
}
