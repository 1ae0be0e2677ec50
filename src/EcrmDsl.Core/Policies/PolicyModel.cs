using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Policies;

/// <summary>A policy with its memory, run on a model, is again a model, with one choice in each state.</summary>
internal sealed class PolicyModel : StateSpace
{
    private readonly Policy policy;

    /// <summary>The rule that serves with the time, and the budget.</summary>
    private readonly KeyTable keys = new(2);
    private readonly Growing<(int State, int Rule, double Carried)> places = new();

    private PolicyModel(Policy policy) => this.policy = policy;

    public override int Count => places.Count;

    public override IReadOnlyList<StateVariable> Variables => policy.Mdp.States.Variables;

    /// <exception cref="EcrmException">The policy misses a state that it reaches, or has too many memories for the limits.</exception>
    public static Mdp Of(Policy policy, Objective objective, Work work) =>
        new PolicyModel(policy).Explore(objective.Horizon.Steps, work);

    /// <summary>The state of the policy's own model that one of these stands in.</summary>
    public int Original(int state) => places[state].State;

    public override long Value(int state, int variable) => policy.Mdp.States.Value(places[state].State, variable);

    public override string Name(int state) => policy.Mdp.StateName(places[state].State);

    private Mdp Explore(int? steps, Work work)
    {
        var (mdp, builder, ends, outcomes) = (policy.Mdp, new MdpBuilder(), new List<int>(), new Growing<Outcome>());
        var (act, known, final) = (
            builder.Action("follow"),
            new Outcome[]?[mdp.ChoiceCount],
            steps is null ? null : mdp.FinalCosts
        );
        var isTimed =
            steps is not null
            && (mdp.Timeline is not null || policy.Changes.Length > 0 || policy.MemoryUpdate.HearsCosts);
        var lastTime = isTimed ? steps!.Value : policy.Changes.LastOrDefault();
        int Add(int state, double? carried, int time)
        {
            // At the horizon only the state matters, and the policy need not cover it.
            var rule =
                time == steps ? ~state
                : carried is { } some ? policy.LaterRule(state, some, time)
                : policy.FirstStepRule(state, time);
            var kept =
                rule >= 0
                && policy.MemoryUpdate.HearsCosts
                && !mdp.IsOver(state)
                && policy.Decisions(rule) is not [{ Law: not PolicyBuilder.NoThreshold }]
                    ? carried ?? 0
                    : 0;
            var number = keys.Add([
                ((long)Math.Min(time, lastTime) << 32) | (uint)rule,
                BitConverter.DoubleToInt64Bits(kept),
            ]);
            if (number == places.Count)
                places.Add((state, rule, kept));
            return number;
        }

        var start = Array.ConvertAll(mdp.Start, one => (Add(one.State, null, 0), one.Probability));
        for (var (at, time) = (0, -1); at < Count; at++)
        {
            if (at == ends.LastOrDefault())
            {
                work.Report("evaluating", Numbers.Count(Count, "case"));
                ends.Add(Count);
                time++;
            }

            var (state, rule, carried) = places[at];
            if (rule < 0)
            {
                builder.AddTerminal(at, at, final?[state] ?? 0);
                continue;
            }

            outcomes.Count = 0;
            foreach (var (choice, law, chance) in policy.Decisions(rule))
            {
                for (var h = 0; h < policy.Laws.Length(law); h++)
                {
                    var (handed, weight) = (
                        policy.Laws.Length(law) == 1 ? policy.Handed(law, carried) : policy.Laws.Values(law)[h],
                        chance * policy.Laws.Probabilities(law)[h]
                    );
                    foreach (var (probability, next, cost) in known[choice] ??= mdp.Outcomes(choice))
                        outcomes.Add(
                            new(
                                weight * probability,
                                Add(next, policy.MemoryUpdate.After(handed, cost), time + 1),
                                cost
                            )
                        );
                }
            }

            builder.AddChoice(at, act, outcomes.Span);
            mdp.Limits.Check(Limit.States, Count, "the policy with its memory has", null);
            mdp.Limits.Check(Limit.Transitions, 4 * builder.StoredEntries, "the policy with its memory needs", null);
        }

        builder.Timeline = ends.Count > steps ? new([.. ends], isTimed) : null;
        builder.Final = final is null ? null : at => final[places[at].State];
        return builder.Build(this, start, mdp.Sense).Within(mdp.Limits);
    }
}
