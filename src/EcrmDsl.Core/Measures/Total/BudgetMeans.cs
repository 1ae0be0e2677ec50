using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Total;

/// <summary>The mean total of an exact table's policy, worked out beside it. Following a large policy forwards would cost far more.</summary>
internal sealed class BudgetMeans(Mdp mdp, BudgetPlan plan, long room, Work work)
{
    private readonly OutcomeLists joint = OutcomeLists.Of(mdp, work);
    private BudgetRows now = new(mdp.StateCount, 0, room);
    private BudgetRows ahead = new(mdp.StateCount, 0, room);

    public double AtStart { get; private set; }

    /// <summary>Follows the table to a stage. Outside a window the policy goes for the best mean, which is also all there is at the horizon.</summary>
    public void Back(Stage stage, BudgetTable table, TotalBounds totalBounds, bool isClosing)
    {
        (now, ahead) = (ahead, now);
        now.Lay(stage.FirstState, stage.EndState, state =>
            (table.Values.Windows[state].Low, table.Values.Windows[state].High)
        );
        Chunks.For(work, stage.EndState - stage.FirstState, 3.0 * now.Count, (from, to) =>
        {
            for (var state = stage.FirstState + from; state < stage.FirstState + to; state++)
            {
                now.Windows[state].Left = now.Windows[state].Right = totalBounds[state].Mean;
                if (isClosing)
                    now[state].Fill(totalBounds[state].Mean);
                else
                    Fill(state, table.Picks(state));
            }
        });
    }

    public void Open(BudgetRules rules) =>
        AtStart = mdp.Start.Sum(start =>
            start.Probability * now.At(now.Windows[start.State], rules.Opening(start.State).Budget)
        );

    [MethodImpl(Kernels.Hot)]
    private void Fill(int state, ReadOnlySpan<int> picks)
    {
        for (int at = 0, length; at < picks.Length; at += length)
        {
            var run = picks[at..].IndexOfAnyExcept(picks[at]);
            length = run > 0 ? run : picks.Length - at;
            var sum = now[state].Slice(at, length);
            sum.Fill(mdp.MeanCost[picks[at]]);
            var (first, count) = joint.Of(picks[at]);
            for (var i = first; i < first + count; i++)
                ahead.AddTo(
                    sum,
                    joint.Next[i],
                    now.Windows[state].Low + at - Budget.Ceiling(joint.Cost(picks[at], i) / plan.Unit),
                    joint.Probabilities[i]
                );
        }
    }
}
