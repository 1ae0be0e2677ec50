using EcrmDsl.Queries;

namespace EcrmDsl.Policies;

/// <summary>
/// In continuous time a coin is tossed at each event, and its action then holds. A uniformised process tosses at every step, also
/// where nothing has happened. The two agree when an action's chance for a step is its chance for an event, times the steps that it holds.
/// </summary>
internal static class Holding
{
    /// <summary>The policy that the solvers must follow, for one as it is carried out.</summary>
    public static Policy PerStep(Policy policy) => Reweighted(policy, release => 1 / release);

    /// <summary>The policy to carry out, for one that the solvers found.</summary>
    public static Policy PerEvent(Policy policy) => Reweighted(policy, release => release);

    /// <exception cref="EcrmException">What the policy remembers has no meaning in continuous time.</exception>
    public static void RequireFit(Policy policy)
    {
        if (policy.Changes.Length > 0 || policy.MemoryUpdate.HearsCosts || policy.Laws.Longest > 1)
            throw Unfit("counts the steps or keeps a budget");
    }

    private static Policy Reweighted(Policy policy, Func<double, double> weight)
    {
        if (policy.Mdp.Process.Clock is not { TickRate: not null } clock || policy.IsTable)
            return policy;
        RequireFit(policy);
        var decisions = policy.AllDecisions[..policy.DecisionCount];
        foreach (var state in Enumerable.Range(0, policy.Mdp.StateCount).Where(policy.Covers))
        {
            for (var rule = policy.FirstStepRule(state); rule < policy.LaterRules(state).To; rule++)
            {
                var own = decisions.AsSpan(policy.FirstDecision(rule), policy.Decisions(rule).Length);
                var total = 0.0;
                foreach (ref var decision in own)
                {
                    var release =
                        clock.Release(decision.Choice) < 1
                        && IsTossedAgain(policy, state, rule, decision)
                        && own.Length > 1
                            ? clock.Release(decision.Choice)
                            : 1;
                    if (release == 0)
                        throw Unfit(
                            $"tosses a coin for {policy.Mdp.ChoiceName(decision.Choice)}, which no event ever ends"
                        );
                    decision = decision with { Probability = decision.Probability * weight(release) };
                    total += decision.Probability;
                }

                foreach (ref var decision in own)
                    decision = decision with { Probability = decision.Probability / total };
            }
        }

        return policy.Deciding(decisions);
    }

    /// <summary>After a step without an event, the same rule must come again, or else one that keeps to the action.</summary>
    private static bool IsTossedAgain(Policy policy, int state, int rule, Decision decision)
    {
        var after = policy.Decisions(policy.LaterRule(state, policy.Handed(decision.Law, 0)));
        return after.SequenceEqual(policy.Decisions(rule))
            || (
                after is [var only]
                && only.Choice == decision.Choice
                && policy.LaterRule(state, policy.Handed(only.Law, 0))
                    == policy.LaterRule(state, policy.Handed(decision.Law, 0))
                    ? false
                    : throw Unfit($"changes its action in state {policy.Mdp.StateName(state)} without an event")
            );
    }

    private static EcrmException Unfit(string what) =>
        new(
            QuestionRefusals.RatesCode,
            $"this policy {what}, which has no exact value in a model with rates",
            "an action holds until the next event; an event that changes nothing lets it be chosen again"
        );
}
