namespace EcrmDsl.Queries;

/// <summary>
/// What a horizon and a discount come to. The set is closed: the traits below and <see cref="Horizon.Steps"/> are switches without a
/// default, as is each choice among all kinds. So a new kind fails the build until it has answered each of them.
/// </summary>
internal enum HorizonKind
{
    /// <summary>For ever, under a discount below 1.</summary>
    Discounted,

    /// <summary>Without a discount, until the process ends.</summary>
    UntilEnd,

    /// <summary>A fixed number of decisions.</summary>
    Finite,

    /// <summary>Per step in the long run.</summary>
    Average,
}

internal static class HorizonTraits
{
    /// <summary>Whether the Bellman operator is a contraction that is the same at all times.</summary>
    public static bool IsDiscountedForEver(this HorizonKind kind) =>
        kind switch
        {
            HorizonKind.Discounted => true,
            HorizonKind.UntilEnd or HorizonKind.Finite or HorizonKind.Average => false,
        };

    /// <summary>Whether a policy has a value only if it is sure to end.</summary>
    public static bool RunsUntilEnd(this HorizonKind kind) =>
        kind switch
        {
            HorizonKind.UntilEnd => true,
            HorizonKind.Discounted or HorizonKind.Finite or HorizonKind.Average => false,
        };

    /// <summary>Whether a value is an amount per step, and not a total.</summary>
    public static bool IsAverage(this HorizonKind kind) =>
        kind switch
        {
            HorizonKind.Average => true,
            HorizonKind.Discounted or HorizonKind.UntilEnd or HorizonKind.Finite => false,
        };

    /// <summary>Whether a value is a total over all time, so that each state has one value at all times.</summary>
    public static bool IsEndlessTotal(this HorizonKind kind) =>
        kind switch
        {
            HorizonKind.Discounted or HorizonKind.UntilEnd => true,
            HorizonKind.Finite or HorizonKind.Average => false,
        };
}
