using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Simulating;

/// <summary>The distribution of a simulated cost, described in the model's sense.</summary>
internal sealed class Sample
{
    /// <summary>The normal quantile of a two-sided 95% interval.</summary>
    internal const double Z = 1.959963984540054;

    private readonly double[] costs;
    private readonly double[] shares;
    private readonly double sign;

    /// <param name="costs">The values met, in any order; this takes the array over.</param>
    /// <param name="weights">The weight of each; this takes the array over.</param>
    /// <param name="standardError">That of the mean.</param>
    /// <param name="sense">How values are shown.</param>
    public Sample(double[] costs, double[] weights, double standardError, Sense sense)
    {
        var count = DistributionsBuilder<double>.SortAndMerge(costs, weights);
        var total = weights.Take(count).Sum();
        (this.costs, shares) =
            count == 0 ? ([0], [1]) : (costs[..count], weights.Take(count).Select(weight => weight / total).ToArray());
        sign = sense == Sense.Cost ? 1 : -1;
        Margin = Z * standardError;
    }

    public double Mean => Shown(Risk.Mean(costs, shares));

    /// <summary>Half the width of the mean's 95% confidence interval; NaN after a single episode.</summary>
    public double Margin { get; }

    public Interval Range => sign > 0 ? new(costs[0], costs[^1]) : new(Shown(costs[^1]), Shown(costs[0]));

    /// <summary>Each value with its share of the cases, ascending.</summary>
    public IEnumerable<double[]> Atoms =>
        costs.Zip(shares, (cost, share) => new[] { Shown(cost), share }).OrderBy(atom => atom[0]);

    /// <summary>The values, if there are at most this many.</summary>
    public double[]? FewValues(int most) => costs.Length <= most ? [.. costs.Select(Shown).Order()] : null;

    /// <summary>The value below which this share of the cases lies.</summary>
    public double Quantile(double share) => Shown(Risk.ValueAtRisk(costs, shares, sign > 0 ? 1 - share : share));

    public double ValueAtRisk(double alpha) => Shown(Risk.ValueAtRisk(costs, shares, alpha));

    public double TailMean(double alpha) => Shown(Risk.TailMean(costs, shares, alpha));

    /// <summary>The value of a measure that depends on this distribution alone.</summary>
    public double Measure(Objective objective) => Shown(objective.Definition.OfTotal!(objective, costs, shares));

    /// <summary>The share and the range of the cases from each edge up to the next; the first and last bins take all beyond them.</summary>
    public (double Share, Interval Range)[] Histogram(double[] lowerEdges)
    {
        var bins = Array.ConvertAll(lowerEdges, _ =>
            (Share: 0.0, Range: new Interval(double.PositiveInfinity, double.NegativeInfinity))
        );
        foreach (var (value, share) in costs.Select(Shown).Zip(shares))
        {
            var found = Array.BinarySearch(lowerEdges, value);
            ref var bin = ref bins[found >= 0 ? found : Math.Max(0, ~found - 1)];
            bin = (bin.Share + share, new(Math.Min(bin.Range.Low, value), Math.Max(bin.Range.High, value)));
        }

        return bins;
    }

    /// <summary>Lower edges of at most about this many bins with a round width, over all but the rarest cases.</summary>
    public static double[] Edges(int bins, params Sample[] samples)
    {
        var low = samples.Min(sample => sample.Quantile(0.0005));
        var high = samples.Max(sample => sample.Quantile(0.9995));
        if (high - low <= 1e-9 * Math.Abs(low))
            return [low];
        var unit = Math.Pow(10, Math.Floor(Math.Log10((high - low) / bins)));
        var width = unit * ((double[])[1, 2, 5, 10, 20]).First(factor => factor * unit * bins >= high - low);

        // Bins that held different numbers of the lattice's points would draw a comb that is not in the data.
        if (Lattice(samples, width) is { } spacing)
            width = spacing * Math.Ceiling(width / spacing - 1e-9);
        var first = Math.Floor(low / width + 1e-9);
        return
        [
            .. Enumerable
                .Range(0, (int)(Math.Floor(high / width + 1e-9) - first) + 1)
                .Select(i => Numbers.Rounded((first + i) * width, 14)),
        ];
    }

    /// <summary>The spacing of the values, if they are all multiples of one that is not small beside a bin.</summary>
    private static double? Lattice(Sample[] samples, double width)
    {
        double[] values =
        [
            .. samples
                .SelectMany(sample => sample.costs.Take(5000))
                .Select(cost => Numbers.Rounded(cost, 11))
                .Distinct()
                .Order(),
        ];
        var spacing = values.Zip(values.Skip(1), (a, b) => Numbers.Rounded(b - a, 8)).DefaultIfEmpty(0).Min();
        return
            spacing > width / 20
            && Array.TrueForAll(values, value =>
                Math.Abs(Math.IEEERemainder(value - values[0], spacing)) < 1e-4 * spacing
            )
            ? spacing
            : null;
    }

    private double Shown(double cost) => sign * cost + 0.0;
}
