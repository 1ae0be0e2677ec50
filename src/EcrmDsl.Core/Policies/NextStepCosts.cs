namespace EcrmDsl;

/// <summary>The distribution of the next step's cost under a policy, as seen from the decision before it.</summary>
internal sealed class NextStepCosts(Policy policy)
{
    private readonly Growing<double> costs = new();
    private readonly Growing<double> probabilities = new();

    /// <summary>ρ of that cost, after a choice with this row has handed on this threshold.</summary>
    public double Measure(int row, double threshold, Objective objective)
    {
        var mdp = policy.Mdp;
        var next = mdp.Rows.Values(row);
        var (mean, neutral) = (0.0, objective.IsNeutral);
        costs.Count = probabilities.Count = 0;
        for (var i = 0; i < next.Length; i++)
        {
            foreach (var decision in policy.Decisions(policy.LaterRule(next[i], threshold)))
            {
                var weight = mdp.Rows.Probabilities(row)[i] * decision.Probability;
                mean += weight * mdp.MeanCost[decision.Choice];
                if (neutral)
                    continue;
                costs.AddRange(mdp.Costs.Values(mdp.CostsOf[decision.Choice]));
                foreach (var probability in mdp.Costs.Probabilities(mdp.CostsOf[decision.Choice]))
                    probabilities.Add(weight * probability);
            }
        }

        if (neutral)
            return mean;
        DistributionsBuilder<double>.Sort(costs.Span, probabilities.Span);
        return Risk.Measure(costs.Span, probabilities.Span, objective);
    }
}
