using EcrmDsl.Models;

namespace EcrmDsl.Policies;

/// <summary>Carries a policy over to another model, by the names of states and actions. It does not cover a state where it cannot be followed.</summary>
internal sealed class PolicyTransfer(Policy policy)
{
    private readonly Mdp own = policy.Mdp;
    private readonly Lazy<Dictionary<string, int>> byName = new(() =>
        Enumerable.Range(0, policy.Mdp.StateCount).DistinctBy(policy.Mdp.StateName).ToDictionary(policy.Mdp.StateName)
    );

    public Policy To(Mdp other)
    {
        if (own.MovesLike(other) || IsAlike(other))
            return policy.In(other);
        var rules = new PolicyBuilder(other, policy.MemoryUpdate);
        var first = new List<int> { 0 };
        var starts = new List<int>();
        var lists = new List<int>();
        for (var state = 0; state < other.StateCount; state++, first.Add(starts.Count))
        {
            var twin = other.IsTerminal(state) ? -1 : byName.Value.GetValueOrDefault(other.StateName(state), -1);
            foreach (var time in twin >= 0 && policy.Covers(twin) ? policy.PeriodsOf(twin) : [0])
            {
                if (twin >= 0 && policy.CoversAt(twin, time))
                    Copy(twin, time, rules, other, state);
                starts.Add(time);
                lists.Add(rules.EndList(state));
            }
        }

        return rules.Build(policy.Changes.Length == 0 ? null : new([.. first], [.. starts], [.. lists]));
    }

    /// <summary>Whether the states and their actions are the same, in the same order.</summary>
    private bool IsAlike(Mdp other) =>
        own.FirstChoice.AsSpan().SequenceEqual(other.FirstChoice)
        && own.ActionOf.AsSpan().SequenceEqual(other.ActionOf)
        && own.ActionNames.SequenceEqual(other.ActionNames)
        && own.States.Variables.Count == other.States.Variables.Count
        && own.States.Variables.Zip(other.States.Variables)
            .Index()
            .All(one =>
            {
                var (mine, theirs) = one.Item;
                return (mine.Labels ?? []).SequenceEqual(theirs.Labels ?? [])
                    && Enumerable
                        .Range(0, own.StateCount)
                        .All(state => own.States.Value(state, one.Index) == other.States.Value(state, one.Index));
            });

    private void Copy(int twin, int time, PolicyBuilder rules, Mdp other, int state)
    {
        var from = policy.FirstStepRule(twin, time);
        var to = policy.LaterRules(twin, time).To;
        Decision Moved(Decision decision) =>
            decision with
            {
                Choice = StateNames.FindChoice(other, state, own.ActionName(decision.Choice)),
                Law =
                    decision.Law == PolicyBuilder.NoThreshold
                        ? decision.Law
                        : rules.Law(policy.Laws.Values(decision.Law), policy.Laws.Probabilities(decision.Law)),
            };
        var moved = Enumerable
            .Range(from, to - from)
            .Select(rule => Array.ConvertAll(policy.Decisions(rule).ToArray(), Moved))
            .ToList();
        if (moved.Exists(rule => rule.Any(decision => decision.Choice < 0)))
            return;
        foreach (var (i, rule) in moved.Index())
            rules.AddRule(rule, policy.UpTo(from + i));
    }
}
