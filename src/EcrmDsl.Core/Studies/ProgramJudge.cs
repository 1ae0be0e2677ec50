using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Learning;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Sources;
using EcrmDsl.Tuning;

namespace EcrmDsl.Studies;

/// <summary>Judges policies in a program without exploring all of it: over the states that a rule reaches, or else by episodes.</summary>
internal sealed class ProgramJudge(SampledModel model) : RuleJudge
{
    private readonly List<Diagnostic> refusals = Methods.Against(Estimator.RequestOf(model.Batches));

    public SampledModel Model => model;

    public override Objective Objective => model.Objective;

    public override Sense Sense => model.Sense;

    public override bool HasRates => model.HasRates;

    public override Estimator? Estimator => refusals.Count > 0 ? null : field ??= new(model.Batches);

    /// <summary>A policy's exact value over an explored model, with its requirements.</summary>
    public static PolicyValue Evaluated(Policy policy, Plan plan, Work work)
    {
        var objective = plan.Objective;
        var found = Evaluation.Of(policy, plan, work);
        var (states, _, transitions) = policy.Mdp.Size;
        var passes = (objective.IsThePapers ? 1 : 10) * (1 + (objective.Horizon.Steps ?? 0) / 200.0);
        return PolicyValue.Exactly(found.Value, found.ErrorBound, found.Expected) with
        {
            Requirements = new Compliance(policy, objective, work).Of(plan.Requirements),
            Tracked = new(() => TrackedAmount.Of(policy, objective, work)),
            Operations = PerState * (200 + passes * (states + transitions / 10.0)),
            Listed = (policy, plan),
        };
    }

    public override EcrmException WhyNotSampled() => new(refusals);

    public override PolicyValue? Exact(DeclaredRule rule, long mostStates, Work work) =>
        OwnChain(rule, mostStates, work) is (Model chain, Policy policy)
            ? Evaluated(policy, chain.Plan, work) with
            {
                Findings = chain.Diagnostics,
            }
            : null;

    /// <summary>The model of the states that a rule reaches, with the rule as its policy; null if they are too many.</summary>
    public (Model Chain, Policy Policy)? OwnChain(DeclaredRule rule, Work work) =>
        MeetsTooMany(rule) ? null : OwnChain(rule, MostListed, work);

    private (Model Chain, Policy Policy)? OwnChain(DeclaredRule rule, long mostStates, Work work)
    {
        try
        {
            var chain = model.ChainOf!(rule, mostStates, work);
            return (chain, new DeclaredRule(chain.Policies.Keys.Single()).Tabulate(chain, work));
        }
        catch (EcrmException error) when (error.Diagnostics[^1].Cause == Cause.TooLargeToExplore)
        {
            return null;
        }
    }

    public override bool MeetsTooMany(DeclaredRule rule) =>
        Estimator is not null
        && rule.Code is null
        && model.Combinations > MostListed
        && model.Batches.With(batch => Richness.Of(batch, batch.Follow(rule))) > MostListed;

    /// <summary>Exactly if the policy is a rule whose states can be listed, unless episodes are preferred.</summary>
    public PolicyValue Value(IPolicy<SampledState> policy, SimulationOptions options, bool prefersEstimate, Work work)
    {
        var mostStates = Estimator is null ? long.MaxValue : MostListed;
        if (
            policy is DeclaredRule rule
            && !prefersEstimate
            && !MeetsTooMany(rule)
            && Exact(rule, mostStates, work) is { } exact
        )
            return exact;
        return (Estimator ?? throw WhyNotSampled()).Estimate(ValueEstimate.InBatches(policy), options, work);
    }
}
