using EcrmDsl.Ambiguity;
using EcrmDsl.Generating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Processes;

namespace EcrmDsl.Policies;

/// <summary>A policy with its memory, run on a model, is again a model, with one choice in each state.</summary>
internal sealed class PolicyModel : StateSpace, ISequentialGenerator
{
    private const string Follow = "follow";

    private readonly Policy policy;
    private readonly int? steps;

    /// <summary>Whether each state belongs to one time.</summary>
    private readonly bool isTimed;

    /// <summary>From this time on, the rules stay the same.</summary>
    private readonly int lastChange;
    private readonly double[]? final;

    /// <summary>The rule that serves with the time, the budget, and the side of a coin.</summary>
    private readonly KeyTable keys = new(3);
    private readonly Growing<(int State, int Rule, double Carried, int Side, int Time)> places = new();

    /// <summary>Set if nature picks the laws.</summary>
    private readonly MixedSets.Builder? sets;

    /// <summary>
    /// Under `step` against nature, a threshold is chosen after the coin has fallen. So each side leads to states of its own, and
    /// the first coin is part of the start: a state with the side ~i takes only the i-th decision.
    /// </summary>
    private readonly bool tellsSides;

    /// <summary>While exploring: those of the state at hand, and those of each choice that has been met.</summary>
    private readonly Growing<Outcome> outcomes = new();
    private Outcome[]?[] known;

    private PolicyModel(Policy policy, int? steps, MixedSets.Builder? sets = null, bool tellsSides = false)
    {
        this.policy = policy;
        this.steps = steps;
        this.sets = sets;
        this.tellsSides = tellsSides;
        isTimed = steps is not null && (policy.Mdp.Timeline is not null || policy.Changes.Length > 0 || HearsCosts);
        lastChange = isTimed ? steps!.Value : policy.Changes.LastOrDefault();
        final = steps is null ? null : policy.Mdp.FinalCosts;
        known = new Outcome[]?[policy.Mdp.ChoiceCount];
    }

    /// <summary>Whether its states hold a memory that follows the costs, such as a budget.</summary>
    public bool HearsCosts => policy.MemoryUpdate.HearsCosts;

    public override int Count => places.Count;

    int INextStateGenerator.StateCount => Count;

    bool INextStateGenerator.IsTimed => isTimed;

    public override IReadOnlyList<StateVariable> Variables => policy.Mdp.States.Variables;

    /// <exception cref="EcrmException">The policy misses a state that it reaches, or has too many memories for the limits.</exception>
    public static Mdp Of(Policy policy, Objective objective, Work work) =>
        new PolicyModel(Holding.PerStep(policy), objective.Horizon.Steps).Explore(work);

    /// <summary>The same with the sets of its choices.</summary>
    public static (Mdp Model, MixedSets Sets) Against(AmbiguitySets own, Policy policy, Objective objective, Work work)
    {
        var sets = new MixedSets.Builder(own);
        var tellsSides = objective is { Measure: RiskMeasure.Step, IsNeutral: false };
        var model = new PolicyModel(policy, objective.Horizon.Steps, sets, tellsSides).Explore(work);
        return (model, sets.Build());
    }

    /// <summary>The state of the policy's own model that one of these stands in.</summary>
    public int Original(int state) => places[state].State;

    public override long Value(int state, int variable) => policy.Mdp.States.Value(places[state].State, variable);

    public override string Name(int state) => policy.Mdp.StateName(places[state].State);

    void ISequentialGenerator.AddChoices(int node, MdpBuilder builder)
    {
        var (state, rule, carried, only, time) = places[node];

        // Where each state belongs to one time, no later step leads back to an earlier one.
        if (isTimed && (node == 0 || places[node - 1].Time < time))
            keys.Retire();
        if (rule < 0)
        {
            builder.AddTerminal(node, node, final?[state] ?? 0);
            sets?.AddSide(-1, 1, [new(1, node, final?[state] ?? 0)]);
            sets?.EndState();
            return;
        }

        outcomes.Count = 0;
        var side = 0;
        var decisions = only < 0 ? [policy.Decisions(rule)[~only] with { Probability = 1 }] : policy.Decisions(rule);
        foreach (var (choice, law, chance) in decisions)
        {
            var own = known[choice] ??= sets?.Inner.Outcomes.Outcomes(choice) ?? policy.Mdp.Outcomes(choice);
            for (var h = 0; h < policy.Laws.Length(law); h++)
            {
                var handed = policy.Laws.Length(law) == 1 ? policy.Handed(law, carried) : policy.Laws.Values(law)[h];
                var weight = chance * policy.Laws.Probabilities(law)[h];
                foreach (var (probability, next, cost) in own)
                    outcomes.Add(
                        new(
                            weight * probability,
                            Number(next, policy.MemoryUpdate.After(handed, cost), time + 1, side),
                            cost
                        )
                    );
                sets?.AddSide(choice, weight, outcomes.Span[^own.Length..]);
                side += tellsSides ? 1 : 0;
            }
        }

        sets?.EndState();
        builder.AddChoice(node, builder.Action(Follow), outcomes.Span);
    }

    private Mdp Explore(Work work)
    {
        var limits = policy.Mdp.Limits;
        var explorer = Explorer.OfProduct(
            limits[Limit.States],
            limits[Limit.Transitions] / 4,
            steps,
            "evaluating",
            work,
            limit =>
                limits.Exceeded(
                    limit,
                    limit == Limit.States ? "the policy with its memory has" : "the policy with its memory needs"
                )
        );
        var builder = explorer.Builder;
        builder.Action(Follow);
        (int, double)[] start = [.. policy.Mdp.Start.SelectMany(one => StartsIn(one.State, one.Probability))];
        explorer.Run(this);
        known = [];
        builder.Final = final is null ? null : node => final[places[node].State];
        return builder.Build(this, start, policy.Mdp.Sense).Within(limits);
    }

    private IEnumerable<(int Node, double Probability)> StartsIn(int state, double probability) =>
        tellsSides && policy.Decisions(policy.FirstStepRule(state)).ToArray() is { Length: > 1 } sides
            ? sides.Select((decision, i) => (Number(state, null, 0, ~i), probability * decision.Probability))
            : [(Number(state, null, 0, 0), probability)];

    private int Number(int state, double? carried, int time, int side)
    {
        // At the horizon only the state matters, and the policy need not cover it.
        var rule =
            time == steps ? ~state
            : carried is { } some ? policy.LaterRule(state, some, time)
            : policy.FirstStepRule(state, time);
        var needsCarried =
            rule >= 0
            && HearsCosts
            && !policy.Mdp.IsOver(state)
            && policy.Decisions(rule) is not [{ Law: not PolicyBuilder.NoThreshold }];
        var kept = needsCarried ? carried ?? 0 : 0;
        var node = keys.Add([
            ((long)Math.Min(time, lastChange) << 32) | (uint)rule,
            BitConverter.DoubleToInt64Bits(kept),
            side,
        ]);
        if (node == places.Count)
            places.Add((state, rule, kept, side, time));
        return node;
    }
}
