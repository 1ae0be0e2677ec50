using System.Runtime.CompilerServices;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Sweeping;

/// <summary>(Tx)(s) = min_a E[c] + γ E[x(s′)], for a column of states at a time. Among equal values the earlier choice wins.</summary>
internal sealed class MeanBackup(FactoredProcess process, Objective objective, Work work)
    : GreedyBackup(process, objective, [0], work)
{
    public override double LargestCost => Process.LargestMean;

    protected override double PerState =>
        3 + Process.Network.Choices.Sum(choice => 1 + 0.3 * Process.Cost.Own[choice.Branch].Length);

    public override double Rounding(double size) =>
        Kernels.Roundoff
        * ((Process.States.Roundings + 12) * size + (Process.Cost.Roundings + 12) * Process.Cost.Largest);

    /// <summary>
    /// In a model that counts the time, a state keeps its choice of the time before wherever that is as good, so that no tie shows as a
    /// change. The values are those of each time.
    /// </summary>
    public void KeepChoices(Picks policy, double[][] values, double tie)
    {
        var network = Process.Network;
        var latest = new ushort[network.Box.Size];
        for (var time = 0; time < network.Steps; time++)
        {
            var layer = Process.States.At(time);
            var picks = policy.ChoicesAt(time);
            Dynamics.Expect(values[time + 1], time, Work);
            network.Box.ForTiles(layer, time, PerState, Work, tile =>
                KeepChoices(tile, layer, picks, latest, values[time], tie)
            );
        }
    }

    /// <summary>For each index of the first layer, another choice whose value is within some distance of the best one's, or else none.</summary>
    public ushort[] Rivals(Picks policy, double[] x, double near)
    {
        var network = Process.Network;
        var picks = policy.ChoicesAt(0);
        var rivals = new ushort[picks.Length];
        Array.Fill(rivals, Picks.None);
        Dynamics.Expect(x, 0, Work);
        network.Box.ForTiles(Process.States.At(0), 0, 3 * PerState, Work, tile =>
        {
            var least = Values(tile, 0, null);
            for (var index = network.Choices.Length - 1; index >= 0; index--)
            {
                var values = ChoiceValues(tile, network.Choices[index]);
                for (var state = 0; state < values.Length; state++)
                {
                    if (
                        values[state] - least[state] <= near
                        && picks[tile.First + state] != index
                        && picks[tile.First + state] < Picks.None
                    )
                        rivals[tile.First + state] = (ushort)index;
                }
            }
        });
        return rivals;
    }

    protected override Span<double> Values(Tile tile, double size) =>
        Values(tile, size, tile.Time == Process.Network.Steps ? null : ChoicesAt(tile.Time));

    [MethodImpl(Kernels.Hot)]
    private Span<double> Values(Tile tile, double size, ushort[]? picks)
    {
        var choices = tile.Time == Process.Network.Steps ? [] : Process.Network.Choices;
        var tie = Slack + 2 * Kernels.Roundoff * (size + Process.Cost.Largest);
        var least = tile.Column(0);
        var best = tile.Picks.AsSpan(0, least.Length);
        least.Fill(double.PositiveInfinity);
        best.Fill(Picks.Stay);
        for (var index = 0; index < choices.Length; index++)
            TableKernels.KeepClearlyLeast(OwnValues(tile, choices[index]), tie, index, least, best);
        if (choices.Length > 0)
            AddCommon(tile, least);
        var finals = best.Contains(Picks.Stay) ? Process.Cost.Finals(tile, 1) : default;
        var reached = tile.Reached;
        for (var state = 0; state < finals.Length; state++)
            least[state] = best[state] == Picks.Stay ? finals[state] : least[state];
        var kept = picks is null ? default : picks.AsSpan(tile.First, least.Length);
        for (var state = 0; state < kept.Length; state++)
            kept[state] = (ushort)best[state];
        for (var state = reached.IndexOf((byte)0); (uint)state < (uint)reached.Length; state++)
        {
            if (reached[state] == 1)
                continue;
            least[state] = double.NaN;
            if (!kept.IsEmpty)
                kept[state] = Picks.None;
        }
        return least;
    }

    /// <summary>Infinite where the choice is not available, and empty if it is nowhere in the tile.</summary>
    private Span<double> ChoiceValues(Tile tile, NetworkChoice choice)
    {
        var values = OwnValues(tile, choice);
        if (!values.IsEmpty)
            AddCommon(tile, values);
        return values;
    }

    private void AddCommon(Tile tile, Span<double> values)
    {
        foreach (var term in Process.Cost.Common)
            tile.Add(term, [], 1, values);
    }

    /// <summary>The same without the costs that all choices have.</summary>
    private Span<double> OwnValues(Tile tile, NetworkChoice choice)
    {
        var available = Process.Available[choice.Branch];
        if (tile.IsLevelAt(available, choice.Arguments, double.PositiveInfinity))
            return default;
        var values = tile.Read(available, choice.Arguments, 1);
        foreach (var term in Process.Cost.Own[choice.Branch])
            tile.Add(term, choice.Arguments, 1, values);
        Dynamics.AddMeans(tile, choice, Objective.StepDiscount, values);
        return values;
    }

    /// <summary>`latest` holds a choice's number plus 1, by address.</summary>
    private void KeepChoices(Tile tile, Layer layer, ushort[] picks, ushort[] latest, double[] best, double tie)
    {
        var choices = Process.Network.Choices;
        var wanted = new HashSet<int>();
        for (var index = tile.First; index < tile.First + tile.Count; index++)
        {
            var before = latest[layer.AddressAt(index)] - 1;
            if (picks[index] < Picks.None && before >= 0 && before != picks[index])
                wanted.Add(before);
        }
        foreach (var before in wanted)
        {
            var values = ChoiceValues(tile, choices[before]);
            for (int state = 0, index = tile.First; state < values.Length; state++, index++)
            {
                if (
                    picks[index] < Picks.None
                    && latest[layer.AddressAt(index)] - 1 == before
                    && values[state] - best[index] <= tie
                )
                    picks[index] = (ushort)before;
            }
        }
        for (var index = tile.First; index < tile.First + tile.Count; index++)
        {
            if (picks[index] != Picks.None)
                latest[layer.AddressAt(index)] = (ushort)(picks[index] + 1);
        }
    }
}
