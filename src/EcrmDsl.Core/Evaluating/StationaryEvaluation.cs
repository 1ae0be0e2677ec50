using EcrmDsl.Chains;
using EcrmDsl.Iterating;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Evaluating;

/// <summary>The discounted means under a policy that remembers nothing. Its chain is one of states, so no walk over its memory is needed.</summary>
internal static class StationaryEvaluation
{
    /// <summary>Whether a policy has one rule in every state, and hands nothing on.</summary>
    public static bool Serves(Policy policy, Objective objective) =>
        objective is { IsDiscountedForEver: true, IsNeutral: true }
        && policy is { UsesThresholds: false, MemoryUpdate.HearsCosts: false, Changes: [] }
        && policy.RuleCount == policy.Mdp.StateCount
        && Enumerable.Range(0, policy.RuleCount).All(state => policy.CoversAt(state, 0));

    /// <summary>The chain may reuse the room of an earlier one.</summary>
    public static EndlessChain ChainOf(
        Policy policy,
        Objective objective,
        double accuracy,
        Work work,
        ChainBuilder? room = null
    )
    {
        var mdp = policy.Mdp;
        var rows = room ?? new ChainBuilder();
        rows.Clear();
        rows.Reserve(
            policy
                .AllDecisions.Take(policy.DecisionCount)
                .Sum(decision => (long)mdp.Rows.Length(mdp.RowOf[decision.Choice]))
        );
        for (var state = 0; state < mdp.StateCount; state++)
        {
            var decisions = policy.Decisions(policy.FirstStepRule(state));
            if (decisions.Length == 1)
            {
                rows.AddRow(mdp.Rows, mdp.RowOf[decisions[0].Choice]);
                continue;
            }

            foreach (var (choice, _, chance) in decisions)
            {
                for (var at = mdp.Rows.Starts[mdp.RowOf[choice]]; at < mdp.Rows.Starts[mdp.RowOf[choice] + 1]; at++)
                    rows.Add(mdp.Rows.AllValues[at], chance * mdp.Rows.AllProbabilities[at]);
            }

            rows.EndRow();
        }

        return new(rows.Build(), mdp.Start, null, objective, mdp, work) { Accuracy = accuracy };
    }

    public static CertifiedValue[] Of(
        Policy policy,
        Objective objective,
        IEnumerable<Amount> amounts,
        double accuracy,
        Work work,
        ChainBuilder? room = null
    )
    {
        var chain = ChainOf(policy, objective, accuracy, work, room);
        CertifiedValue Total(Amount amount)
        {
            var means = new double[policy.Mdp.StateCount];
            var size = 0.0;
            for (var state = 0; state < means.Length; state++)
            {
                foreach (var (choice, _, chance) in policy.Decisions(policy.FirstStepRule(state)))
                {
                    means[state] += chance * amount.Means[choice];
                    size = Math.Max(size, Math.Abs(amount.Means[choice]));
                }
            }

            // A mean of several outcomes may have cancelled, and is then rounded like the largest of them.
            size = amount.Laws.Longest == 1 ? size : amount.Range.Magnitude;
            return chain.Evaluate(
                means,
                size,
                (amount.Laws.Longest + policy.Mdp.MostActions + 4) * Kernels.Roundoff,
                hasOneSign: amount.Range.Low >= 0 || amount.Range.High <= 0
            );
        }

        return [.. amounts.Select(Total)];
    }
}
