using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>A number of a rule in your own code, with the values that tuning may give it.</summary>
public sealed class TunedParameter
{
    private readonly RuleParameter parameter;

    private TunedParameter(string name, ParameterDomain domain)
    {
        ArgumentNullException.ThrowIfNull(name);
        parameter = new(name, null, domain);
    }

    /// <summary>The whole numbers from the low to the high one.</summary>
    /// <exception cref="EcrmException">There are none.</exception>
    public static TunedParameter Range(string name, int low, int high) =>
        low <= high && (long)high - low < int.MaxValue
            ? new(name, new(high - low + 1, place => (long)low + place, place => Numbers.Whole(low + place), true))
            : throw ParameterDomain.Empty(name);

    /// <summary>Some numbers.</summary>
    /// <exception cref="EcrmException">There are none, or one is not finite.</exception>
    public static TunedParameter Among(string name, IEnumerable<double> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        double[] ascending = [.. values.Distinct().Order()];
        return ascending.Length > 0 && ascending.All(double.IsFinite)
            ? new(
                name,
                new(ascending.Length, place => ascending[place], place => Numbers.Exact(ascending[place]), true)
            )
            : throw ParameterDomain.Empty(name);
    }

    /// <summary>A real interval, which is tried in round steps of at most a thousandth of it.</summary>
    /// <exception cref="EcrmException">It is empty or has no end.</exception>
    public static TunedParameter Between(string name, double low, double high) =>
        low <= high && double.IsFinite(high - low)
            ? new(name, ParameterDomain.Between(low, high))
            : throw ParameterDomain.Empty(name);

    /// <summary>A family whose rule for each candidate comes from the candidate's numbers.</summary>
    internal static RuleFamily Family(
        IEnumerable<TunedParameter> parameters,
        Func<IReadOnlyList<double>, CodedRule> rule
    )
    {
        ArgumentNullException.ThrowIfNull(parameters);
        var family = RuleFamily.InCode("rule", [.. parameters.Select(one => one.parameter)]);
        return family with
        {
            Code = candidate =>
                rule([.. family.Values(candidate).Select(value => value is long whole ? whole : (double)value)]),
        };
    }
}
