using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;

namespace EcrmDsl.Explaining;

/// <summary>A frontier, with some named policies placed on it.</summary>
/// <param name="Frontier">The curve.</param>
/// <param name="Plan">Its model and query, whose requirements hold all along it.</param>
/// <param name="Policies">Each policy's place, and how it stands with those requirements.</param>
/// <param name="Findings">What should be said beside it.</param>
internal sealed record FrontierSummary(
    Frontier Frontier,
    Plan Plan,
    IReadOnlyList<(RankedPolicy Ranked, IReadOnlyList<RequirementStatus> Requirements)> Policies,
    IReadOnlyList<Diagnostic> Findings
)
{
    public Mdp Mdp => Plan.Mdp;

    public Objective Objective => Plan.Objective;

    public static FrontierSummary Of(
        Frontier frontier,
        Plan plan,
        IEnumerable<(string Name, Policy Policy)> named,
        Work work
    )
    {
        var objective = plan.Objective;
        var judged = new Dictionary<string, IReadOnlyList<RequirementStatus>>();
        var placed = new List<(string, Policy)>();
        var findings = new List<Diagnostic>();
        foreach (var (name, policy) in named)
        {
            try
            {
                _ = Evaluation.Of(policy, objective.Neutral, work);
                _ = frontier.Place(policy);
                judged[name] = new Compliance(policy, objective, work).Of(plan.Requirements);
                placed.Add((name, policy));
            }
            catch (EcrmException error) when (error.Cause is Cause.Infinite or Cause.OverLimit or Cause.Unsettled)
            {
                findings.Add(
                    new(Severity.Notice, "N422", $"the policy `{name}` is left out: {error.Diagnostics[0].Message}")
                );
            }
        }

        if (!frontier.Converged)
            findings.Add(
                new(
                    Severity.Warning,
                    "W420",
                    $"the frontier's error bound is {Numbers.Bound(frontier.ErrorBound)}, short of the tolerance {Numbers.Short(frontier.Tolerance, 2)}",
                    $"it has too many corners to list: ask for a larger {Setting.Tolerance}"
                )
            );
        return new(
            frontier,
            plan,
            [.. RankedPolicy.Among(frontier, placed).Select(one => (one, judged[one.Name]))],
            findings
        );
    }
}
