using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>
/// The paper's objective from its definition: each decision pays γ ρ of the next step's cost, under the policy's next decisions. That is
/// the least of λθ + E G(s′,a′,θ) over the costs θ, so it takes one mean over the thresholds for each column that is handed on.
/// </summary>
internal sealed class NextStepRisks(
    FactoredProcess process,
    Objective objective,
    Picks met,
    ThresholdCosts costs,
    Work work
) : IEntryCosts
{
    private readonly int width = costs.Thresholds.Length;
    private readonly BoxDynamics dynamics = (BoxDynamics)process.States.NewDynamics(costs.Thresholds.Length);
    private readonly double[] next = costs.WithEnd(
        Large.Zeroed<double>((long)process.States.Length(0) * costs.Thresholds.Length),
        process.Network
    );

    /// <summary>By the column that is handed on, and then by branch.</summary>
    private readonly double[][][] risks = new double[met.Columns][][];

    private int preparedFor = -1;

    public double Largest => costs.Largest;

    public double Rounding =>
        Kernels.Roundoff * (process.States.Roundings + 2 * costs.Laws.Laws.Longest + 20) * costs.Largest;

    /// <summary>The mean over the start of the first step's ρ, which no decision pays.</summary>
    public double FirstStep()
    {
        WriteRows(0, 0);
        var total = new Sum();
        foreach (var (address, probability) in process.Network.Start)
            total.Add(probability * next[address * width]);
        return total.Value;
    }

    public void Prepare(int time)
    {
        for (var column = Math.Min(1, met.Columns - 1); column < met.Columns && preparedFor != time; column++)
        {
            WriteRows(process.Network.Steps is null ? 0 : time + 1, column);
            dynamics.Expect(next, time, work);
            risks[column] ??= Array.ConvertAll(dynamics.Means, mean => new double[mean.Values.Length / width]);
            foreach (var (mean, least) in dynamics.Means.Zip(risks[column]))
                costs.Minimise(mean.Values, least, null, work);
        }
        preparedFor = time;
    }

    public void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values)
    {
        var pattern = tile.Locate(dynamics.Means[choice.Branch].Layout, choice.Arguments, out var first);
        foreach (var move in moves)
            values[move.Entry] =
                objective.StepDiscount * risks[move.NextColumn][choice.Branch][first + pattern[move.State]];
    }

    /// <summary>The decision before has paid for a final cost.</summary>
    public Span<double> Finals(Tile tile)
    {
        tile.Column(0).Clear();
        return tile.Column(0);
    }

    /// <summary>Gives each state the row of what it pays at a time, if it carries a column.</summary>
    private void WriteRows(int time, int column) =>
        process.Network.Box.ForTiles(process.States.At(time), time, 2.0 * width, work, tile =>
        {
            void Write(int state, double law) => costs.Row((int)law).CopyTo(next.AsSpan((tile.First + state) * width));

            var finals = tile.Read(costs.Laws.FinalLaw, [], 0);
            for (var state = 0; state < finals.Length; state++)
                Write(state, finals[state]);
            if (time != process.Network.Steps)
                FactoredWalk.ForMoves(tile, met, process.Network.Choices, (choice, moves) =>
                {
                    var laws = tile.Read(costs.Laws.LawOf[choice.Branch], choice.Arguments, 0);
                    foreach (var move in moves)
                    {
                        if (move.Entry == move.State * met.Columns + column)
                            Write(move.State, laws[move.State]);
                    }
                });
        });
}
