using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;

namespace EcrmDsl.Simplifying;

/// <summary>
/// What a search adds to the cost of a table that breaks requirements: a step, so that keeping them comes first, and a slope that
/// leads back to them.
/// </summary>
internal sealed class Penalty(Solution optimum)
{
    private readonly IReadOnlyList<RequirementStatus> kept = optimum.Constrained?.Statuses ?? [];
    private readonly double step = 3 * (Math.Abs(optimum.Value) + optimum.Mdp.LargestAbsoluteCost) + 1e-100;

    public IReadOnlyList<Requirement> Requirements { get; } = optimum.Plan.Requirements;

    /// <summary>About how many plain evaluations it takes to judge a table.</summary>
    public int Passes =>
        Requirements
            .SelectMany(one => one.Quantities)
            .Distinct()
            .Sum(quantity =>
                quantity.NeedsTotal ? 20
                : quantity is Quantity.Reaching ? 4
                : 1
            );

    public double Of(Policy policy, Work work)
    {
        if (kept.Count == 0)
            return 0;
        var compliance = new Compliance(policy, optimum.Objective, work);
        return compliance
            .Of(Requirements)
            .Zip(kept)
            .Where(pair => !pair.First.Met)
            .Sum(pair =>
                step
                + (pair.First.NeverEnds ? 0 : compliance.Of(pair.First.Requirement.Excess).Value)
                    * (3 * pair.Second.Price!.Value + step / (1 + Math.Abs(pair.Second.Right)))
            );
    }
}
