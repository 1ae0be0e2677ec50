using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>Backward induction with one value for each state.</summary>
internal sealed class StagedValues(StateOperator bellman, double[]? final) : IStagedBackup
{
    private double[] now = (double[]?)final?.Clone() ?? new double[bellman.Size];
    private double size = final is null ? 0 : Interval.Of(final).Magnitude;

    public double[] Ahead { get; private set; } = new double[bellman.Size];

    public Interval? Change => bellman.IsSteady ? Interval.OfDifference(now, Ahead) : null;

    [MethodImpl(Kernels.Hot)]
    public double Back(Stage stage, Timetable policy)
    {
        (now, Ahead) = (Ahead, now);
        var rounding = bellman.Apply(stage, Ahead, size, now);
        size = Math.Max(size, Interval.Of(now.AsSpan(stage.FirstState..stage.EndState)).Magnitude);
        var greedy = bellman.Greedy;
        var end = bellman.Mdp.Timeline?.End(stage.Time) ?? stage.EndState;
        for (var state = stage.FirstState; state < end; state++)
            policy.Take(state, stage.Time, greedy[state]);
        return rounding;
    }

    public double Value(int state) => now[state];
}
