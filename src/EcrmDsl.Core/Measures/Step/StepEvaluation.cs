using EcrmDsl.Chains;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Measures.Step;

/// <summary>F for a given policy, straight from its definition: time by time while the rules change, then by the equations of its chain.</summary>
internal static class StepEvaluation
{
    /// <summary>Steps that weigh less than this are left to the error bound.</summary>
    private const double Negligible = 1e-17;

    /// <summary>The values under objectives that share their horizon and discount, from one pass over the policy.</summary>
    public static Worth[] Of(Policy policy, Objective[] objectives, Work work)
    {
        var (mdp, horizon, discount) = (policy.Mdp, objectives[0].Horizon, objectives[0].Discount);
        var (walk, weight, weights) = (new PolicyWalk(policy, work), 1.0, 1.0);
        var tallies = Array.ConvertAll(objectives, objective => new Tally(walk.Nodes, objective, work));
        var (last, isAverage) = (
            horizon.Steps ?? Math.Max(1, policy.Changes.LastOrDefault()),
            horizon == Horizon.Average
        );
        for (; walk.Time < last && (weight > Negligible || horizon.Steps is null); walk.Advance())
        {
            work.Report("evaluating", "following the policy", (double)walk.Time / last);
            var lull = walk.Lull(last);
            var together = weight * discount * objectives[0].Weight(1 + lull);
            Array.ForEach(tallies, tally => tally.AddStep(walk, together));
            (weight, weights) = (weight * Math.Pow(discount, 1 + lull), weights + together);
            walk.Skip(lull);
        }

        if (horizon.Steps is null)
        {
            var (graph, solver) = (new PolicyGraph(walk, work), new ChainSolver(discount, work));
            return Array.ConvertAll(tallies, tally =>
                Endless(graph, tally, walk.Time, weight, solver, work) is var rest && isAverage
                    ? rest
                    : new Worth(
                        tally.Total + rest.Cost,
                        rest.Bound + Rounding(walk, tally.Objective, weights, tally.Total)
                    )
            );
        }

        var final = walk.Time == last ? mdp.FinalCosts : null;
        var largest = Math.Max(
            mdp.LargestAbsoluteCost,
            mdp.FinalCosts is null ? 0 : Interval.Of(mdp.FinalCosts).Magnitude
        );
        var skipped = walk.Time == last ? 0 : weight * largest * objectives[0].Weight(last);
        return Array.ConvertAll(tallies, tally =>
        {
            var total = tally.Total + (final is null ? 0 : weight * discount * tally.Closing(walk, final));
            return new Worth(
                total,
                skipped + Rounding(walk, tally.Objective, weights + 1, total, final is null ? 0 : largest)
            );
        });
    }

    /// <summary>Each step's chances carry the rounding of all the steps before. With one sign, and no step skipped, that is a share of the total.</summary>
    private static double Rounding(
        PolicyWalk walk,
        Objective objective,
        double weights,
        double total,
        double final = 0
    ) =>
        Kernels.Roundoff
        * (
            Terms(walk.Nodes.Policy, walk.Nodes.Policy.Mdp.Rows.Longest)
            + (walk.Time - 1.0) * (walk.Nodes.Policy.Mdp.Rows.Longest + 16)
        )
        * (
            walk.Nodes.Policy.Mdp.HasOneSign(objective) && !walk.HasSkipped
                ? 2 * Math.Abs(total) + 1e-260 * (weights * walk.Nodes.LargestAbsoluteCost + final)
                : weights * walk.Nodes.LargestAbsoluteCost + final
        );

    private static double Terms(Policy policy, int longest) =>
        (double)longest * policy.Mdp.Costs.Longest + policy.Mdp.Rows.Longest + policy.Laws.Longest + 16;

    /// <summary>All that comes after the graph's entry, which has this weight.</summary>
    private static Worth Endless(PolicyGraph graph, Tally tally, int time, double weight, ChainSolver solver, Work work)
    {
        var (objective, chain) = (tally.Objective, graph.Chain);
        var nextStep = tally.Measures(
            [.. Enumerable.Range(0, chain.Count).Where(node => !graph.Past.Contains(node))],
            time,
            -1
        );
        nextStep = [.. nextStep.Select((cost, node) => graph.Past.Contains(node) ? 0 : objective.Discount * cost)];
        var (size, rounding) = (
            graph.Nodes.LargestAbsoluteCost,
            2 * Terms(graph.Policy, chain.Longest) * Kernels.Roundoff
        );
        double AtEntry(double[] values)
        {
            var total = new Sum();
            foreach (var (node, chance) in graph.Entry)
                total.Add(chance * values[node]);
            return weight * total.Value;
        }

        if (objective.IsDiscountedForEver)
        {
            var scale = size / (1 - objective.Discount);
            var (later, bound) = solver.Certified(chain, nextStep, 1e-11 * scale);
            return new(AtEntry(later), bound + rounding * scale);
        }

        var ending = objective.RunsUntilEnd ? graph.UntilEnd(work) : null;
        var (values, error) = ending?.Refined(nextStep) ?? LongRun.Of(chain, nextStep, work);
        var rough = new Worth(
            AtEntry(values),
            (error + rounding * size) * (ending is null ? 1 : AtEntry(ending.Steps()))
        );
        if (Precision.IsFine(rough.Cost + (ending is null ? 0 : tally.Total), rough.Bound))
            return rough;

        // Rare events, or a value near 0. With both signs, a step's cost may itself have lost its digits.
        var mdp = graph.Policy.Mdp;
        var hasOneSign = mdp.HasOneSign(objective);
        double[][] amounts =
        [
            nextStep,
            [
                .. nextStep.Select(
                    (cost, node) =>
                        hasOneSign ? Math.Abs(cost)
                        : ending?.HasEnded(node) == true ? 0
                        : size
                ),
            ],
        ];
        var allowance = Precision.ForElimination(mdp, rough.Cost, rough.Bound, work);
        return
            (
                ending is null
                    ? StiffChain.Gains(chain, amounts, allowance)
                    : StiffChain.Totals(chain, ending.HasEnded, amounts, allowance)
            )
                is [var precise, var sizes]
            ? new(AtEntry(precise), (StiffChain.Sensitivity(chain.Count, chain.Longest) + rounding) * AtEntry(sizes))
            : rough;
    }

    /// <summary>One objective's sum so far. It remembers each node's next step for as long as the rules stay the same.</summary>
    private sealed class Tally
    {
        private readonly PolicyNodes nodes;
        private readonly Work work;
        private readonly Growing<(int Phase, double Cost)> known = new();
        private Sum total;

        public Tally(PolicyNodes nodes, Objective objective, Work work)
        {
            (this.nodes, Objective, this.work) = (nodes, objective, work);
            foreach (var (state, probability) in nodes.Policy.Mdp.Start)
            {
                foreach (var decision in nodes.Policy.Decisions(nodes.Policy.FirstStepRule(state)))
                    total.Add(
                        probability * decision.Probability * nodes.Policy.Mdp.FirstStepCost(decision.Choice, objective)
                    );
            }
        }

        public Objective Objective { get; }

        public double Total => total.Value;

        public void AddStep(PolicyWalk walk, double weight)
        {
            var open = new List<int>();
            foreach (var (node, _) in walk.Reached)
            {
                if (node >= known.Count || known[node].Phase != walk.Phase)
                    open.Add(node);
            }

            Fill(open, walk.Time, walk.Phase);
            foreach (var (node, chance) in walk.Reached)
                total.Add(weight * chance * known[node].Cost);
        }

        public double[] Measures(List<int> open, int time, int phase)
        {
            Fill(open, time, phase);
            return [.. known.Span.ToArray().Select(one => one.Cost)];
        }

        public double Closing(PolicyWalk walk, double[] final)
        {
            var (mixture, sum) = (new NextStepCosts(nodes, Objective), new Sum());
            foreach (var (node, chance) in walk.Reached)
                sum.Add(chance * mixture.Closing(node, final));
            return sum.Value;
        }

        private void Fill(List<int> open, int time, int phase)
        {
            while (known.Count < nodes.Count)
                known.Add((0, 0));
            var mdp = nodes.Policy.Mdp;
            var atoms =
                (double)open.Count
                * mdp.Rows.Entries
                / mdp.Rows.Count
                * (Objective.IsNeutral ? 4 : 20.0 * mdp.Costs.Entries / mdp.Costs.Count);
            Chunks.For(work, open.Count, atoms, (from, to) =>
            {
                var mixture = new NextStepCosts(nodes, Objective);
                for (var i = from; i < to; i++)
                    known[open[i]] = (phase, mixture.Measure(open[i], time));
            });
        }
    }
}
