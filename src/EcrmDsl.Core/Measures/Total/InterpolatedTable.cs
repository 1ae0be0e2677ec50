using System.Runtime.CompilerServices;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Total;

/// <summary>
/// W(s,b) = min_a (1 − λ)E c + γ E W(s′, (b − c)/γ) under a discount for ever, from one side, with budgets between two cells
/// interpolated. Its error falls with the square of the spacing, where that of rounding falls only with the spacing.
///
/// Guarantee, after any sweep: the lower table, joined by straight lines, is below W everywhere. Each time that it is read off
/// its cells, the new cells are lowered until their chords pass below every kink. The upper table is for the risk-neutral policy,
/// which has no memory: its W is convex in b, so chords lie above it.
/// </summary>
internal sealed class InterpolatedTable
{
    /// <summary>What reading one cell between two others costs, in operations on a vector's lanes.</summary>
    private const double ResamplingEffort = 12;

    private readonly Mdp mdp;
    private readonly OutcomeLists joint;
    private readonly BudgetPlan plan;
    private readonly TotalBounds totalBounds;
    private readonly Deviations deviations;
    private readonly int[]? only;
    private readonly bool isUpper;
    private readonly double discount;
    private readonly Work work;
    private readonly BudgetRows values;

    /// <summary>For each list of outcomes, E W(s′, x − c/γ) with the list's own costs.</summary>
    private readonly BudgetRows after;
    private readonly int[] lists;
    private readonly (long Low, long High)[] spans;
    private readonly (long Low, long High)[] windows;

    /// <param name="mdp">The model.</param>
    /// <param name="plan">The budgets. The reach is for a state whose total varies like the start's.</param>
    /// <param name="totalBounds">The means and the extremes.</param>
    /// <param name="deviations">Of the risk-neutral policy.</param>
    /// <param name="side">What to bound.</param>
    /// <param name="work">Threads and cancellation.</param>
    public InterpolatedTable(
        Mdp mdp,
        BudgetPlan plan,
        TotalBounds totalBounds,
        Deviations deviations,
        Side side,
        Work work
    )
    {
        this.mdp = mdp;
        this.plan = plan;
        this.totalBounds = totalBounds;
        this.deviations = deviations;
        this.work = work;
        joint = OutcomeLists.Of(mdp, work);
        discount = plan.Objective.StepDiscount;
        only = side == Side.BelowAll ? null : deviations.Choices;
        isUpper = side == Side.AboveNeutral;
        values = new(mdp.StateCount, plan.Slope * plan.Unit, 0);
        after = new(joint.ListCount, 0, 0);
        windows = new (long, long)[mdp.StateCount];
        spans = new (long, long)[joint.ListCount];
        Array.Fill(spans, (long.MaxValue, long.MinValue));
        for (var state = 0; state < mdp.StateCount; state++)
        {
            var (low, high) = windows[state] = plan.Window(totalBounds[state], deviations.Stretch(state));
            Cells += high - low + 1;
            for (var (choice, end) = ChoicesOf(state); choice < end; choice++)
            {
                ref var span = ref spans[joint.ListOf[choice]];
                span.Low = Math.Min(span.Low, (long)Math.Floor(Ahead(low, choice)) - 2);
                span.High = Math.Max(span.High, (long)Math.Ceiling(Ahead(high, choice)) + 2);
                Effort += ResamplingEffort * (high - low + 10) / discount;
            }
        }

        lists = [.. Enumerable.Range(0, joint.ListCount).Where(list => spans[list].Low <= spans[list].High)];
        foreach (var list in lists)
        {
            var width = spans[list].High - spans[list].Low + 1.0;
            var first = joint.Starts[list];
            var end = joint.Starts[list + 1];
            var groups = 0;
            for (var i = first; !joint.AreRows && i < end; i++)
                groups += i == first || joint.OwnCost(joint.ByCost[i]) != joint.OwnCost(joint.ByCost[i - 1]) ? 1 : 0;
            Cells += width;
            Effort += (width + 30) * (end - first + ResamplingEffort / 2 * groups);
        }
    }

    public enum Side
    {
        BelowAll,
        BelowNeutral,
        AboveNeutral,
    }

    public double Cells { get; }

    /// <summary>The operations of one sweep.</summary>
    public double Effort { get; }

    public BudgetRows Values => values;

    /// <summary>Each state's bound, once the table has been run.</summary>
    public double[] Bounds { get; private set; } = [];

    public int Sweeps { get; private set; }

    /// <summary>Sweeps until the start's value has settled to within the slack.</summary>
    public InterpolatedTable Run(double slack, int mostSweeps)
    {
        values.Lay(0, mdp.StateCount, state => windows[state]);
        after.Lay(0, joint.ListCount, list => spans[list].Low <= spans[list].High ? spans[list] : (0, -1));
        for (var state = 0; state < mdp.StateCount; state++)
            Begin(state);

        // What is left of the first guess fades with γ² a sweep, and at worst with γ.
        var duration = 1 / (1 - discount);
        var sweeps = 0;
        var last = double.NaN;
        for (
            var moved = double.PositiveInfinity;
            sweeps < mostSweeps && !(moved * duration <= slack && sweeps > duration);
            sweeps++
        )
        {
            work.Report("solving", $"{Numbers.Count(values.Count, "budget")}, sweep {Numbers.Whole(sweeps + 1)}");
            Chunks.For(work, lists.Length, Effort / 3, (from, to) => Gather(from, to));
            Chunks.For(work, mdp.StateCount, Effort / 6, (from, to) => Fill(from, to));
            var now = mdp.Start.Sum(start => start.Probability * Value(start.State));
            moved = Math.Abs(now - last);
            last = now;
        }

        var size = Enumerable
            .Range(0, mdp.StateCount)
            .Max(state => Math.Abs(totalBounds[state].Mean) + plan.Unit * values.Windows[state].Length);
        var rounding =
            8
            * Kernels.Roundoff
            * (joint.Longest + 16)
            * (1 + 2 * plan.Slope)
            * (size + mdp.LargestAbsoluteCost)
            * duration;
        Bounds =
        [
            .. Enumerable.Range(0, mdp.StateCount).Select(state => Value(state) + (isUpper ? rounding : -rounding)),
        ];
        Sweeps = sweeps;
        return this;
    }

    /// <summary>The least λb + W(s,b), and that budget. Outside the window it only grows, and between two cells it is a line.</summary>
    public (double Value, long Budget) Opening(int state)
    {
        var window = values.Windows[state];
        var best = (Value: double.PositiveInfinity, Budget: 0L);
        for (var budget = window.Low - 1; budget <= window.High + 1; budget++)
        {
            var value = plan.Objective.Lambda * plan.Unit * budget + values.At(window, budget);
            best = value < best.Value ? (value, budget) : best;
        }

        return best;
    }

    /// <summary>The best choice for each cell of a state: the risk-neutral one, unless another is better by more than the cost of switching.</summary>
    public long[] Picks(int state, double switchingCost)
    {
        var length = values.Windows[state].Length;
        var usual = deviations.Choices[state];
        var picks = new long[length];
        var least = new double[length];
        var own = new double[length];
        Array.Fill(least, double.PositiveInfinity);
        for (var (choice, end) = ChoicesOf(state); choice < end; choice++)
        {
            Read(state, choice, own);
            foreach (ref var value in own.AsSpan())
                value = discount * value + plan.Level * mdp.MeanCost[choice] + (choice == usual ? 0 : switchingCost);
            TableKernels.KeepClearlyLeast(own, 0, choice, least, picks);
        }

        return picks;
    }

    private double Value(int state) => isUpper ? Opening(state).Value : Math.Max(Opening(state).Value, Mean(state));

    private void Read(int state, int choice, Span<double> cells)
    {
        var list = joint.ListOf[choice];
        Interpolation.Resample(
            after[list],
            Ahead(values.Windows[state].Low, choice) - after.Windows[list].Low,
            1 / discount,
            !isUpper,
            cells
        );
    }

    private (int First, int End) ChoicesOf(int state) =>
        only is null ? (mdp.FirstChoice[state], mdp.FirstChoice[state + 1]) : (only[state], only[state] + 1);

    private double Ahead(long budget, int choice) => (budget - joint.Shifts[choice] / plan.Unit) / discount;

    private double Mean(int state) => totalBounds[state].Mean + (isUpper ? 2 : -1) * totalBounds.MeanError;

    /// <summary>Below, Jensen's bound with its kink moved to a cell. Above, Scarf's bound from the variance.</summary>
    private void Begin(int state)
    {
        var mean = Mean(state);
        var low = values.Windows[state].Low;
        var cells = values[state];
        for (var i = 0; i < cells.Length; i++)
        {
            var over = (isUpper ? mean : Math.Floor(mean / plan.Unit) * plan.Unit) - (low + i) * plan.Unit;
            cells[i] =
                plan.Level * mean + plan.Slope * (over + double.Hypot(over, isUpper ? deviations[state] : 0)) / 2;
        }

        Extend(state);
    }

    /// <summary>Joins a state's cells to the lines that hold outside its window.</summary>
    private void Extend(int state)
    {
        ref var window = ref values.Windows[state];
        var mean = Mean(state);
        var fall = plan.Slope * plan.Unit;
        var (_, least, most) = totalBounds[state];
        var left = (plan.Level + plan.Slope) * mean;
        var right = plan.Level * mean;
        var cells = values[state];

        // These lines are below W everywhere, and are W itself where a budget is surely lost or surely kept.
        if (!isUpper || window.Low * plan.Unit <= least)
            cells[0] = Math.Min(cells[0], left - fall * window.Low);
        if (!isUpper || window.High * plan.Unit >= most)
            cells[^1] = Math.Min(cells[^1], right);
        (window.Left, window.Right) = isUpper ? (cells[0] + fall * window.Low, cells[^1]) : (left, right);
    }

    [MethodImpl(Kernels.Hot)]
    private void Gather(int from, int to)
    {
        var byCost = joint.AreRows ? null : joint.ByCost;
        var scratch = new Growing<double>();
        foreach (var list in lists.AsSpan(from..to))
        {
            var low = after.Windows[list].Low;
            var end = joint.Starts[list + 1];
            var sum = after[list];
            var group = scratch.Renew(sum.Length + 4);
            sum.Clear();
            for (var i = joint.Starts[list]; i < end; )
            {
                // Outcomes with one cost are added up first, and then moved together.
                var cost = joint.OwnCost(byCost?[i] ?? i);
                var shift = -cost / plan.Unit / discount;
                var whole = (long)Math.Floor(shift);
                var part = shift - Math.Floor(shift);
                var target = part == 0 ? sum : group;
                if (part != 0)
                    group.Clear();
                for (int at; i < end && joint.OwnCost(at = byCost?[i] ?? i) == cost; i++)
                    values.AddTo(target, joint.Next[at], low + whole - (part == 0 ? 0 : 1), joint.Probabilities[at]);
                if (part != 0)
                    Interpolation.AddShifted(group, part, !isUpper, sum);
            }
        }
    }

    [MethodImpl(Kernels.Hot)]
    private void Fill(int from, int to)
    {
        var scratch = new Growing<double>();
        for (var state = from; state < to; state++)
        {
            var cells = values[state];
            var own = scratch.Renew(cells.Length);
            cells.Fill(double.PositiveInfinity);
            for (var (choice, end) = ChoicesOf(state); choice < end; choice++)
            {
                Read(state, choice, own);
                Interpolation.LowerTo(own, discount, plan.Level * mdp.MeanCost[choice], cells);
            }

            Extend(state);
        }
    }
}
