namespace EcrmDsl.Diagnostics;

/// <summary>Why a question has no answer, for a caller that can go on without one.</summary>
internal enum Cause
{
    /// <summary>Anything else.</summary>
    Other,

    /// <summary>The value is infinitely bad, or the process may never end.</summary>
    Infinite,

    /// <summary>A loop gains without limit.</summary>
    Unbounded,

    /// <summary>The arithmetic could not settle it.</summary>
    Unsettled,

    /// <summary>A limit on size or effort was passed.</summary>
    OverLimit,
}
