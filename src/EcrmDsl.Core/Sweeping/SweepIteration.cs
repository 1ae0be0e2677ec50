using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;

namespace EcrmDsl.Sweeping;

/// <summary>
/// Policy iteration without a matrix, under a discount or for the average. Each sweep is the greedy update of NPG, and an inexact
/// evaluation (Theorem 5) by <see cref="AndersonMixing"/> follows it.
///
/// Guarantee: with d = Tx − x, both the fixed point and the value of the greedy policy lie between x + min d/(1−γ) and
/// x + max d/(1−γ), and every gain lies between min d and max d, whatever produced x.
/// Stopping rule: half that width, with a rounding allowance, is within the target, or the sweeps are used up or stop gaining.
/// </summary>
internal sealed class SweepIteration : PolicyIteration
{
    /// <summary>Mixing in 32 bits spoils a symmetry slightly, so values tie if they differ by this share of the residual that is aimed at.</summary>
    public const double TieShare = 0.01;

    private const int Deepest = 8;
    private const int Shallowest = 2;

    /// <summary>The history is cut short where it would take more bytes than this.</summary>
    private const double UsualBytes = 110e6;

    /// <summary>Mixing may stall. After this many sweeps without a gain, plain steps take over for a while, which never lose.</summary>
    private const int Patience = 25;

    private const int MostWithoutGain = 400;
    private const int MostSweeps = 100_000;

    /// <summary>From so many sweeps on, their rate of gain tells how many more are needed.</summary>
    private const int SweepsForARate = 40;

    private readonly Backup backup;
    private readonly Func<double, double> target;
    private readonly AndersonMixing mixing;
    private readonly double[] x;
    private readonly double complement;

    /// <summary>The end is worth 0 for good. Without it, only differences between values matter.</summary>
    private readonly bool isAnchored;

    /// <summary>What 1 stands for in the residual that is mixed.</summary>
    private readonly double unit;

    /// <summary>After each sweep, the least bound so far.</summary>
    private readonly List<double> bounds = [];
    private Residual residual;
    private double size;
    private double level;
    private int plainSteps;

    /// <param name="backup">The operator.</param>
    /// <param name="target">The bound to reach, for a value at the start.</param>
    /// <param name="largestCost">The size of the costs.</param>
    /// <param name="start">A vector to start from.</param>
    public SweepIteration(Backup backup, Func<double, double> target, double largestCost, double[]? start = null)
        : base(backup.Work)
    {
        var process = backup.Process;
        this.backup = backup;
        this.target = target;
        x = backup.NewVector(0);
        if (start?.Length == x.Length)
            start.AsSpan(0, process.Network.Box.Size * backup.Columns).CopyTo(x);
        size = Interval.Of(x).Magnitude;
        complement = backup.Objective.IsAverage ? 1 : 1 - backup.Objective.StepDiscount;
        isAnchored = process.States.Stops || process.Census.MeetsTerminal;
        unit = largestCost > 0 ? largestCost : 1;
        mixing = new(process.Network.Box.Size * backup.Columns, Depth(backup), backup.Work);
    }

    /// <summary>The sweeps that take as long as listing the process and solving the list.</summary>
    public required double Affordable { get; init; }

    /// <summary>Hears of each sweep's number, value at the start and bound.</summary>
    public Action<int, double, double>? Trace { get; init; }

    public string Activity { get; init; } = "solving";

    private Interval Range =>
        isAnchored ? new(Math.Min(residual.Low, 0), Math.Max(residual.High, 0)) : new(residual.Low, residual.High);

    private double Rounding => backup.Rounding(size + Range.Magnitude);

    private SweptValues Values =>
        new(
            [x],
            backup.Columns,
            (Range.Span / 2 + Rounding + ((backup as GreedyBackup)?.Slack ?? 0)) / complement,
            Iterations
        )
        {
            Level = Range.Middle / complement,
            IsGain = backup.Objective.IsAverage,
        };

    /// <summary>The least memory that a run takes, beside the backup's own.</summary>
    public static double Bytes(Backup backup) => Bytes(backup, Shallowest);

    public static double MixingOperations(Backup backup) => 1.5 * Deepest * backup.MeanLength * backup.Columns;

    public SweptValues Run()
    {
        Iterate();
        return Values;
    }

    protected override bool Improve()
    {
        residual = backup.Apply(x, size, 0, Subtract);
        var found = Values;
        var value = found.AtStart(backup.Process);
        backup.Work.Report(Activity, backup.Work.Progress is null ? "" : TraceRow.Describe(Iterations, found.Bound));
        Trace?.Invoke(Iterations, value, found.Bound);
        NoteResidual(Range.Span);
        var isOnlyRounding = Range.Span <= Rounding / 4 || (Range.Span <= 4 * Rounding && SinceGain > 2);
        return found.Bound > target(value)
            && !isOnlyRounding
            && !(SweepsNeeded(found.Bound, target(value)) > Affordable && backup.Process.CanYield)
            && Iterations < MostSweeps
            && SinceGain < MostWithoutGain;
    }

    /// <summary>Those so far, and half as many more as the gain of the later half foretells.</summary>
    private double SweepsNeeded(double bound, double aim)
    {
        bounds.Add(Math.Min(bound, bounds.Count > 0 ? bounds[^1] : bound));
        if (bounds.Count < SweepsForARate)
            return Iterations;
        var rate = Math.Log(bounds[bounds.Count / 2] / bounds[^1]) / (bounds.Count / 2);
        return Iterations + Math.Log(bounds[^1] / aim) / Math.Max(rate, 1e-9) / 2;
    }

    protected override void Evaluate()
    {
        if (SinceGain > 0 && SinceGain % (2 * Patience) == Patience)
            plainSteps = Patience / 2;
        if (plainSteps > 0)
            mixing.Forget();

        var start = Values.AtStart(backup.Process);

        // Half a step keeps a periodic chain from circling.
        var share = plainSteps > 0 && backup.Objective.IsAverage ? 0.5 : 1;
        var sum = (residual.Sum - level * residual.Count) / unit;
        size = mixing.Step(x, unit, sum, isAnchored ? 0 : 1.0 / residual.Count, share);
        (backup as GreedyBackup)?.Slack = TieShare * Math.Min(Range.Span, complement * target(start));
        level = isAnchored ? 0 : residual.Sum / residual.Count;
        plainSteps = Math.Max(0, plainSteps - 1);
    }

    private static double Bytes(Backup backup, int depth)
    {
        var length = (double)backup.Process.States.Length(0) * backup.Columns;
        return backup.Bytes + (sizeof(double) + 2 * sizeof(ushort)) * length + AndersonMixing.Bytes(length, depth);
    }

    private static int Depth(Backup backup)
    {
        var length = (double)backup.Process.Network.Box.Size * backup.Columns;
        var depth = Deepest;
        while (
            depth > Shallowest
            && (
                !backup.Process.HasRoomFor(Bytes(backup, depth))
                || (depth > 5 && AndersonMixing.Bytes(length, depth) > UsualBytes)
            )
        )
            depth--;
        return depth;
    }

    /// <summary>Writes Tx − x, less the level of the last sweep, for mixing.</summary>
    [MethodImpl(Kernels.Hot)]
    private Residual Subtract(Tile tile, Span<double> values)
    {
        var first = tile.First * backup.Columns;
        return Residuals.Narrow(
            values,
            x.AsSpan(first, values.Length),
            level,
            1 / unit,
            mixing.Residual.AsSpan(first, values.Length)
        );
    }
}
