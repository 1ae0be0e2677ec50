using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>ρ is the least of λθ + E G(s′,a′,θ) over the costs θ, so it takes one mean over the thresholds for each column that is handed on.</summary>
internal sealed class ContractedRisks(
    FactoredProcess process,
    Objective objective,
    Picks met,
    ThresholdCosts costs,
    Work work
) : NextStepRisks(process, objective, met, costs.Laws, work)
{
    /// <summary>A box takes so many thresholds at a time, which keeps its tables small.</summary>
    public const int BlockWidth = 8;

    private readonly ThresholdCosts[] blocks = process.States is BoxStates ? costs.Blocks(BlockWidth) : [costs];

    /// <summary>By the column that is handed on. In a box they all share one vector and its dynamics.</summary>
    private readonly (Dynamics Dynamics, double[] Next, LeastMeans Risks)?[] handed = new (
        Dynamics,
        double[],
        LeastMeans
    )?[met.Columns];
    private int Width => blocks[0].Thresholds.Length;

    public override double Largest => costs.Largest;

    public override double Rounding =>
        Kernels.Roundoff * (Process.States.Roundings + 2 * Laws.Laws.Longest + 20) * costs.Largest;

    public override void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values)
    {
        // A choice hands on few columns in one tile, so each of them is worked out for all its states.
        var risks = tile.Column(0);
        var isDone = new bool[Met.Columns];
        for (var first = 0; first < moves.Length; first++)
        {
            var column = moves[first].NextColumn;
            if (isDone[column])
                continue;
            isDone[column] = true;
            risks.Fill(double.PositiveInfinity);
            foreach (var move in moves[first..])
                risks[move.State] = move.NextColumn == column ? 0 : risks[move.State];
            handed[column]!.Value.Risks.Add(tile, choice, Objective.StepDiscount, risks, []);
            foreach (var move in moves[first..])
                values[move.Entry] = move.NextColumn == column ? risks[move.State] : values[move.Entry];
        }
    }

    protected override void Prepare(int time, int nextTime)
    {
        for (var column = Math.Min(1, Met.Columns - 1); column < Met.Columns; column++)
        {
            var (dynamics, next, risks) = Handed(column);
            foreach (var block in blocks)
            {
                block.WithEnd(next, Process.States);
                ForLaws(nextTime, column, 2.0 * Width, (index, law) =>
                    block.Row(law).CopyTo(next.AsSpan(index * Width))
                );
                dynamics.Expect(next, time, Work);
                risks.Prepare(block, keepsLesser: block != blocks[0]);
            }
        }
    }

    private (Dynamics Dynamics, double[] Next, LeastMeans Risks) Handed(int column)
    {
        if (handed[column] is { } known)
            return known;
        var states = Process.States;
        var shared = states is BoxStates ? Array.Find(handed, other => other is not null) : null;
        var dynamics = shared?.Dynamics ?? states.NewDynamics(Width);
        var next = shared?.Next ?? Large.Zeroed<double>((long)states.LongestLength() * Width);
        return (handed[column] = (dynamics, next, LeastMeans.Over(dynamics, blocks[0], Work))).Value;
    }
}
