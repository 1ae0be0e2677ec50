using EcrmDsl.Graphs;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Properties;

/// <summary>Judges a given policy where the optimum of a property is infinite.</summary>
internal static class Divergence
{
    /// <summary>Null if the policy's total is infinite too, as it is when its chain has a closed class that counts.</summary>
    /// <param name="policy">A policy for <see cref="Property.Whole"/>.</param>
    /// <param name="property">The infinite property.</param>
    /// <param name="objective">Its objective.</param>
    /// <param name="work">Progress and cancellation.</param>
    public static Evaluation? Evaluate(Policy policy, Property property, Objective objective, Work work)
    {
        var chain = PolicyModel.Of(policy.In(new(property.Counting!())), objective, work);
        var closed = MaximalEndComponents.Among(chain, _ => true, work).Inside;
        return closed.Where((isClosed, choice) => isClosed && chain.MeanCost[choice] != 0).Any()
            ? null
            : Evaluation.Of(policy, objective, work);
    }
}
