using EcrmDsl.Models;

namespace EcrmDsl.Generating;

/// <summary>Gives the <see cref="Explorer"/> the choices of each state. It numbers states from 0 as it finds them, the start first.</summary>
/// <typeparam name="TChoices">One state's choices, in the generator's own form.</typeparam>
internal interface INextStateGenerator<TChoices>
{
    /// <summary>The number of states found so far.</summary>
    int StateCount { get; }

    /// <summary>
    /// Whether any thread may expand, beside one that stores; only <see cref="Number"/> may then find states. Otherwise each state
    /// is expanded and stored on the caller's thread before the next.
    /// </summary>
    bool IsParallel => false;

    /// <summary>Whether it has noted a fault. Nothing more is then stored, and exploring soon stops.</summary>
    bool HasFaults => false;

    /// <summary>Whether the time is a part of the state.</summary>
    bool IsTimed => false;

    /// <summary>Whether a state only stands for the process being over.</summary>
    bool IsEnd(int state) => false;

    /// <summary>A state has no choices while the explorer is at the horizon.</summary>
    TChoices Expand(int state);

    void Store(int state, TChoices choices, MdpBuilder builder);

    /// <summary>For a parallel generator: numbers the new next states, and gives roughly how many outcomes there were.</summary>
    long Number(int state, TChoices choices) => 0;

    /// <summary>For a parallel generator: these choices are stored, and no other thread is at work.</summary>
    void Release(TChoices choices) { }

    /// <summary>For a parallel generator: a batch is numbered, and no other thread is at work.</summary>
    void EndBatch() { }
}
