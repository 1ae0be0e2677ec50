namespace EcrmDsl.Beliefs;

/// <summary>One thing that a policy may do in a layer, with what it then remembers.</summary>
internal readonly record struct Act(int Move, double Chance, int Memory);

/// <summary>A policy that acts on what it has seen: through a finite memory, through the belief, or both.</summary>
internal interface IHistoryPolicy
{
    /// <summary>The memory before anything is seen.</summary>
    const int Blank = -1;

    bool ReadsBelief { get; }

    /// <summary>The memory after a signal.</summary>
    /// <exception cref="EcrmException">The policy does not expect that signal.</exception>
    int Hear(int memory, string signal);

    /// <summary>For a layer that is not closed. The belief is null unless the policy reads it.</summary>
    /// <exception cref="EcrmException">It picks an action that is not on offer.</exception>
    Act[] Decide(Layer layer, int memory, Belief? belief);

    /// <summary>The threshold, as a cost, that it has planned for the step after an act; null if it has none.</summary>
    double? Threshold(int memory);
}
