using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Rollouts;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>The declared rule that a run starts from, with its worth: exact if the model is explored, else estimated.</summary>
internal sealed record WarmStart(string Name, Policy? Policy, Evaluation? Exact, ValueEstimate? Estimate)
{
    /// <summary>The imitation of the rule competes with the policies after each such share of the run.</summary>
    private const int Stages = 3;

    public double Value => Exact?.Value ?? Estimate!.Value;

    public static WarmStart Of(LearningProblem ground, string name, Work work)
    {
        var rule = Declared(name, ground.Sampled.Policies, ground.Sampled.Families);
        if (ground.Explored is not { } model)
            return new(name, null, null, ValueEstimate.Of(ground.Sampled, rule, new(), work));
        var policy = rule.Tabulate(model, work);
        return new(name, policy, Evaluation.Of(policy, model.Plan, work), null);
    }

    /// <exception cref="EcrmException">The model declares no such rule.</exception>
    public static DeclaredRule Declared(string name, IEnumerable<string> plain, IReadOnlyList<RuleFamily> families) =>
        DeclaredRule.Named(name, plain, families) ?? throw Undeclared(name, plain, families);

    public static EcrmException Undeclared(string name, IEnumerable<string> plain, IReadOnlyList<RuleFamily> families)
    {
        List<string> all = [.. plain, .. families.Select(family => family.Signature)];
        return new(
            "E605",
            $"the model declares no policy `{name}`",
            all.Count > 0 ? "it declares " + string.Join(", ", all) : "declare one, as in `policy idle = wait`"
        );
    }

    /// <summary>Learns, and if that began with a rule, gives the best of the policies on the way.</summary>
    public static LearnedPolicy Learn(LearningProblem ground, LearnOptions options, Work work)
    {
        if (options.From is { } name)
            options = options with { Rule = Declared(name, ground.Sampled.Policies, ground.Sampled.Families) };
        var candidates = new List<LearnedPolicy>();
        void Keep(int episodes, LearnedPolicy policy)
        {
            options.Checkpoint?.Invoke(episodes, policy);
            if (
                options.From is not null
                && candidates.Count < Stages
                && (long)episodes * Stages >= (long)candidates.Count * options.Episodes
            )
                candidates.Add(policy.Copy());
        }

        var watched = options with { Checkpoint = Keep };
        var rollsOut = ground.RollsOut(options);
        if (!rollsOut)
            ground.Require(Jobs.Learn);
        var last = rollsOut
            ? RolloutLearner.Learn(ground.Sampled, watched, work)
            : Learner.Learn(ground.Sampled.NewEnvironment(), ground.Sampled.Objective, watched, work);
        return candidates.Count == 0 ? last : candidates.Append(last).MinBy(policy => ground.Cost(policy, work))!;
    }

    /// <summary>Whether a run found nothing as good: not exactly, or not within the noise of the estimates.</summary>
    public bool Beats(LearningRun run, Sense sense) =>
        (sense == Sense.Cost ? 1 : -1) * (run.Value - Value)
        > (Exact is null ? (Estimate!.High - Estimate.Low) / 2 : Exact.ErrorBound + run.Exact!.ErrorBound);
}
