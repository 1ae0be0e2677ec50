using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Graphs;
using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>The Markov chain that a policy makes of its model once its rules have stopped changing, as far as the start reaches.</summary>
internal sealed class PolicyGraph
{
    private readonly int time;

    /// <summary>For a policy that does not depend on time. Its nodes keep their numbers.</summary>
    public PolicyGraph(Policy policy, Work work)
        : this(new PolicyWalk(policy, work), work) { }

    /// <summary>Goes on from where a walk stands. A node of an earlier time that is not met again only leads to itself.</summary>
    public PolicyGraph(PolicyWalk walk, Work work)
    {
        Nodes = walk.Nodes;
        time = walk.Time;
        Entry = walk.Reached.ToArray();
        var mdp = Policy.Mdp;
        var chain = new ChainBuilder();
        var met = walk.Time == 1 ? null : Met(walk, work);
        chain.Reserve(Math.Min(mdp.Rows.Entries, (long)Policy.DecisionCount * (1 + mdp.Rows.Entries / mdp.Rows.Count)));
        for (var node = 0; node < Nodes.Count; node++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            if (met?.Contains(node) != false)
            {
                Nodes.Link(node, time, chain);
                continue;
            }

            Past.Add(node);
            chain.Add(node, 1);
            chain.EndRow();
        }

        Chain = chain.Build();
    }

    public PolicyNodes Nodes { get; }

    public Policy Policy => Nodes.Policy;

    /// <summary>Where the chain begins.</summary>
    public (int Node, double Chance)[] Entry { get; }

    /// <summary>The nodes that belong to earlier times only.</summary>
    public HashSet<int> Past { get; } = [];

    public Distributions<int> Chain { get; }

    /// <summary>Calls visit with all that can come next.</summary>
    public void VisitRules(int node, RuleVisitor visit) => Nodes.Visit(node, time, visit);

    /// <summary>The chain without a discount.</summary>
    /// <exception cref="EcrmException">The policy may never end.</exception>
    public EndingChain UntilEnd(Work work)
    {
        var mdp = Policy.Mdp;
        var hasEnded = Policy.Mdp.Endings.HasEnded;
        var ending = EndingChain.Of(
            Chain,
            node =>
                Past.Contains(node)
                || Array.TrueForAll(mdp.Rows.Values(Nodes.Row(node)).ToArray(), state => hasEnded[state]),
            work
        );
        if (ending.Loop is not [var node, ..])
            return ending;
        var state = 0;
        var rule = 0;
        VisitRules(node, (next, _, taken, _) => (state, rule) = (next, taken));
        throw EcrmException.Endless(
            $"the policy may never end: it can come back to state {mdp.StateName(state)} for ever, where it takes `{mdp.ActionName(Policy.Likeliest(rule).Choice)}`",
            $"with a discount of 1, only a policy that ends has a value; try {Setting.Horizon.To("N")} or {Setting.Horizon.To("average")}"
        );
    }

    /// <summary>The chain of a policy that ends, followed through the <see cref="FreeTail"/> until it is in a closed class.</summary>
    /// <exception cref="EcrmException">The policy may never end.</exception>
    public EndingChain UntilRecurrent(Work work)
    {
        UntilEnd(work);
        var recurrent = Components.Of(Chain).Closed(Chain).SelectMany(nodes => nodes).ToHashSet();
        return EndingChain.Of(Chain, recurrent.Contains, work);
    }

    private static HashSet<int> Met(PolicyWalk walk, Work work)
    {
        var met = walk.Reached.ToArray().Select(one => one.Node).ToHashSet();
        var scratch = new ChainBuilder();
        for (var waiting = new Queue<int>(met); waiting.TryDequeue(out var node); scratch.Clear())
        {
            work.Cancellation.ThrowIfCancellationRequested();
            walk.Nodes.Link(node, walk.Time, scratch);
            foreach (var next in scratch.Columns(0))
            {
                if (met.Add(next))
                    waiting.Enqueue(next);
            }
        }

        return met;
    }
}
