using EcrmDsl.Batches;
using EcrmDsl.Policies;

namespace EcrmDsl.Tuning;

/// <summary>The ways in which a model gives the values of rules. Any thread may ask.</summary>
internal abstract class RuleJudge
{
    /// <summary>Operations, as <see cref="Batch.Operations"/> counts them, for each state that is listed and evaluated.</summary>
    public const double PerState = 2e4;

    public abstract Objective Objective { get; }

    public abstract Sense Sense { get; }

    public virtual bool HasRates => false;

    /// <summary>Null if sampling cannot estimate what is asked, or is never needed.</summary>
    public virtual Estimator? Estimator => null;

    /// <summary>A rule with more states than this is sampled where it can be. The long run of a larger chain can take minutes to solve.</summary>
    public long MostListed => Objective.IsAverage ? 60_000 : 400_000;

    /// <summary>Null if the rule meets more states than this.</summary>
    /// <exception cref="EcrmException">The rule cannot be followed, or never ends.</exception>
    public abstract PolicyValue? Exact(DeclaredRule rule, long mostStates, Work work);

    /// <summary>Whether a few episodes show that a rule's states are too many, which takes far longer to find by listing them.</summary>
    public virtual bool MeetsTooMany(DeclaredRule rule) => false;

    /// <summary>Why there is no <see cref="Estimator"/>.</summary>
    public virtual EcrmException WhyNotSampled() =>
        new("E423", "this model's rules are evaluated exactly, so there is nothing to sample", "leave the method out");
}
