using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Queries;

/// <summary>The target of a query: a probability or an expected reward, as PRISM asks them.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="IsProbability">Whether the model pays 1 on the paths that count, and 0 on the others.</param>
/// <param name="Horizon">The one horizon under which the model means the property.</param>
internal sealed record Property(string Text, bool IsProbability, Horizon Horizon)
{
    public const double RelativeTolerance = 1e-6;

    public bool IsInfinite { get; init; }

    /// <summary>What a policy may do that makes the value infinite.</summary>
    public string Endlessly { get; init; } = "miss the target";

    /// <summary>For an infinite total, makes the model with all its choices, which a given policy may need.</summary>
    public Func<Process>? Whole { get; init; }

    /// <summary>Makes the same model, with an amount in just those steps that make the total infinite if they recur.</summary>
    public Func<Process>? Counting { get; init; }

    /// <summary>A comparison such as `>=`, and the number on its right.</summary>
    public (string Relation, double Number)? Bound { get; init; }

    /// <summary>The least and the greatest value, if the graph settles those, so that a value with an error lies strictly between them.</summary>
    public Interval? Extremes
    {
        get => IsProbability ? new(0, 1) : field;
        init;
    }

    /// <summary>Of several start states, whether the one with the least value counts, as for a cost, or the greatest.</summary>
    public Sense Filter { get; init; }

    /// <summary>The error of what was solved beforehand: the start states that a filter chose from, or a calculation's parts.</summary>
    public double FilterError { get; init; }

    /// <summary>For a calculation with results, the operators in it; else null. Its model only pays the result.</summary>
    public string[]? Parts { get; init; }

    /// <summary>Whether a calculation gives true or false, as 1 or 0.</summary>
    public bool IsTruth { get; private init; }

    /// <summary>The error that counts as converged, where that is not a share of the value.</summary>
    public double? Tolerance { get; private init; }

    /// <summary>Whether it is a `multi(...)`, whose bounds are the model's requirements.</summary>
    public bool IsMulti { get; init; }

    /// <summary>For a `multi(...)` with two `=?`: their names.</summary>
    public (string Against, string Value)? Axes { get; init; }

    /// <summary>Why a `multi(...)` is false or infinite, and so has no policy.</summary>
    public Diagnostic? NoPolicy { get; init; }

    /// <summary>With sets of probabilities: whether nature has the policy's aim, as in `Pmaxmax`.</summary>
    public bool NatureHelps { get; init; }

    public Stalling Stalling { get; init; }

    /// <summary>The radius for which its graph was analysed.</summary>
    public double Radius { get; init; }

    /// <summary>Whether it is asked of a chain in continuous time.</summary>
    public bool HasRates { get; init; }

    public bool HasWorstCases => !HasRates && !IsProbability && !IsMulti && Parts is null;

    public Diagnostic Infinite =>
        Diagnostic
            .Error(
                "E424",
                $"`{Text}` is infinite, so there is no value to work with",
                "`ecrm solve` shows how that comes about; ask for the probability of the target, or for C<=k"
            )
            .Because(Cause.Infinite);

    /// <exception cref="EcrmException">It asks for a frontier.</exception>
    public void RequireValue()
    {
        if (Axes is not null)
            throw new EcrmException(
                "E805",
                $"`{Text}` asks for a frontier, which has no single value or policy",
                "`ecrm solve` lists its corners, and `ecrm frontier` draws it",
                "for one of its points, put a bound in the place of one `=?`"
            );
    }

    /// <exception cref="EcrmException">It is a calculation, or a `multi(...)` without a policy.</exception>
    public void RequirePolicy()
    {
        RequireValue();
        if (NoPolicy is not null)
            throw new EcrmException(NoPolicy);
        if (Parts is not null)
            throw new EcrmException(
                "E805",
                $"`{Text}` is a calculation, which has a value but no policy",
                Parts is [var first, ..]
                    ? $"ask for one operator alone, as in {Setting.Property.To(first)}"
                    : "ask for P, R or S"
            );
    }

    /// <summary>`size` is that of the largest among the result and its parts.</summary>
    public Property Calculated(string[]? parts, bool isTruth, double error, double size) =>
        this with
        {
            Parts = parts,
            IsTruth = isTruth,
            Bound = isTruth ? (">", 0.5) : null,
            FilterError = error,
            Tolerance = isTruth ? 1 : Math.Max(RelativeTolerance * size, 1e-280),
        };

    /// <summary>Whether the bound holds of a value; null if the error leaves that open.</summary>
    public bool? Holds(double value, double error)
    {
        var (relation, number) = Bound!.Value;

        int? order =
            error == 0 || Math.Abs(value - number) > error ? value.CompareTo(number)
            : number == Extremes?.Low ? 1
            : number == Extremes?.High ? -1
            : null;
        return order is null ? null
            : order == 0 ? relation.EndsWith('=')
            : (order > 0) == relation.StartsWith('>');
    }
}
