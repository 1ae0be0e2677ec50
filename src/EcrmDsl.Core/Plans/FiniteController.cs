using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;

namespace EcrmDsl.Plans;

/// <summary>One step of a finite controller.</summary>
/// <param name="Action">Null for a coin.</param>
/// <param name="Next">For each signal that can follow while there is more to decide: the next step.</param>
internal sealed record ControllerNode(string? Action, IReadOnlyDictionary<string, int> Next)
{
    /// <summary>Under the measure `step`: the threshold that it hands on, as a cost.</summary>
    public double? Threshold { get; init; }

    /// <summary>For a coin: the steps that it picks from, none of which is a coin.</summary>
    public (int Node, double Chance)[] Coin { get; init; } = [];
}

/// <summary>A policy as numbered steps, which knows actions and signals by their names and so needs no model.</summary>
/// <param name="Start">The first step for each thing that can be seen at the start.</param>
/// <param name="Nodes">The steps, numbered from 0 here and from 1 for people.</param>
internal sealed record FiniteController(IReadOnlyDictionary<string, int> Start, IReadOnlyList<ControllerNode> Nodes)
    : IHistoryPolicy
{
    public bool ReadsBelief => false;

    public bool HasCoins => Nodes.Any(node => node.Action is null);

    /// <summary>Null if it depends on a coin, or on what is seen at the start.</summary>
    public string? FirstAction =>
        Start.Values.SelectMany(Options).Select(one => Nodes[one.Node].Action).Distinct().ToList() is [var only]
            ? only
            : null;

    /// <summary>The part of some plans that can be met, with steps that behave alike made one.</summary>
    public static FiniteController Of(Pomdp pomdp, PlanNode[] roots, bool hasThresholds, Work work)
    {
        var reach = new PlanReach(pomdp, roots, work);
        var numbers = new Dictionary<PlanNode, int>();
        var found = new List<PlanNode>();
        int Number(PlanNode node)
        {
            node = node.Options is [var (only, _)] ? only : node;
            if (numbers.TryAdd(node, found.Count))
                found.Add(node);
            return numbers[node];
        }

        var start = pomdp
            .Openings.Zip(roots)
            .Where(one => !one.First.Layer.IsClosed)
            .ToDictionary(one => one.First.Signal, one => Number(one.Second));
        var nodes = new List<ControllerNode>();
        while (nodes.Count < found.Count)
        {
            var node = found[nodes.Count];
            var next = Enumerable
                .Range(0, node.Next.Length)
                .Where(branch => reach.CanFollow(node, branch) && !node.Next[branch]!.Layer.IsClosed)
                .ToDictionary(branch => node.Move.Branches[branch].Signal, branch => Number(node.Next[branch]!));
            nodes.Add(
                node.IsCoin
                    ? new(null, next) { Coin = [.. node.Options.Select(one => (Number(one.Node), one.Chance))] }
                    : new(node.Move.Action, next) { Threshold = hasThresholds ? node.Threshold : null }
            );
        }

        return Bisimulation.Quotient(new(start, nodes), work);
    }

    /// <summary>A signal for a message or a table.</summary>
    public static string Told(string signal) => signal == "" ? "no signal" : signal;

    public (int Node, double Chance)[] Options(int node) => Nodes[node].Action is null ? Nodes[node].Coin : [(node, 1)];

    public int Hear(int memory, string signal)
    {
        var next = memory == IHistoryPolicy.Blank ? Start : Nodes[memory].Next;
        if (next.TryGetValue(signal, out var node))
            return node;
        var place = memory == IHistoryPolicy.Blank ? "at the start" : $"after its step {Numbers.Whole(memory + 1)}";
        throw new EcrmException(
            Cause.Uncovered,
            "E457",
            next.Count == 0
                ? $"the policy ends {place}, but this model goes on"
                : $"the policy does not say what to do if it sees `{Told(signal)}` {place}",
            next.Count == 0
                ? "it was made for a shorter horizon, or for another model"
                : $"there it expects {string.Join(" or ", next.Keys.Take(8).Select(one => $"`{Told(one)}`"))}"
        );
    }

    public Act[] Decide(Layer layer, int memory, Belief? belief) => Array.ConvertAll(Options(memory), option =>
        {
            var action = Nodes[option.Node].Action!;
            var offered = Array.ConvertAll(layer.Moves, move => move.Action);
            var move = StateNames.FindName(offered, action);
            return move >= 0
                ? new Act(move, option.Chance, option.Node)
                : throw new EcrmException(
                    Cause.Unavailable,
                    "E457",
                    $"step {Numbers.Whole(option.Node + 1)} of the policy takes `{action}`, which is not on offer there",
                    "the model offers " + string.Join(", ", offered.Take(12))
                );
        });

    public double? Threshold(int memory) => Nodes[memory].Threshold;
}
