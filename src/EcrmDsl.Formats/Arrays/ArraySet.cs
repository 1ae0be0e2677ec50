using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Arrays;

/// <summary>The arrays of one file by name, which notes those that are asked for.</summary>
internal sealed class ArraySet(IEnumerable<string> all, Func<string, NumberArray> open)
{
    private readonly List<string> names = [.. all];
    private readonly HashSet<string> used = [];

    public string Listed => string.Join(", ", names.Take(20));

    public IEnumerable<string> Unread => names.Except(used);

    public NumberArray? Find(string name)
    {
        if (names.Find(own => UnicodeForms.Same(own, name)) is not { } found)
            return null;
        used.Add(found);
        return open(found);
    }

    /// <summary>The first array whose name is one of these, whatever its case.</summary>
    public NumberArray? Like(params string[] usual) =>
        usual
            .Select(wanted =>
                names.Find(name => !used.Contains(name) && TableHeader.Key(name) == TableHeader.Key(wanted))
            )
            .OfType<string>()
            .Select(Find)
            .FirstOrDefault();

    /// <summary>The matrix whose parts SciPy's `save_npz` writes, if they are there.</summary>
    public NumberArray? Sparse(ModelSettings settings, string path, Work work)
    {
        if (
            !names.Contains("data")
            || !names.Contains("shape")
            || !(names.Contains("indptr") || names.Contains("row") || names.Contains("coords"))
        )
            return null;
        NumberArray Part(string name) =>
            Find(name) ?? throw new InvalidDataException($"the sparse matrix lacks its array `{name}`");
        double[] Numbers(string name)
        {
            settings.Limits.Check(Limit.Transitions, Part(name).Count / 2, "the model has", path);
            return Part(name).Numbers(work);
        }

        var values = Numbers("data");
        var format = Find("format")?.Texts()?.FirstOrDefault() ?? (names.Contains("indptr") ? "csr" : "coo");
        var matrix =
            Numbers("shape") is [var rows, var columns]
            && Math.Min(rows, columns) >= 1
            && Math.Max(rows, columns) <= int.MaxValue
                ? new ListedArray("data", [(int)rows, (int)columns]) { IsRounded = Part("data").IsSinglePrecision }
                : throw new InvalidDataException("`shape` must hold the two sizes of the sparse matrix");
        Find("_is_array");
        double[] Packed()
        {
            var starts = Numbers("indptr");
            return
                starts is [0, ..]
                && starts[^1] == values.Length
                && starts.Zip(starts.Skip(1)).All(pair => pair.First <= pair.Second && double.IsInteger(pair.First))
                ? [.. starts.Skip(1).SelectMany((end, i) => Enumerable.Repeat((double)i, (int)(end - starts[i])))]
                : throw new InvalidDataException("`indptr` must ascend from 0 to the length of `data`");
        }

        static (double[], double[]) Halves(double[] both) => (both[..(both.Length / 2)], both[(both.Length / 2)..]);
        var (down, across) = format switch
        {
            "csr" => (Packed(), Numbers("indices")),
            "csc" => (Numbers("indices"), Packed()),
            "coo" when names.Contains("coords") => Halves(Numbers("coords")),
            "coo" => (Numbers("row"), Numbers("col")),
            _ => throw new InvalidDataException($"the sparse format `{format}` cannot be read; save m.tocsr()"),
        };
        if (
            down.Length != values.Length
            || across.Length != values.Length
            || !down.All(i => i >= 0 && i < rows)
            || !across.All(j => j >= 0 && j < columns)
        )
            throw new InvalidDataException(
                "the indices of the sparse matrix do not fit its `shape`; they count from 0"
            );
        matrix.Entries.AddRange(
            values
                .Select((value, i) => ((long)down[i] * (long)columns + (long)across[i], value))
                .Where(entry => entry.value != 0)
        );
        return matrix;
    }
}
