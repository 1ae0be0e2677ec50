using EcrmDsl.Beliefs;

namespace EcrmDsl.Plans;

/// <summary>Plans that ignore what they see. There is one for each move of each layer, so every belief has a plan from the outset.</summary>
internal static class BlindPlans
{
    /// <summary>By layer and move: the plan that keeps to one action wherever that is on offer.</summary>
    public static PlanNode[][] Steady(Pomdp pomdp, StepCosts costs) =>
        Linked(pomdp, costs, (node, plans) =>
            Array.Find(plans, plan => plan.Move.Action == node.Move.Action) ?? plans[0]
        );

    /// <summary>By layer and move: the plan that goes on at random. Where one action for ever would never end, this often does.</summary>
    public static PlanNode[][] Random(Pomdp pomdp, StepCosts costs)
    {
        var coins = new Dictionary<PlanNode[], PlanNode>();
        return Linked(pomdp, costs, (_, plans) =>
            coins.GetValueOrDefault(plans) ?? (coins[plans] = new(plans.Select(plan => (plan, 1.0 / plans.Length))))
        );
    }

    /// <summary>Gives each branch that some plans never meet a blind plan, so that they have a value in every state.</summary>
    public static void Complete(Pomdp pomdp, StepCosts costs, PlanNode[] roots)
    {
        PlanNode[][]? blind = null;
        foreach (var node in PlanNode.Closure(roots))
        {
            foreach (var (branch, layer) in node.Layer.Next[node.MoveNumber].Index())
                node.Next[branch] ??= (blind ??= Steady(pomdp, costs))[layer.Number][0];
        }
    }

    private static PlanNode[][] Linked(Pomdp pomdp, StepCosts costs, Func<PlanNode, PlanNode[], PlanNode> pick)
    {
        var thresholds = new Dictionary<Move, double>();
        PlanNode Make(Layer layer, int number)
        {
            var move = layer.Moves[number];
            if (!thresholds.ContainsKey(move))
                thresholds[move] = layer.IsClosed
                    ? 0
                    : costs.ThresholdFor(move.Choices.Select(choice => (choice, 1.0)));
            return new(layer, number, thresholds[move]);
        }

        PlanNode[][] plans =
        [
            .. pomdp.Layers.Select(layer => layer.Moves.Select((_, move) => Make(layer, move)).ToArray()),
        ];
        foreach (var node in plans.SelectMany(own => own))
        {
            foreach (var (branch, next) in node.Layer.Next[node.MoveNumber].Index())
                node.Next[branch] = pick(node, plans[next.Number]);
        }

        return plans;
    }
}
