using EcrmDsl.Ambiguity;
using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Policies;

/// <summary>A policy with its memory, run on a model, is again a model, with one choice in each state.</summary>
internal sealed class PolicyModel : StateSpace
{
    private readonly Policy policy;

    /// <summary>The rule that serves with the time, the budget, and the side of a coin.</summary>
    private readonly KeyTable keys = new(3);
    private readonly Growing<(int State, int Rule, double Carried, int Side)> places = new();

    /// <summary>Set if nature picks the laws.</summary>
    private readonly MixedSets.Builder? sets;

    /// <summary>
    /// Under `step` against nature, a threshold is chosen after the coin has fallen. So each side leads to states of its own, and
    /// the first coin is part of the start: a state with the side ~i takes only the i-th decision.
    /// </summary>
    private readonly bool tellsSides;

    private PolicyModel(Policy policy, MixedSets.Builder? sets = null, bool tellsSides = false)
    {
        this.policy = policy;
        this.sets = sets;
        this.tellsSides = tellsSides;
    }

    /// <summary>Whether its states hold a memory that follows the costs, such as a budget.</summary>
    public bool HearsCosts => policy.MemoryUpdate.HearsCosts;

    public override int Count => places.Count;

    public override IReadOnlyList<StateVariable> Variables => policy.Mdp.States.Variables;

    /// <exception cref="EcrmException">The policy misses a state that it reaches, or has too many memories for the limits.</exception>
    public static Mdp Of(Policy policy, Objective objective, Work work) =>
        new PolicyModel(Holding.PerStep(policy)).Explore(objective.Horizon.Steps, work);

    /// <summary>The same with the sets of its choices.</summary>
    public static (Mdp Model, MixedSets Sets) Against(AmbiguitySets own, Policy policy, Objective objective, Work work)
    {
        var sets = new MixedSets.Builder(own);
        var model = new PolicyModel(policy, sets, objective is { Measure: RiskMeasure.Step, IsNeutral: false }).Explore(
            objective.Horizon.Steps,
            work
        );
        return (model, sets.Build());
    }

    /// <summary>The state of the policy's own model that one of these stands in.</summary>
    public int Original(int state) => places[state].State;

    public override long Value(int state, int variable) => policy.Mdp.States.Value(places[state].State, variable);

    public override string Name(int state) => policy.Mdp.StateName(places[state].State);

    private Mdp Explore(int? steps, Work work)
    {
        var mdp = policy.Mdp;
        var builder = new MdpBuilder();
        var ends = new List<int>();
        var outcomes = new Growing<Outcome>();
        var act = builder.Action("follow");
        var known = new Outcome[]?[mdp.ChoiceCount];
        var final = steps is null ? null : mdp.FinalCosts;
        var isTimed =
            steps is not null
            && (mdp.Timeline is not null || policy.Changes.Length > 0 || policy.MemoryUpdate.HearsCosts);
        var lastTime = isTimed ? steps!.Value : policy.Changes.LastOrDefault();
        int Add(int state, double? carried, int time, int side)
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
                side,
            ]);
            if (number == places.Count)
                places.Add((state, rule, kept, side));
            return number;
        }

        (int, double)[] start =
        [
            .. mdp.Start.SelectMany(one =>
                tellsSides && policy.Decisions(policy.FirstStepRule(one.State)).ToArray() is { Length: > 1 } sides
                    ? sides.Select(
                        (decision, i) => (Add(one.State, null, 0, ~i), one.Probability * decision.Probability)
                    )
                    : [(Add(one.State, null, 0, 0), one.Probability)]
            ),
        ];
        for (int at = 0, time = -1; at < Count; at++)
        {
            if (at == ends.LastOrDefault())
            {
                work.Report("evaluating", Numbers.Count(Count, "case"));
                ends.Add(Count);
                time++;
                if (isTimed)
                    keys.Retire();
            }

            var (state, rule, carried, only) = places[at];
            if (rule < 0)
            {
                builder.AddTerminal(at, at, final?[state] ?? 0);
                sets?.AddSide(-1, 1, [new(1, at, final?[state] ?? 0)]);
                sets?.EndState();
                continue;
            }

            outcomes.Count = 0;
            var side = 0;
            foreach (
                var (choice, law, chance) in only < 0
                    ? [policy.Decisions(rule)[~only] with { Probability = 1 }]
                    : policy.Decisions(rule)
            )
            {
                for (var h = 0; h < policy.Laws.Length(law); h++)
                {
                    var handed =
                        policy.Laws.Length(law) == 1 ? policy.Handed(law, carried) : policy.Laws.Values(law)[h];
                    var weight = chance * policy.Laws.Probabilities(law)[h];
                    var own = known[choice] ??= sets?.Inner.Outcomes.Outcomes(choice) ?? mdp.Outcomes(choice);
                    foreach (var (probability, next, cost) in own)
                        outcomes.Add(
                            new(
                                weight * probability,
                                Add(next, policy.MemoryUpdate.After(handed, cost), time + 1, side),
                                cost
                            )
                        );
                    sets?.AddSide(choice, weight, outcomes.Span[^own.Length..]);
                    side += tellsSides ? 1 : 0;
                }
            }

            sets?.EndState();
            builder.AddChoice(at, act, outcomes.Span);
            mdp.Limits.Check(Limit.States, Count, "the policy with its memory has", null);
            mdp.Limits.Check(Limit.Transitions, 4 * builder.StoredEntries, "the policy with its memory needs", null);
        }

        builder.Timeline = ends.Count > steps ? new([.. ends], isTimed) : null;
        builder.Final = final is null ? null : at => final[places[at].State];
        return builder.Build(this, start, mdp.Sense).Within(mdp.Limits);
    }
}
