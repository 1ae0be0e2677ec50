using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Hears of the next states of one state and choice.</summary>
internal interface ISuccessorVisitor
{
    void Visit(int address, double probability);
}

/// <summary>
/// Makes a branch's next states again whenever they are needed. The next cells fall into parts that share no draw, each with a table
/// of its laws, and a next address is a sum of one outcome from each part.
/// </summary>
internal sealed class Successors
{
    /// <summary>The cells that only take over a cell's or an argument's value.</summary>
    private readonly TableLayout copied;

    private readonly Part[] parts;

    public Successors(DecisionNetwork network, Branch branch, Effort effort)
    {
        var outputs = network
            .NextAddress(branch)
            .Where(output => output.Node.Size > 1)
            .ToLookup(output => output.Node is { IsRoot: true, IsSeason: false });
        copied = new(outputs[true], network.Box);
        parts = [.. Independent(outputs[false]).Select(part => Part.Of(part, network.Box, effort))];
    }

    public int Parts => parts.Length;

    public double MeanCount => parts.Aggregate(1.0, (count, part) => count * part.Laws.Entries / part.Laws.Count);

    public double Roundings =>
        parts.Aggregate(1.0, (count, part) => count * part.Laws.Longest) + parts.Sum(part => 4.0 * part.Laws.Longest);

    /// <summary>Factors whose product is the number of next states.</summary>
    public List<Factor> Counts() =>
        [
            .. parts.Select(part => new Factor(
                part.Layout,
                [.. (part.RowOf ?? Enumerable.Range(0, part.Laws.Count)).Select(row => (double)part.Laws.Length(row))]
            )),
        ];

    /// <summary>The next states of a tile's states under one choice. It uses the tile's columns of offsets.</summary>
    public InTile Of(Tile tile, NetworkChoice choice)
    {
        var rows = new int[parts.Length][];
        for (var part = 0; part < parts.Length; part++)
        {
            rows[part] = tile.Offsets(parts[part].Layout, choice.Arguments, part + 1);
            if (parts[part].RowOf is not { } rowOf)
                continue;
            foreach (ref var row in rows[part].AsSpan(0, tile.Count))
                row = rowOf[row];
        }
        return new(this, tile.Offsets(copied, choice.Arguments, 0), rows);
    }

    private static List<List<(Node Node, int Stride)>> Independent(IEnumerable<(Node Node, int Stride)> outputs)
    {
        var found = new List<(HashSet<Node> Draws, List<(Node Node, int Stride)> Outputs)>();
        foreach (var output in outputs)
        {
            HashSet<Node> draws = [.. Node.Ancestry([output.Node], node => !node.IsRandom).Inside];
            var joined = found.FindAll(part => part.Draws.Overlaps(draws));
            found.RemoveAll(joined.Contains);
            found.Add(
                (
                    [.. draws, .. joined.SelectMany(part => part.Draws)],
                    [.. joined.SelectMany(part => part.Outputs), output]
                )
            );
        }
        return found.ConvertAll(part => part.Outputs);
    }

    /// <summary>Some next cells that share draws. Unless `RowOf` is null, several entries of the layout have one law.</summary>
    private sealed record Part(TableLayout Layout, int[]? RowOf, Distributions<int> Laws)
    {
        /// <summary>For each law, its number among the distinct ones.</summary>
        public int[] Twins => field ??= FindTwins();

        public static Part Of(List<(Node Node, int Stride)> outputs, StateBox box, Effort effort)
        {
            var context = Factor.ContextOf(outputs.Select(output => output.Node), box);
            var roots = Factor.RootsOf(context, box);
            var laws = ConditionalLaws.Of(context, outputs, effort);
            if (context.SequenceEqual(roots))
                return new(new(roots, box), null, laws);
            effort.Spend(3.0 * effort.Hold(Node.Combinations(roots), sizeof(int)));
            return new(new(roots, box), Broadcast.Over(Node.Joint(context), roots, effort.Work).Values, laws);
        }

        private int[] FindTwins()
        {
            var distinct = new DistributionsBuilder<int>();
            return
            [
                .. Enumerable
                    .Range(0, Laws.Count)
                    .Select(row => distinct.AddCanonical(Laws.Values(row), Laws.Probabilities(row))),
            ];
        }
    }

    internal readonly struct InTile(Successors branch, int[] copies, int[][] rows)
    {
        /// <summary>States have the same key if, and only if, they have the same law of next states.</summary>
        public void WriteKey(int state, Span<long> key)
        {
            key[^1] = copies[state];
            for (var part = 0; part < rows.Length; part++)
                key[part] = branch.parts[part].Twins[rows[part][state]];
        }

        public double Count(int state)
        {
            var count = 1.0;
            for (var part = 0; part < rows.Length; part++)
                count *= branch.parts[part].Laws.Length(rows[part][state]);
            return count;
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit<TVisitor>(int state, ref TVisitor visitor)
            where TVisitor : struct, ISuccessorVisitor, allows ref struct
        {
            if (rows.Length == 0)
                visitor.Visit(copies[state], 1);
            else
                Visit(state, 0, copies[state], 1, ref visitor);
        }

        [MethodImpl(Kernels.Hot)]
        private void Visit<TVisitor>(int state, int part, int address, double chance, ref TVisitor visitor)
            where TVisitor : struct, ISuccessorVisitor, allows ref struct
        {
            var laws = branch.parts[part].Laws;
            var offsets = laws.Values(rows[part][state]);
            var chances = laws.Probabilities(rows[part][state]);
            for (var i = 0; i < offsets.Length; i++)
            {
                if (part + 1 < rows.Length)
                    Visit(state, part + 1, address + offsets[i], chance * chances[i], ref visitor);
                else if (chance * chances[i] > 0)
                    visitor.Visit(address + offsets[i], chance * chances[i]);
            }
        }
    }
}
