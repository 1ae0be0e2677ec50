using EcrmDsl.Beliefs;

namespace EcrmDsl.Plans;

/// <summary>Turns a policy into plans for one process, by following it from the start.</summary>
internal sealed class Unfolding(Pomdp pomdp, StepCosts costs, IHistoryPolicy policy, Work work)
{
    private static readonly Act[] Closing = [new(0, 1, IHistoryPolicy.Blank)];

    /// <summary>A plan for each layer and memory, with the policy's own thresholds. The policy must not read the belief.</summary>
    public PlanNode[] ByMemory()
    {
        var plans = new Dictionary<(Layer, int), PlanNode>();
        var memories = new Dictionary<PlanNode, int>();
        PlanNode Plan(Layer layer, int before, string signal)
        {
            var memory = Hear(layer, before, signal);
            if (plans.TryGetValue((layer, memory), out var known))
                return known;
            var plan = plans[(layer, memory)] = Start(layer, Decide(layer, memory, null), (node, act) =>
                memories[node] = act.Memory
            );
            pomdp.Mdp.Limits.Check(Processes.Limit.States, memories.Count, "this policy has", null);
            return plan;
        }

        var roots = Array.ConvertAll(pomdp.Openings, opening =>
            Plan(opening.Layer, IHistoryPolicy.Blank, opening.Signal)
        );
        _ = new PlanReach(pomdp, roots, work, (node, branch) =>
            Plan(node.Layer.Next[node.MoveNumber][branch], memories[node], node.Move.Branches[branch].Signal)
        );
        return roots;
    }

    /// <summary>A plan for each layer, memory and belief, with the best threshold for that belief.</summary>
    /// <param name="step">Beliefs count as one if they round to the same multiples of this, and the policy does the same in them.</param>
    /// <param name="mostPlans">If there would be more, the result is null.</param>
    public PlanNode[]? ByBelief(double step, int mostPlans)
    {
        var plans = new Dictionary<BeliefKey, PlanNode>();
        var open = new Queue<(PlanNode Node, int Memory, Belief Belief)>();
        PlanNode Plan(Layer layer, int before, string signal, Belief belief)
        {
            var memory = Hear(layer, before, signal);
            var acts = Decide(layer, memory, belief);
            var key = new BeliefKey(
                belief,
                layer.View.IsOver ? 4 : step,
                layer.Number,
                memory,
                acts.Length,
                acts[0].Move
            );
            return plans.GetValueOrDefault(key)
                ?? (plans[key] = Start(layer, acts, (node, act) => open.Enqueue((node, act.Memory, belief))));
        }

        var roots = Array.ConvertAll(pomdp.Openings, opening =>
            Plan(opening.Layer, IHistoryPolicy.Blank, opening.Signal, opening.Belief)
        );
        var update = new BeliefUpdate();
        while (plans.Count <= mostPlans && open.TryDequeue(out var visit))
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var node = visit.Node;
            var taken = new List<(int, double)>();
            update.Apply(node.Move, visit.Belief);
            foreach (
                var (branch, layer) in node
                    .Layer.Next[node.MoveNumber]
                    .Index()
                    .Where(one => update.Chance(one.Index) > 0)
            )
            {
                var belief = Belief.Of(update.After(branch));
                node.Next[branch] = Plan(layer, visit.Memory, node.Move.Branches[branch].Signal, belief);
                foreach (var (option, chance) in costs.IsNeutral ? [] : node.Next[branch]!.Options)
                    taken.AddRange(StepCosts.Taking(option.Move, belief, chance * update.Chance(branch)));
            }

            node.Threshold = costs.ThresholdFor(taken);
        }

        return open.Count == 0 ? roots : null;
    }

    private int Hear(Layer layer, int memory, string signal) =>
        layer.IsClosed ? IHistoryPolicy.Blank : policy.Hear(memory, signal);

    private Act[] Decide(Layer layer, int memory, Belief? belief) =>
        layer.IsClosed ? Closing : policy.Decide(layer, memory, policy.ReadsBelief ? belief : null);

    /// <summary>A plan that begins with some acts, and has nothing after them yet.</summary>
    private PlanNode Start(Layer layer, Act[] acts, Action<PlanNode, Act> made)
    {
        var options = Array.ConvertAll(acts, act =>
        {
            var node = new PlanNode(layer, act.Move, layer.IsClosed ? 0 : policy.Threshold(act.Memory) ?? 0);
            made(node, act);
            return (node, act.Chance);
        });
        return options is [var (only, _)] ? only : new(options);
    }
}
