using BenchmarkDotNet.Attributes;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Benchmarks;

/// <summary>The inner loops, on data that fits in cache.</summary>
public class KernelBenchmarks
{
    private const int Thresholds = 24;

    private readonly Mdp mdp = Workload.Risk.Build();
    private readonly double[] table =
    [
        .. Enumerable.Range(0, Workload.Risk.States * Thresholds).Select(i => -(i % 97) / 10.0),
    ];
    private readonly double[] result = new double[Workload.Risk.States * Thresholds];

    [Benchmark(Description = "P·Ĵ, 150,000 transitions × 24 thresholds")]
    public void WeightedRows()
    {
        for (var row = 0; row < mdp.Rows.Count; row++)
            TableKernels.WeightedRows(
                mdp.Rows.Values(row),
                mdp.Rows.Probabilities(row),
                table,
                result.AsSpan(0, Thresholds)
            );
    }

    [Benchmark(Description = "P·x, 150,000 transitions")]
    public void RowProducts() => Kernels.RowProducts(mdp.Rows, 0, mdp.Rows.Count, table, result);

    [Benchmark(Description = "exp, 72,000 values")]
    public void Exp() => Kernels.Exp(table, result);
}
