using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>Each ρ comes from going through the decision's next states and their costs. This suits few of those and many distinct costs.</summary>
internal sealed class EnumeratedRisks(
    FactoredProcess process,
    Objective objective,
    Picks met,
    CostLaws laws,
    Successors[] successors,
    Work work
) : NextStepRisks(process, objective, met, laws, work)
{
    /// <summary>By entry of the next time.</summary>
    private int[] LawAt => field ??= Large.Zeroed<int>((long)Process.States.LongestLength() * Met.Columns);

    /// <summary>By entry of this time.</summary>
    private double[] Risks => field ??= Large.Zeroed<double>(LawAt.Length);

    public override double Largest => Laws.Largest;

    public override double Rounding =>
        Kernels.Roundoff * (3 * successors.Max(branch => branch.Roundings) * Laws.Laws.Longest + 20) * Largest;

    public override void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values)
    {
        var risks = Risks.AsSpan(tile.First * Met.Columns);
        foreach (var move in moves)
            values[move.Entry] = risks[move.Entry];
    }

    protected override void Prepare(int time, int nextTime)
    {
        var lawAt = LawAt;
        var risks = Risks;
        for (var column = Math.Min(1, Met.Columns - 1); column < Met.Columns; column++)
            ForLaws(nextTime, column, 4, (index, law) => lawAt[index * Met.Columns + column] = law);
        var perState = 100 + 15 * successors.Max(branch => branch.MeanCount);
        Process.Network.Box.ForTiles(Process.States.At(time), time, perState, Work, tile =>
        {
            var next = new NextCosts(this, Process.States.At(nextTime));
            FactoredWalk.ForMoves(tile, Met, Process.Network.Choices, (choice, moves) =>
            {
                var own = successors[choice.Branch].Of(tile, choice);
                foreach (var move in moves)
                    risks[tile.First * Met.Columns + move.Entry] = Objective.StepDiscount * next.Rho(own, move);
            });
        });
    }

    /// <summary>Gathers the costs that may follow one decision.</summary>
    private struct NextCosts(EnumeratedRisks risks, Layer layer) : ISuccessorVisitor
    {
        private readonly Growing<double> costs = new();
        private readonly Growing<double> chances = new();
        private readonly Distributions<double> laws = risks.Laws.Laws;
        private readonly int[] lawAt = risks.LawAt;
        private readonly int columns = risks.Met.Columns;
        private readonly int end = risks.Process.Network.Box.Size;
        private int column;

        [MethodImpl(Kernels.Hot)]
        public double Rho(in Successors.InTile next, Move move)
        {
            costs.Count = chances.Count = 0;
            column = move.NextColumn;
            next.Visit(move.State, ref this);
            return risks.Objective.Rho(Risk.Mean(costs.Span, chances.Span), costs.Span, chances.Span);
        }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public readonly void Visit(int address, double probability)
        {
            var law = address == end ? risks.Laws.Zero : lawAt[layer.IndexOf(address) * columns + column];
            var amounts = laws.Values(law);
            var own = laws.Probabilities(law);
            for (var outcome = 0; outcome < amounts.Length; outcome++)
            {
                costs.Add(amounts[outcome]);
                chances.Add(probability * own[outcome]);
            }
        }
    }
}
