using EcrmDsl.Diagnostics;

namespace EcrmDsl.Policies;

/// <summary>A memory that is one of a few cases, such as whether a state has been met. The carried number is the case's index.</summary>
/// <param name="Cases">Each case in words, to follow "if".</param>
internal sealed record Milestones(IReadOnlyList<string> Cases) : MemoryUpdate("memory")
{
    /// <summary>A case in words, or by its number if a file gave it none.</summary>
    public string Describe(double index) =>
        index >= 0 && index < Cases.Count ? Cases[(int)index] : $"the memory is {Numbers.Short(index)}";
}
