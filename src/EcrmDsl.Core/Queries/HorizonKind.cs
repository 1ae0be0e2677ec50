namespace EcrmDsl.Queries;

/// <summary>What a horizon and a discount come to. Each kind has a solver of its own.</summary>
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
