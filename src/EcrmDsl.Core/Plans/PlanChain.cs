using EcrmDsl.Beliefs;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.Plans;

/// <summary>
/// The Markov chain over pairs of a plan and a state, by which plans are evaluated. A plan knows its time, so the chain needs no
/// horizon. A pair also pays for the threshold that it hands on, and for the next step's excess over that.
/// </summary>
internal sealed class PlanChain
{
    /// <summary>The pair after a last move.</summary>
    private const int End = 0;

    private const double Accuracy = 1e-13;

    private readonly Pomdp pomdp;
    private readonly StepCosts costs;
    private readonly PlanNode[] roots;
    private readonly Work work;
    private readonly Dictionary<PlanNode, int[]> pairOf = [];
    private readonly List<(PlanNode Node, int State)> pairs = [(null!, -1)];
    private readonly Objective objective;
    private readonly Mdp chain;

    private PlanChain(
        Pomdp pomdp,
        StepCosts costs,
        PlanNode[] roots,
        IEnumerable<(PlanNode, IEnumerable<int>)> met,
        Work work
    )
    {
        this.pomdp = pomdp;
        this.costs = costs;
        this.roots = roots;
        this.work = work with { Progress = null };
        objective = new(costs.Discount);
        var entries = 0L;
        foreach (var (node, states) in met)
        {
            var numbers = pairOf[node] = new int[node.Layer.Size];
            foreach (var state in states)
            {
                numbers[state] = pairs.Count;
                pairs.Add((node, state));
                entries += 4 + node.Move.FirstEntry[state + 1] - node.Move.FirstEntry[state];
            }

            pomdp.Mdp.Limits.Check(Limit.Transitions, entries, "the chain of this policy has", null);
        }

        chain = Build();
    }

    /// <summary>Whether a run from the start ends for sure, where that is needed.</summary>
    public bool Ends => Array.TrueForAll(chain.Start, one => CanEnd(one.State));

    /// <summary>The chain's only policy.</summary>
    public Policy Policy => field ??= PolicyBuilder.Table(chain, chain.FirstChoice[..^1]);

    /// <summary>Over the pairs that a policy can meet.</summary>
    public static PlanChain Of(Pomdp pomdp, StepCosts costs, PlanNode[] roots, Work work)
    {
        var reach = new PlanReach(pomdp, roots, work);
        return new(pomdp, costs, roots, reach.Nodes.Select(node => (node, reach.StatesOf(node))), work);
    }

    /// <summary>Over all states of some plans, which have no gaps and lead only to each other.</summary>
    public static PlanChain Whole(
        Pomdp pomdp,
        StepCosts costs,
        PlanNode[] roots,
        IEnumerable<PlanNode> nodes,
        Work work
    ) => new(pomdp, costs, roots, nodes.Select(node => (node, Enumerable.Range(0, node.Layer.Size))), work);

    /// <summary>The model's state in a pair, or −1 after the last move.</summary>
    public int StateOf(int pair) => pair == End ? -1 : pairs[pair].Node.Layer.View.States[pairs[pair].State];

    public bool IsClosed(int pair) => pair == End || pairs[pair].Node.Layer.IsClosed;

    /// <summary>The policy's cost with the thresholds that it has. It is infinite if the policy may not end.</summary>
    public CertifiedValue Value()
    {
        if (!Ends)
            return new(double.PositiveInfinity, 0);
        var rest = PolicyEvaluation.Of(Policy, [objective], work)[0];
        var first = FirstRisk();
        return new(first + rest.Cost, rest.Bound + 64 * Kernels.Roundoff * Math.Abs(first));
    }

    /// <summary>The expected totals of some amounts, each given for every choice as in <see cref="StepCosts.Own"/>.</summary>
    public CertifiedValue[] Totals(IEnumerable<double[]> amounts) =>
        PolicyEvaluation.Of(
            Policy,
            [
                .. amounts.Select(amount =>
                    (objective, Amount.Certain(ByPair(choice => amount[choice]), beside: chain.Cost))
                ),
            ],
            work,
            Accuracy
        );

    /// <summary>Gives each plan its alpha-vector, and returns the policy's cost by those.</summary>
    public double SetValues()
    {
        int[] finite = [.. Enumerable.Range(0, pairs.Count).Where(CanEnd)];
        var anywhere = chain with { Start = Array.ConvertAll(finite, pair => (pair, 1.0 / finite.Length)) };
        var solution = Solver.Solve(anywhere, objective, null, work);
        var values = Enumerable.Repeat(double.PositiveInfinity, pairs.Count).ToArray();
        foreach (var pair in finite)
            values[pair] = solution.ValueAt(pair) + solution.ErrorAt(pair);
        foreach (var (node, numbers) in pairOf)
            node.Values = Array.ConvertAll(numbers, pair => values[pair]);
        return FirstRisk() + chain.Start.Sum(one => one.Probability * values[one.State]);
    }

    /// <summary>By plan and state: how often the policy is there, discounted.</summary>
    public Dictionary<PlanNode, double[]> Occupancies()
    {
        var visits = PolicyEvaluation.Occupancies(Policy, objective, work);
        return pairOf.ToDictionary(
            one => one.Key,
            one => Array.ConvertAll(one.Value, pair => pair == End ? 0 : visits[pair])
        );
    }

    private bool CanEnd(int pair) => !objective.RunsUntilEnd || chain.Endings.CanEnd[pair];

    private double[] ByPair(Func<int, double> ofChoice) =>
        [.. pairs.Select(pair => pair.State < 0 ? 0 : ofChoice(pair.Node.Move.Choices[pair.State]))];

    /// <summary>The first step chooses its threshold with its own action.</summary>
    private double FirstRisk()
    {
        var total = 0.0;
        foreach (var (opening, root) in costs.IsNeutral ? [] : pomdp.Openings.Zip(roots))
        {
            foreach (var (node, chance) in root.Options)
            {
                var taken = StepCosts.Taking(node.Move, opening.Belief).ToList();
                var threshold = costs.ThresholdFor(taken);
                var excess = taken.Sum(one => one.Weight * costs.Excess(one.Choice, threshold));
                total += opening.Chance * chance * (costs.Charge(threshold) + excess);
            }
        }

        return total;
    }

    private Mdp Build()
    {
        var rows = new DistributionsBuilder<int> { Shares = false };
        var rowOf = new int[pairs.Count];
        var paid = ByPair(choice => costs.Own[choice]);
        var targets = new Growing<int>();
        var chances = new Growing<double>();
        rowOf[End] = rows.Add([End], [1]);
        for (var pair = 1; pair < pairs.Count; pair++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            targets.Count = chances.Count = 0;
            paid[pair] += costs.Discount * Follow(pairs[pair].Node, pairs[pair].State, targets, chances);
            rowOf[pair] = targets.Count == 0 ? rowOf[End] : rows.Add(targets.Span, chances.Span);
        }

        var process = Process.Bare([.. Enumerable.Range(0, pairs.Count + 1)], rows.Build(), rowOf, paid);
        var start =
            from entry in pomdp.Openings.Zip(roots)
            from option in entry.Second.Options
            from state in entry.First.Belief.States.Zip(entry.First.Belief.Chances)
            group entry.First.Chance * option.Chance * state.Second by pairOf[option.Node][state.First] into same
            orderby same.Key
            select (same.Key, same.Sum());
        return new(process, Running() is { } running ? process.Cost.Alongside(running) : null) { Start = [.. start] };
    }

    /// <summary>Until the end: the pairs in which the process has not ended, even if this policy pays nothing more.</summary>
    private bool[]? Running()
    {
        if (!costs.Objective.RunsUntilEnd || costs.MayIdle)
            return null;
        var hasEnded = pomdp.Mdp.Endings.HasEnded;
        return [.. pairs.Select(pair => pair.State >= 0 && !hasEnded[pair.Node.Layer.View.States[pair.State]])];
    }

    /// <summary>Lists a pair's next pairs, and gives the charge and the excess of the step in those.</summary>
    private double Follow(PlanNode node, int state, Growing<int> targets, Growing<double> chances)
    {
        var move = node.Move;
        var risk = move.Branches.Length == 0 ? 0 : costs.Charge(node.Threshold);
        for (var entry = move.FirstEntry[state]; entry < move.FirstEntry[state + 1]; entry++)
        {
            var slot = move.SlotOf[entry];
            var next = move.NextState[slot];
            foreach (var (option, share) in node.Next[move.BranchOf[slot]]!.Options)
            {
                targets.Add(pairOf[option][next]);
                chances.Add(share * move.Chances[entry]);
                risk += share * move.Chances[entry] * costs.Excess(option.Move.Choices[next], node.Threshold);
            }
        }

        return risk;
    }
}
