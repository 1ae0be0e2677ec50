using EcrmDsl.Diagnostics;

namespace EcrmDsl.Sweeping;

/// <summary>Backward induction over a factored process. It holds two times' values, unless all are asked for. Guarantee: exact but for rounding.</summary>
internal static class SweepInduction
{
    public static SweptValues Run(Backup backup, bool keepsAll, string activity)
    {
        var steps = backup.Process.Network.Steps!.Value;
        var vectors = new double[keepsAll ? steps + 1 : 1][];
        var longest = Enumerable.Range(0, steps + 1).MaxBy(backup.Process.States.Length);
        double[]? later = null;
        double[]? spare = null;
        var size = 0.0;
        var error = 0.0;
        var worst = 0.0;
        for (var time = steps; time >= 0; time--)
        {
            backup.Work.Report(
                activity,
                backup.Work.Progress is null ? "" : $"time {Numbers.Whole(time)}",
                1 - (double)time / steps
            );
            var now = keepsAll ? backup.NewVector(time) : spare ?? backup.NewVector(longest);
            var range = backup.Apply(later, size, time, (tile, values) =>
                Residuals.Copy(values, now.AsSpan(tile.First * backup.Columns, values.Length))
            );
            size = Math.Max(size, Math.Max(-range.Low, range.High));
            error = backup.Rounding(size) + backup.Objective.StepDiscount * error;
            worst = Math.Max(worst, error);
            vectors[keepsAll ? time : 0] = now;
            spare = later;
            later = now;
        }
        return new(vectors, backup.Columns, worst, steps);
    }

    /// <summary>The memory that a run takes, with its policy.</summary>
    public static double Bytes(Backup backup, bool keepsAll)
    {
        var entries = backup.MeanLength * backup.Columns * backup.Process.Network.Steps!.Value;
        return backup.Bytes
            + entries * ((keepsAll ? sizeof(double) : 0) + sizeof(ushort) * Math.Min(backup.Columns, 2));
    }
}
