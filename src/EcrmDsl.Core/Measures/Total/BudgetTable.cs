using System.Buffers;
using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// W(s,b) = min_a E[(1 − λ)c + γ W(s′, (b − c)/γ)], or the least chance of exceeding b, from one side.
///
/// The upper table rounds budgets down, and is what its policy achieves: one that acts on a budget outside a window as at its
/// edge. The lower table rounds them up, and outside a window takes the bounds that follow from the best mean (Jensen).
/// </summary>
internal sealed class BudgetTable(Mdp mdp, BudgetPlan plan, TotalBounds totalBounds, bool isUpper, long room, Work work)
{
    private readonly OutcomeLists joint = OutcomeLists.Of(mdp, work);
    private readonly double discount = plan.Objective.StepDiscount;
    private readonly Growing<int> picks = new();

    /// <summary>What each state is worth to the step before, by the budget left before it is divided by γ.</summary>
    private BudgetRows ahead = new(mdp.StateCount, plan.Slope * plan.Unit, room);

    public BudgetRows Values { get; private set; } = new(mdp.StateCount, plan.Slope * plan.Unit, room);

    /// <summary>If set, a cell keeps its value and choice unless another is strictly better. That keeps free loops out of a policy.</summary>
    public bool Retains { get; init; }

    /// <summary>The choice to try first in each state, and to keep in a tie; by default the one with the best mean.</summary>
    public int[]? Usual { get; init; }

    /// <summary>The choices to leave out.</summary>
    public bool[]? Barred { get; init; }

    /// <summary>
    /// The risk-neutral policy's chance of a miss, if that policy takes over above a window. Under a discount for ever, one
    /// that gave up its surplus again and again would fail in the end.
    /// </summary>
    public double? HandsOver { get; init; }

    /// <summary>Added for any but the usual choice. The table stays an upper bound, and its policy gives up no mean for a hair's gain.</summary>
    public double SwitchingCost { get; init; }

    public ReadOnlySpan<int> Picks(int state) =>
        picks.Items.AsSpan(Values.Windows[state].Start, Values.Windows[state].Length);

    /// <summary>Fills some states from the bounds on their totals alone. That is exact where the total is certain, and else a lower bound unless `guess` is given.</summary>
    public void Begin(int first, int end, Func<int, long, double>? guess = null)
    {
        Lay(first, end);
        for (var state = first; state < end; state++)
        {
            var (mean, least, most) = totalBounds[state];
            var cells = Values.Windows[state].Length;
            var low = Values.Windows[state].Low;
            for (var i = 0; i < cells; i++)
            {
                Values[state][i] =
                    guess is not null && least < most ? guess(state, low + i)
                    : plan.CountsMisses
                        ? (low + i < Budget.Ceiling(Math.Max(least / plan.Unit, -1e18)) ? 1 : LeastMiss(state, low + i))
                    : double.IsFinite(mean) ? Jensen(mean - (least < most ? totalBounds.MeanError : 0), low + i)
                    : 0;
                if (isUpper)
                    picks[Values.Windows[state].Start + i] = Usual?[state] ?? mdp.FirstChoice[state];
            }

            Extend(state);
        }
    }

    /// <summary>Makes the present values those of the step ahead. They are for the states from `first` up to `end`.</summary>
    public void Turn(int first, int end)
    {
        if (discount == 1)
        {
            (ahead, Values) = (Values, ahead);
            return;
        }

        ahead.Lay(first, end, state =>
            (
                (long)Math.Floor(discount * Values.Windows[state].Low) - 1,
                (long)Math.Ceiling(discount * Values.Windows[state].High) + 1
            )
        );
        Chunks.For(work, end - first, 8.0 * Values.Count, (from, to) => Rescale(first + from, first + to));
    }

    /// <summary>Works out a stage from the step ahead. Gives the largest rise and fall of a cell, if the stage is that step itself.</summary>
    public (double Rise, double Fall) Sweep(Stage stage, bool isSteady)
    {
        var before = discount == 1 ? ahead : Values;
        if (!isSteady || discount == 1)
            Lay(stage.FirstState, stage.EndState);
        var count = stage.EndState - stage.FirstState;
        var gate = new Lock();
        var change = (Rise: 0.0, Fall: 0.0);
        var outcomes = joint.CountAmong(mdp.FirstChoice[stage.FirstState], mdp.FirstChoice[stage.EndState]);
        Chunks.For(work, count, (double)outcomes * (10 + Values.Count / (4.0 * Math.Max(count, 1))), (from, to) =>
        {
            var own = Fill(stage.FirstState + from, stage.FirstState + to, isSteady ? before : null);
            lock (gate)
                change = (Math.Max(change.Rise, own.Rise), Math.Max(change.Fall, own.Fall));
        });
        return change;
    }

    /// <summary>Without a discount: sweeps each component in place until it has settled, after all that it leads to.</summary>
    public void Settle(Components parts, double enough, double mostSweeps)
    {
        var spare = ahead;
        ahead = Values;
        foreach (var (first, end) in parts.Ends.Prepend(0).Zip(parts.Ends))
        {
            var moved = double.PositiveInfinity;
            for (var sweep = 0; moved > enough && sweep < mostSweeps; sweep++)
            {
                work.Cancellation.ThrowIfCancellationRequested();
                moved = 0;
                foreach (var state in parts.Order.AsSpan(first..end))
                {
                    var (rise, fall) = Fill(state, state + 1, Values);
                    moved = Math.Max(moved, Math.Max(rise, fall));
                }
            }
        }

        ahead = spare;
    }

    /// <summary>Gives some states, which have the same window and lead to each other for free, the least of their values.</summary>
    public void Share(int[] states)
    {
        foreach (
            var (source, target) in states
                .Select(state => (state, states[0]))
                .Concat(states.Select(state => (states[0], state)))
        )
        {
            for (var i = 0; i < Values.Windows[target].Length; i++)
                Values[target][i] = Math.Min(
                    Values[target][i],
                    Values.At(Values.Windows[source], Values.Windows[target].Low + i)
                );
        }

        Array.ForEach(states, Extend);
    }

    /// <summary>The largest rise of a cell since the step ahead, without a discount.</summary>
    public double Rise() =>
        Enumerable.Range(0, mdp.StateCount).Max(state => Interval.OfDifference(Values[state], ahead[state]).High);

    private void Lay(int first, int end)
    {
        Values.Lay(first, end, state => plan.Window(totalBounds[state]));
        if (isUpper)
            picks.Reserve(room);
        if (isUpper && Values.Count > picks.Count)
            picks.Extend(Values.Count - picks.Count);
    }

    /// <summary>
    /// A lower bound on the chance of exceeding a budget b, from E Z ≤ b + (most − b) P(Z &gt; b). Sweeps from 0 would not reach it
    /// where a policy can put off the end for very long.
    /// </summary>
    private double LeastMiss(int state, long budget)
    {
        var (mean, _, most) = totalBounds[state];
        var amount = budget * plan.Unit;
        var excess = mean - totalBounds.MeanError - amount - Budget.Snap * (plan.Unit + Math.Abs(amount));
        return plan.Objective.RunsUntilEnd && !isUpper && double.IsFinite(mean) && excess > 0 && most > amount
            ? Math.Min(1, excess / (most - amount))
            : 0;
    }

    private double Jensen(double mean, long budget) =>
        plan.Level * mean + plan.Slope * Math.Max(mean - budget * plan.Unit, 0);

    private void Extend(int state)
    {
        ref var window = ref Values.Windows[state];
        var (mean, least, most) = totalBounds[state];
        var lowest = Values[state][0];
        var highest = Values[state][^1];
        var holdsLeast = window.Low <= least / plan.Unit + Budget.Snap;
        mean -= least < most ? totalBounds.MeanError : 0;
        (window.Left, window.Right) = (plan.CountsMisses, isUpper) switch
        {
            (false, true) => (lowest + plan.Slope * plan.Unit * window.Low, highest),
            (false, false) => ((plan.Level + plan.Slope) * mean, plan.Level * mean),
            (true, false) => (holdsLeast ? 1 : lowest, 0),
            _ => (1, HandsOver ?? highest),
        };
    }

    [MethodImpl(Kernels.Hot)]
    private void Rescale(int from, int to)
    {
        var weight = plan.CountsMisses ? 1 : discount;
        for (var state = from; state < to; state++)
        {
            var source = Values.Windows[state];
            var low = ahead.Windows[state].Low;
            var cells = ahead[state];
            for (var i = 0; i < cells.Length; i++)
                cells[i] =
                    weight
                    * Values.At(
                        source,
                        isUpper ? Budget.Floor((low + i) / discount) : Budget.Ceiling((low + i) / discount)
                    );

            // Below the window, rounding down loses at most one more unit.
            ahead.Windows[state].Left = weight * (source.Left + (isUpper ? plan.Slope * plan.Unit : 0));
            ahead.Windows[state].Right = weight * source.Right;
        }
    }

    [MethodImpl(Kernels.Hot)]
    private (double Rise, double Fall) Fill(int from, int to, BudgetRows? before)
    {
        var longest = 0;
        for (var state = from; state < to; state++)
            longest = Math.Max(longest, Values.Windows[state].Length);
        var sums = ArrayPool<double>.Shared.Rent(longest);
        var leasts = ArrayPool<double>.Shared.Rent(longest);
        var chosen = ArrayPool<long>.Shared.Rent(longest);
        var order = new int[mdp.MostActions];
        var rise = 0.0;
        var fall = 0.0;
        for (var state = from; state < to; state++)
        {
            var window = Values.Windows[state];
            var mean = totalBounds[state].Mean;
            var sum = sums.AsSpan(0, window.Length);
            var least = leasts.AsSpan(0, window.Length);
            var isFixed = before is not null && (!double.IsFinite(mean) || mdp.Endings.HasEnded[state]);
            if (Retains || isFixed)
                before![state].CopyTo(least);
            else
                least.Fill(double.PositiveInfinity);
            chosen.AsSpan(0, window.Length).Fill(-1);

            // A later choice, which has a worse mean, must be better by more than rounding.
            var tie = isUpper ? Tie(mean, window) : 0;
            foreach (var choice in order.AsSpan(0, isFixed ? 0 : Order(state, order)))
            {
                sum.Fill(plan.Level * mdp.MeanCost[choice] + (choice == Usual?[state] ? 0 : SwitchingCost));
                var (first, count) = joint.Of(choice);
                for (var i = first; i < first + count; i++)
                    ahead.AddTo(
                        sum,
                        joint.Next[i],
                        window.Low
                            - (
                                isUpper
                                    ? Budget.Ceiling(joint.Cost(choice, i) / plan.Unit)
                                    : Budget.Floor(joint.Cost(choice, i) / plan.Unit)
                            ),
                        joint.Probabilities[i]
                    );
                TableKernels.KeepClearlyLeast(sum, tie, choice, least, chosen);
            }

            for (var i = 0; isUpper && i < least.Length; i++)
                picks[window.Start + i] = chosen[i] >= 0 ? (int)chosen[i] : picks[window.Start + i];
            for (var i = 0; !isUpper && !plan.CountsMisses && !isFixed && !plan.IsOnLattice && i < least.Length; i++)
                least[i] = double.MaxNative(least[i], Jensen(mean - totalBounds.MeanError, window.Low + i));
            if (before is not null && Barred is null)
            {
                least.CopyTo(sum);
                Kernels.AddScaled(before[state], -1, sum);
                var change = Interval.Of(sum);
                rise = Math.Max(rise, change.High);
                fall = Math.Max(fall, -change.Low);
            }

            least.CopyTo(Values[state]);
            Extend(state);
        }

        ArrayPool<double>.Shared.Return(sums);
        ArrayPool<double>.Shared.Return(leasts);
        ArrayPool<long>.Shared.Return(chosen);
        return (rise, fall);
    }

    /// <summary>What rounding can do to a cell of this window in one sweep.</summary>
    public double Tie(double mean, BudgetWindow window) =>
        Kernels.Roundoff
        * (joint.Longest + 8)
        * (plan.CountsMisses ? 1 : (1 + 2 * plan.Slope) * (Math.Abs(mean) + plan.Unit * window.Length));

    /// <summary>Lists a state's choices by their means, and gives how many there are.</summary>
    private int Order(int state, int[] order)
    {
        var count = 0;
        var means = totalBounds.ChoiceMeans;
        for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
        {
            if (!double.IsFinite(means[choice]) || Barred?[choice] == true)
                continue;
            var at = count++;
            for (
                ;
                at > 0
                    && (
                        choice == Usual?[state]
                        || (means[order[at - 1]] > means[choice] && order[at - 1] != Usual?[state])
                    );
                at--
            )
                order[at] = order[at - 1];
            order[at] = choice;
        }

        return count;
    }
}
