using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>The paper's objective from its definition: each decision pays γ ρ of the next step's cost, under the policy's next decisions.</summary>
internal abstract class NextStepRisks(FactoredProcess process, Objective objective, Picks met, CostLaws laws, Work work)
    : IEntryCosts
{
    /// <summary>The operations that the listed process takes for each entry that a policy meets.</summary>
    private const double ListedEntry = 1000;

    private int preparedFor = -1;

    public abstract double Largest { get; }

    public abstract double Rounding { get; }

    protected FactoredProcess Process => process;

    protected Objective Objective => objective;

    protected Picks Met => met;

    protected CostLaws Laws => laws;

    protected Work Work => work;

    /// <summary>The quicker way to work them out; null if the listed process is quicker still.</summary>
    public static NextStepRisks? Of(FactoredProcess process, Objective objective, Picks met, Work work)
    {
        if (process.Laws.Value is not { } laws)
            return null;
        var sizes = process.Census.Sizes;
        var times = process.Network.Steps ?? 1;
        var outcomes = (double)sizes.Transitions / sizes.Choices * laws.Laws.Entries / laws.Laws.Count;
        var entries = met.Choices.Sum(choices => (double)choices.Length - choices.AsSpan().Count(Picks.None));
        var enumerated = entries * (100 + 10 * outcomes);
        var contracted = Sweeper.HasRoomForThresholds(
            process,
            laws,
            process.States is BoxStates ? ContractedRisks.BlockWidth : null
        )
            ? (laws.Costs.Length + 2.0) * met.Columns * times * process.States.Operations / 2
            : double.PositiveInfinity;
        if (process.IsBetterListed(50.0 * sizes.Transitions + ListedEntry * entries, Math.Min(enumerated, contracted)))
            return null;
        if (enumerated < contracted && process.Successors() is { } successors)
            return new EnumeratedRisks(process, objective, met, laws, successors, work);
        return double.IsFinite(contracted)
            ? new ContractedRisks(process, objective, met, new(laws, objective), work)
            : null;
    }

    /// <summary>The mean over the start of the first step's ρ, which no decision pays.</summary>
    public double FirstStep()
    {
        var layer = process.States.At(0);
        var lawAt = new int[layer.Length];
        ForLaws(0, 0, 2, (index, law) => lawAt[index] = law);
        var total = new Sum();
        foreach (var (address, probability) in process.Network.Start)
        {
            var law = lawAt[layer.IndexOf(address)];
            total.Add(probability * objective.Rho(laws.Laws.Values(law), laws.Laws.Probabilities(law)));
        }
        return total.Value;
    }

    public void Prepare(int time)
    {
        if (preparedFor != time)
            Prepare(time, process.Network.Steps is null ? 0 : time + 1);
        preparedFor = time;
    }

    public abstract void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values);

    /// <summary>The decision before has paid for a final cost.</summary>
    public Span<double> Finals(Tile tile)
    {
        tile.Column(0).Clear();
        return tile.Column(0);
    }

    protected abstract void Prepare(int time, int nextTime);

    /// <summary>Tells each index of a layer the law of what it pays at that time, if it carries a column. The last word counts.</summary>
    protected void ForLaws(int time, int column, double operationsPerState, Action<int, int> report) =>
        process.Network.Box.ForTiles(process.States.At(time), time, operationsPerState, work, tile =>
        {
            var finals = tile.Read(laws.FinalLaw, [], 0);
            for (var state = 0; state < finals.Length; state++)
                report(tile.First + state, (int)finals[state]);
            if (time != process.Network.Steps)
                FactoredWalk.ForMoves(tile, met, process.Network.Choices, (choice, moves) =>
                {
                    var own = tile.Read(laws.LawOf[choice.Branch], choice.Arguments, 0);
                    foreach (var move in moves)
                    {
                        if (move.Entry == move.State * met.Columns + column)
                            report(tile.First + move.State, (int)own[move.State]);
                    }
                });
        });
}
