using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>The joint law of some nodes for each combination of their context. An outcome is Σ value × stride.</summary>
internal sealed class ConditionalLaws
{
    private readonly Node[] context;
    private readonly NodeProgram program;
    private readonly (int Place, int Stride)[] outputs;

    /// <summary>The nodes that a <see cref="SharedPrefix"/> gives, with its laws and each row's place among those.</summary>
    private readonly Node[] live = [];
    private readonly Distributions<int>? prefix;
    private readonly int[] prefixRows = [];

    private ConditionalLaws(Node[] context, (Node Node, int Stride)[] wanted, Effort effort)
    {
        this.context = context;
        Node[] nodes = Array.ConvertAll(wanted, output => output.Node);
        if (SharedPrefix.Of(context, nodes) is { } shared)
        {
            live = shared.Live;
            prefix = Of(shared.Inputs, live.Zip(Grid.Strides(live)), effort);
            prefixRows = new int[effort.Hold(Node.Combinations(context), sizeof(int))];
            Broadcast.Over(Node.Joint(shared.Inputs), context, effort.Work).Read(context, 0, prefixRows);
        }

        program = new([.. context, .. live], nodes);
        outputs = program.Terms(wanted);
    }

    /// <summary>The mean number of a node's values that one of its laws has; 1 unless it is a draw.</summary>
    public static double Paths(Node node) => node.Laws is { } laws ? (double)laws.Entries / laws.Count : 1;

    /// <summary>About what tabulating takes, for so many rows, paths in each, and nodes on a path.</summary>
    public static double Operations(double rows, double paths, int nodes) => rows * (20 + paths * (6 + 2.0 * nodes));

    /// <summary>Every path from an output to a root must pass through the context.</summary>
    public static Distributions<int> Of(Node[] context, IEnumerable<(Node Node, int Stride)> outputs, Effort effort)
    {
        var rows = effort.Hold(Node.Combinations(context), sizeof(int));
        var laws = new ConditionalLaws(context, [.. outputs], effort);
        var paths = laws.program.Nodes.Aggregate(
            laws.prefix is { } first ? (double)first.Entries / first.Count : 1,
            (count, node) => count * Paths(node)
        );
        var operations = Operations(rows, paths, laws.program.Nodes.Length);
        effort.Spend(operations);
        var mostEntries = rows * Math.Min(paths, Node.Combinations(outputs.Select(output => output.Node)));
        effort.Hold(mostEntries, 24);
        var size = Chunks.Size(rows, operations / 4);
        var starts = new int[rows + 1];
        var parts = new Part[(rows + size - 1) / size];
        Chunks.Each(effort.Work, parts.Length, part =>
        {
            parts[part] = new(laws);
            for (var row = part * size; row < Math.Min(rows, (part + 1L) * size); row++)
                starts[row + 1] = parts[part].AddRow(row);
        });
        effort.Release(mostEntries, 24);
        var entries = effort.Hold(parts.Sum(part => (double)part.Outcomes.Count), 12);
        var joined = new Distributions<int>(
            rows,
            starts,
            Large.Uninitialized<int>(entries),
            Large.Uninitialized<double>(entries)
        );
        for (var row = 0; row < rows; row++)
            starts[row + 1] += starts[row];
        foreach (var (index, part) in parts.Index())
        {
            part.Outcomes.Span.CopyTo(joined.AllValues.AsSpan(starts[index * size]));
            part.Chances.Span.CopyTo(joined.AllProbabilities.AsSpan(starts[index * size]));
        }
        return joined;
    }

    /// <summary>The rows that one thread works out.</summary>
    private sealed class Part(ConditionalLaws laws)
    {
        private readonly int[] values = new int[laws.program.Places];
        private int rowStart;

        public Growing<int> Outcomes { get; } = new();

        public Growing<double> Chances { get; } = new();

        /// <summary>Gives the row's length.</summary>
        public int AddRow(int row)
        {
            rowStart = Outcomes.Count;
            Grid.Decode(row, laws.context, values);
            if (laws.prefix is { } prefix)
                FollowEach(prefix, laws.prefixRows[row]);
            else
                Follow(0, 1);
            var length = DistributionsBuilder<int>.SortAndMerge(Outcomes.Span[rowStart..], Chances.Span[rowStart..]);
            Outcomes.Count = Chances.Count = rowStart + length;
            return length;
        }

        private void FollowEach(Distributions<int> prefix, int row)
        {
            for (var entry = prefix.Starts[row]; entry < prefix.Starts[row + 1]; entry++)
            {
                Grid.Decode(prefix.AllValues[entry], laws.live, values.AsSpan(laws.context.Length));
                Follow(0, prefix.AllProbabilities[entry]);
            }
        }

        [MethodImpl(Kernels.Hot)]
        private void Follow(int from, double chance)
        {
            var inside = laws.program.Nodes;
            var first = laws.context.Length + laws.live.Length;
            for (var at = from; at < inside.Length; at++)
            {
                var row = NodeProgram.Sum(laws.program.Parents[at], values);
                if (inside[at].Laws is not { } drawn)
                {
                    values[first + at] = inside[at].Table![row];
                    continue;
                }
                for (var entry = drawn.Starts[row]; entry < drawn.Starts[row + 1]; entry++)
                {
                    values[first + at] = drawn.AllValues[entry];
                    Follow(at + 1, chance * drawn.AllProbabilities[entry]);
                }
                return;
            }
            var outcome = NodeProgram.Sum(laws.outputs, values);
            if (Outcomes.Count > rowStart && Outcomes[Outcomes.Count - 1] == outcome)
            {
                Chances[Chances.Count - 1] += chance;
                return;
            }
            Outcomes.Add(outcome);
            Chances.Add(chance);
        }
    }
}
