using EcrmDsl.Numerics;
using EcrmDsl.Sources;

namespace EcrmDsl.Policies;

/// <summary>Anything that says what to do: a table over an explored model, a rule that a model declares, or a pair of networks.</summary>
internal interface IPolicy
{
    /// <summary>What it carries from step to step.</summary>
    MemoryUpdate MemoryUpdate { get; }

    /// <summary>The same behaviour as a table over an explored model, which is the form that is evaluated exactly.</summary>
    /// <exception cref="EcrmException">It picks an action that the model does not offer.</exception>
    Policy Tabulate(Model model, Work work);
}

/// <summary>A policy acts on what it sees now, and on what it remembers of what it has seen.</summary>
/// <typeparam name="TSeen">What it is shown before a step: a state's number, or the values of a state that has none.</typeparam>
internal interface IPolicy<in TSeen> : IPolicy
{
    /// <summary>It changes nothing; <see cref="PolicyRun{TSeen}"/> keeps the memory.</summary>
    PolicyStep Decide(TSeen seen, Memory memory, RandomStream random);
}

/// <summary>What a policy does in one step.</summary>
/// <param name="Action">A choice of an explored model, or else an index among the available actions.</param>
/// <param name="Handed">The number that the next step gets.</param>
/// <param name="HasMemory">Whether that number means anything to the policy.</param>
internal readonly record struct PolicyStep(int Action, double Handed, bool HasMemory);
