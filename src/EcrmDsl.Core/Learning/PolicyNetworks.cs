using EcrmDsl.Batches;

namespace EcrmDsl.Learning;

/// <summary>The networks of a learned policy, as far as acting greedily goes.</summary>
internal abstract class PolicyNetworks
{
    /// <summary>Whether it hands a threshold from step to step.</summary>
    public abstract bool HasMemory { get; }

    /// <summary>The index of the best available action, and the next threshold. The first step has none before it.</summary>
    public abstract (int Action, double Threshold) Best(Observation observation, double? threshold);

    /// <summary>What it does at the first step, and then for the thresholds up to each of some ascending ones.</summary>
    public abstract IEnumerable<(int Action, double Threshold, double UpTo)> Rules(Observation observation);

    /// <summary>The networks as they are now, while a learner goes on.</summary>
    public abstract PolicyNetworks Copy();

    /// <summary>Null if it can only act in one lane at a time.</summary>
    public virtual BatchPolicy? In(Batch batch) => null;
}
