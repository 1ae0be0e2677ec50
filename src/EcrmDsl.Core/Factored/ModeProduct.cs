using System.Buffers;
using System.Numerics;
using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>An axis that a product leaves as it is, with its strides in the source and in the result.</summary>
internal readonly record struct PassiveAxis(int Size, int From, int To);

/// <summary>
/// The product of a table with a matrix along some of its axes. One passive axis gives the lanes of the inner loop: by vector
/// instructions if it is contiguous, else four at a time. Each entry of the result is summed in the order of its row, on any thread.
/// </summary>
internal sealed unsafe class ModeProduct
{
    private const int FewestContiguous = 8;
    private const int FewestStrided = 16;
    private const int MostLanes = 512;

    /// <summary>Fewer lanes are not worth a look at whether they are used.</summary>
    private const int FewestSkipped = 32;

    /// <summary>The entries of the first-level cache that packed sources may fill.</summary>
    private const int PackedEntries = 3072;

    private const double OperationsPerPart = 400_000;

    private readonly ModeMatrix matrix;
    private readonly int width;
    private readonly PassiveAxis lanes;
    private readonly int lanesPerTile;

    /// <summary>The other passive axes, and at `tileAxis` the tiles of the lanes.</summary>
    private readonly PassiveAxis[] outer;
    private readonly int tileAxis;
    private readonly int tiles;
    private readonly double entriesPerSeason;

    /// <summary>Sources that many rows read are copied side by side, since their strides could put them all in one set of the cache.</summary>
    private readonly bool packs;

    /// <summary>Each entry of both tables holds `width` numbers side by side.</summary>
    public ModeProduct(ModeMatrix matrix, IEnumerable<PassiveAxis> passive, int width)
    {
        this.matrix = matrix;
        this.width = width;
        var axes = Merged([
            .. passive.Select(axis => new PassiveAxis(axis.Size, axis.From * width, axis.To * width)),
            new(width, 1, 1),
        ]);
        lanes = axes.LastOrDefault(
            axis => axis.Size >= (axis is { From: 1, To: 1 } ? FewestContiguous : FewestStrided),
            axes.Count > 0 ? axes.AsEnumerable().Reverse().MaxBy(axis => axis.Size) : new(1, 1, 1)
        );
        axes.Remove(lanes);
        entriesPerSeason = (double)matrix.Rows.Entries / matrix.Seasons;
        packs =
            IsContiguous
            && lanes.Size >= MostLanes
            && matrix.Sources.Offsets.Length <= Math.Min(entriesPerSeason / 8, PackedEntries / 4.0);
        lanesPerTile =
            packs ? Math.Clamp(PackedEntries / matrix.Sources.Offsets.Length / 32 * 32, 32, MostLanes)
            : IsContiguous ? MostLanes
            : 64;
        lanesPerTile = Math.Min(lanesPerTile, lanes.Size);
        var tiled = new PassiveAxis(
            (lanes.Size + lanesPerTile - 1) / lanesPerTile,
            lanes.From * lanesPerTile,
            lanes.To * lanesPerTile
        );
        tileAxis = axes.Count(axis => axis.To > lanes.To);
        axes.Insert(tileAxis, tiled);
        outer = [.. axes];
        tiles = axes.Aggregate(1, (count, axis) => count * axis.Size);
    }

    /// <summary>If set, a stretch of the result that holds none of these is left as it is.</summary>
    public UsedEntries? Used { get; init; }

    private bool IsContiguous => lanes is { From: 1, To: 1 };

    /// <summary>Writes the entries of the result that the season's rows have, and leaves the others.</summary>
    public void Apply(double[] source, double[] result, int season, Work work)
    {
        var firstRow = matrix.SeasonStarts[season];
        var rows = matrix.SeasonStarts[season + 1] - firstRow;
        var perTile = entriesPerSeason * lanesPerTile;
        var parts = (int)Math.Clamp(perTile / OperationsPerPart, 1, Math.Max(rows, 1));
        Chunks.For(work, tiles * parts, tiles * perTile / 4, (from, to) =>
        {
            var packed = packs ? ArrayPool<double>.Shared.Rent(matrix.Sources.Offsets.Length * lanesPerTile) : null;
            fixed (
                double* input = source,
                    output = result,
                    scratch = packed
            )
            {
                for (var item = from; item < to; item++)
                {
                    var (tile, part) = Math.DivRem(item, parts);
                    var begin = firstRow + (int)((long)rows * part / parts);
                    var end = firstRow + (int)((long)rows * (part + 1) / parts);
                    ApplyToTile(input, output, scratch, tile, begin, end);
                }
            }
            if (packed is not null)
                ArrayPool<double>.Shared.Return(packed);
        });
    }

    /// <summary>The axes by falling stride, with neighbours joined where both tables hold them so.</summary>
    private static List<PassiveAxis> Merged(PassiveAxis[] axes)
    {
        var merged = new List<PassiveAxis>();
        foreach (var axis in axes.Where(axis => axis.Size > 1).OrderByDescending(axis => axis.To))
        {
            if (
                merged is [.., var last]
                && last.From == (long)axis.From * axis.Size
                && last.To == (long)axis.To * axis.Size
            )
                merged[^1] = axis with { Size = last.Size * axis.Size };
            else
                merged.Add(axis);
        }
        return merged;
    }

    [MethodImpl(Kernels.Hot)]
    private void ApplyToTile(double* input, double* output, double* scratch, int tile, int firstRow, int endRow)
    {
        var result = output;
        var count = lanesPerTile;
        for (var axis = outer.Length - 1; axis >= 0; axis--)
        {
            (tile, var digit) = Math.DivRem(tile, outer[axis].Size);
            input += (nint)digit * outer[axis].From;
            output += (nint)digit * outer[axis].To;
            if (axis == tileAxis)
                count = Math.Min(count, lanes.Size - digit * lanesPerTile);
        }
        var offsets = matrix.Rows.AllValues;
        nint scale = width;
        if (packs)
        {
            (var sources, offsets) = matrix.Sources;
            for (var place = 0; place < sources.Length; place++)
                new Span<double>(input + sources[place] * scale, count).CopyTo(
                    new(scratch + place * lanesPerTile, count)
                );
            input = scratch;
            scale = lanesPerTile;
        }
        fixed (
            int* starts = matrix.Rows.Starts,
                columns = offsets,
                targets = matrix.Targets
        )
        fixed (double* weights = matrix.Rows.AllProbabilities)
        {
            var isVector = IsContiguous && count >= Vector<double>.Count;
            var used = isVector && count >= FewestSkipped ? Used : null;
            for (var row = firstRow; row < endRow; row++)
            {
                var target = output + (nint)targets[row] * width;
                var first = (int)(target - result);
                if (used?.HasAny(first / width, (first + count - 1) / width) == false)
                    continue;
                var entries = new WeightedSum(
                    input,
                    columns + starts[row],
                    weights + starts[row],
                    starts[row + 1] - starts[row],
                    scale
                );
                if (isVector)
                    entries.Contiguous(target, count);
                else
                    entries.Strided(target, count, lanes.From, lanes.To);
            }
        }
    }
}
