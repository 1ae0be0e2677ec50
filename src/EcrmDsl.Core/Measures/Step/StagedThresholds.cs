using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Step;

/// <summary>Backward induction for U. The final costs are one more step; without any, the last decision hands nothing on.</summary>
internal sealed class StagedThresholds(ThresholdOperator bellman) : IStagedBackup
{
    private double[] later = new double[bellman.Size];
    private double size;
    private bool hasBegun;

    public double[] Ahead { get; private set; } = new double[bellman.Size];

    public Interval? Change => Interval.OfDifference(Ahead, later);

    public double Back(Stage stage, Timetable policy)
    {
        var mdp = bellman.Mdp;
        var rounding = 0.0;
        (Ahead, later) = (later, Ahead);
        if (hasBegun)
        {
            rounding = bellman.Hand(stage, size, Ahead);
        }
        else if (mdp.FinalCosts is { } final)
        {
            var closing = bellman.Closing(final);
            rounding = closing.Apply(later, 0, Ahead);
            closing.BestThreshold.CopyTo(bellman.BestThreshold, 0);
        }

        size = Math.Max(size, Interval.Of(Ahead.AsSpan(stage.FirstRow..stage.EndRow)).Magnitude);
        bellman.Act(stage, Ahead, size);
        bellman.WriteRules(
            stage,
            Ahead,
            mdp.Timeline?.End(stage.Time) ?? stage.EndState,
            policy.Rules,
            hasBegun || mdp.FinalCosts is not null,
            state => policy.End(state, stage.Time)
        );
        hasBegun = true;
        return rounding + Kernels.Roundoff * (2 * mdp.Costs.Longest + 8) * (size + mdp.LargestAbsoluteCost);
    }

    public double Value(int state) => bellman.StateValue(state, Ahead);
}
