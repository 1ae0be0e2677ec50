using EcrmDsl.Models;

namespace EcrmDsl.Generating;

/// <summary>
/// Gives the <see cref="Explorer"/> the choices of each state. It numbers states from 0 as it finds them, the start first. A source of
/// models has one, and so has each product or part of a model.
/// </summary>
internal interface INextStateGenerator
{
    /// <summary>The number of states found so far.</summary>
    int StateCount { get; }

    /// <summary>Whether the time is a part of the state.</summary>
    bool IsTimed => false;

    /// <summary>Whether a state only stands for the process being over.</summary>
    bool IsEnd(int state) => false;
}

/// <summary>A generator that works on the caller's thread, one state after another.</summary>
internal interface ISequentialGenerator : INextStateGenerator
{
    /// <summary>Adds a state's choices, and numbers the new states that they lead to. A state without any is terminal.</summary>
    void AddChoices(int state, MdpBuilder builder);
}

/// <summary>A generator whose states any thread may expand, beside one that stores.</summary>
/// <typeparam name="TChoices">One state's choices, in the generator's own form.</typeparam>
internal interface IParallelGenerator<TChoices> : INextStateGenerator
{
    /// <summary>Whether it has noted a fault. Nothing more is then stored, and exploring soon stops.</summary>
    bool HasFaults => false;

    /// <summary>It finds no states. A state has no choices while the explorer is at the horizon.</summary>
    TChoices Expand(int state);

    /// <summary>Numbers the new next states, and gives roughly how many outcomes there were.</summary>
    long Number(int state, TChoices choices);

    void Store(int state, TChoices choices, MdpBuilder builder);

    /// <summary>These choices are stored, and no other thread is at work.</summary>
    void Release(TChoices choices) { }

    /// <summary>A batch is numbered, and no other thread is at work.</summary>
    void EndBatch() { }
}
