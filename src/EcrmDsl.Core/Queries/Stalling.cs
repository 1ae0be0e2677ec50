namespace EcrmDsl.Queries;

/// <summary>What a run is worth that nature keeps from ending.</summary>
internal enum Stalling
{
    /// <summary>It is infinitely bad, unless it gains without limit. So only policies that end against every nature count.</summary>
    Infinite,

    /// <summary>It misses the goal, and brings nothing.</summary>
    Worthless,

    /// <summary>Nature would not want it, and no solver here proves that.</summary>
    Unsupported,
}
