using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>Finds the next states of a few states one by one, in a time that does not grow with the box.</summary>
internal sealed class SparseImage
{
    private const double OperationsPerSuccessor = 12;

    private readonly DecisionNetwork network;

    public SparseImage(DecisionNetwork network, Effort effort)
    {
        this.network = network;
        Successors = Array.ConvertAll(network.Branches, branch => new Successors(network, branch, effort));
        PerState = network.Choices.Sum(choice => OperationsPerSuccessor * (1 + Successors[choice.Branch].MeanCount));
    }

    public Successors[] Successors { get; }

    /// <summary>The operations that one state's next states take.</summary>
    public double PerState { get; }

    public double Operations(int states) => PerState * states + network.Box.Size / 10_000;

    /// <summary>The ascending addresses to which any available choice leads. `scratch` is empty, and one longer than the box.</summary>
    public (int[] Addresses, bool Stops) Of(Layer layer, int time, Factor[] available, AddressSet scratch, Work work)
    {
        network.Box.ForTiles(layer, time, PerState, work, tile => Mark(tile, available, scratch));
        var stops = scratch.Remove(network.Box.Size);
        return (scratch.Drain(), stops);
    }

    [MethodImpl(Kernels.Hot)]
    private void Mark(Tile tile, Factor[] available, AddressSet found)
    {
        var marking = new Marking(found);
        foreach (var choice in network.Choices)
        {
            var penalties = tile.Read(available[choice.Branch], choice.Arguments, 0);
            var next = Successors[choice.Branch].Of(tile, choice);
            for (var state = 0; state < penalties.Length; state++)
            {
                if (penalties[state] == 0)
                    next.Visit(state, ref marking);
            }
        }
    }

    private readonly struct Marking(AddressSet found) : ISuccessorVisitor
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int address, double probability) => found.Add(address);
    }
}
