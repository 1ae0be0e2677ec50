using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>
/// The paper's operator with the thresholds as the innermost axis: (TĴ)(s,η) = min_a G(s,a,η) + U(s,a), where
/// U(s,a) = γ min_η′ [ λη′ + E Ĵ(s′,η′) ]. The first column has R in the place of G, and so holds J.
/// </summary>
internal sealed class StepBackup(FactoredProcess process, Objective objective, ThresholdCosts costs, Work work)
    : GreedyBackup(process, objective, costs.Thresholds, work)
{
    /// <summary>A tile keeps three columns for each choice.</summary>
    public const int MostChoices = 512;

    /// <summary>U/γ, and the column of its best threshold.</summary>
    private LeastMeans? ahead;

    public override double LargestCost => costs.Laws.Largest;

    protected override double PerState => (2 + 0.3 * Process.Network.Choices.Length) * (Columns + 12);

    public override double[] NewVector(int time) => costs.WithEnd(base.NewVector(time), Process.States);

    public override double Rounding(double size) =>
        Kernels.Roundoff * (Process.States.Roundings + 2 * costs.Laws.Laws.Longest + 20) * (size + costs.Largest);

    protected override void Prepare(int time, bool hasMeans)
    {
        base.Prepare(time, hasMeans);
        if (!hasMeans)
            return;
        ahead ??= LeastMeans.Over(Dynamics, costs, Work);
        ahead.Prepare(costs, keepsLesser: false);
    }

    [MethodImpl(Kernels.Hot)]
    protected override Span<double> Values(Tile tile, double size)
    {
        var choices = tile.Time == Process.Network.Steps ? [] : Process.Network.Choices;
        var result = tile.Table(Columns);
        var finalLaws = tile.Read(costs.Laws.FinalLaw, [], 0);
        var offers = new Offer[choices.Length];
        for (var index = 0; index < choices.Length; index++)
        {
            var choice = choices[index];
            var columns = tile.WholeColumn(Process.States.MostStages + 1 + index);
            ahead!.Add(
                tile,
                choice,
                Objective.StepDiscount,
                tile.Read(Process.Available[choice.Branch], choice.Arguments, 2 * index + 1),
                columns.AsSpan(0, tile.Count)
            );
            tile.Read(costs.Laws.LawOf[choice.Branch], choice.Arguments, 2 * index + 2);
            offers[index] = new(tile.ColumnArray(2 * index + 1), tile.ColumnArray(2 * index + 2), columns);
        }

        var tie = Slack + 2 * Kernels.Roundoff * (size + costs.Largest);
        var best = new long[Columns];
        var handed = new ushort[choices.Length];
        for (var state = 0; state < tile.Count; state++)
        {
            var values = result.Slice(state * Columns, Columns);
            if (tile.Reached[state] == 0)
                values.Fill(double.NaN);
            else if (Choose(offers, state, tie, values, best, handed))
                Note(tile, state, best, handed);
            else
                Close(tile, state, (int)finalLaws[state], values);
        }
        return result;
    }

    /// <summary>The first step's choice has a head start, so that no tie makes the action depend on η. False in a terminal state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool Choose(Offer[] offers, int state, double tie, Span<double> values, long[] best, ushort[] handed)
    {
        var preferred = -1;
        var least = double.PositiveInfinity;
        for (var index = 0; index < offers.Length; index++)
            Kernels.KeepFirstLeast(
                costs.Row((int)offers[index].Laws[state])[0] + offers[index].After[state],
                index,
                tie,
                ref least,
                ref preferred
            );
        if (preferred < 0)
            return false;
        values.Fill(double.PositiveInfinity);
        for (var index = 0; index < offers.Length; index++)
        {
            var (after, laws, columns) = offers[index];
            if (double.IsInfinity(after[state]))
                continue;
            handed[index] = (ushort)columns[state];
            TableKernels.KeepLeast(
                costs.Row((int)laws[state]),
                after[state] - (index == preferred ? tie : 0),
                index,
                values,
                best
            );
        }
        values[0] = least;
        best[0] = preferred;
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Note(Tile tile, int state, long[] best, ushort[] handed)
    {
        var picks = ChoicesAt(tile.Time).AsSpan((tile.First + state) * Columns, best.Length);
        var next = NextColumnsAt(tile.Time).AsSpan((tile.First + state) * Columns, best.Length);
        for (var column = 0; column < best.Length; column++)
        {
            picks[column] = (ushort)best[column];
            next[column] = handed[best[column]];
        }
    }

    private void Close(Tile tile, int state, int law, Span<double> values)
    {
        costs.Row(law).CopyTo(values);
        if (tile.Time != Process.Network.Steps)
            ChoicesAt(tile.Time).AsSpan((tile.First + state) * Columns, Columns).Fill(Picks.Stay);
    }

    /// <summary>One choice in a tile. By state: U, the law of its cost, and the column that it hands on.</summary>
    private readonly record struct Offer(double[] After, double[] Laws, int[] Columns);
}
