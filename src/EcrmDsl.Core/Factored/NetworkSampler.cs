using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Draws one step of a branch, node by node. It is safe for threads.</summary>
internal sealed class NetworkSampler
{
    private readonly StateBox box;
    private readonly Node[] roots;
    private readonly NodeProgram program;
    private readonly (int Place, int Stride)[] next;
    private readonly (int Place, double[] Values)[] amounts;
    private readonly double constant;

    /// <param name="box">The states.</param>
    /// <param name="nextAddress">The nodes that make the next address, with their strides.</param>
    /// <param name="terms">They add up to the amount.</param>
    public NetworkSampler(StateBox box, IEnumerable<(Node Node, int Stride)> nextAddress, NodeAmount[] terms)
    {
        Node[] wanted = [.. nextAddress.Select(output => output.Node), .. terms.Select(term => term.Node)];
        this.box = box;
        roots = [.. Node.Ancestry(wanted, node => node.IsRoot).Boundary];
        program = new(roots, wanted);
        next = program.Terms(nextAddress);
        amounts =
        [
            .. terms.Where(term => term.Node.Size > 1).Select(term => (program.PlaceOf(term.Node), term.Values)),
        ];
        constant = terms.Where(term => term.Node.Size == 1).Sum(term => term.Values[0]);
    }

    /// <summary>Without any draw among its nodes, it needs no random stream.</summary>
    [MethodImpl(Kernels.Hot)]
    public (int Address, double Amount) Draw(int address, int[] arguments, int time, RandomStream? random)
    {
        Span<int> values = stackalloc int[program.Places];
        for (var place = 0; place < roots.Length; place++)
        {
            var slot = roots[place].Slot;
            values[place] =
                roots[place].IsSeason ? time
                : slot < box.Cells.Length ? box.Place(address, slot)
                : arguments[slot - box.Cells.Length];
        }
        for (var at = 0; at < program.Nodes.Length; at++)
        {
            var row = NodeProgram.Sum(program.Parents[at], values);
            values[roots.Length + at] = program.Nodes[at].Laws is { } laws
                ? laws.Values(row)[random!.Pick(laws.Probabilities(row))]
                : program.Nodes[at].Table![row];
        }
        var amount = constant;
        foreach (var (place, own) in amounts)
            amount += own[values[place]];
        return (NodeProgram.Sum(next, values), amount);
    }
}
