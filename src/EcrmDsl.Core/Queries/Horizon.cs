using System.Globalization;
using EcrmDsl.Diagnostics;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>How long a process runs. With a discount of 1, <see cref="Infinite"/> means until it ends.</summary>
public readonly record struct Horizon
{
    internal const int MostSteps = 1_000_000_000;

    private readonly Case own;
    private readonly int steps;

    private Horizon(Case own, int steps = 0)
    {
        this.own = own;
        this.steps = steps;
    }

    private enum Case
    {
        Infinite,
        Finite,
        Average,
    }

    /// <summary>For ever under a discount, or until the process ends.</summary>
    public static Horizon Infinite => default;

    /// <summary>Per step in the long run.</summary>
    public static Horizon Average => new(Case.Average);

    /// <summary>The number of decisions, if it is fixed.</summary>
    public int? Steps =>
        own switch
        {
            Case.Finite => steps,
            Case.Infinite or Case.Average => null,
        };

    /// <summary>A fixed number of decisions.</summary>
    /// <exception cref="EcrmException">The number is below 1 or above a billion.</exception>
    public static Horizon Of(int steps) =>
        Fault(steps) is { } fault ? throw new EcrmException(fault) : new(Case.Finite, steps);

    /// <summary>The number of decisions, <c>average</c> or <c>infinite</c>.</summary>
    public override string ToString() =>
        own switch
        {
            Case.Infinite => "infinite",
            Case.Finite => Numbers.Whole(steps),
            Case.Average => "average",
        };

    internal HorizonKind Kind(double discount) =>
        own switch
        {
            Case.Infinite => discount < 1 ? HorizonKind.Discounted : HorizonKind.UntilEnd,
            Case.Finite => HorizonKind.Finite,
            Case.Average => HorizonKind.Average,
        };

    internal static Horizon? Parse(string text) =>
        text.Trim().ToUpperInvariant() switch
        {
            "AVERAGE" => Average,
            "INFINITE" or "INF" or "INFINITY" => Infinite,
            _ => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var steps)
            && Fault(steps) is null
                ? new Horizon(Case.Finite, (int)steps)
                : null,
        };

    internal static Diagnostic? Fault(double steps) =>
        double.IsInteger(steps) && steps is >= 1 and <= MostSteps
            ? null
            : Diagnostic.Error(
                "E405",
                $"the horizon is {Numbers.Short(steps)}, but must be a whole number from 1 to {Numbers.Grouped(MostSteps)}",
                "it counts decisions; it can also be `average` or `infinite`"
            );
}
