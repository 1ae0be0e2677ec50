using EcrmDsl.Diagnostics;

namespace EcrmDsl.Queries;

/// <summary>Something that a policy has a value of, and that can be required. Amounts are in the model's sense.</summary>
internal abstract record Quantity
{
    /// <summary>The expected total of a tracked amount.</summary>
    public sealed record Tracked(string Name) : Quantity;

    /// <summary>The same for the model's own amount.</summary>
    public sealed record Total : Quantity;

    /// <summary>The same for the count of decisions.</summary>
    public sealed record Steps : Quantity;

    /// <summary>The chance of ever being in a state with this label of the process.</summary>
    public sealed record Reaching(string Label) : Quantity;

    /// <summary>The chance that the whole total is above a level, or below it. With `OrEqual`, the level itself counts.</summary>
    public sealed record Passing(double Level, bool IsAbove, bool OrEqual) : Quantity;

    /// <summary>The mean of the worst share of the whole total.</summary>
    public sealed record Cvar(double Alpha) : Quantity;

    /// <summary>Whether it depends on how the total is distributed.</summary>
    public bool NeedsTotal => this is Passing or Cvar;

    /// <summary>Whether it is a sum over the steps, and so also over the units of a fleet.</summary>
    public bool AddsUp => this is Tracked or Total or Steps;
}

/// <summary>A constant plus multiples of quantities.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Constant">The constant.</param>
/// <param name="Multiples">Each quantity with its factor.</param>
internal sealed record Terms(string Text, double Constant, IReadOnlyList<(Quantity Quantity, double Factor)> Multiples)
{
    /// <summary>If set, the terms are a ratio with this below the line. It must never be negative.</summary>
    public Terms? Per { get; init; }

    public IEnumerable<Quantity> Quantities => Multiples.Select(term => term.Quantity).Concat(Per?.Quantities ?? []);

    public static Terms Of(double constant) => new(Numbers.Short(constant), constant, []);

    public static Terms Of(string text, Quantity quantity) => new(text, 0, [(quantity, 1)]);

    /// <summary>Of the parts above the line.</summary>
    public Terms Plus(double factor, Terms other) =>
        new(
            Text,
            Constant + factor * other.Constant,
            [.. Multiples, .. other.Multiples.Select(term => (term.Quantity, factor * term.Factor))]
        );

    public Terms Rewriting(Func<Quantity, double, (Quantity, double)> change) =>
        this with
        {
            Multiples = [.. Multiples.Select(term => change(term.Quantity, term.Factor))],
            Per = Per?.Rewriting(change),
        };

    public Terms Times(double factor) => (Of(0) with { Text = Text }).Plus(factor, this);

    /// <summary>A ratio with nothing below the line is 0 if there is nothing above it either.</summary>
    public double Value(Func<Quantity, double> of)
    {
        var above = Constant + Multiples.Sum(term => term.Factor * of(term.Quantity));
        return Per is not null && above != 0 ? above / Per.Value(of) : above;
    }
}

/// <summary>A promise that a policy must keep.</summary>
/// <param name="Text">As the user wrote it.</param>
/// <param name="Left">One side.</param>
/// <param name="IsAtMost">Whether the left side must be at most the right one, or at least.</param>
/// <param name="Right">The other. If one side is a ratio, the other is a constant.</param>
internal sealed record Requirement(string Text, Terms Left, bool IsAtMost, Terms Right)
{
    /// <summary>Marks a finding with the place where the requirement is written.</summary>
    public Func<Diagnostic, Diagnostic> Place { get; init; } = finding => finding;

    /// <summary>
    /// Set if it holds for sure in each step of a fleet: by time, the most that the multiples of <see cref="Excess"/> may add up to. The
    /// last holds for all later times.
    /// </summary>
    public double[]? EachStep { get; init; }

    public IEnumerable<Quantity> Quantities => Left.Quantities.Concat(Right.Quantities);

    /// <summary>What must be 0 or less. A ratio is cleared.</summary>
    public Terms Excess =>
        (
            Left.Per is { } left ? Left.Plus(-Right.Constant, left)
            : Right.Per is { } right ? right.Times(Left.Constant).Plus(-1, Right)
            : Left.Plus(-1, Right)
        ).Times(IsAtMost ? 1 : -1) with
        {
            Text = Text,
        };

    /// <summary>Why it has no meaning under any question, if so.</summary>
    public Diagnostic? Fault(Sense sense)
    {
        if (!Quantities.Any())
            return Error(
                "compares only constants",
                "name a tracked amount, `total`, `steps`, `chance(...)` or `cvar(total, alpha)`"
            );
        if ((Left.Per is not null && Right.Quantities.Any()) || (Right.Per is not null && Left.Quantities.Any()))
            return Error("is not linear", "a ratio must stand alone, against a constant");
        if (
            Quantities.Any(quantity => quantity is Quantity.Cvar)
            && (Quantities.Count() > 1 || (Left.Per ?? Right.Per) is not null)
        )
            return Error("has more than a `cvar` and a constant", "a `cvar` must stand alone on its side");
        if (Excess.Multiples is [(Quantity.Cvar, var factor)] && factor > 0 != (sense == Sense.Cost))
            return Error(
                "bounds `cvar` on its good side",
                sense == Sense.Cost
                    ? "the worst costs can only be kept down: write <="
                    : "the worst rewards can only be kept up: write >="
            );
        return null;
    }

    private Diagnostic Error(string problem, string hint) =>
        Place(Diagnostic.Error("E450", $"the requirement `{Text}` {problem}", hint));
}
