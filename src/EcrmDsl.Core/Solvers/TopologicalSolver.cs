using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Transforms;

namespace EcrmDsl.Solvers;

/// <summary>
/// The best mean until the end, one strongly connected component at a time, from the end backwards. Each free loop counts as
/// one state. Each component is a shortest path problem of its own, which pays the values of those that it leaves for.
///
/// Guarantee: with amounts of one sign, a value is monotone and homogeneous in the values after it. So their largest relative
/// error carries over, and each component adds its own, however small the values are.
/// </summary>
internal sealed class TopologicalSolver(Mdp mdp, bool[] open, bool[] allowed, MaximalEndComponents free, Work work)
{
    private const int WorthSweeping = 1000;

    private readonly double[] values = new double[mdp.StateCount];
    private readonly double[] relative = new double[mdp.StateCount];
    private readonly int[] choices = mdp.FirstChoice[..^1];
    private Subprocesses? parts;
    private int iterations;

    /// <summary>For amounts of one sign. Null if a loop gains, or no proof was found.</summary>
    public Iterate? ByComponents()
    {
        var (order, ends) = IsUnrestricted() ? mdp.Components : Components.Of(StateGraph.Of(mdp, allowed));
        var allowance = new Allowance(mdp.Limits[Limit.Effort], work);
        for (int at = 0, from = 0; at < ends.Count; from = ends[at++])
        {
            if (at % 65536 == 0)
                work.Report("solving", "", (double)from / mdp.StateCount);
            var states = order.AsSpan(from..ends[at]);
            if (open[states[0]] && !(states.Length == 1 ? SolveAlone(states[0]) : SolveTogether(states, allowance)))
                return null;
        }

        var errors = new double[values.Length];
        for (var state = 0; state < errors.Length; state++)
        {
            var share = relative[state];
            errors[state] = share > 0 ? Math.Abs(values[state]) * share * (1 + 4 * share) + Kernels.Underflow : 0;
        }

        return Found(errors);
    }

    /// <summary>For any signs, with all states as one part. Null if no proof was found.</summary>
    public Iterate? ByElimination(Allowance allowance)
    {
        int[] states = [.. Enumerable.Range(0, mdp.StateCount).Where(state => open[state])];
        Array.Clear(values);
        var part = Part(states);
        var errors = new double[values.Length];
        if (PreciseIteration.Totals(part.Mdp, allowance, work) is not (Interval[] bounds, int[] taken))
            return null;
        foreach (var state in states)
        {
            var node = parts!.NodeOf(state);
            values[state] = bounds[node].Middle;
            errors[state] = bounds[node].Span / 2;
            choices[state] = part.Origin[taken[node]];
        }

        return Found(errors);
    }

    private static double Share(Interval bounds) =>
        bounds.Span == 0 ? 0
        : bounds.Low * Math.Sign(bounds.High) > 0
            ? bounds.Span / 2 / Math.Min(Math.Abs(bounds.Low), Math.Abs(bounds.High)) + Kernels.Roundoff
        : double.PositiveInfinity;

    /// <summary>The states that can stay clear of every amount. As no free loop is left, they can end for nothing.</summary>
    private static bool[] Costless(Mdp part)
    {
        // In a component, every state can reach whatever gain there is.
        if (part.LeastCost < 0)
            return [.. Enumerable.Repeat(false, part.StateCount - 1), true];

        var stateOf = part.Predecessors.StateOf;
        var left = new int[part.StateCount];
        for (var choice = 0; choice < part.ChoiceCount; choice++)
            left[stateOf[choice]] += part.MeanCost[choice] == 0 ? 1 : 0;
        // Says whether that was its state's last free choice.
        bool CountOff(int choice)
        {
            if (part.MeanCost[choice] != 0)
                return false;
            left[stateOf[choice]]--;
            return left[stateOf[choice]] == 0;
        }

        part.Predecessors.Spread(Enumerable.Range(0, left.Length).Where(state => left[state] == 0), CountOff);
        return Array.ConvertAll(left, count => count > 0);
    }

    private bool IsUnrestricted()
    {
        var stateOf = mdp.Predecessors.StateOf;
        var hasEnded = mdp.Endings.HasEnded;
        var isWhole = true;
        for (var choice = 0; choice < stateOf.Length; choice++)
            isWhole &= allowed[choice] || (!open[stateOf[choice]] && hasEnded[stateOf[choice]]);
        return isWhole;
    }

    private Subprocess Part(ReadOnlySpan<int> states) =>
        (parts ??= new(mdp, free)).Of(states, allowed, mdp.MeanCost, values);

    private Iterate Found(double[] errors)
    {
        // Each state of a free loop holds the loop's exit. Those that do not own it are led there.
        var stateOf = mdp.Predecessors.StateOf;
        bool[] owns = free.Count == 0 ? [] : [.. choices.Select((choice, state) => stateOf[choice] == state)];
        if (owns.Contains(false))
            ProperPolicy.LeadTo(
                mdp,
                [.. owns.Select((does, state) => does && free.Of[state] >= 0)],
                choice => free.Inside[choice],
                choices
            );

        return new(values, errors.Max(), iterations, PolicyBuilder.Table(mdp, choices), values)
        {
            StateErrors = errors,
            LazyDuration = new(() =>
                1
                + Interval
                    .Of(
                        ShortestPathBounds.StepsOf(
                            mdp,
                            [.. choices.Select((choice, state) => open[state] ? choice : -1)],
                            work
                        )
                    )
                    .High
            ),
        };
    }

    /// <summary>The relative error that a choice brings in from the states that are solved, with its own rounding.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Inherited(int choice)
    {
        var error = 0.0;
        var costs = mdp.Costs.Length(mdp.CostsOf[choice]);
        var next = mdp.Rows.Values(mdp.RowOf[choice]);
        foreach (var state in next)
            error = double.MaxNative(error, relative[state]);
        return next is [var only] && values[only] == 0 && error == 0 && costs == 1
            ? 0
            : error + (2 * next.Length + costs + 8) * Kernels.Roundoff;
    }

    /// <summary>What a choice pays, over its chance of leaving.</summary>
    [MethodImpl(Kernels.Hot)]
    private bool SolveAlone(int state)
    {
        var least = double.PositiveInfinity;
        var error = 0.0;
        var rows = mdp.Rows;
        for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
        {
            if (!allowed[choice])
                continue;
            var paid = mdp.MeanCost[choice];
            var leaving = 0.0;
            for (var at = rows.Starts[mdp.RowOf[choice]]; at < rows.Starts[mdp.RowOf[choice] + 1]; at++)
                (paid, leaving) =
                    rows.AllValues[at] == state
                        ? (paid, leaving)
                        : (
                            paid + rows.AllProbabilities[at] * values[rows.AllValues[at]],
                            leaving + rows.AllProbabilities[at]
                        );
            if (leaving == 0 && paid < 0)
                return false;
            error = double.MaxNative(error, Inherited(choice));
            if (leaving > 0 && paid / leaving < least)
            {
                least = paid / leaving;
                choices[state] = choice;
            }
        }

        values[state] = least;
        relative[state] = error;
        return double.IsFinite(least);
    }

    private bool SolveTogether(Span<int> states, Allowance allowance)
    {
        // The search has left most states after those that they lead to, which suits sweeps.
        if (states.Length < WorthSweeping)
            states.Sort();
        var part = Part(states);
        var inherited = 0.0;
        foreach (var choice in part.Origin.AsSpan(0, part.Mdp.ChoiceCount - 1))
            inherited = Math.Max(inherited, Inherited(choice));

        var (found, isUnbounded) = Iterated(part.Mdp);
        var added = found?.Bounds.Max(Share) ?? double.PositiveInfinity;
        if (
            !isUnbounded
            && !Precision.IsFine(1, added)
            && PreciseIteration.Totals(part.Mdp, allowance, work, found?.Choices) is { } precise
        )
        {
            found = precise;
            added = precise.Values.Max(bounds => bounds.Magnitude < Kernels.Underflow ? 0 : Share(bounds));
        }

        if (found is not (Interval[] bounds, int[] taken) || !(added < 0.01))
            return false;

        foreach (var state in states)
        {
            var node = parts!.NodeOf(state);
            values[state] = bounds[node].Middle;
            relative[state] = inherited + added + inherited * added;
            choices[state] = part.Origin[taken[node]];
        }

        return true;
    }

    /// <summary>Solves a component with relative errors.</summary>
    private ((Interval[] Bounds, int[] Choices)? Found, bool IsUnbounded) Iterated(Mdp part)
    {
        var pays = Array.ConvertAll(Costless(part), isFree => !isFree);
        var stateOf = part.Predecessors.StateOf;
        var bellman = new NeutralOperator(
            part,
            new(1),
            work with
            {
                Progress = part.StateCount > 1000 ? work.Progress : null,
            },
            isExact: true
        );
        if (part.StateCount > WorthSweeping && new OptimisticValueIteration(bellman, pays).Solve() is { } swept)
            return (swept, false);
        var solve = new ShortestPathBounds(
            bellman,
            pays,
            Array.ConvertAll(stateOf, state => pays[state]),
            MaximalEndComponents.None(part)
        );

        // Without a loop that gains, every policy that seeks the most ends.
        if (((part.LeastCost < 0 ? solve.AboveAnyPolicy() : null) ?? solve.Above()) is not { } above)
            return (null, false);
        var bracket = solve.From(above, isRelative: true);
        iterations += solve.Iterations;
        return (
            bracket.Lower is { } lower
                ? ([.. lower.Zip(bracket.Upper, (low, high) => new Interval(low, high))], bracket.Policy.TableChoices())
                : null,
            bracket.GainingChoice is not null
        );
    }
}
