using System.Globalization;
using EcrmDsl.Diagnostics;

namespace EcrmDsl;

/// <summary>How long a process runs. With a discount of 1, <see cref="Infinite"/> means until it ends.</summary>
public readonly record struct Horizon
{
    internal const int MostSteps = 1_000_000_000;

    private readonly bool isAverage;

    private Horizon(int? steps, bool isAverage = false)
    {
        Steps = steps;
        this.isAverage = isAverage;
    }

    /// <summary>For ever under a discount, or until the process ends.</summary>
    public static Horizon Infinite => default;

    /// <summary>Per step in the long run.</summary>
    public static Horizon Average => new(null, isAverage: true);

    /// <summary>The number of decisions, if it is fixed.</summary>
    public int? Steps { get; }

    /// <summary>A fixed number of decisions.</summary>
    /// <exception cref="EcrmException">The number is below 1 or above a billion.</exception>
    public static Horizon Of(int steps) => Fault(steps) is { } fault ? throw new EcrmException(fault) : new(steps);

    /// <summary>The number of decisions, <c>average</c> or <c>infinite</c>.</summary>
    public override string ToString() =>
        Steps is { } steps ? Numbers.Whole(steps)
        : isAverage ? "average"
        : "infinite";

    internal static Horizon? Parse(string text) =>
        text.Trim().ToUpperInvariant() switch
        {
            "AVERAGE" => Average,
            "INFINITE" or "INF" or "INFINITY" => Infinite,
            _ => double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var steps)
            && Fault(steps) is null
                ? new Horizon((int)steps)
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
