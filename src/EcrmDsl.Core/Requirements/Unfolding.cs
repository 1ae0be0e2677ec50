using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>A chance for each move of a support.</summary>
internal sealed record RandomisedTable(Support Support, double[] Chances);

/// <summary>
/// Turns chances on a <see cref="Support"/> back into a policy of the user's model. All that it remembers goes into the one number that
/// a policy carries: a threshold as it is, the total so far as a budget, and anything more as the index of a case.
/// </summary>
internal sealed class Unfolding(MemoryProduct product, Support support, Objective objective, double[] chances)
{
    private readonly Mdp mdp = product.Original;
    private readonly Dictionary<(int Bits, double Handed, int Plan), int> cases = [];

    /// <summary>By state and time: the node that each arriving memory leads to. Null is the first step.</summary>
    private readonly Dictionary<(int State, int Time), SortedDictionary<(int Case, long Budget), int>> later = [];
    private readonly Dictionary<int, int> opening = [];

    private bool HasOnlyThresholds =>
        product.Labels.Length == 0
        && product.Grid is null
        && !objective.IsNeutral
        && cases.Keys.All(one => one.Plan < 0);

    /// <summary>A column's policy, in the user's model.</summary>
    public static Policy Of(BoundedMix found, Column column)
    {
        if (found.Product.IsPlain)
            return column.Policy;
        var alone = new Support(found.Problem, [column.Policy], keepsApart: false);
        return Of(found, new RandomisedTable(alone, alone.Chances(alone.TableOf(0))));
    }

    /// <exception cref="EcrmException">The model has rates, and the chances cannot be those of its events.</exception>
    public static Policy Of(BoundedMix found, RandomisedTable table) =>
        Holding.PerEvent(
            new Unfolding(found.Product, table.Support, found.Problem.Objective, table.Chances).Run(
                found.Mix.Columns[found.Mix.Heaviest].Policy
            )
        );

    /// <summary>Where nothing is remembered, each state has one rule.</summary>
    private Policy Stationary(Policy elsewhere)
    {
        var nodeOf = new int[mdp.StateCount];
        Array.Fill(nodeOf, -1);
        for (var node = 0; node < support.End; node++)
            nodeOf[support[node].State] = node;
        var rules = new PolicyBuilder(mdp);
        var decisions = new Growing<Decision>();
        foreach (var (state, node) in nodeOf.Index())
        {
            decisions.Count = 0;
            if (node < 0)
                decisions.Add(elsewhere.Likeliest(elsewhere.FirstStepRule(state)));
            for (
                var move = node < 0 ? 0 : support.Mdp.FirstChoice[node];
                move < support.Mdp.FirstChoice[node + 1];
                move++
            )
            {
                if (chances[move] > 0)
                    decisions.Add(new(support.Move(move).Choice, PolicyBuilder.NoThreshold, chances[move]));
            }

            rules.AddRule(decisions.Span);
            rules.EndState();
        }

        return rules.Build();
    }

    /// <param name="elsewhere">A policy of the product, for the states that are never met.</param>
    private Policy Run(Policy elsewhere)
    {
        if (product.IsPlain && !support.Remembers && objective.Horizon.Steps is null)
            return Stationary(elsewhere);
        Follow();
        var stride =
            4
            * (
                later.Values.SelectMany(rules => rules.Keys).Select(key => Math.Abs(key.Budget)).DefaultIfEmpty().Max()
                + 1
                + (product.Grid is { } grid ? Budget.Ceiling(mdp.LargestAbsoluteCost / grid.Unit) : 0)
            );
        string[] names = [.. cases.OrderBy(one => one.Value).Select(one => Describe(one.Key))];
        var hasPlans = cases.Keys.DistinctBy(one => (one.Handed, one.Plan)).Count() > 1;
        var timetable = new Timetable(
            mdp,
            product.Grid is { Unit: var unit, Rounding: var rounding }
                    ? new Budget(unit, 1)
                    {
                        IsPlain = rounding == 0 && cases.Count <= 1,
                        Milestones = cases.Count > 1 ? (stride * unit, names) : null,
                        HasPlans = hasPlans,
                    }
                : HasOnlyThresholds || cases.Count <= 1 ? null
                : new Milestones(names) { HasPlans = hasPlans }
        );
        var handedBy = cases.ToDictionary(one => one.Value, one => one.Key.Handed);
        double Carried(int index, long budget) =>
            product.Grid is { } spacing ? (index * stride + budget) * spacing.Unit
            : HasOnlyThresholds ? handedBy[index]
            : index;
        void AddRule(int node, (int Case, long Budget)? arriving, double upTo) =>
            timetable.Rules.AddRule(
                [
                    .. support
                        .Mdp.Choices(node)
                        .Where(move => chances[move] > 0)
                        .Select(move => Decide(node, move, arriving, timetable.Rules, Carried)),
                ],
                upTo
            );

        var covered = new bool[mdp.StateCount];
        var times = later
            .Keys.Concat(opening.Keys.Select(state => (State: state, Time: 0)))
            .Distinct()
            .OrderByDescending(key => key.Time);
        foreach (var (state, time) in times)
        {
            var arrivals = (later.GetValueOrDefault((state, time)) ?? [])
                .OrderBy(one => Carried(one.Key.Case, one.Key.Budget))
                .ToList();
            if (time == 0 && opening.TryGetValue(state, out var start))
                AddRule(start, null, double.PositiveInfinity);
            else
                AddRule(arrivals[0].Value, arrivals[0].Key, double.PositiveInfinity);

            // A budget that has passed its case's last one stays in that case.
            foreach (var (i, (key, node)) in arrivals.Index())
                AddRule(
                    node,
                    key,
                    Carried(
                        key.Case,
                        product.Grid is not null && (i + 1 == arrivals.Count || arrivals[i + 1].Key.Case != key.Case)
                            ? stride / 2
                            : key.Budget
                    )
                );
            timetable.End(state, time);
            covered[state] = true;
        }

        Fill(timetable, covered, elsewhere);
        return timetable.Build();
    }

    private Decision Decide(
        int node,
        int move,
        (int Case, long Budget)? arriving,
        PolicyBuilder rules,
        Func<int, long, double> carried
    )
    {
        var state = support[node].State;
        var (choice, handed, plan) = support.Move(move);
        var at = product[state];
        var index = cases[(product[state].Bits, handed, plan)];
        var keeps = product.Grid is { } grid
            ? arriving == (index, -at.Total) && at.Total > grid.Least && at.Total < grid.Most
            : cases.Count <= 1 && !HasOnlyThresholds;
        return new(
            product.Origin(state, choice),
            keeps ? PolicyBuilder.NoThreshold : rules.Law(carried(index, -at.Total)),
            chances[move]
        );
    }

    private void Follow()
    {
        var seen = new bool[support.End];
        var waiting = new Queue<int>(support.Mdp.Start.Select(start => start.State).Where(node => node != support.End));
        foreach (var node in waiting)
        {
            opening[product[support[node].State].State] = node;
            seen[node] = true;
        }

        while (waiting.TryDequeue(out var node))
        {
            foreach (var move in support.Mdp.Choices(node).Where(move => chances[move] > 0))
            {
                var key = (product[support[node].State].Bits, support.Move(move).Handed, support.Move(move).Picked);
                cases.TryAdd(key, cases.Count);
                var index = cases[key];
                foreach (var next in support.Mdp.Rows.Values(move))
                {
                    if (next == support.End || (seen[next] && !support.Remembers && product.IsPlain))
                        continue;
                    var at = product[support[next].State];
                    var time = support[next].Time;
                    (later.TryGetValue((at.State, time), out var rules) ? rules : later[(at.State, time)] = [])[
                        (index, -at.Total)
                    ] = next;
                    if (!seen[next])
                        waiting.Enqueue(next);
                    seen[next] = true;
                }
            }
        }
    }

    /// <summary>States that are never met get the choice that the weighted cost prefers, so that a controller always has one.</summary>
    private void Fill(Timetable timetable, bool[] covered, Policy elsewhere)
    {
        for (var node = 0; node < product.Mdp.StateCount; node++)
        {
            var (state, _, _, time) = product[node];
            if (
                covered[state]
                || !elsewhere.CoversAt(node, time)
                || product.Mdp.IsTerminal(node) != mdp.IsTerminal(state)
            )
                continue;
            timetable.Take(
                state,
                0,
                product.Origin(node, elsewhere.Likeliest(elsewhere.FirstStepRule(node, time)).Choice)
            );
            covered[state] = true;
        }

        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => !covered[state]))
            timetable.Take(state, 0, mdp.FirstChoice[state]);
    }

    private string Describe((int Bits, double Handed, int Plan) memory) =>
        string.Join(
            " and ",
            product
                .Labels.Select((label, bit) => $"`{label}` has {((memory.Bits >> bit & 1) == 1 ? "" : "not ")}happened")
                .Concat(
                    cases.Keys.All(one => one.Handed == memory.Handed)
                        ? []
                        : [$"the threshold is {Numbers.Short(mdp.Shown(memory.Handed), 7)}"]
                )
                .Concat(memory.Plan < 0 ? [] : [$"the first coin chose plan {Numbers.Whole(memory.Plan + 1)}"])
        );
}
