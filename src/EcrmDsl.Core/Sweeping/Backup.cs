using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>Takes the new values of a tile's entries, and gives what it has to add up. A NaN stands where no value counts.</summary>
internal delegate Residual ValueSink(Tile tile, Span<double> values);

/// <summary>The range and the sum of some numbers, and how many there are.</summary>
internal readonly record struct Residual(double Low, double High, double Sum, long Count)
{
    public static Residual None { get; } = new(double.PositiveInfinity, double.NegativeInfinity, 0, 0);

    public static Residual Join(Residual a, Residual b) =>
        new(Math.Min(a.Low, b.Low), Math.Max(a.High, b.High), a.Sum + b.Sum, a.Count + b.Count);
}

/// <summary>
/// A monotone operator T over a factored process, with T(x + k) = Tx + γk. A vector has some columns for each index of a layer, and
/// the first of them is the state's value. The end is worth 0.
/// </summary>
internal abstract class Backup(FactoredProcess process, Objective objective, int columns, Work work)
{
    public FactoredProcess Process => process;

    public Objective Objective => objective;

    public Work Work => work;

    public int Columns => columns;

    /// <summary>About what one sweep takes for each index of a layer, beside the means.</summary>
    protected abstract double PerState { get; }

    protected Dynamics Dynamics => field ??= process.States.NewDynamics(columns);

    /// <summary>About what one sweep takes.</summary>
    public double Operations => MeanOperations + PerState * MeanLength;

    /// <summary>The bytes of a sweep's own tables.</summary>
    public double Bytes => sizeof(double) * process.States.Workspace * columns;

    public bool FitsArrays =>
        (double)columns * Math.Max(process.States.LargestTable, process.States.Length(0)) <= Effort.Longest;

    /// <summary>The mean length of a layer.</summary>
    public double MeanLength =>
        Enumerable.Range(0, process.Network.Steps ?? 1).Average(time => process.States.At(time).Length);

    /// <summary>Columns side by side are taken by vector instructions.</summary>
    private double MeanOperations => process.States.Operations * Math.Max(1, columns / 2.0);

    /// <summary>A vector for a time, which has its value at the end.</summary>
    public virtual double[] NewVector(int time) => Large.Zeroed<double>((long)process.States.Length(time) * columns);

    /// <summary>A bound on the rounding error of an entry of Tx, where no entry of x or Tx is larger than `size`.</summary>
    public abstract double Rounding(double size);

    /// <summary>Hands Tx to a sink, tile by tile. At the horizon there is no x.</summary>
    public Residual Apply(double[]? x, double size, int time, ValueSink sink)
    {
        if (x is not null)
            Dynamics.Expect(x, time, work);
        Prepare(time, hasMeans: x is not null);
        var perState = PerState + (process.States is SparseStates sparse ? sparse.PerState : 0);
        return process.Network.Box.Fold(
            process.States.At(time),
            time,
            perState,
            work,
            Residual.None,
            tile => sink(tile, Values(tile, size)),
            Residual.Join
        );
    }

    /// <summary>Runs once in a sweep, before the tiles.</summary>
    protected abstract void Prepare(int time, bool hasMeans);

    protected abstract Span<double> Values(Tile tile, double size);
}

/// <summary>A backup that takes the best choice, and notes which that is.</summary>
internal abstract class GreedyBackup(FactoredProcess process, Objective objective, double[] thresholds, Work work)
    : Backup(process, objective, thresholds.Length, work)
{
    private readonly ushort[][] choices = new ushort[process.Network.Steps ?? 1][];
    private readonly ushort[][]? nextColumns = thresholds.Length == 1 ? null : new ushort[process.Network.Steps ?? 1][];

    /// <summary>The greedy policy of each time's last sweep.</summary>
    public Picks Picks => new(thresholds, choices, nextColumns);

    /// <summary>Values this close count as a tie, beyond rounding. An entry of Tx may be too large by as much.</summary>
    public double Slack { get; set; }

    /// <summary>The size of the costs, for the default tolerance.</summary>
    public abstract double LargestCost { get; }

    protected ushort[] ChoicesAt(int time) => choices[time];

    protected ushort[] NextColumnsAt(int time) => nextColumns![time];

    protected override void Prepare(int time, bool hasMeans)
    {
        if (!hasMeans || choices[time] is not null)
            return;
        choices[time] = Large.Uninitialized<ushort>(Process.States.At(time).Length * Columns);
        Array.Fill(choices[time], Picks.None);
        nextColumns?[time] = Large.Zeroed<ushort>(choices[time].Length);
    }
}
