using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Total;

/// <summary>A table of budgets as a step back in time. An upper table has `opening`, the time at which its policy starts.</summary>
internal sealed class BudgetBackup(
    Mdp mdp,
    BudgetTable table,
    BudgetRules rules,
    TotalBounds totalBounds,
    BudgetMeans? means,
    int? opening,
    int steps
) : IStagedBackup
{
    private Stage? later;

    public Interval? Change => null;

    public double[] Ahead => [];

    /// <summary>The table's own rounding is counted by its caller.</summary>
    public double Back(Stage stage, Timetable policy)
    {
        if (later is not { } ahead)
        {
            ahead = mdp.StageAt(steps);
            table.Begin(ahead.FirstState, ahead.EndState);
            means?.Back(ahead, table, totalBounds, isClosing: true);
        }

        totalBounds.Back(stage);
        table.Turn(ahead.FirstState, ahead.EndState);
        later = stage;
        table.Sweep(stage, isSteady: false);
        means?.Back(stage, table, totalBounds, isClosing: false);
        for (
            var state = stage.FirstState;
            opening is not null && state < (mdp.Timeline?.End(stage.Time) ?? stage.EndState);
            state++
        )
        {
            if (!mdp.IsOver(state))
                rules.Write(state, stage.Time == opening, policy.Rules);
            policy.End(state, stage.Time);
        }

        return 0;
    }

    public double Value(int state) => opening is null ? rules.Floor(state) : rules.Opening(state).Value;
}
