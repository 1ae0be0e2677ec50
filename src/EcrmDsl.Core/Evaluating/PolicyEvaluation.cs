using EcrmDsl.Chains;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Sweeping;

namespace EcrmDsl.Evaluating;

/// <summary>
/// A given policy's sum of each step's ρ, or its mean, straight from the definition: time by time while the rules change, then by
/// the equations of its chain.
/// </summary>
internal static class PolicyEvaluation
{
    /// <summary>Steps that weigh less than this are left to the error bound.</summary>
    private const double Negligible = 1e-17;

    private const int WorthStates = 500_000;

    /// <summary>The values of the policy's own cost, under objectives that share their horizon and discount.</summary>
    public static CertifiedValue[] Of(Policy policy, Objective[] objectives, Work work)
    {
        var factored = objectives
            .Select(objective => FactoredEvaluation.Of(policy, objective, work))
            .TakeWhile(value => value is not null)
            .ToList();
        return factored.Count == objectives.Length
            ? [.. factored.Select(value => value!.Value)]
            : Of(policy, Array.ConvertAll(objectives, objective => (objective, policy.Mdp.Cost)), work);
    }

    /// <summary>
    /// The same for any amounts of its process, all from one pass over the policy. Until the end, an amount that outlasts the cost is
    /// counted in full, and its total is infinite if it never stops.
    /// </summary>
    public static CertifiedValue[] Of(
        Policy policy,
        (Objective Objective, Amount Amount)[] counted,
        Work work,
        double accuracy = 1e-11
    )
    {
        if (ByStates(policy, counted, accuracy, work) is { } quick)
            return quick;
        var walk = new PolicyWalk(policy, work);
        var objective = counted[0].Objective;
        var weights = 1.0;
        var tallies = Array.ConvertAll(counted, one => new Tally(
            walk.Nodes,
            policy.Mdp.Counting(one.Amount),
            one.Objective,
            work
        ));
        var weight = Follow(walk, objective, work, together =>
        {
            Array.ForEach(tallies, tally => tally.AddStep(walk, together));
            weights += together;
        });
        if (objective.Horizon.Steps is not null)
            return Array.ConvertAll(tallies, tally => AtHorizon(walk, tally, weight, weights));

        var graph = new PolicyGraph(walk, work);
        var ending =
            !objective.RunsUntilEnd ? null
            : Array.Exists(counted, one => one.Amount.OutlastsEnd(policy.Mdp)) ? graph.UntilRecurrent(work)
            : graph.UntilEnd(work);
        var chain = new EndlessChain(graph.Chain, graph.Entry, ending, objective, policy.Mdp, work)
        {
            Accuracy = accuracy,
        };
        int[] present = [.. Enumerable.Range(0, graph.Chain.Count).Where(node => !graph.Past.Contains(node))];
        return Array.ConvertAll(tallies, tally =>
        {
            var rest = tally.Measures([.. present], walk.Time, -1);
            for (var node = 0; node < rest.Length; node++)
                rest[node] = graph.Past.Contains(node) ? 0 : objective.StepDiscount * rest[node];
            var before = objective.IsAverage ? 0 : tally.Total;
            var endless = ending is null ? 0 : before + InfinitePart(ending, rest);
            if (!double.IsFinite(endless))
                return new CertifiedValue(endless, 0);
            var later = chain.Evaluate(
                rest,
                tally.Size,
                2 * Terms(policy, graph.Chain.Longest) * Kernels.Roundoff,
                tally.HasOneSign,
                before
            );
            return objective.IsAverage
                ? later
                : new(before + weight * later.Cost, later.Bound + Rounding(walk, tally, before, weights * tally.Size));
        });
    }

    /// <summary>How often each choice is taken: discounted, before the end, or as a share of all steps. An amount's mean is its sum with these weights.</summary>
    public static double[] Occupancies(Policy policy, Objective objective, Work work)
    {
        var walk = new PolicyWalk(policy, work);
        var mdp = policy.Mdp;
        var visits = new double[policy.Mdp.ChoiceCount];
        var hasEnded = objective.RunsUntilEnd ? mdp.Endings.HasEnded : null;
        var counts = objective.IsAverage ? 0 : 1;
        void Take(int state, int rule, double weight)
        {
            foreach (var decision in hasEnded?[state] == true ? [] : walk.Nodes.Policy.Decisions(rule))
                visits[decision.Choice] += weight * decision.Probability;
        }

        void After(int node, double weight) =>
            walk.Nodes.Visit(node, walk.Time, (state, _, rule, chance) => Take(state, rule, weight * chance));

        foreach (var (state, chance) in mdp.Start)
            Take(state, policy.FirstStepRule(state), counts * chance);
        var weight = Follow(walk, objective, work, together =>
        {
            foreach (var (node, chance) in walk.Reached)
                After(node, counts * together * chance);
        });
        if (objective.Horizon.Steps is not null)
            return visits;

        var graph = new PolicyGraph(walk, work);
        var ending = objective.RunsUntilEnd ? graph.UntilEnd(work) : null;
        var chain = new EndlessChain(graph.Chain, graph.Entry, ending, objective, mdp, work);
        foreach (var (node, often) in chain.Occupancies().Index().Where(one => !graph.Past.Contains(one.Index)))
            After(node, weight * objective.StepDiscount * often);
        return visits;
    }

    /// <summary>Walks on while the rules change, tells the weight of each next step, and gives that of the last one made.</summary>
    private static double Follow(PolicyWalk walk, Objective objective, Work work, Action<double> step)
    {
        var last = objective.Horizon.Steps ?? Math.Max(1, walk.Nodes.Policy.Changes.LastOrDefault());
        var weight = 1.0;
        for (; walk.Time < last && (weight > Negligible || objective.Horizon.Steps is null); walk.Advance())
        {
            work.Report("evaluating", "following the policy", (double)walk.Time / last);
            var unchanged = walk.StationarySteps(last);
            step(weight * objective.StepDiscount * objective.Weight(1 + unchanged));
            weight *= Math.Pow(objective.StepDiscount, 1 + unchanged);
            walk.Skip(unchanged);
        }

        return weight;
    }

    /// <summary>
    /// The quick way for a large model whose choices have rows of their own. It also counts states that the policy never reaches, so
    /// it gives null if their amounts blur a value.
    /// </summary>
    private static CertifiedValue[]? ByStates(
        Policy policy,
        (Objective Objective, Amount Amount)[] counted,
        double accuracy,
        Work work
    )
    {
        var mdp = policy.Mdp;
        var objective = counted[0].Objective;
        if (
            mdp.Rows.Entries < Math.Max(WorthStates, mdp.TransitionCount / 2)
            || !Array.TrueForAll(counted, one => one.Objective.IsNeutral)
            || !StationaryEvaluation.Serves(policy, objective)
        )
            return null;
        var certifiedValues = StationaryEvaluation.Of(
            Holding.PerStep(policy),
            objective,
            counted.Select(one => one.Amount),
            accuracy,
            work
        );
        return Array.TrueForAll(certifiedValues, certified => certified.Bound <= 1e-9 * Math.Abs(certified.Cost))
            ? certifiedValues
            : null;
    }

    /// <summary>±∞ if an amount is infinite or is paid for ever, NaN if that happens with both signs, and else 0.</summary>
    private static double InfinitePart(EndingChain ending, double[] amounts)
    {
        var total = 0.0;
        for (var node = 0; node < amounts.Length; node++)
        {
            if (amounts[node] != 0 && (ending.HasEnded(node) || !double.IsFinite(amounts[node])))
                total += amounts[node] * double.PositiveInfinity;
        }

        return total;
    }

    private static CertifiedValue AtHorizon(PolicyWalk walk, Tally tally, double weight, double weights)
    {
        var objective = tally.Objective;
        var final = tally.Mdp.FinalCosts;
        var steps = tally.Objective.Horizon.Steps;
        var largest = Math.Max(tally.Mdp.LargestAbsoluteCost, Interval.Of(final ?? [0]).Magnitude);
        var skipped = walk.Time == steps ? 0 : weight * largest * objective.Weight(steps);
        var total =
            tally.Total
            + (final is null || walk.Time != steps ? 0 : weight * objective.StepDiscount * tally.Closing(walk, final));
        return new(
            total,
            skipped + Rounding(walk, tally, total, (weights + 1) * tally.Size + (final is null ? 0 : largest))
        );
    }

    /// <summary>Each step's chances carry the rounding of all the steps before. With one sign, and no step skipped, that is a share of the total.</summary>
    private static double Rounding(PolicyWalk walk, Tally tally, double total, double largestTotal) =>
        Kernels.Roundoff
        * (Terms(walk.Nodes.Policy, tally.Mdp.Rows.Longest) + (walk.Time - 1.0) * (tally.Mdp.Rows.Longest + 16))
        * (tally.HasOneSign && !walk.HasSkipped ? 2 * Math.Abs(total) + 1e-260 * largestTotal : largestTotal);

    private static double Terms(Policy policy, int longest) =>
        (double)longest * policy.Mdp.Costs.Longest + policy.Mdp.Rows.Longest + policy.Laws.Longest + 16;

    /// <summary>One amount's sum so far. It remembers each node's next step for as long as the rules stay the same.</summary>
    private sealed class Tally
    {
        private readonly PolicyNodes nodes;
        private readonly Work work;
        private readonly Growing<(int Phase, double Cost)> known = new();
        private Sum total;

        public Tally(PolicyNodes nodes, Mdp mdp, Objective objective, Work work)
        {
            this.nodes = nodes;
            Mdp = mdp;
            Objective = objective;
            this.work = work;
            foreach (var (state, probability) in nodes.Policy.Mdp.Start)
            {
                foreach (var decision in nodes.Policy.Decisions(nodes.Policy.FirstStepRule(state)))
                    total.Add(probability * decision.Probability * mdp.FirstStepCost(decision.Choice, objective));
            }
        }

        public Objective Objective { get; }

        public Mdp Mdp { get; }

        public double Total => total.Value;

        public bool HasOneSign => Mdp.HasOneSign(Objective);

        /// <summary>The largest size of an amount that the policy may have met.</summary>
        public double Size => Mdp.Cost == nodes.Policy.Mdp.Cost ? nodes.LargestAbsoluteCost : Mdp.LargestAbsoluteCost;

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
            var mixture = new NextStepCosts(nodes, Mdp, Objective);
            var sum = new Sum();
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
                var mixture = new NextStepCosts(nodes, Mdp, Objective);
                for (var i = from; i < to; i++)
                    known[open[i]] = (phase, mixture.Measure(open[i], time));
            });
        }
    }
}
