using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>A policy with its memory, through one episode. Simulations and the libraries' controllers both run on it.</summary>
internal sealed class PolicyRun(Policy policy)
{
    public Memory Memory { get; set; }

    /// <summary>Whether the memory still lacks the last step's cost.</summary>
    public bool AwaitsCost { get; set; }

    public Decision Act(int state, RandomStream random)
    {
        var (decision, handed) = policy.Decide(state, Memory, random);
        Memory = new(Memory.Time == int.MaxValue ? Memory.Time : Memory.Time + 1, handed);
        AwaitsCost = policy.MemoryUpdate.HearsCosts;
        return decision;
    }

    public void Observe(double cost)
    {
        if (AwaitsCost && Memory.Carried is { } handed)
            Memory = Memory with { Carried = policy.MemoryUpdate.After(handed, cost) };
        AwaitsCost = false;
    }

    public void Reset()
    {
        Memory = default;
        AwaitsCost = false;
    }
}
