namespace EcrmDsl.Policies;

/// <summary>
/// A budget as a policy's memory: a multiple of a unit. Each step's cost is taken off, the rest is divided by the discount,
/// and both results are rounded down, so the policy never believes that it has more than it does.
/// </summary>
/// <param name="Unit">The spacing of budgets.</param>
/// <param name="Discount">The discount that it was made for.</param>
internal sealed record Budget(double Unit, double Discount) : MemoryUpdate("budget")
{
    /// <summary>The size of a budget that has ceased to matter, because it is surely kept or surely lost.</summary>
    public const double Boundless = 1e300;

    /// <summary>A ratio this close to a whole number is one.</summary>
    public const double Snap = 1e-9;

    public const string Need = "a budget needs a positive unit, and a discount above 0 and at most 1";

    public static Budget? Checked(double unit, double discount) =>
        unit > 0 && discount is > 0 and <= 1 ? new(unit, discount) : null;

    /// <summary>Whether no cost is rounded or discounted, so that a budget is the first one less the cost so far.</summary>
    public bool IsPlain { get; init; }

    /// <summary>A budget that has left this range never comes back to where rules differ, unless it is set anew.</summary>
    public (double Low, double High) Matters { get; set; } = (double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>The part of that range in which they do differ.</summary>
    public (double Low, double High) Ruled { get; set; } = (double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>If the policy remembers a case as well, the budget is the case's index times this, less the cost so far.</summary>
    public (double Stride, IReadOnlyList<string> Cases)? Milestones { get; init; }

    public override bool HearsCosts => true;

    public override double Slack => Unit / 4;

    public static long Floor(double ratio) => (long)Math.Floor(ratio + Snap);

    public static long Ceiling(double ratio) => (long)Math.Ceiling(ratio - Snap);

    public override double Canonical(double handed) =>
        handed < Matters.Low ? -Boundless
        : handed > Matters.High ? Boundless
        : handed;

    public override bool Drifts(double handed) =>
        Discount < 1 && Math.Abs(handed) < Boundless && (handed < Ruled.Low || handed > Ruled.High);

    public override double After(double handed, double cost) =>
        Math.Abs(handed) >= Boundless
            ? handed
            : Unit * Floor((Math.Round(handed / Unit) - Ceiling(cost / Unit)) / Discount);
}
