using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Batches;

/// <summary>
/// Draws from some laws by inversion, so that equal chances give like outcomes under like laws. A guide table (Chen and Asau) starts each
/// search within a step or so of its end.
/// </summary>
internal sealed class LawTable
{
    private const int GuidesOfOneLaw = 1024;

    private readonly double[] totals;
    private readonly double[] outcomes;
    private readonly int[] guides;
    private readonly int cells;

    /// <param name="laws">Each law's outcomes, with their probabilities.</param>
    public LawTable(IReadOnlyList<(double[] Outcomes, double[] Probabilities)> laws)
    {
        outcomes = [.. laws.SelectMany(law => law.Outcomes)];
        totals = new double[outcomes.Length];
        cells = Math.Max(GuidesOfOneLaw / laws.Count, 2 * outcomes.Length / laws.Count);
        guides = new int[laws.Count * cells];
        var first = 0;
        foreach (var (number, (_, probabilities)) in laws.Index())
        {
            var total = 0.0;
            for (var i = 0; i < probabilities.Length; i++)
            {
                total += probabilities[i];
                totals[first + i] = i == probabilities.Length - 1 ? double.PositiveInfinity : total;
            }

            var at = first;
            for (var cell = 0; cell < cells; cell++)
            {
                while (totals[at] <= (double)cell / cells)
                    at++;
                guides[number * cells + cell] = at;
            }

            first += probabilities.Length;
        }
    }

    /// <param name="chances">Each is from 0 up to 1.</param>
    /// <param name="index">Each lane's law, counted from `first`. An idle lane may name none.</param>
    /// <param name="first">The index of the first law.</param>
    /// <param name="result">The outcomes.</param>
    [MethodImpl(Kernels.Hot)]
    public void Draw(double[] chances, double[] index, double first, double[] result)
    {
        var last = (uint)(guides.Length / cells - 1);
        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            var law = (int)Math.Min((uint)double.ConvertToIntegerNative<int>(index[lane] - first), last);
            var chance = chances[lane];
            var at = guides[law * cells + Math.Min(double.ConvertToIntegerNative<int>(chance * cells), cells - 1)];
            while (totals[at] <= chance)
                at++;
            result[lane] = outcomes[at];
        }
    }
}
