using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;

namespace EcrmDsl.Solvers;

/// <summary>
/// Brackets the optimum of a stochastic shortest path problem, in double precision.
///
/// Guarantee: a point with Tx &lt; x is above the value of its greedy policy, and a point with x ≤ Tx is below the value of
/// every policy that ends. The second is the optimum for costs that are all a little lower, except in free loops: there x
/// is made constant, so that the inequality holds exactly.
///
/// That bonus in each step is too generous where a policy can put off the end for 1e15 steps at almost no loss. It can do so
/// only where the values are nearly level, so such <see cref="Plateaus"/> are then merged like free loops. Merging states only
/// gives a policy more options, so the bound still holds, whichever states are merged.
/// </summary>
internal sealed class ShortestPathBounds
{
    private const int MostTries = 8;

    /// <summary>A value this far below its scale has lost too many digits, so the solve is repeated on a smaller scale.</summary>
    private const double Dwarfed = 1e-3;

    /// <summary>What one solve can tell of values below its scale.</summary>
    private const double Resolution = 1e-10;

    /// <summary>A margin of some roundings in each of more steps than these adds up to a useless bound.</summary>
    private const double MostSteps = 1e12;

    /// <summary>Bounds that are within this share of the values need no plateaus.</summary>
    private const double Close = 2e-8;

    /// <summary>Nor do those that are within this many roundings.</summary>
    private const double FewSteps = 1e5;

    /// <summary>How far neighbours on a plateau may differ, in roundings.</summary>
    private static readonly double[] PlateauWidths = [1e4, 1e5, 1e6, 1e7, 1e2];

    private readonly BellmanOperator bellman;
    private readonly Mdp mdp;
    private readonly int[] stateOf;
    private readonly bool[] open;
    private readonly bool[] allowed;
    private readonly MaximalEndComponents free;
    private readonly GreedyChain chains;
    private BellmanOperator? plain;

    /// <param name="bellman">The operator, with a discount of 1.</param>
    /// <param name="open">The states that have not ended, and can.</param>
    /// <param name="allowed">Their choices that keep it so.</param>
    /// <param name="free">The end components of those that cost nothing.</param>
    public ShortestPathBounds(BellmanOperator bellman, bool[] open, bool[] allowed, MaximalEndComponents free)
    {
        this.bellman = bellman;
        mdp = bellman.Mdp;
        stateOf = bellman.Mdp.Predecessors.StateOf;
        this.open = open;
        this.allowed = allowed;
        this.free = free;
        Live = new bool[bellman.Size];
        chains = new(bellman.Size);
        for (var choice = 0; choice < allowed.Length; choice++)
        {
            if (allowed[choice])
                Live.AsSpan(bellman.NodesOf(stateOf[choice], choice)).Fill(true);
        }

        // A row that an ended state shares leads only to the end.
        for (var choice = 0; bellman is not StateOperator && choice < allowed.Length; choice++)
            Live[NodeOf(choice)] &= !mdp.Endings.HasEnded[stateOf[choice]];
    }

    public bool[] Live { get; }

    public int Iterations { get; private set; }

    /// <summary>By choice: whether nature can make a free loop of it. It would leave such a loop if that gained, so those count as free too.</summary>
    public bool[]? Stalling { private get; init; }

    /// <summary>The operator in which each allowed choice costs something extra. The others are forbidden, but where nothing else is left.</summary>
    public BellmanOperator Charged(Func<int, double> extra)
    {
        var extras = new double[allowed.Length];
        for (var choice = 0; choice < extras.Length; choice++)
            extras[choice] =
                allowed[choice] ? extra(choice)
                : open[stateOf[choice]] ? double.PositiveInfinity
                : 0;
        return bellman.Adding(extras, Live);
    }

    public bool IsFree(int choice) => free.Inside[choice];

    /// <summary>Lowers x to one value on each free loop.</summary>
    public void Flatten(double[] x)
    {
        var least = new double[free.Count];
        Array.Fill(least, double.PositiveInfinity);
        var inside = Enumerable.Range(0, free.Count == 0 ? 0 : mdp.ChoiceCount).Where(IsFree).ToList();
        inside.ForEach(choice =>
            least[free.Of[stateOf[choice]]] = Math.Min(least[free.Of[stateOf[choice]]], x[NodeOf(choice)])
        );
        inside.ForEach(choice => x[NodeOf(choice)] = least[free.Of[stateOf[choice]]]);
    }

    /// <summary>A first point with Tx &lt; x, unless T reweighs: twice the largest cost for each step of a policy that ends. Null if those are too many.</summary>
    public double[]? Above()
    {
        var way = ProperPolicy.Towards(mdp, Array.ConvertAll(open, isOpen => !isOpen), choice => allowed[choice]);
        var largest = way.Max(choice =>
            choice < 0 ? 0 : mdp.LargestAbsoluteCostOf(choice) + Math.Abs(bellman.Extra?[choice] ?? 0)
        );
        var steps = StepsOf(mdp, way, bellman.Work);
        var rate = 2 * Math.Max(largest, 1e-3 * mdp.LargestAbsoluteCost);

        // Without any cost, a rate of 0 would tie the way to the end with every loop.
        if (rate == 0)
            rate = 1;
        return Interval.Of(steps).High < 1e13
            ? [.. bellman.Lift(steps).Select((count, node) => Live[node] ? rate * (count + 1) : 0)]
            : null;
    }

    /// <summary>Upper bounds on the expected steps of some choices, until a state whose choice is −1.</summary>
    public static double[] StepsOf(Mdp mdp, int[] choices, Work work) =>
        EndingChain
            .Of(
                ChainBuilder.OfRows(mdp.Rows, state => mdp.RowOf[Math.Max(choices[state], 0)], choices.Length),
                state => choices[state] < 0,
                work
            )
            .Steps();

    /// <summary>A first point with Tx &lt; x, where every policy ends: the value of the greedy one. Null if that fails.</summary>
    public double[]? AboveAnyPolicy()
    {
        var x = new double[Live.Length];
        return new UndiscountedIteration(plain ??= Charged(_ => 0), null, chains).Ascend(x) ? x : null;
    }

    /// <summary>Lowers x from a point with Tx &lt; x, and bounds the optimum from there.</summary>
    /// <param name="x">The point.</param>
    /// <param name="isRelative">
    /// For an exact operator and costs of one sign: the descent is repeated on the scale of its last values for as long as some are
    /// dwarfed, so that the bounds are a share of each value.
    /// </param>
    public Bracket From(double[] x, bool isRelative = false)
    {
        UndiscountedIteration iteration;
        int[]? loop;
        double[]? scale = null;
        while (true)
        {
            iteration = new(plain ??= Charged(_ => 0), scale, chains);
            loop = iteration.Descend(x);
            Iterations += iteration.Iterations;
            if (!isRelative || loop is not null || !iteration.IsAbove || Rescaled(x, scale) is not { } smaller)
                break;
            scale = smaller;
        }

        var upper = plain!.StateValues(x);
        var rounding = iteration.Rounding;
        var steps =
            !isRelative && loop is null && iteration.IsAbove
                ? iteration.Chain.Solve([.. Live.Select(live => live ? 1.0 : 0)], 0.01)
                : [0];
        var found = new Bracket(null, upper, plain.GreedyPolicy(x), 1 + Interval.Of(steps).High);
        if (loop is not null)
            return found with { GainingChoice = ChoicesOn(plain, loop).MinBy(choice => mdp.MeanCost[choice]) };
        if (!iteration.IsAbove || LowerBound(x, upper, rounding, scale) is not { } lower)
            return found;

        // Where the nodes are rows, a state's value is one more sum.
        for (var state = 0; state < upper.Length; state++)
            (lower[state], upper[state]) =
                !open[state] ? (0, 0)
                : bellman is StateOperator ? (lower[state], upper[state])
                : (lower[state] - rounding, upper[state] + rounding);
        return found with { Lower = lower };
    }

    /// <summary>The sizes of the values, as the scale for another descent. Null if the last scale was good enough.</summary>
    private double[]? Rescaled(double[] x, double[]? scale)
    {
        // Against nature, rounding follows the outcomes' own costs, which a rare outcome can make far larger than any value.
        var largest = Math.Max(Interval.Of(x).Magnitude, bellman.Nature is null ? 0 : mdp.LargestAbsoluteCost);
        var sizes = new double[x.Length];
        var isDwarfed = false;
        for (var node = 0; node < x.Length; node++)
        {
            var last = scale?[node] ?? largest;
            sizes[node] = Math.Max(Math.Abs(x[node]), Math.Max(Resolution * last, Kernels.Underflow));
            isDwarfed |= Live[node] && sizes[node] < Dwarfed * last;
        }

        return isDwarfed ? sizes : null;
    }

    private int NodeOf(int choice) => bellman.NodeOf(stateOf[choice], choice);

    /// <summary>State values that are proven to be below the optimum, or null. If the plain bound is not close, plateaus are merged.</summary>
    private double[]? LowerBound(double[] above, double[] upper, double rounding, double[]? scale)
    {
        if (bellman.NodesPerState is null)
            return Below(above, rounding, scale, null, double.PositiveInfinity);
        var close = Math.Max(Close * (scale is null ? Interval.Of(above).Magnitude : 1), FewSteps * rounding);
        if (Below(above, rounding, scale, null, close) is { } plainBound)
            return plainBound;

        double ScaleOf(int state) => scale?[bellman.NodeOf(state, mdp.FirstChoice[state])] ?? 1;
        var isFree = FreeChoices();
        var joins = 0;
        double[]? lower = null;
        foreach (var width in PlateauWidths)
        {
            var plateaus = new Plateaus(mdp, isFree, upper, choice =>
                IsFree(choice) ? double.PositiveInfinity : width * rounding * ScaleOf(stateOf[choice])
            );
            if (plateaus.Joins == joins)
                continue;
            joins = plateaus.Joins;
            lower = Greater(lower, Below(above, rounding, scale, plateaus, double.PositiveInfinity));
            if (lower?.Where((low, state) => open[state] && upper[state] - low > close * ScaleOf(state)).Any() == false)
                return lower;
        }

        return Greater(lower, Below(above, rounding, scale, null, double.PositiveInfinity));
    }

    private static double[]? Greater(double[]? one, double[]? other) =>
        one is null || other is null ? one ?? other : [.. one.Zip(other, Math.Max)];

    /// <summary>By choice: whether it is allowed, costs nothing, and cannot end the process.</summary>
    private bool[] FreeChoices() =>
        [
            .. allowed.Select(
                (isAllowed, choice) =>
                    isAllowed
                    && mdp.LargestAbsoluteCostOf(choice) == 0
                    && (bellman.Extra?[choice] ?? 0) == 0
                    && mdp.LeadsOnlyTo(choice, open, true)
            ),
        ];

    /// <summary>The operator in which each plateau is one state. The choices that are not inside one pay an extra, given their node.</summary>
    private QuotientOperator Merged(Plateaus plateaus, Func<int, int, double> extra)
    {
        var ofState = plateaus.Representatives();
        var width = bellman.NodesPerState!.Value;
        int[] ofNode =
        [
            .. Enumerable.Range(0, Live.Length).Select(node => ofState[node / width] * width + node % width),
        ];
        return new(
            Charged(choice => plateaus.IsInside(choice, ofState) ? 0 : extra(choice, ofNode[NodeOf(choice)])),
            ofNode
        );
    }

    /// <summary>One try for a lower bound, which gives up once it is some distance away. A loop whose gain is below rounding counts as free.</summary>
    private double[]? Below(double[] above, double rounding, double[]? scale, Plateaus? plateaus, double distance)
    {
        // A row's free choice can be followed by an exit that is taken only this rarely.
        var rarest = Enumerable
            .Range(0, bellman is StateOperator ? 0 : mdp.ChoiceCount)
            .Where(IsFree)
            .Select(choice => Interval.Of(mdp.Rows.Probabilities(mdp.RowOf[choice])).Low)
            .DefaultIfEmpty(double.PositiveInfinity)
            .Min();
        bool[] idle = [.. free.Inside.Select((isFree, choice) => isFree || Stalling?[choice] == true)];

        // On a plateau a policy can change its memory for nothing, which takes one more allowance.
        var share = 1 + 1 / rarest + (plateaus is not null && bellman.NodesPerState > 1 ? 1 : 0);
        var allowance = 8 * rounding;
        double Bonus(int choice, int node) => idle[choice] ? 0 : -share * allowance * (scale?[node] ?? 1);
        for (var tries = 0; tries < MostTries; )
        {
            var x = (double[])above.Clone();
            var merged = plateaus is null ? null : Merged(plateaus, Bonus);
            merged?.LowerToLeast(x);
            var lowered = merged ?? Charged(choice => Bonus(choice, NodeOf(choice)));
            var iteration = new UndiscountedIteration(lowered, scale, plateaus is null ? chains : null)
            {
                LargestMove = Math.Min(distance, MostSteps * share * allowance),
            };
            var loop = iteration.Descend(x);
            if (iteration.HasGivenUp)
                return null;
            if (loop is not null && plateaus is not null)
            {
                if (!plateaus.Join(Array.ConvertAll(loop, node => node / bellman.NodesPerState!.Value)))
                    return null;
                continue;
            }

            if (loop is not null)
            {
                var fresh = ChoicesOn(lowered, loop).FindAll(choice => !idle[choice]);
                fresh.ForEach(choice => idle[choice] = true);
                if (fresh.Count == 0 || scale is not null)
                    return null;
                continue;
            }

            if (plateaus is null)
                Flatten(x);
            var needed = -iteration.Residual(x).Low + iteration.Rounding;
            if (needed <= allowance)
                return lowered.StateValues(x);
            allowance = 2 * needed;
            tries = tries + 1;
        }

        return null;
    }

    /// <summary>The choices that keep the greedy policy within a set of nodes.</summary>
    private List<int> ChoicesOn(BellmanOperator greedy, int[] loop)
    {
        var nodes = loop.ToHashSet();
        var states = loop.SelectMany(node => mdp.Rows.Values(greedy.RowOf(node)).ToArray()).Distinct();
        bool StaysOnLoop(int choice)
        {
            var (first, count) = greedy.NodesOf(stateOf[choice], choice).GetOffsetAndLength(Live.Length);
            return Enumerable
                .Range(first, count)
                .Any(node => nodes.Contains(node) && greedy.RowOf(node) == mdp.RowOf[choice]);
        }

        return [.. states.SelectMany(mdp.Choices).Where(choice => allowed[choice] && StaysOnLoop(choice))];
    }

    /// <param name="Lower">By state; null if nothing was proven.</param>
    /// <param name="Upper">What the policy achieves.</param>
    /// <param name="Policy">The greedy policy.</param>
    /// <param name="Duration">The most steps that it is expected to take, unless there was a scale.</param>
    internal sealed record Bracket(double[]? Lower, double[] Upper, Policy Policy, double Duration)
    {
        /// <summary>A choice on a loop that gains without limit, if one was found.</summary>
        public int? GainingChoice { get; init; }
    }
}
