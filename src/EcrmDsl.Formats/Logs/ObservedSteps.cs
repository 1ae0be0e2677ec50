using EcrmDsl.Formats.Tables;
using EcrmDsl.Numerics;

namespace EcrmDsl.Formats.Logs;

/// <summary>A step as a log shows it. The next state is −1 if the process ended.</summary>
internal readonly record struct Step(int State, int Action, int Next, double Cost);

/// <summary>The distinct steps of a log, with their counts. Its size does not depend on how often they recur.</summary>
internal sealed class ObservedSteps(string[] stateColumns, string[] trackedNames)
{
    private readonly KeyTable steps = new(3);
    private readonly KeyTable states = new(stateColumns.Length);
    private readonly long[] key = new long[stateColumns.Length];
    private readonly Growing<double> trackedSums = new();

    public string[] StateColumns => stateColumns;

    public string[] TrackedNames => trackedNames;

    /// <summary>The labels of each column of the state.</summary>
    public Labels[] Values { get; } = [.. stateColumns.Select(_ => new Labels())];

    public Labels Actions { get; } = new();

    public Growing<double> Counts { get; } = new();

    /// <summary>The first line of each step.</summary>
    public Growing<int> Lines { get; } = new();

    /// <summary>The states that a history ends in for good, without an action.</summary>
    public HashSet<int> Final { get; } = [];

    /// <summary>For histories: the steps of each unit.</summary>
    public Adjacency? Units { get; set; }

    public Sense Sense { get; init; }

    public int StateCount => states.Count;

    public int Count => steps.Count;

    public Step this[int step]
    {
        get
        {
            var own = steps[step];
            return new((int)(own[0] >> 32), (int)own[0], (int)own[1], BitConverter.Int64BitsToDouble(own[2]));
        }
    }

    public int ValueOf(int state, int column) => (int)states[state][column];

    /// <summary>The mean of a tracked amount over a step's observations.</summary>
    public double TrackedMean(int step, int name) => trackedSums[step * trackedNames.Length + name] / Counts[step];

    /// <summary>The number of the state in some columns of a table's row, each with its bins if it has any.</summary>
    public int StateAt(Table table, int[] columns, BinEdges?[] bins)
    {
        for (var i = 0; i < key.Length; i++)
            key[i] = Values[i].Id(bins[i] is { } edges ? edges.LabelAt(table, columns[i]) : table.Label(columns[i]));
        return states.Add(key);
    }

    public int Add(Step step, double count, int line, ReadOnlySpan<double> tracked)
    {
        var number = steps.Add([
            ((long)step.State << 32) | (uint)step.Action,
            step.Next,
            BitConverter.DoubleToInt64Bits(step.Cost + 0.0),
        ]);
        if (number == Counts.Count)
        {
            Counts.Add(0);
            Lines.Add(line);
            trackedSums.Extend(tracked.Length).Clear();
        }

        Counts[number] += count;
        for (var i = 0; i < tracked.Length; i++)
            trackedSums[number * tracked.Length + i] += count * tracked[i];
        return number;
    }

    /// <summary>The counts of a log as long as this one, drawn from it with replacement: by units if it has several histories, and else by steps.</summary>
    public double[] Resampled(RandomStream random)
    {
        var counts = new double[Count];
        if (Units is { Count: > 1 })
        {
            for (var draw = 0; draw < Units.Count; draw++)
            {
                foreach (var step in Units[(int)(random.NextDouble() * Units.Count)])
                    counts[step]++;
            }

            return counts;
        }

        // A multinomial draw, as one binomial draw after another.
        var weight = Counts.Span.ToArray().Sum();
        var left = weight;
        for (var step = 0; step < Count && left > 0; weight -= Counts[step++])
            left -= counts[step] = BetaLaw.DrawBinomial(left, Math.Min(1, Counts[step] / weight), random);
        return counts;
    }
}
