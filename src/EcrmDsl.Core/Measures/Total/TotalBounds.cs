using System.Runtime.CompilerServices;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Total;

/// <summary>What is known of each state's total without a budget: its best mean, and the least and the most that any policy can make it.</summary>
internal sealed class TotalBounds
{
    private const int MostSweeps = 300;

    /// <summary>What narrowing the extremes is worth, where they hold after any sweep.</summary>
    private const double Operations = 3e7;

    /// <summary>What following long paths is worth, where the extremes are sure to settle.</summary>
    private const double LongPathOperations = 1e9;

    private readonly Mdp mdp;
    private readonly OutcomeLists joint;

    /// <summary>What each list of outcomes comes to, and in which step back that was worked out.</summary>
    private readonly (double Mean, double Least, double Most, int Step)[] lists;
    private int step;
    private readonly double discount;
    private (double Mean, double Least, double Most)[] now;
    private (double Mean, double Least, double Most)[] ahead;

    /// <summary>At the horizon, or, with the risk-neutral optimum of an endless question, at any time.</summary>
    public TotalBounds(Mdp mdp, Objective objective, Iterate? neutral, Work work)
    {
        this.mdp = mdp;
        joint = OutcomeLists.Of(mdp, work);
        discount = objective.StepDiscount;
        ChoiceMeans = new double[mdp.ChoiceCount];
        lists = new (double, double, double, int)[joint.ListCount];
        now =
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Select(state =>
                    neutral is null && mdp.FinalCosts?[state] is { } final ? (final, final, final) : (0, 0, 0)
                ),
        ];
        ahead = [.. now];
        if (neutral is null)
            return;
        var outer = objective.RunsUntilEnd
            ? (double.PositiveInfinity, double.NegativeInfinity)
            : (mdp.LeastCost * objective.Weight(null), mdp.GreatestCost * objective.Weight(null));
        var hasEnded = mdp.Endings.HasEnded;
        now =
        [
            .. neutral.StateValues.Select(
                (mean, state) =>
                    hasEnded[state]
                        ? (0, 0, 0)
                        : (double.IsNaN(mean) ? double.PositiveInfinity : mean, outer.Item1, outer.Item2)
            ),
        ];
        MeanError = neutral.ErrorBound;
        Settle(objective.RunsUntilEnd, work);
    }

    /// <summary>The best mean after each choice of the last stage; infinite for one that must not be taken.</summary>
    public double[] ChoiceMeans { get; }

    public double MeanError { get; private set; }

    public (double Mean, double Least, double Most) this[int state] => now[state];

    public int BestChoice(int state)
    {
        var best = mdp.FirstChoice[state];
        for (var choice = best + 1; choice < mdp.FirstChoice[state + 1]; choice++)
            best = ChoiceMeans[choice] < ChoiceMeans[best] ? choice : best;
        return best;
    }

    /// <summary>Steps back to an earlier time.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Back(Stage stage)
    {
        (now, ahead) = (ahead, now);
        step++;
        var size = 0.0;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            var mean = double.PositiveInfinity;
            var least = double.PositiveInfinity;
            var most = double.NegativeInfinity;
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                var (sum, low, high, _) = Ahead(joint.ListOf[choice]);
                var shift = joint.Shifts[choice];
                sum += shift;
                ChoiceMeans[choice] = sum;
                if (sum < double.PositiveInfinity)
                {
                    mean = double.MinNative(mean, sum);
                    least = double.MinNative(least, low + shift);
                    most = double.MaxNative(most, high + shift);
                    size = double.MaxNative(size, Math.Abs(sum));
                }
            }

            now[state] = (mean, least, most);
        }

        MeanError += Kernels.Roundoff * (joint.Longest + 4) * (size + mdp.LargestAbsoluteCost);
    }

    /// <summary>The largest variance and the largest size of what one step adds to the best mean, under the choices that attain it.</summary>
    public (double Variance, double Jump) Surprise(Stage stage)
    {
        var variance = 0.0;
        var jump = 0.0;
        for (var state = stage.FirstState; state < stage.EndState; state++)
        {
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                if (!(ChoiceMeans[choice] <= now[state].Mean + 4 * MeanError && double.IsFinite(ChoiceMeans[choice])))
                    continue;
                var own = Surprise(choice);
                variance = Math.Max(variance, own.Variance);
                jump = Math.Max(jump, own.Jump);
            }
        }

        return (variance, jump);
    }

    /// <summary>The same for one choice.</summary>
    public (double Variance, double Jump) Surprise(int choice)
    {
        var (first, length) = joint.Of(choice);
        var variance = 0.0;
        var jump = 0.0;
        for (var i = first; i < first + length; i++)
        {
            var change =
                Math.Abs(joint.Cost(choice, i) + discount * ahead[joint.Next[i]].Mean - ChoiceMeans[choice])
                + 4 * MeanError;
            variance += joint.Probabilities[i] * change * change;
            jump = Math.Max(jump, joint.Probabilities[i] < 1e-6 ? 0 : change);
        }

        return (variance, jump);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private (double Mean, double Least, double Most, int Step) Ahead(int list)
    {
        if (lists[list].Step == step)
            return lists[list];
        var sum = 0.0;
        var low = double.PositiveInfinity;
        var high = double.NegativeInfinity;
        for (var i = joint.Starts[list]; i < joint.Starts[list + 1]; i++)
        {
            var next = ahead[joint.Next[i]];
            var cost = joint.OwnCost(i);
            sum += joint.Probabilities[i] * (cost + discount * next.Mean);
            low = double.MinNative(low, cost + discount * next.Least);
            high = double.MaxNative(high, cost + discount * next.Most);
        }

        return lists[list] = (sum, low, high, step);
    }

    /// <summary>Whether some outcome with an amount stays in its strongly connected component. Only then can a total be without limit.</summary>
    private bool PaysOnALoop()
    {
        var partOf = mdp.Components.PartOf;
        foreach (var (choice, state) in mdp.Predecessors.StateOf.Index())
        {
            var (first, length) = joint.Of(choice);
            for (var at = first; at < first + length; at++)
            {
                if (joint.Cost(choice, at) != 0 && partOf[joint.Next[at]] == partOf[state])
                    return true;
            }
        }

        return false;
    }

    /// <summary>
    /// Under a discount the extremes close in from outside, and hold after any sweep. Without one they are shortest and longest
    /// paths, which hold only once they have settled: one that keeps moving is taken to have no limit.
    /// </summary>
    private void Settle(bool mustSettle, Work work)
    {
        var means = Array.ConvertAll(now, one => one.Mean);
        var error = MeanError;
        var hasEnded = mdp.Endings.HasEnded;
        var operations = joint.Starts[joint.ListCount] + 4.0 * mdp.ChoiceCount;
        var affordable = Math.Clamp(Operations / operations, 10, MostSweeps);
        var patience =
            mustSettle && !PaysOnALoop() ? Math.Max(MostSweeps, LongPathOperations / operations) : MostSweeps;
        var moved = true;
        for (var sweep = 1; moved && (mustSettle || sweep <= affordable); sweep++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            Back(mdp.StageAt(0));
            moved = false;
            for (var state = 0; state < now.Length; state++)
            {
                var (_, least, most) = hasEnded[state] ? (0, 0, 0) : now[state];
                var (_, wasLeast, wasMost) = ahead[state];
                if (mustSettle)
                {
                    var givesUp = sweep > patience;
                    least =
                        least >= wasLeast ? wasLeast
                        : givesUp && double.IsFinite(wasLeast) ? double.NegativeInfinity
                        : least;
                    most =
                        most <= wasMost ? wasMost
                        : givesUp && double.IsFinite(wasMost) ? double.PositiveInfinity
                        : most;
                }

                now[state] = (means[state], least, most);
                moved |= least != wasLeast || most != wasMost;
            }
        }

        MeanError = error;
    }
}
