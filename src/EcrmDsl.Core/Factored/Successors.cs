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

    private readonly (TableLayout Rows, Distributions<int> Laws, Node[] Roots)[] parts;

    public Successors(DecisionNetwork network, Branch branch, Effort effort)
    {
        var outputs = network
            .NextAddress(branch)
            .Where(output => output.Node.Size > 1)
            .ToLookup(output => output.Node is { IsRoot: true, IsSeason: false });
        copied = new(outputs[true], network.Box);
        parts =
        [
            .. Independent(outputs[false])
                .Select(part =>
                {
                    var roots = Factor.RootsOf(part.Select(output => output.Node), network.Box);
                    return (new TableLayout(roots, network.Box), ConditionalLaws.Of(roots, part, effort), roots);
                }),
        ];
    }

    public int Parts => parts.Length;

    public double MeanCount => parts.Aggregate(1.0, (count, part) => count * part.Laws.Entries / part.Laws.Count);

    public double Roundings =>
        parts.Aggregate(1.0, (count, part) => count * part.Laws.Longest) + parts.Sum(part => 4.0 * part.Laws.Longest);

    /// <summary>Factors whose product is the number of next states.</summary>
    public List<Factor> Counts() =>
        [
            .. parts.Select(part => new Factor(
                part.Rows,
                [.. Enumerable.Range(0, part.Laws.Count).Select(row => (double)part.Laws.Length(row))]
            )),
        ];

    /// <summary>The next states of a tile's states under one choice. It uses the tile's columns of offsets.</summary>
    public InTile Of(Tile tile, NetworkChoice choice)
    {
        var rows = new int[parts.Length][];
        for (var part = 0; part < parts.Length; part++)
            rows[part] = tile.Offsets(parts[part].Rows, choice.Arguments, part + 1);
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

    internal readonly struct InTile(Successors branch, int[] copies, int[][] rows)
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit<TVisitor>(int state, ref TVisitor visitor)
            where TVisitor : struct, ISuccessorVisitor, allows ref struct
        {
            if (rows.Length == 0)
                visitor.Visit(copies[state], 1);
            else
                Visit(state, rows.Length - 1, copies[state], 1, ref visitor);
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
                if (part > 0)
                    Visit(state, part - 1, address + offsets[i], chance * chances[i], ref visitor);
                else if (chance * chances[i] > 0)
                    visitor.Visit(address + offsets[i], chance * chances[i]);
            }
        }
    }
}
