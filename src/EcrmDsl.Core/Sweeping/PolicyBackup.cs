using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>What a policy pays in each entry of a tile that it meets.</summary>
internal interface IEntryCosts
{
    /// <summary>No cost is larger in size.</summary>
    double Largest { get; }

    /// <summary>A bound on the rounding error of a cost.</summary>
    double Rounding { get; }

    /// <summary>Runs once in a sweep, before the tiles.</summary>
    void Prepare(int time) { }

    void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values);

    /// <summary>By state, what it pays if it is terminal, or reached at the horizon.</summary>
    Span<double> Finals(Tile tile);
}

/// <summary>(Tx)(s,η) = c + γ E[x(s′,η′)] for a given policy, in the entries that it meets.</summary>
internal sealed class PolicyBackup(
    FactoredProcess process,
    Objective objective,
    Picks met,
    IEntryCosts costs,
    Work work
) : Backup(process, objective, met.Columns, work)
{
    protected override double PerState => 6.0 * Columns + Process.Network.Choices.Length;

    public override double Rounding(double size) =>
        Kernels.Roundoff * (Process.States.Roundings + 12) * (size + costs.Largest) + costs.Rounding;

    protected override void Prepare(int time, bool hasMeans)
    {
        if (hasMeans)
            costs.Prepare(time);
    }

    [MethodImpl(Kernels.Hot)]
    protected override Span<double> Values(Tile tile, double size)
    {
        var values = tile.Table(Columns);
        var isAtHorizon = tile.Time == Process.Network.Steps;
        var choices = isAtHorizon ? default : met.ChoicesAt(tile.Time).AsSpan(tile.First * Columns, values.Length);
        values.Fill(double.NaN);
        if (isAtHorizon || choices.Contains(Picks.Stay))
        {
            var finals = costs.Finals(tile);
            for (var entry = 0; entry < values.Length; entry++)
            {
                if (isAtHorizon ? tile.Reached[entry / Columns] == 1 : choices[entry] == Picks.Stay)
                    values[entry] = finals[entry / Columns];
            }
        }
        if (!isAtHorizon)
            FactoredWalk.ForMoves(tile, met, Process.Network.Choices, (choice, moves) =>
            {
                costs.Write(tile, choice, moves, tile.Table(Columns));
                Dynamics.AddMeans(tile, choice, moves, Objective.StepDiscount, tile.Table(Columns));
            });
        return values;
    }
}

/// <summary>The mean of an amount.</summary>
internal sealed class MeanCosts(FactoredAmount amount) : IEntryCosts
{
    public double Largest => amount.Largest;

    public double Rounding => Kernels.Roundoff * amount.Roundings * amount.Largest;

    [MethodImpl(Kernels.Hot)]
    public void Write(Tile tile, NetworkChoice choice, ReadOnlySpan<Move> moves, Span<double> values)
    {
        var means = tile.Column(0);
        means.Clear();
        amount.Add(tile, choice, means);
        foreach (var move in moves)
            values[move.Entry] = means[move.State];
    }

    public Span<double> Finals(Tile tile) => amount.Finals(tile, 0);
}
