using EcrmDsl.Beliefs;
using EcrmDsl.Plans;

namespace EcrmDsl.Hidden;

/// <summary>
/// Shrinks a finite controller. It drops the plan whose beliefs another serves best, sends its edges there, and then lets each edge
/// choose again for the states that take it. Alpha-vectors only propose: each controller's value comes from its chain.
/// </summary>
internal sealed class ControllerSimplifier(PomdpProblem problem)
{
    /// <summary>With fewer plans than this, one goes at a time, after a few candidates are evaluated.</summary>
    private const int Few = 30;
    private const int Candidates = 6;

    private readonly Pomdp pomdp = problem.Pomdp;
    private readonly StepCosts costs = problem.Costs;

    /// <summary>The entries of the chains that it would evaluate for some plans.</summary>
    public static double Size(PlanNode[] roots) =>
        PlanNode.Closure(roots).Sum(node => 20.0 * node.Layer.Size + node.Move.Chances.Length + 1000);

    /// <summary>Ever smaller policies, the given one first.</summary>
    public IEnumerable<ValuedPlan> Run(ValuedPlan given)
    {
        yield return given;
        BlindPlans.Complete(pomdp, costs, given.Roots);
        var current = Valued(Rewired(given.Roots, node => node));
        while (Smaller(current) is { } smaller)
        {
            problem.Work.Report("simplifying", $"{smaller.Nodes.Count} plans are left");
            current = Improved(smaller);
            yield return new(current.Roots, current.Cost);
        }
    }

    private static double Cost(double[] visits, PlanNode node)
    {
        var sum = 0.0;
        for (var state = 0; state < visits.Length; state++)
            sum += visits[state] > 0 ? visits[state] * node.Values![state] : 0;
        return sum;
    }

    /// <summary>A copy in which `standIn` replaces some plans.</summary>
    private static PlanNode[] Rewired(PlanNode[] roots, Func<PlanNode, PlanNode> standIn)
    {
        var copies = new Dictionary<PlanNode, PlanNode>();
        var open = new Queue<PlanNode>();
        PlanNode Copy(PlanNode given)
        {
            var node = given.IsCoin ? given : standIn(given);
            if (copies.TryGetValue(node, out var copy))
                return copy;
            if (!node.IsCoin)
                open.Enqueue(node);
            return copies[node] = node.IsCoin
                ? new(node.Options.Select(one => (Copy(one.Node), one.Chance)))
                : new(node.Layer, node.MoveNumber, node.Threshold);
        }

        var copied = Array.ConvertAll(roots, Copy);
        while (open.TryDequeue(out var node))
        {
            for (var branch = 0; branch < node.Next.Length; branch++)
                copies[node].Next[branch] = Copy(node.Next[branch]!);
        }

        return copied;
    }

    /// <summary>What a plan costs under some visits, with the risk of its first step.</summary>
    private double Risked(double[] visits, PlanNode node)
    {
        if (costs.IsNeutral)
            return Cost(visits, node);
        var taken = node.Move.Choices.Zip(visits).Where(one => one.Second > 0).ToList();
        var threshold = costs.ThresholdFor(taken);
        return Cost(visits, node)
            + taken.Sum(one => one.Second * (costs.Charge(threshold) + costs.Excess(one.First, threshold)));
    }

    private Candidate Valued(PlanNode[] roots)
    {
        var nodes = PlanNode.Closure(roots);
        var chain = PlanChain.Whole(pomdp, costs, roots, nodes, problem.Work);
        return new(roots, nodes, chain.SetValues(), new(chain.Occupancies));
    }

    /// <summary>Null if no plan can go.</summary>
    private Candidate? Smaller(Candidate current)
    {
        var visits = current.Visits.Value;
        var byLayer = current.Nodes.ToLookup(node => node.Layer);
        bool IsMet(PlanNode node) => visits[node].Sum() > 0;
        var drops = (
            from node in current.Nodes
            let own = Risked(visits[node], node)
            from other in byLayer[node.Layer]
                .Where(other => other != node && (IsMet(other) || !IsMet(node)))
                .Select(other => (Node: other, Loss: Risked(visits[node], other) - own))
                .OrderBy(one => one.Loss)
                .ThenBy(one => !IsMet(one.Node))
                .Take(2)
            where double.IsFinite(other.Loss)
            orderby IsMet(node), other.Loss
            select (Node: node, StandIn: other.Node)
        ).ToList();
        var unmet = drops.FindAll(drop => !IsMet(drop.Node));
        var choosable = drops.DistinctBy(drop => drop.Node).Count();
        IEnumerable<IEnumerable<(PlanNode, PlanNode)>> batches =
            unmet.Count > 0 ? [unmet]
            : choosable > Few ? [drops.Take(choosable / 3), drops.Take(1)]
            : drops.Take(Candidates).Select(drop => new[] { drop });
        var tried = batches.Select(batch => Without(current, batch)).Where(one => double.IsFinite(one.Cost));
        return choosable > Few ? tried.FirstOrDefault() : tried.MinBy(one => one.Cost);
    }

    private Candidate Without(Candidate current, IEnumerable<(PlanNode Node, PlanNode StandIn)> drops)
    {
        var standIns = new Dictionary<PlanNode, PlanNode>();
        var needed = new HashSet<PlanNode>();
        foreach (var (node, standIn) in drops)
        {
            if (!needed.Contains(node) && !standIns.ContainsKey(standIn) && standIns.TryAdd(node, standIn))
                needed.Add(standIn);
        }

        return Valued(Rewired(current.Roots, node => standIns.GetValueOrDefault(node, node)));
    }

    private Candidate Improved(Candidate current)
    {
        for (var round = 0; round < (current.Nodes.Count > Few ? 1 : 4); round++)
        {
            var better = Refitted(current, repoints: true);
            if (!costs.IsNeutral && !(better.Cost < current.Cost))
                better = Refitted(current, repoints: false);
            if (!(better.Cost < current.Cost - 1e-9 * Math.Abs(current.Cost)))
                break;
            current = better;
        }

        return current;
    }

    /// <summary>With the thresholds, and perhaps the edges, that are best for the states in which each plan is met.</summary>
    private Candidate Refitted(Candidate current, bool repoints)
    {
        var byLayer = current.Nodes.ToLookup(node => node.Layer);
        var update = new BeliefUpdate();
        var refitted = current.Nodes.ToDictionary(
            node => node,
            node => new PlanNode(node.Layer, node.MoveNumber, node.Threshold)
        );
        foreach (var (node, fresh) in refitted)
        {
            var visits = current.Visits.Value[node];
            int[] states = [.. Enumerable.Range(0, visits.Length).Where(state => visits[state] > 0)];
            update.Apply(node.Move, new(states, Array.ConvertAll(states, state => visits[state])));
            var taken = new List<(int, double)>();
            foreach (var (branch, layer) in node.Layer.Next[node.MoveNumber].Index())
            {
                var after = new Belief(update.After(branch).States.ToArray(), update.After(branch).Chances.ToArray());
                double Later(PlanNode plan) =>
                    after.Weights.Dot(plan.Values!)
                    + StepCosts
                        .Taking(plan.Move, after)
                        .Sum(one => one.Weight * costs.Excess(one.Choice, node.Threshold));
                var next = repoints && after.States.Length > 0 ? byLayer[layer].MinBy(Later)! : node.Next[branch]!;
                fresh.Next[branch] = refitted.GetValueOrDefault(next, next);
                taken.AddRange(next.Options.SelectMany(one => StepCosts.Taking(one.Node.Move, after, one.Chance)));
            }

            fresh.Threshold = taken.Count > 0 ? costs.ThresholdFor(taken) : node.Threshold;
        }

        return Valued(Rewired(current.Roots, node => refitted.GetValueOrDefault(node, node)));
    }

    private sealed record Candidate(
        PlanNode[] Roots,
        List<PlanNode> Nodes,
        double Cost,
        Lazy<Dictionary<PlanNode, double[]>> Visits
    );
}
