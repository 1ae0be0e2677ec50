using System.Runtime.CompilerServices;
using EcrmDsl.Numerics;

namespace EcrmDsl.Chains;

/// <summary>
/// Solves y = start + γ Mᵀ y by following the distribution forwards, while that settles fast. Once it has stopped changing, all
/// later steps are added at once.
/// </summary>
internal static class OccupancySweeps
{
    private const int SweepsBeforeJudging = 16;
    private const int MostSweeps = 120;

    /// <summary>The discounted visits to each node, to about a share `accuracy` of their sum. Null if the chain mixes too slowly.</summary>
    public static double[]? Solve(Distributions<int> chain, double[] start, double discount, double accuracy, Work work)
    {
        var visits = new double[start.Length];
        var now = (double[])start.Clone();
        var next = new double[start.Length];
        var weight = 1.0;
        for (var sweep = 0; sweep < MostSweeps; sweep++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            Kernels.AddScaled(now, weight, visits);
            weight *= discount;
            var change = weight * Step(chain, now, next);
            (now, next) = (next, now);
            if (change <= Math.Max(accuracy, 1e-14))
            {
                Kernels.AddScaled(now, weight / (1 - discount), visits);
                return visits;
            }

            if (
                sweep > SweepsBeforeJudging
                && change > Math.Pow(accuracy, (double)(sweep - SweepsBeforeJudging) / MostSweeps)
            )
                break;
        }

        return null;
    }

    /// <summary>Writes the next distribution, and gives its distance from this one.</summary>
    [MethodImpl(Kernels.Hot)]
    private static double Step(Distributions<int> chain, double[] now, double[] next)
    {
        Array.Clear(next);
        for (var node = 0; node < now.Length; node++)
        {
            var mass = now[node];
            if (mass < 1e-200)
                continue;
            var targets = chain.Values(node);
            var probabilities = chain.Probabilities(node);
            for (var i = 0; i < targets.Length; i++)
                next[targets[i]] += mass * probabilities[i];
        }

        var distance = 0.0;
        for (var node = 0; node < now.Length; node++)
            distance += Math.Abs(next[node] - now[node]);
        return distance;
    }
}
