using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;

namespace EcrmDsl.Sources;

/// <summary>A parameter that is a number or a row of probabilities, with what is known of how far it may be off.</summary>
/// <param name="Name">As a caller names it to set it.</param>
/// <param name="Stated">Its value, or the row's.</param>
internal sealed record UncertainInput(string Name, double[] Stated)
{
    public bool IsInteger { get; init; }

    /// <summary>Whether it is a part of the question, such as the discount, and no parameter.</summary>
    public bool IsSetting { get; init; }

    public Interval? Range { get; init; }

    /// <summary>The quantile function of its law.</summary>
    public Func<double, double>? Quantile { get; init; }

    /// <summary>For a row: the concentrations of its Dirichlet law.</summary>
    public double[]? Concentrations { get; init; }

    /// <summary>For a row: its keys as the language writes them, unless it is a list.</summary>
    public string[]? Keys { get; init; }

    /// <summary>Whether the row is written as a distribution, in braces.</summary>
    public bool IsDistribution { get; init; }

    public bool IsUncertain => Range is not null || Quantile is not null || Concentrations is not null;

    public string PartName(int part) => Concentrations is null ? Name : $"{Name}[{Keys?[part] ?? Numbers.Whole(part)}]";

    /// <summary>Its range, or the 2.5% and 97.5% points of one part's law.</summary>
    public Interval Ends(int part)
    {
        if (Range is { } given)
            return given;
        if (Concentrations is not { } all)
            return new(Quantile!(0.025), Quantile(0.975));
        var rest = all.Sum() - all[part];
        return new(BetaLaw.Quantile(all[part], rest, 0.025), BetaLaw.Quantile(all[part], rest, 0.975));
    }

    /// <summary>The values with one part moved. The rest of a row keeps its proportions.</summary>
    public double[] With(int part, double value) =>
        [
            .. Stated.Select(
                (own, i) =>
                    i == part
                        ? value
                        : (1 - value) * (Stated[part] < 1 ? own / (1 - Stated[part]) : 1.0 / (Stated.Length - 1))
            ),
        ];

    /// <summary>A range is drawn uniformly, and a row as gamma numbers divided by their sum.</summary>
    public double[] Draw(RandomStream random)
    {
        double Share() => Math.Max(random.NextDouble(), 1e-17);
        if (Concentrations is null)
            return
            [
                Range is not { } range ? Quantile!(Share())
                : IsInteger ? range.Low + Math.Floor(Share() * (range.Span + 1))
                : range.Low + Share() * range.Span,
            ];

        // Under small concentrations all the gamma numbers may underflow, so they are scaled while they are logarithms.
        var logarithms = Array.ConvertAll(Concentrations, shape => GammaLaw.LogQuantile(shape, Share()));
        var largest = logarithms.Max();
        var gammas = Array.ConvertAll(logarithms, one => Math.Max(Math.Exp(one - largest), GammaLaw.Smallest));
        var total = gammas.Sum();
        return Array.ConvertAll(gammas, one => one / total);
    }

    public ModelSettings In(ModelSettings settings, double[] values) =>
        settings.Changed(
            Name,
            Concentrations is null
                ? Numbers.Exact(values[0])
                : (IsDistribution ? "{" : "[")
                    + string.Join(
                        ", ",
                        values.Select((value, i) => (Keys is null ? "" : Keys[i] + ": ") + Numbers.Exact(value))
                    )
                    + (IsDistribution ? "}" : "]"),
            !IsSetting
        );
}
