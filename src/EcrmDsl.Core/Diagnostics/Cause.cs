namespace EcrmDsl.Diagnostics;

/// <summary>What lies behind a diagnostic, for a caller that acts on it. Codes and words are only for people.</summary>
internal enum Cause
{
    /// <summary>Anything else.</summary>
    Other,

    /// <summary>The value is infinitely bad, or the process may never end.</summary>
    Infinite,

    /// <summary>A policy has no action for a state that it reaches.</summary>
    Uncovered,

    /// <summary>A policy picks an action that the state does not offer.</summary>
    Unavailable,

    /// <summary>No policy meets the requirements.</summary>
    Infeasible,

    /// <summary>A loop gains without limit.</summary>
    Unbounded,

    /// <summary>The arithmetic could not settle it.</summary>
    Unsettled,

    /// <summary>A limit on size or effort was passed.</summary>
    OverLimit,

    /// <summary>A limit was passed while the states were listed, so sampling may still work.</summary>
    TooLargeToExplore,

    /// <summary>No method answers this combination. The first note is the reason, and the others say what works instead.</summary>
    NoMethod,

    /// <summary>The call is wrong, whatever the files hold.</summary>
    WrongCall,

    /// <summary>Neither the file nor the caller gives a discount, and the horizon needs one.</summary>
    NoDiscount,

    /// <summary>No lambda is given, so the measure is the mean.</summary>
    NoLambda,

    /// <summary>The measure does not read a number that is given.</summary>
    UnreadNumber,

    /// <summary>A number of the question is allowed, but is probably not what was meant.</summary>
    DoubtfulNumber,

    /// <summary>A cell of a table does not hold a number.</summary>
    NotANumber,

    /// <summary>The probabilities of a choice do not add up to 1.</summary>
    WrongSum,

    /// <summary>The steps of the paper's method do not meet the conditions of its theorems.</summary>
    OutsideTheorems,

    /// <summary>An `assert` of the model does not hold.</summary>
    Assertion,

    /// <summary>A text lacks a declaration, which a file that imports it could have.</summary>
    Incomplete,
}
