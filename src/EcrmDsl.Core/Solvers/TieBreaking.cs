using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Solvers;

/// <summary>In a model that counts the time, keeps a state's action of the time before wherever that is as good, so that no tie shows as a change.</summary>
internal static class TieBreaking
{
    public static Iterate Of(Iterate found, Objective objective)
    {
        var mdp = found.Policy.Mdp;
        var values = found.StateValues;
        var policy = found.Policy;
        var places = Moment.Places(mdp);
        var latest = new int[mdp.StateCount];
        var choices = new int[mdp.StateCount];
        var ahead = new double[mdp.Rows.Count];
        var tie = found.ErrorBound / objective.Weight(objective.Horizon.Steps);
        var lost = 0.0;
        Kernels.RowProducts(mdp.Rows, 0, ahead.Length, values, ahead);
        for (var state = 0; state < choices.Length; state++)
        {
            choices[state] = policy.Likeliest(policy.FirstStepRule(state)).Choice;
            for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
            {
                var worse = mdp.MeanCost[choice] + objective.StepDiscount * ahead[mdp.RowOf[choice]] - values[state];
                if (mdp.ActionOf[choice] == latest[places[state]] && choice != choices[state] && worse <= tie)
                {
                    choices[state] = choice;
                    lost = found.ErrorBound;
                }
            }

            latest[places[state]] = mdp.ActionOf[choices[state]];
        }

        return found with
        {
            Policy = PolicyBuilder.Table(mdp, choices),
            ErrorBound = found.ErrorBound + lost,
            ValueError = found.ValueError + lost,
        };
    }
}
