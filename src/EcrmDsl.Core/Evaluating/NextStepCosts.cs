using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Evaluating;

/// <summary>The distribution of the next step's cost under a policy, as seen from the decision before it.</summary>
internal sealed class NextStepCosts(PolicyNodes nodes, Mdp mdp, Objective objective)
{
    private readonly Growing<double> costs = new();
    private readonly Growing<double> probabilities = new();
    private double mean;

    /// <summary>ρ of the cost of the step at this time, after a node.</summary>
    public double Measure(int node, int time)
    {
        var total = 0.0;
        for (var handed = 0; handed < nodes.Cases(node); handed++)
        {
            costs.Count = probabilities.Count = 0;
            var mixing = new Mixing(nodes.Policy, mdp, objective.IsNeutral ? null : costs, probabilities);
            nodes.Visit(node, handed, 1, time, ref mixing);
            mean = mixing.Mean;
            total += nodes.ChanceOf(node, handed) * Rho();
        }

        return total;
    }

    /// <summary>ρ of the final cost after a node.</summary>
    public double Closing(int node, double[] final)
    {
        var rows = nodes.Policy.Mdp.Rows;
        var row = nodes.Row(node);
        costs.Count = probabilities.Count = 0;
        foreach (var state in rows.Values(row))
            costs.Add(final[state]);
        probabilities.AddRange(rows.Probabilities(row));
        mean = Risk.Mean(costs.Span, probabilities.Span);
        return Rho();
    }

    private double Rho() => objective.Rho(mean, costs.Span, probabilities.Span);

    private struct Mixing(Policy policy, Mdp mdp, Growing<double>? costs, Growing<double> probabilities) : IRuleVisitor
    {
        public double Mean { get; private set; }

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public void Visit(int state, double carried, int rule, double probability)
        {
            foreach (var decision in policy.Decisions(rule))
            {
                var weight = probability * decision.Probability;
                Mean += weight * mdp.MeanCost[decision.Choice];
                if (costs is null)
                    continue;
                if (mdp.Costs.Longest == 1)
                {
                    costs.Add(mdp.MeanCost[decision.Choice]);
                    probabilities.Add(weight);
                    continue;
                }

                costs.AddRange(mdp.Costs.Values(mdp.CostsOf[decision.Choice]));
                var own = mdp.Costs.Probabilities(mdp.CostsOf[decision.Choice]);
                var weighted = probabilities.Extend(own.Length);
                for (var j = 0; j < own.Length; j++)
                    weighted[j] = weight * own[j];
            }
        }
    }
}
