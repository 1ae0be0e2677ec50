using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Solvers;

/// <summary>
/// The best policy that ends with probability 1, without a discount: x = Tx, with x = 0 where the process has ended. The graph
/// settles which states can end, and <see cref="ShortestPathBounds"/> has the stopping rule and the guarantee. The mean of
/// amounts of one sign goes by <see cref="TopologicalSolver"/>, whose errors are relative.
/// </summary>
internal sealed class StochasticShortestPath
{
    private readonly BellmanOperator bellman;
    private readonly Mdp mdp;
    private readonly int[] stateOf;
    private readonly bool[] canEnd;
    private readonly bool[] open;
    private readonly bool[] allowed;
    private readonly MaximalEndComponents free;

    /// <summary>Set where nature can leave outcomes out.</summary>
    private readonly NatureGraph? nature;

    /// <summary>By state: a choice that then ends whatever nature picks.</summary>
    private readonly int[]? way;

    /// <summary>The shunned states count as infinitely bad, like those that cannot end.</summary>
    private StochasticShortestPath(BellmanOperator bellman, bool[]? shunned)
    {
        this.bellman = bellman;
        mdp = bellman.Mdp;
        stateOf = bellman.Mdp.Predecessors.StateOf;
        var endings = mdp.Endings;
        nature = bellman.Nature is { Sets: { KeepsSupport: false } sets } ? new NatureGraph(mdp, sets) : null;
        var hasEnded =
            nature is not null && bellman.Nature!.Stalling == Stalling.Worthless ? nature.Barren() : endings.HasEnded;
        if (nature is not null && bellman.Nature!.Stalling == Stalling.Unsupported)
        {
            var stalling = Array.IndexOf(nature.Stalling(Prob0.Others(hasEnded), (_, _) => false), true);
            if (stalling >= 0)
                throw Stalled(stateOf[stalling]);
        }
        way = nature is null ? null : mdp.FirstChoice[..^1];
        (canEnd, var safe) =
            shunned is null && nature is null
                ? (endings.CanEnd, endings.IsSafe)
                : Prob1.UnderSomePolicy(
                    mdp,
                    hasEnded,
                    shunned ?? new bool[mdp.StateCount],
                    way,
                    nature,
                    bellman.Work.Cancellation
                );
        open = new bool[mdp.StateCount];
        allowed = new bool[mdp.ChoiceCount];
        for (var choice = 0; choice < allowed.Length; choice++)
            allowed[choice] =
                (open[stateOf[choice]] = canEnd[stateOf[choice]] && !hasEnded[stateOf[choice]]) && safe[choice];
        var partOf = mdp.Components.PartOf;
        free = MaximalEndComponents.Among(
            mdp,
            choice =>
                allowed[choice]
                && mdp.LargestAbsoluteCostOf(choice) == 0
                && (bellman.Extra?[choice] ?? 0) == 0
                && mdp.LeadsOnlyTo(choice, partOf, partOf[stateOf[choice]])
                && nature?.Keeps(choice) != false,
            bellman.Work
        );
    }

    /// <summary>Values are infinite where the process cannot end, and may be NaN where the start does not lead.</summary>
    /// <exception cref="EcrmException">The start cannot end, or reaches a loop that gains, or nothing could be proven.</exception>
    public static Iterate Solve(BellmanOperator bellman, Iterate? means = null)
    {
        var mdp = bellman.Mdp;
        if (mdp.Endings.Fault(mdp.Start) is { } endless)
            throw new EcrmException(endless);

        // What the start cannot reach must not spoil its answer.
        var unreached = new Lazy<bool[]>(() =>
            [
                .. StateGraph
                    .Reached(mdp, mdp.Endings.IsSafe)
                    .Select((can, state) => !can && !mdp.Endings.HasEnded[state]),
            ]
        );
        try
        {
            var all = Avoiding(bellman, null, means?.StateValues.Any(double.IsNaN) == false ? means : null);
            if (!Precision.IsCoarse(mdp, all.ValueAtStart, 1000 * all.ErrorAtStart) || !unreached.Value.Contains(true))
                return all;
        }
        catch (EcrmException refusal)
            when (refusal.Cause is Cause.Unbounded or Cause.Unsettled && unreached.Value.Contains(true)) { }

        var part = Avoiding(bellman, unreached.Value);
        return part with
        {
            StateValues = [.. part.StateValues.Select((value, state) => unreached.Value[state] ? double.NaN : value)],
        };
    }

    /// <summary>The refusal of a process that double precision cannot follow to its end. Only the mean has a solver for that.</summary>
    public static EcrmException TooSlow(bool isMean) =>
        new(
            Cause.Unsettled,
            "E409",
            "the process takes too long to end for a proof",
            isMean
                ? "from some state it is expected to take more than 1e13 steps. Such rare events need state elimination, which found no proof within its limit"
                : "from some state it is expected to take more than 1e13 steps, which this way of counting risk cannot follow",
            isMean
                ? $"raise that, as in {Setting.Limit.To("effort=1e12")}, or ask for a fixed number of decisions"
                : "ask for the mean or the measure `step` with the probabilities as they are, or for a fixed number of decisions"
        );

    private static Iterate Avoiding(BellmanOperator bellman, bool[]? shunned, Iterate? knownMeans = null)
    {
        var solve = new StochasticShortestPath(bellman, shunned);
        if (!bellman.Reweighs)
            return solve.Completed(solve.Unweighted());

        while (true)
        {
            var means = shunned is null && knownMeans is not null ? knownMeans : Means(bellman, shunned);
            var bounds = solve.Bounds();
            var proper = new[]
            {
                means?.Policy,
                solve.way is null ? null : PolicyBuilder.Table(solve.mdp, solve.way),
            }.OfType<Policy>();
            var (above, infinite) = FiniteStart.Of(
                bounds,
                means?.StateValues ?? new double[solve.mdp.StateCount],
                proper,
                bellman
            );
            if (above is not null)
                return solve.Completed(
                    solve.Sharpened(solve.From(bounds, above, bellman.Nature is { Helps: true } ? null : means))
                );
            solve = new(bellman, shunned = [.. infinite!.Select((now, state) => now || shunned?[state] == true)]);
        }
    }

    /// <summary>The best means, to start from. They also refuse a model that gains without limit, unless nature may spoil the gain.</summary>
    private static Iterate? Means(BellmanOperator bellman, bool[]? shunned)
    {
        try
        {
            return Avoiding(new NeutralOperator(bellman.Mdp, bellman.Objective.Neutral, bellman.Work), shunned);
        }
        catch (EcrmException refusal) when (refusal.Cause == Cause.Unbounded && bellman.Nature is not null)
        {
            return null;
        }
    }

    private ShortestPathBounds Bounds(BellmanOperator? exact = null) =>
        new(exact ?? bellman, open, allowed, free) { Stalling = nature?.StallingFreely(open) };

    private Iterate Unweighted()
    {
        var topological = bellman is NeutralOperator { Extra: null }
            ? new TopologicalSolver(mdp, open, allowed, free, bellman.Work)
            : null;
        if (mdp.HasOneSign(bellman.Objective) && topological?.ByComponents() is { } relative)
            return relative;

        var bounds = Bounds();
        var found = bounds.Above() is { } above ? From(bounds, above) : null;
        var value = found?.ValueAtStart ?? 0;
        var error = found?.ErrorAtStart ?? double.PositiveInfinity;
        return (
            Precision.IsCoarse(mdp, value, 1000 * error)
                ? topological?.ByElimination(Precision.ForElimination(mdp, value, error, bellman.Work))
                : null
        )
            ?? found
            ?? throw TooSlow(isMean: true);
    }

    /// <summary>Where no close lower bound is found, the best `means` give one, as a measure of risk is at least the mean.</summary>
    private Iterate From(ShortestPathBounds bounds, double[] x, Iterate? means = null, bool isRelative = false)
    {
        var bracket = bounds.From(x, isRelative);
        if (bracket.GainingChoice is { } choice)
            throw Unbounded(choice);
        var (lower, upper, policy, duration) = bracket;
        double Floor(int state) =>
            !open[state] ? 0
            : means is null || bellman.Extra is not null ? double.NegativeInfinity
            : means.StateValues[state] - means.StateErrors![state];
        var found = Iterate.Between(
            lower ?? [.. Enumerable.Range(0, open.Length).Select(Floor)],
            [.. upper.Select((value, state) => open[state] ? value : 0)],
            bounds.Iterations,
            policy
        );
        return found with { Unknowns = x, Duration = duration };
    }

    /// <summary>Against nature, the mean of amounts of one sign goes again with relative errors, if its bound would hide a small value.</summary>
    private Iterate Sharpened(Iterate found)
    {
        bool IsFine((int State, double) start) =>
            Precision.IsFine(found.StateValues[start.State], found.StateErrors![start.State]);
        if (
            Array.TrueForAll(mdp.Start, IsFine)
            || !mdp.HasOneSign(bellman.Objective)
            || bellman.Exact() is not { } exact
        )
            return found;

        var relative = From(Bounds(exact), (double[])found.Unknowns.Clone(), isRelative: true);
        return relative.ErrorAtStart < found.ErrorAtStart
            ? relative with
            {
                Iterations = found.Iterations + relative.Iterations,
                Duration = found.Duration,
            }
            : found;
    }

    private Iterate Completed(Iterate found)
    {
        double[] values =
        [
            .. found.StateValues.Select((value, state) => canEnd[state] ? value : double.PositiveInfinity),
        ];
        var reached = new Lazy<bool[]>(() => StateGraph.Reached(mdp, allowed));
        var idle = Enumerable
            .Range(0, free.Count == 0 ? 0 : mdp.ChoiceCount)
            .Where(choice =>
                free.Inside[choice]
                && values[stateOf[choice]] > found.StateErrors![stateOf[choice]]
                && reached.Value[stateOf[choice]]
            );
        return found with { StateValues = values, Notices = [.. idle.Take(1).Select(Idling)] };
    }

    private EcrmException Stalled(int state) =>
        new(
            AmbiguityRules.Code,
            $"nature could take away the way to the target from state {mdp.StateName(state)}, which this property cannot allow for",
            "Pmaxmin of F or U, and Rminmax of F, can; so can any property with a bound on the steps",
            "otherwise keep every lower bound above 0, or the radius below every probability"
        );

    private EcrmException Unbounded(int choice) =>
        new(
            Cause.Unbounded,
            "E407",
            $"with a discount of 1 there is no best policy: a loop through {mdp.ChoiceName(choice)} gains without limit",
            "give the model a discount below 1 or `horizon N`, or ask for the gain per step with `horizon average`"
        );

    private Diagnostic Idling(int choice) =>
        new(
            Severity.Notice,
            "N402",
            $"idling for ever, with {mdp.ChoiceName(choice)}, would be free and better than ending",
            "the answer is the best policy that ends; to allow giving up, add an action with `stop`"
        );
}
