using EcrmDsl.Beliefs;
using EcrmDsl.Models;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>The least and the greatest probability at which a policy was seen to take an action.</summary>
internal sealed record BeliefBand(string Visible, string Action, double Low, double High);

/// <summary>A policy as thresholds on one probability, where that alone tells its action.</summary>
/// <param name="Condition">What the probability is of, as in `wear == 2`.</param>
/// <param name="Bands">For each visible state, ascending.</param>
/// <param name="Beliefs">The number of the policy's beliefs that were looked at, the likeliest first.</param>
/// <param name="IsComplete">Whether those are all that it meets.</param>
internal sealed record BeliefBands(string Condition, List<BeliefBand> Bands, int Beliefs, bool IsComplete)
{
    private const int MostBeliefs = 2000;
    private const int MostViews = 4;
    private const int MostHiddenStates = 100;

    /// <summary>Less likely histories say little of a policy, which need not be good after them.</summary>
    private const double LeastChance = 1e-6;

    /// <summary>Null if no one probability decides, or there is nothing to decide.</summary>
    public static BeliefBands? Of(Pomdp pomdp, PlanNode[] roots)
    {
        var views = pomdp.Layers.Where(layer => !layer.IsClosed).Select(layer => layer.View).Distinct().ToList();
        if (
            views.DistinctBy(view => view.Visible).Count() > MostViews
            || views.Exists(view => view.States.Count > MostHiddenStates)
        )
            return null;
        var (met, isComplete) = Met(pomdp, roots);

        // In a fixed schedule it is the time that decides, even if a probability happens to move with it.
        if (
            met.TrueForAll(one =>
                one.Node.Next.Where(next => next is { Layer.IsClosed: false }).Distinct().Count() <= 1
            )
        )
            return null;
        return Conditions(pomdp.Mdp, [.. views.SelectMany(view => view.States)])
            .Select(condition => (condition.Text, Bands: BandsOf(met, condition.Holds)))
            .Where(one => one.Bands?.Count > one.Bands?.DistinctBy(band => band.Visible).Count())
            .Select(one => new BeliefBands(one.Text, one.Bands!, met.Count, isComplete))
            .FirstOrDefault();
    }

    private static (List<(PlanNode Node, Belief Belief)> Met, bool IsComplete) Met(Pomdp pomdp, PlanNode[] roots)
    {
        var met = new List<(PlanNode, Belief)>();
        var seen = new HashSet<(PlanNode, BeliefKey)>();
        var open = new PriorityQueue<(PlanNode Node, Belief Belief), double>();
        void Add(PlanNode plan, Belief belief, double chance)
        {
            foreach (var (node, share) in plan.Layer.IsClosed ? [] : plan.Options)
                open.Enqueue((node, belief), -chance * share);
        }

        foreach (var (opening, root) in pomdp.Openings.Zip(roots))
            Add(root, opening.Belief, opening.Chance);
        var update = new BeliefUpdate();
        while (open.TryDequeue(out var visit, out var priority))
        {
            if (!seen.Add((visit.Node, new(visit.Belief, 1e-9))))
                continue;
            if (met.Count == MostBeliefs || -priority < LeastChance)
                return (met, false);
            met.Add(visit);
            update.Apply(visit.Node.Move, visit.Belief);
            foreach (var (branch, next) in visit.Node.Next.Index().Where(one => update.Chance(one.Index) > 0))
                Add(next!, Belief.Of(update.After(branch)), -priority * update.Chance(branch));
        }

        return (met, true);
    }

    /// <summary>The last value comes first, since that is mostly the bad one.</summary>
    private static IEnumerable<(string Text, Func<int, bool> Holds)> Conditions(Mdp mdp, int[] states)
    {
        foreach (var variable in mdp.Process.Observability!.Hidden)
        {
            var column = mdp.States.Variables[variable];
            long[] values = [.. states.Select(state => mdp.States.Value(state, variable)).Distinct().OrderDescending()];
            foreach (var value in values)
                yield return (
                    column.Text(value) == "true" ? column.Name : $"{column.Name} == {column.Text(value)}",
                    state => mdp.States.Value(state, variable) == value
                );
            foreach (var value in column.Labels is null ? values.Skip(1).SkipLast(1) : [])
                yield return ($"{column.Name} >= {column.Text(value)}", state =>
                    mdp.States.Value(state, variable) >= value
                );
        }
    }

    /// <summary>Null if the stretches of two actions overlap.</summary>
    private static List<BeliefBand>? BandsOf(List<(PlanNode Node, Belief Belief)> met, Func<int, bool> holds)
    {
        double Chance((PlanNode Node, Belief Belief) one) =>
            one.Belief.Chances.Where((_, i) => holds(one.Node.Layer.View.States[one.Belief.States[i]])).Sum();
        List<BeliefBand> bands =
        [
            .. met.GroupBy(one => (one.Node.Layer.View.Visible, one.Node.Move.Action), Chance)
                .Select(same => new BeliefBand(same.Key.Visible, same.Key.Action, same.Min(), same.Max()))
                .OrderBy(band => band.Visible, StringComparer.Ordinal)
                .ThenBy(band => band.Low),
        ];
        return bands
            .Zip(bands.Skip(1))
            .All(pair => pair.First.Visible != pair.Second.Visible || pair.First.High + 1e-6 < pair.Second.Low)
            ? bands
            : null;
    }
}
