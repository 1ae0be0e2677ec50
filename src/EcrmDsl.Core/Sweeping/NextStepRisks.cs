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

    /// <summary>By the column that is handed on. In a box they all share one vector and its dynamics.</summary>
    private readonly (Dynamics Dynamics, double[] Next, LeastMeans Risks)?[] handed = new (
        Dynamics,
        double[],
        LeastMeans
    )?[met.Columns];
    private int preparedFor = -1;

    public double Largest => costs.Largest;

    public double Rounding =>
        Kernels.Roundoff * (process.States.Roundings + 2 * costs.Laws.Laws.Longest + 20) * costs.Largest;

    /// <summary>The mean over the start of the first step's ρ, which no decision pays.</summary>
    public double FirstStep()
    {
        var first = Handed(0).Next;
        WriteRows(0, 0, first);
        var total = new Sum();
        foreach (var (address, probability) in process.Network.Start)
            total.Add(probability * first[process.States.At(0).IndexOf(address) * width]);
        return total.Value;
    }

    public void Prepare(int time)
    {
        for (var column = Math.Min(1, met.Columns - 1); column < met.Columns && preparedFor != time; column++)
        {
            var (dynamics, next, risks) = Handed(column);
            WriteRows(process.Network.Steps is null ? 0 : time + 1, column, next);
            dynamics.Expect(next, time, work);
            risks.Prepare();
        }

        preparedFor = time;
    }

    public void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values)
    {
        // A choice hands on few columns in one tile, so each of them is worked out for all its states.
        var risks = tile.Column(0);
        var isDone = new bool[met.Columns];
        for (var first = 0; first < moves.Length; first++)
        {
            var column = moves[first].NextColumn;
            if (isDone[column])
                continue;
            isDone[column] = true;
            risks.Fill(double.PositiveInfinity);
            foreach (var move in moves[first..])
                risks[move.State] = move.NextColumn == column ? 0 : risks[move.State];
            handed[column]!.Value.Risks.Add(tile, choice, objective.StepDiscount, risks, []);
            foreach (var move in moves[first..])
                values[move.Entry] = move.NextColumn == column ? risks[move.State] : values[move.Entry];
        }
    }

    /// <summary>The decision before has paid for a final cost.</summary>
    public Span<double> Finals(Tile tile)
    {
        tile.Column(0).Clear();
        return tile.Column(0);
    }

    private (Dynamics Dynamics, double[] Next, LeastMeans Risks) Handed(int column)
    {
        if (handed[column] is { } known)
            return known;
        var states = process.States;
        var shared = states is BoxStates ? Array.Find(handed, other => other is not null) : null;
        var longest = Enumerable.Range(0, (process.Network.Steps ?? 0) + 1).Max(states.Length);
        var dynamics = shared?.Dynamics ?? states.NewDynamics(width);
        var next = shared?.Next ?? costs.WithEnd(Large.Zeroed<double>((long)longest * width), states);
        return (handed[column] = (dynamics, next, LeastMeans.Over(dynamics, costs, work))).Value;
    }

    /// <summary>Gives each state the row of what it pays at a time, if it carries a column.</summary>
    private void WriteRows(int time, int column, double[] next) =>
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
