using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Solving;

namespace EcrmDsl.Tool.Answers;

/// <summary>The findings about a solve that take further solves, or a walk through the whole policy.</summary>
internal sealed class SolveExplanation
{
    private readonly SolveSummary summary;
    private readonly Evidence? evidence;

    internal SolveExplanation(SolveSummary summary, Evidence? evidence)
    {
        this.summary = summary;
        this.evidence = evidence;
    }

    public CautionFields? Caution =>
        summary.Caution is { } caution
            ? new(
                Mdp.Shown(caution.Price),
                Mdp.Shown(0 - caution.Gain),
                caution.Error,
                caution.Bold.Value,
                caution.Bold.Expected
            )
            : null;

    public TieFields? Ties => summary.Ties is { } ties ? new(ties.Count, Mdp.StateName(ties.State), ties.Action) : null;

    public CoarseFields? Coarse =>
        summary.Grid is { } check
            ? new(
                check.Coarse?.Value ?? double.NaN,
                check.Coarse?.ErrorBound ?? double.NaN,
                check.Obstacle,
                check.Discretisation.Grids.ToDictionary(grid => grid.Variable, grid => grid.Step),
                check.Discretisation.Slices
            )
            : null;

    public OrdinaryFields? Ordinary =>
        summary.Robustness is { } both
            ? new(both.Ordinary.Value, Mdp.Shown(both.OrdinaryAtWorst?.Cost ?? double.NaN))
            : null;

    /// <summary>At the least observed choice that the policy relies on.</summary>
    public double? UnseenChance =>
        evidence is { Relied: [var least, ..] } ? evidence.Unseen(least, Solution.Objective) : null;

    public JsonNode? Policy =>
        Solution.Target?.NoPolicy is null && Solution.Target?.Parts is null
            ? AnswerJson.Saved(Solution.Policy, Solution.Objective)
            : null;

    private Solution Solution => summary.Solution;

    private Mdp Mdp => Solution.Mdp;
}

/// <summary>Against the risk-neutral policy: what caution costs in the mean, and gains under the measure.</summary>
internal sealed record CautionFields(
    double Cost,
    double Gain,
    double ErrorBound,
    double NeutralValue,
    double NeutralExpected
);

/// <summary>The number of states in which another action is as good, and one such action.</summary>
internal sealed record TieFields(int States, string State, string Action);

/// <summary>The optimum with grids and slices twice as coarse as these, or the obstacle to finding it.</summary>
internal sealed record CoarseFields(
    double Value,
    double ErrorBound,
    string? Obstacle,
    Dictionary<string, double> Grids,
    IReadOnlyList<string> Slices
);

/// <summary>The policy that trusts the probabilities: its value if they are right, and in the worst case.</summary>
internal sealed record OrdinaryFields(double Nominal, double Value);
