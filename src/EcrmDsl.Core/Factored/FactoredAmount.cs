using EcrmDsl.Numerics;

namespace EcrmDsl.Factored;

/// <summary>The mean of an amount, such as the cost, as a sum of factors for each branch.</summary>
/// <param name="Terms">By branch.</param>
/// <param name="Final">What a state adds if it is terminal, or reached at the horizon.</param>
/// <param name="Largest">No step's terms add up to more than this in size.</param>
internal sealed record FactoredAmount(Factor[][] Terms, Factor[] Final, double Largest)
{
    /// <summary>The number of roundings that a part of a mean goes through.</summary>
    public double Roundings { get; } = Terms.Append(Final).Max(terms => terms.Sum(term => term.Roundings + 2));

    /// <summary>The terms that every choice has. They do not bear on which is best.</summary>
    public Factor[] Common =>
        field ??= Array.FindAll(Terms[0], term =>
            !term.Layout.HasArguments && Array.TrueForAll(Terms, terms => terms.Count(term.Equals) == 1)
        );

    /// <summary>By branch, the other terms.</summary>
    public Factor[][] Own =>
        field ??= Array.ConvertAll(Terms, terms => Array.FindAll(terms, term => !Common.Contains(term)));

    public static FactoredAmount Of(
        IEnumerable<IEnumerable<NodeAmount>> terms,
        IEnumerable<NodeAmount> final,
        FactorCache factors
    )
    {
        NodeAmount[][] all = [.. terms.Append(final).Select(sum => sum.Where(term => !term.IsZero).ToArray())];
        var means = Array.ConvertAll(all, sum => Array.ConvertAll(sum, factors.Mean));
        return new(means[..^1], means[^1], all.Max(sum => sum.Sum(term => Interval.Of(term.Values).Magnitude)));
    }

    public void Add(Tile tile, NetworkChoice choice, Span<double> values)
    {
        foreach (var term in Terms[choice.Branch])
            tile.Add(term, choice.Arguments, 1, values);
    }

    public Span<double> Finals(Tile tile, int column)
    {
        var values = tile.Column(column);
        values.Clear();
        foreach (var term in Final)
            tile.Add(term, [], 1, values);
        return values;
    }
}

/// <summary>Makes one factor for amounts that several branches share.</summary>
internal sealed class FactorCache(StateBox box, Effort effort)
{
    private readonly List<(NodeAmount Amount, Factor Mean)> known = [];

    public Factor Mean(NodeAmount amount)
    {
        var mean = known
            .Find(one => one.Amount.Node == amount.Node && one.Amount.Values.AsSpan().SequenceEqual(amount.Values))
            .Mean;
        if (mean is null)
            known.Add((amount, mean = Factor.Mean(amount, box, effort)));
        return mean;
    }

    /// <summary>0 where a certain condition holds, and infinite elsewhere.</summary>
    public Factor Penalty(NodeAmount condition) =>
        Mean(
            condition with
            {
                Values = Array.ConvertAll(condition.Values, holds => holds == 0 ? double.PositiveInfinity : 0),
            }
        );
}
