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
            classes = [.. nodes.Select(node => Signature(node, coarser)).Select(key => numbers.TryAdd(key, numbers.Count) ? numbers.Count - 1 : numbers[key])];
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

    /// <summary>Classes are numbered in the order of their first members.</summary>
    private static FiniteController Renumbered(FiniteController controller, int[] classes)
    {
        Dictionary<string, int> Edges(IReadOnlyDictionary<string, int> next) => next.ToDictionary(edge => edge.Key, edge => classes[edge.Value]);
        return new(
            Edges(controller.Start),
            [
                .. controller.Nodes.Index().DistinctBy(one => classes[one.Index]).Select(one =>
                    one.Item with
                    {
                        Next = Edges(one.Item.Next),
                        Coin = Array.ConvertAll(one.Item.Coin, option => (classes[option.Node], option.Chance)),
                    }
                ),
            ]
        );
    }
}
