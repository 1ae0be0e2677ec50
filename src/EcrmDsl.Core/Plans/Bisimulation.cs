using System.Text;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Plans;

/// <summary>Moore's partition refinement: steps of a controller are one if they take the same action, and lead to the same steps.</summary>
internal static class Bisimulation
{
    /// <summary>Beyond this many visits to an edge, a controller is left as it is. Nobody reads one so large.</summary>
    private const long MostEffort = 1_000_000;

    public static FiniteController Quotient(FiniteController controller, Work work)
    {
        var nodes = controller.Nodes;
        var edges = nodes.Sum(node => 1L + node.Next.Count);
        var classes = new int[nodes.Count];
        var count = 1;
        for (var effort = 4 * edges; effort <= MostEffort; effort += edges)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var numbers = new Dictionary<string, int>();
            var coarser = classes;
            classes =
            [
                .. nodes
                    .Select(node => Signature(node, coarser))
                    .Select(key => numbers.TryAdd(key, numbers.Count) ? numbers.Count - 1 : numbers[key]),
            ];
            if (numbers.Count == count)
                return Renumbered(controller, classes);
            count = numbers.Count;
        }

        return controller;
    }

    private static string Signature(ControllerNode node, int[] classes)
    {
        var text = new StringBuilder(node.Action).Append('\n').Append(Numbers.Exact(node.Threshold ?? 0));
        foreach (var (signal, next) in node.Next.OrderBy(edge => edge.Key, StringComparer.Ordinal))
            text.Append('\n').Append(signal).Append('\n').Append(classes[next]);
        foreach (var (next, chance) in node.Coin)
            text.Append('\n').Append(Numbers.Exact(chance)).Append('\n').Append(classes[next]);
        return text.ToString();
    }

    /// <summary>Classes are numbered breadth first, except that a step's only successor comes right after it.</summary>
    private static FiniteController Renumbered(FiniteController controller, int[] parts)
    {
        var numbers = new Dictionary<int, int>();
        var kept = new List<ControllerNode>();
        void Add(int node)
        {
            while (numbers.TryAdd(parts[node], kept.Count))
            {
                kept.Add(controller.Nodes[node]);
                if (kept[^1].Next.Values.DistinctBy(next => parts[next]).ToList() is [var only])
                    node = only;
            }
        }

        foreach (var first in controller.Start.Values)
            Add(first);
        for (var i = 0; i < kept.Count; i++)
        {
            foreach (var next in kept[i].Next.Values.Concat(kept[i].Coin.Select(option => option.Node)))
                Add(next);
        }

        var classes = Array.ConvertAll(parts, part => numbers[part]);
        Dictionary<string, int> Edges(IReadOnlyDictionary<string, int> next) =>
            next.ToDictionary(edge => edge.Key, edge => classes[edge.Value]);
        return new(
            Edges(controller.Start),
            [
                .. kept.Select(node =>
                    node with
                    {
                        Next = Edges(node.Next),
                        Coin = Array.ConvertAll(node.Coin, option => (classes[option.Node], option.Chance)),
                    }
                ),
            ]
        );
    }
}
