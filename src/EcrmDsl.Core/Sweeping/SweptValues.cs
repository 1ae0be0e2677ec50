using EcrmDsl.Factored;
using EcrmDsl.Numerics;

namespace EcrmDsl.Sweeping;

/// <summary>What the sweeps of a backup have found.</summary>
/// <param name="Vectors">By time. Only the first is kept, unless the time is a part of the states.</param>
/// <param name="Columns">The numbers of a vector for each index; the first is the state's value.</param>
/// <param name="Bound">No value is further than this from that of the backup's fixed point, or from that of its greedy policy.</param>
/// <param name="Sweeps">How many there were.</param>
internal sealed record SweptValues(double[][] Vectors, int Columns, double Bound, int Sweeps)
{
    /// <summary>What is added to each entry. Under the average it is the gain, and the entries do not count.</summary>
    public double Level { get; init; }

    public bool IsGain { get; init; }

    public double At(int time, int index) => IsGain ? Level : Vectors[time][index * Columns] + Level;

    public double AtStart(FactoredProcess process)
    {
        var total = new Sum();
        foreach (var (address, probability) in process.Network.Start)
            total.Add(probability * At(0, process.States.At(0).IndexOf(address)));
        return total.Value;
    }
}
