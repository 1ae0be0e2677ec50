using EcrmDsl.Chains;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Evaluating;

/// <summary>The share of the time that a chain spends in each node in the long run. A transient node has none at all.</summary>
internal sealed class StationaryLaw
{
    /// <summary>What it is solved to.</summary>
    public const double Resolution = 1e-13;

    /// <summary>What elimination may spend before iteration is tried: a few milliseconds.</summary>
    private const long SmallEffort = 10_000_000;

    /// <summary>A path or a ring mixes slowly, and its elimination makes hardly any new entries.</summary>
    private const long EffortPerEntry = 20_000;

    private readonly Distributions<int> chain;
    private readonly (int Node, double Chance)[] entry;
    private readonly Mdp mdp;
    private readonly Work work;
    private readonly List<int[]> classes;
    private readonly bool[] isRecurrent;

    private StationaryLaw(Distributions<int> chain, (int Node, double Chance)[] entry, Mdp mdp, Work work)
    {
        this.chain = chain;
        this.entry = entry;
        this.mdp = mdp;
        this.work = work;
        classes = Components.Of(chain).Closed(chain);
        isRecurrent = new bool[chain.Count];
        foreach (var node in classes.SelectMany(nodes => nodes))
            isRecurrent[node] = true;
    }

    /// <exception cref="EcrmException">The chain mixes too slowly for iteration, and is too large for elimination.</exception>
    public static (int Node, double Chance)[] Of(
        Distributions<int> chain,
        (int Node, double Chance)[] entry,
        Mdp mdp,
        Work work
    )
    {
        var law = new StationaryLaw(chain, entry, mdp, work);
        double[]? Eliminated(long effort) => StiffChain.Shares(chain, law.classes, entry, new(effort, work));
        var isThin = chain.Entries <= 3L * chain.Count;
        var shares = Eliminated(SmallEffort + (isThin ? EffortPerEntry * chain.Entries : 0))
            ?? law.Iterated()
            ?? Eliminated(mdp.Limits[Limit.Effort] / 10)
            ?? throw new EcrmException(
                Cause.Unsettled,
                "E409",
                "the process moves between some of its states so seldom that their shares cannot be worked out"
            );
        return Positive(shares);
    }

    private static (int Node, double Chance)[] Positive(double[] shares) =>
        [.. shares.Index().Where(one => one.Item > 0)];

    /// <summary>
    /// A pass discounts the first billion steps away. A chain that needs longer to mix remembers where it began, which shows when
    /// one pass begins at a single node of each class and another all over it. Then this is null.
    /// </summary>
    private double[]? Iterated()
    {
        if (Weights() is not { } weights)
            return null;
        var fromOne = Pass([.. classes.Zip(weights, (nodes, weight) => (nodes[0], weight))]);
        var fromAll = Pass([
            .. classes.Zip(weights).SelectMany(one => one.First.Select(node => (node, one.Second / one.First.Length))),
        ]);
        var apart = fromOne.Zip(fromAll, (one, all) => Math.Abs(one - all)).Sum();

        // A further pass squares what is left of the beginning.
        return apart <= Math.Min(1e-6, 0.1 / chain.Count) ? Pass(Positive(fromOne)) : null;
    }

    private double[] Pass((int Node, double Chance)[] start)
    {
        var shares = new EndlessChain(
            chain,
            start,
            null,
            new(1) { Horizon = Horizon.Average },
            mdp,
            work
        ).Occupancies();
        return [.. shares.Select((share, node) => isRecurrent[node] ? share : 0)];
    }

    /// <summary>The chance of falling into each closed class; null if rounding has spoilt those.</summary>
    private double[]? Weights()
    {
        if (classes.Count == 1)
            return [1];
        var ending = EndingChain.Of(chain, node => isRecurrent[node], work);
        var visits = new EndlessChain(chain, entry, ending, new(1), mdp, work).Occupancies();
        var arrivals = new double[chain.Count];
        foreach (var (node, chance) in entry)
            arrivals[node] += chance;
        foreach (var node in Enumerable.Range(0, chain.Count).Where(node => !isRecurrent[node]))
        {
            var next = chain.Values(node);
            for (var i = 0; i < next.Length; i++)
                arrivals[next[i]] += visits[node] * chain.Probabilities(node)[i];
        }

        double[] weights = [.. classes.Select(nodes => nodes.Sum(node => arrivals[node]))];
        return Math.Abs(weights.Sum() - 1) <= 1e-9 ? weights : null;
    }
}
