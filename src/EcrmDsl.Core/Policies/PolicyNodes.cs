using System.Runtime.CompilerServices;
using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Policies;

internal delegate void RuleVisitor(int state, double carried, int rule, double probability);

/// <summary>The same as a struct, which is compiled into the loop over a row.</summary>
internal interface IRuleVisitor
{
    void Visit(int state, double carried, int rule, double probability);
}

/// <summary>
/// Numbers what a policy's decisions leave behind, as they are met. Such a node is the distribution of the next state with
/// that of the number handed on; where costs change that number, it is the choice with the number.
/// </summary>
internal sealed class PolicyNodes
{
    private const long OperationsPerLink = 100;

    private readonly KeyTable numbers = new(2);

    /// <summary>The first choice found that leads to each node.</summary>
    private readonly Growing<int> origins = new();
    private readonly int[] nodeOfDecision;
    private readonly Outcome[]?[] outcomes;
    private readonly bool hearsCosts;
    private long drifting;
    private long spent;

    public PolicyNodes(Policy policy)
    {
        Policy = policy;
        hearsCosts = policy.MemoryUpdate.HearsCosts;
        nodeOfDecision = new int[hearsCosts ? 0 : policy.DecisionCount];
        outcomes = new Outcome[]?[hearsCosts ? policy.Mdp.ChoiceCount : 0];
        Array.Fill(nodeOfDecision, -1);
    }

    public Policy Policy { get; }

    public int Count => numbers.Count;

    /// <summary>The largest size of a cost that the decisions met so far can bring.</summary>
    public double LargestAbsoluteCost { get; private set; }

    public int Row(int node) => Policy.Mdp.RowOf[origins[node]];

    /// <summary>The numbers that a node may hand on. Each is a case of its own, known before the next step.</summary>
    public int Cases(int node) => hearsCosts ? 1 : Policy.Laws.Length((int)numbers[node][1]);

    public double ChanceOf(int node, int handed) =>
        hearsCosts ? 1 : Policy.Laws.Probabilities((int)numbers[node][1])[handed];

    /// <summary>The node that one decision of a rule leads to, when the rule was reached with this number.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Of(int rule, int decision, double carried)
    {
        var at = Policy.FirstDecision(rule) + decision;
        return !hearsCosts && nodeOfDecision[at] >= 0 ? nodeOfDecision[at] : Number(at, carried);
    }

    /// <summary>For a model that counts the time, whose choices of earlier times never come again.</summary>
    public void Retire()
    {
        if (hearsCosts)
            numbers.Retire();
    }

    private int Number(int at, double carried)
    {
        var (choice, law, _) = Policy.AllDecisions[at];
        var node = numbers.Add(
            hearsCosts
                ?
                [
                    choice,
                    BitConverter.DoubleToInt64Bits(
                        Policy.Mdp.IsOver(Policy.Mdp.StateOf(choice))
                            ? 0
                            : Policy.MemoryUpdate.Canonical(Policy.Handed(law, carried))
                    ),
                ]
                : [Policy.Mdp.RowOf[choice], law]
        );
        if (node == origins.Count)
        {
            origins.Add(choice);
            if (hearsCosts)
                CheckSize(BitConverter.Int64BitsToDouble(numbers[node][1]));
        }

        LargestAbsoluteCost = Math.Max(LargestAbsoluteCost, Policy.Mdp.LargestAbsoluteCostOf(choice));
        return hearsCosts ? node : nodeOfDecision[at] = node;
    }

    /// <summary>Budgets that drift are mostly a sign of a damaged file, so they get only a small share of the limit.</summary>
    private void CheckSize(double handed)
    {
        const int Share = 200;
        Policy.Mdp.Limits.Check(Limit.Budgets, Count, "the policy reaches", null);
        if (
            Policy.MemoryUpdate.Drifts(handed)
            && ++drifting > Math.Max(Policy.Mdp.Limits[Limit.Budgets], Limit.Budgets.Default) / Share
        )
            throw new EcrmException(
                "E603",
                "the policy's budget runs far past all its rules, and is not set anew",
                "its file may have lost a row or a reset, or hold only the budgets that were met under other costs: save the policy again",
                $"{Setting.Limit.To("budgets=N")} with a larger N follows it further"
            );
    }

    /// <summary>Tells a visitor all that can come after a node, where the next decision is made at this time.</summary>
    public void Visit<T>(int node, int time, ref T visitor)
        where T : struct, IRuleVisitor
    {
        for (var handed = 0; handed < Cases(node); handed++)
            Visit(node, handed, ChanceOf(node, handed), time, ref visitor);
    }

    public void Visit(int node, int time, RuleVisitor visit)
    {
        var visitor = new Calling(visit);
        Visit(node, time, ref visitor);
    }

    /// <summary>The same for one case, with its probabilities times a weight. Several threads may do this at once.</summary>
    [MethodImpl(Kernels.Hot)]
    public void Visit<T>(int node, int handed, double weight, int time, ref T visitor)
        where T : struct, IRuleVisitor
    {
        var policy = Policy;
        var mdp = Policy.Mdp;
        var key = numbers[node][1];
        if (hearsCosts)
        {
            foreach (var (probability, state, cost) in outcomes[origins[node]] ??= mdp.Outcomes(origins[node]))
            {
                var after = policy.MemoryUpdate.After(BitConverter.Int64BitsToDouble(key), cost);
                visitor.Visit(state, after, policy.LaterRule(state, after, time), weight * probability);
            }

            return;
        }

        var carried = policy.Laws.Values((int)key)[handed];
        var next = mdp.Rows.Values(Row(node));
        var probabilities = mdp.Rows.Probabilities(Row(node));
        for (var i = 0; i < next.Length; i++)
            visitor.Visit(next[i], carried, policy.LaterRule(next[i], carried, time), weight * probabilities[i]);
    }

    /// <summary>Adds a node's row to a chain over nodes.</summary>
    public void Link(int node, int time, ChainBuilder chain)
    {
        var linking = new Linking(this, chain);
        Visit(node, time, ref linking);
        chain.EndRow();

        // A budget can make far more nodes than the model has states.
        if (hearsCosts)
            Policy.Mdp.Limits.Check(
                Limit.Effort,
                spent += OperationsPerLink * (outcomes[origins[node]]!.Length + 8),
                "following the policy with its budget takes",
                null
            );
    }

    private readonly struct Calling(RuleVisitor visit) : IRuleVisitor
    {
        public void Visit(int state, double carried, int rule, double probability) =>
            visit(state, carried, rule, probability);
    }

    private readonly struct Linking(PolicyNodes nodes, ChainBuilder chain) : IRuleVisitor
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int state, double carried, int rule, double probability)
        {
            var decisions = nodes.Policy.Decisions(rule);
            for (var i = 0; i < decisions.Length; i++)
                chain.Add(nodes.Of(rule, i, carried), probability * decisions[i].Probability);
        }
    }
}
