using EcrmDsl.Diagnostics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;

namespace EcrmDsl.Explaining;

/// <summary>What other limits for one requirement would be worth, with the rest in force.</summary>
/// <param name="Requirement">The first one that binds, or else the first.</param>
/// <param name="Against">Its terms, turned so that less is better.</param>
/// <param name="Limit">The level that it allows them.</param>
/// <param name="Summary">The frontier; null if that would take long.</param>
internal sealed record RequirementCurve(Requirement Requirement, Terms Against, double Limit, FrontierSummary? Summary)
{
    /// <summary>Of transitions, times the memory that a solve needs: a few seconds for all the points.</summary>
    private const double AffordableSize = 5e5;

    /// <summary>Where the solve's policy lies.</summary>
    public FrontierCorner Chosen { get; private init; }

    public static RequirementCurve Of(
        ConstraintSummary constraints,
        IEnumerable<(string Name, Policy Policy)> declared,
        Work work
    )
    {
        var solution = constraints.Solution;
        var all = constraints.Statuses.Select(status => status.Requirement).ToList();
        var mdp = solution.Mdp;
        var objective = solution.Objective;
        var one = (
            constraints.Statuses.FirstOrDefault(status => status.Price > 0) ?? constraints.Statuses[0]
        ).Requirement;
        var (against, limit) = Split(one);
        var size =
            (double)mdp.TransitionCount
            * (mdp.IsTimed ? 1 : objective.Horizon.Steps ?? 1)
            * (objective.IsNeutral ? 1 : 10)
            * (
                !objective.IsThePapers || all.Exists(other => other.Quantities.Any(quantity => quantity.NeedsTotal))
                    ? 2000
                    : 1
            );
        if (size > AffordableSize)
            return new(one, against, limit, null);
        all.Remove(one);
        try
        {
            var plan = solution.Plan.Requiring(all).Trading(against, null);
            var frontier = new Frontier(plan, null, work);
            return new(one, against, limit, FrontierSummary.Of(frontier, plan, declared, work))
            {
                Chosen = frontier.Place(solution.Policy),
            };
        }
        catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.Unbounded or Cause.Unsettled)
        {
            return new(one, against, limit, null);
        }
    }

    private static (Terms Against, double Limit) Split(Requirement requirement)
    {
        var (_, left, isAtMost, right) = requirement;
        var (low, high) = isAtMost ? (left, right) : (right, left);
        static string Bracketed(Terms terms) =>
            terms is { Constant: 0, Multiples.Count: 1 } ? terms.Text : $"({terms.Text})";
        return !high.Quantities.Any() ? (low, high.Constant)
            : !low.Quantities.Any()
                ? (high.Times(-1) with { Per = high.Per, Text = "-" + Bracketed(high) }, 0 - low.Constant)
            : (requirement.Excess with { Text = $"{low.Text} - {Bracketed(high)}" }, 0);
    }
}
