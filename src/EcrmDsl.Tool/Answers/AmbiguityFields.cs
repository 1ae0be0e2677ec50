using EcrmDsl.Explaining;
using EcrmDsl.Policies;

namespace EcrmDsl.Tool.Answers;

/// <summary>What a policy is worth under the stated probabilities, and the observations behind it, where the question has those.</summary>
internal sealed class AmbiguityFields
{
    private readonly Policy policy;
    private readonly Objective objective;
    private readonly Work work;
    private readonly bool explains;
    private readonly Lazy<double?> nominal;

    internal AmbiguityFields(Policy policy, Objective objective, Subject subject)
    {
        this.policy = policy;
        this.objective = objective;
        work = subject.Work;
        explains = subject.Explains;
        nominal = new(() => Robustness.Nominal(policy, objective, work), LazyThreadSafetyMode.PublicationOnly);
    }

    public double? Nominal => nominal.Value;

    public double? Logged => Evidence is null ? null : policy.Mdp.Shown(LoggedWorth?.AsAsked.Cost ?? double.NaN);

    public double? LoggedNominal =>
        policy.Mdp.IsRobust(objective) && LoggedWorth?.AsObserved is { } observed
            ? policy.Mdp.Shown(observed.Cost)
            : null;

    public IEnumerable<ObservationFields>? Observations => Evidence?.Advice.Select(Observation);

    internal Evidence? Evidence => field ??= Evidence.Of(policy, objective, work);

    internal LoggedWorth? LoggedWorth =>
        field ??= Evidence is null ? null : LoggedWorth.Of(policy.Mdp, objective, work);

    private ObservationFields Observation(int choice)
    {
        var mdp = policy.Mdp;
        var state = mdp.StateOf(choice);
        var done = explains
            ? LoggedPolicy.In(mdp, state).ToDictionary(one => mdp.ActionName(one.Choice), one => one.Probability)
            : null;
        return new(mdp.StateName(state), mdp.ActionName(choice), Evidence!.Count(choice), done);
    }
}

/// <summary>`Done` has the share of each action that the log shows in the state.</summary>
internal sealed record ObservationFields(string State, string Action, long Count, Dictionary<string, double>? Done);
