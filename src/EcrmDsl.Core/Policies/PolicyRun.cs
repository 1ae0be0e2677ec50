using EcrmDsl.Numerics;

namespace EcrmDsl.Policies;

/// <summary>Any policy with its memory, through one episode. Simulations, estimates and controllers all run on it.</summary>
internal sealed class PolicyRun<TSeen>(IPolicy<TSeen> policy)
{
    public MemoryUpdate MemoryUpdate { get; } = policy.MemoryUpdate;

    public Memory Memory { get; set; }

    /// <summary>Whether the memory still lacks the last step's cost.</summary>
    public bool AwaitsCost { get; set; }

    public PolicyStep Act(TSeen seen, RandomStream random)
    {
        var step = Decide(seen, random);
        Take(step);
        return step;
    }

    /// <summary>The first half of <see cref="Act"/>, for a caller that repeats one step many times.</summary>
    public PolicyStep Decide(TSeen seen, RandomStream random) => policy.Decide(seen, Memory, random);

    public void Take(PolicyStep step)
    {
        Memory = new(Memory.Time == int.MaxValue ? Memory.Time : Memory.Time + 1, step.Handed);
        AwaitsCost = MemoryUpdate.HearsCosts;
    }

    public void Observe(double cost)
    {
        if (AwaitsCost && Memory.Carried is { } handed)
            Memory = Memory with { Carried = MemoryUpdate.After(handed, cost) };
        AwaitsCost = false;
    }

    public void Reset()
    {
        Memory = default;
        AwaitsCost = false;
    }
}
