using EcrmDsl.Processes;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>The law of an expression at one time, or in the long run.</summary>
public sealed class ForecastLaw
{
    /// <param name="values">Each with its share, which may be 0.</param>
    /// <param name="ended">The share of the runs that have stopped, and so have no state.</param>
    /// <param name="kind">That of the values.</param>
    internal ForecastLaw(IEnumerable<(Reading Value, double Share)> values, double ended, ReadingKind kind)
    {
        Values =
        [
            .. values
                .Where(one => one.Share > 0)
                .OrderBy(one => one.Value.Number)
                .ThenBy(one => one.Value.Text, StringComparer.Ordinal),
        ];
        var shares = Values.ToDictionary(one => one.Value.Text, one => one.Share);
        if (ended > 0)
            shares[StateSpace.Ended] = shares.GetValueOrDefault(StateSpace.Ended) + ended;
        Shares = shares;
        Ended = ended;
        var total = Values.Sum(one => one.Value.Number * one.Share);
        Mean = kind switch
        {
            ReadingKind.Condition => total,
            ReadingKind.Number => Values is [] ? null : total / Values.Sum(one => one.Share),
            ReadingKind.Label => null,
        };
    }

    /// <summary>The probability of each value, in ascending order. Runs that a <c>stop</c> has ended come last, as <c>ended</c>.</summary>
    public IReadOnlyDictionary<string, double> Shares { get; }

    /// <summary>For a condition, its probability. For a number, its mean over the runs that have a state. Otherwise null.</summary>
    public double? Mean { get; }

    internal List<(Reading Value, double Share)> Values { get; }

    internal double Ended { get; }

    /// <summary>Of a number, over the runs that have a state.</summary>
    internal double Quantile(double share)
    {
        var left = share * Values.Sum(one => one.Share) - 1e-12;
        foreach (var (value, own) in Values)
        {
            left -= own;
            if (left <= 0)
                return value.Number;
        }

        return double.NaN;
    }
}

/// <summary>What a policy makes of an expression over the state, time by time.</summary>
public sealed class Forecast
{
    internal Forecast(StateExpression expression, IReadOnlyList<ForecastLaw> steps)
    {
        Expression = expression;
        Steps = steps;
    }

    /// <summary>Its law at each time from 0. With rates, those are whole units of time.</summary>
    public IReadOnlyList<ForecastLaw> Steps { get; }

    /// <summary>Its share of the time in the long run; null under a finite horizon, and where it could not be worked out.</summary>
    public ForecastLaw? LongRun { get; internal init; }

    /// <summary>Null if the laws are exact, and else the number of episodes that they come from.</summary>
    public int? Episodes { get; internal init; }

    /// <summary>Warnings and notices about it.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics { get; internal init; } = [];

    internal StateExpression Expression { get; }

    /// <summary>Whether its shares are those of a fleet's units.</summary>
    internal bool IsOfUnits { get; init; }

    /// <summary>For a sample: half the width of the 95% interval of a share, at its widest.</summary>
    internal double? Margin { get; init; }
}
