namespace EcrmDsl.Policies;

/// <summary>
/// A policy without coins over a factored process. At each time it has some columns for each index of the layer. The first column is for
/// the first step, and each other for one threshold that can be carried.
/// </summary>
/// <param name="Thresholds">By column. The first means nothing.</param>
/// <param name="Choices">By time, the network's choice in each entry. The last array also serves all later times.</param>
/// <param name="NextColumns">Likewise, the column that each entry hands on; null if there is one column.</param>
internal sealed record Picks(double[] Thresholds, ushort[][] Choices, ushort[][]? NextColumns)
{
    /// <summary>The choice of a terminal state.</summary>
    public const ushort Stay = ushort.MaxValue;

    /// <summary>Stands where the policy has no choice.</summary>
    public const ushort None = ushort.MaxValue - 1;

    public const int MostColumns = 2048;

    public int Columns => Thresholds.Length;

    public ushort[] ChoicesAt(int time) => Choices[Math.Min(time, Choices.Length - 1)];

    public ushort[]? NextColumnsAt(int time) => NextColumns?[Math.Min(time, Choices.Length - 1)];

    /// <summary>The same without the columns that nothing hands on.</summary>
    public Picks Narrowed()
    {
        if (NextColumns is null)
            return this;
        var isHanded = new bool[Columns];
        isHanded[0] = true;
        foreach (var (choices, next) in Choices.Zip(NextColumns))
        {
            for (var entry = 0; entry < next.Length; entry++)
                isHanded[next[entry]] |= choices[entry] < None;
        }
        int[] kept = [.. Enumerable.Range(0, Columns).Where(column => isHanded[column])];
        var renumbered = new ushort[Columns];
        foreach (var (now, column) in kept.Index())
            renumbered[column] = (ushort)now;
        ushort[] Keep(ushort[] entries, bool areColumns)
        {
            var result = new ushort[entries.Length / Columns * kept.Length];
            for (int from = 0, to = 0; from < entries.Length; from += Columns)
            {
                foreach (var column in kept)
                    result[to++] = areColumns ? renumbered[entries[from + column]] : entries[from + column];
            }
            return result;
        }
        return new(
            Array.ConvertAll(kept, column => Thresholds[column]),
            Array.ConvertAll(Choices, entries => Keep(entries, areColumns: false)),
            Array.ConvertAll(NextColumns, entries => Keep(entries, areColumns: true))
        );
    }
}
