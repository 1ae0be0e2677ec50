using EcrmDsl.Explaining;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Wording;

/// <summary>The cases that a policy remembers, alone or packed into its budget.</summary>
internal static class MilestoneWords
{
    public static string Subject(MemoryUpdate memory) =>
        "what happened before this step" + (memory.HasPlans ? ", and what the last step planned" : "");

    /// <summary>The case that a carried number stands for.</summary>
    public static string Case(MemoryUpdate memory, double carried) =>
        memory is Budget { Milestones: var (stride, cases) }
            ? new Milestones(cases).Describe(Math.Round(carried / stride))
            : ((Milestones)memory).Describe(carried);

    public static string Cases(MemoryUpdate memory, LaterUse use) =>
        string.Join(
            ", or if ",
            Enumerable.Range((int)use.Low, (int)(use.High - use.Low) + 1).Select(index => Case(memory, index))
        );
}
