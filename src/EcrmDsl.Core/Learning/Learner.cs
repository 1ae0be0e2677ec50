using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>How a policy network moves.</summary>
public enum LearningMethod
{
    /// <summary>Along the gradient, turned by a damped Fisher solve.</summary>
    NaturalGradient,

    /// <summary>Along the gradient itself.</summary>
    Gradient,
}

/// <summary>How to learn. The defaults need no tuning for the examples.</summary>
public sealed record LearnOptions
{
    internal const int DefaultEpisodes = 4000;
    internal const int DefaultWidth = 48;
    internal const int MostWidth = 1024;

    /// <summary>The method.</summary>
    public LearningMethod Method { get; init; }

    /// <summary>Runs the paper's Algorithm 1: no critic, no baseline, one episode per update.</summary>
    public bool Plain { get; init; }

    /// <summary>The number of episodes.</summary>
    public int Episodes { get; init; } = DefaultEpisodes;

    /// <summary>The same seed gives the same policy.</summary>
    public int Seed { get; init; } = 1;

    /// <summary>The entropy weight. The default learner starts higher, and lowers it to this.</summary>
    public double Tau { get; init; }

    /// <summary>The size of a step; by default, the one that was tuned for the learner.</summary>
    public double? Rate { get; init; }

    /// <summary>What is added to the Fisher matrix's diagonal; by default, the one that was tuned for the learner.</summary>
    public double? Damping { get; init; }

    /// <summary>The number of hidden units.</summary>
    public int Width { get; init; } = DefaultWidth;

    /// <summary>A policy that the model declares, to start from: its name, or as in <c>capped(26, 5)</c>.</summary>
    public string? From { get; init; }

    /// <summary>Takes the Q-values from rollouts, as is done anyway under the average, and from a rule on a large model. The episodes then only scale the effort.</summary>
    public bool Rollouts { get; init; }

    /// <summary>What <see cref="From"/> names, once the model is known.</summary>
    internal Policies.DeclaredRule? Rule { get; init; }

    /// <summary>Sees the policy, which goes on changing, after this many episodes; about a hundred times in a run.</summary>
    internal Action<int, LearnedPolicy>? Checkpoint { get; init; }

    /// <exception cref="EcrmException">One is out of range.</exception>
    internal void Check()
    {
        if (Episodes < 1 || Tau is not (>= 0 and < double.PositiveInfinity))
            throw new EcrmException("E420", "learning needs at least one episode, and a tau of 0 or more");
        if (
            Rate is <= 0 or not (null or < double.PositiveInfinity)
            || Damping is <= 0 or not (null or < double.PositiveInfinity)
            || Width is < 1 or > MostWidth
        )
            throw new EcrmException(
                "E420",
                $"the rate and the damping must be above 0, and the width from 1 to {Numbers.Whole(MostWidth)}"
            );
        if (this is { Method: LearningMethod.Gradient, Damping: not null })
            throw new EcrmException("E420", "the plain gradient has no Fisher matrix to damp");
        if (this is { Method: LearningMethod.NaturalGradient, Plain: false, Rate: > 1 })
            throw new EcrmException(
                "E420",
                "the default learner's rate is a share of the way to the soft-greedy policy, so at most 1"
            );
    }
}

/// <summary>Learns a policy from episodes alone.</summary>
public static class Learner
{
    private const int Rounds = 100;

    /// <summary>Trains neural policies for the first and the later steps, on one thread.</summary>
    /// <exception cref="EcrmException">An option is out of range, or the environment gives a number that is not finite.</exception>
    public static LearnedPolicy Learn(
        IEnvironment environment,
        Objective objective,
        LearnOptions? options = null,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(environment);
        ArgumentNullException.ThrowIfNull(objective);
        options = options ?? new();
        work = work ?? Work.Default;
        options.Check();
        if (options.Rollouts)
            throw new EcrmException("E420", "rollouts go back to a state many times, which only a model can do");
        if (options.From is not null && environment is not IModelEnvironment)
            throw new EcrmException("E420", "only a model declares policies to start from");

        Methods.For(new(Jobs.Learn, new(objective)));
        var actor = new Actor(environment, objective, options, work);
        if (options.From is not null)
        {
            BehaviourCloning.Fit(actor);
            options.Checkpoint?.Invoke(actor.Episodes, actor.Policy);
        }

        ITraining training = options.Plain ? new Reinforce(actor, options) : new ActorCritic(actor, options);
        for (var round = 1; round <= Rounds; round++)
        {
            var upTo = (int)((long)options.Episodes * round / Rounds);
            if (upTo <= actor.Episodes && round < Rounds)
                continue;
            training.Train(Math.Max(0, upTo - actor.Episodes), (double)round / Rounds);
            options.Checkpoint?.Invoke(actor.Episodes, actor.Policy);
            work.Report("learning", Numbers.Count(actor.Episodes, "episode"), (double)round / Rounds);
        }

        return actor.Policy;
    }
}
