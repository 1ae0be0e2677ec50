using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Explaining;

/// <summary>What is found out about a solve by further solves, or by following its policy.</summary>
/// <param name="Solution">The solve.</param>
/// <param name="Options">Its options.</param>
/// <param name="Own">The policy's exact worth, unless that is the solve's value itself.</param>
/// <param name="Caution">What caution does, if the objective asks for any and this is its true optimum.</param>
/// <param name="Digest">The policy in practice, unless it has too many states, or too many rules on its budget, to follow them all.</param>
internal sealed record SolveSummary(
    Solution Solution,
    SolveOptions Options,
    Evaluation? Own,
    Caution? Caution,
    PolicyDigest? Digest
)
{
    private const int MostBudgetRules = 1_000_000;
    private const int MostSideBySide = 8_000_000;

    public GridCheck? Grid { get; init; }

    public Ties? Ties { get; private init; }

    /// <summary>In the place of the digest, for a large policy of a factored process.</summary>
    public PolicyExcerpt? Excerpt { get; init; }

    public Robustness? Robustness { get; init; }

    public static SolveSummary Of(Model model, Solution solution, SolveOptions options, Work work)
    {
        var objective = solution.Objective;
        Evaluation? Own() => objective.IsNeutral && !options.FollowsThePaper ? null : Evaluation.Of(solution, work);
        if (solution.Policy is { MemoryUpdate.HearsCosts: true, RuleCount: > MostBudgetRules })
            return new(solution, options, Own(), null, null) { Grid = GridCheck.Of(model, solution, work) };
        var isTrueOptimum =
            solution.Converged
            && options is { Tau: 0, Grid: null, Thresholds: null }
            && !(options.Deterministic && solution.IsConstrained)
            && !solution.Mdp.IsRobust(objective);

        // Following a policy is work for one thread, so the parts run side by side where their memory is of no account.
        Evaluation? own = null;
        Caution.Rival? bold = null;
        PolicyDigest? digest = null;
        var excerpt = solution.IsConstrained ? null : PolicyExcerpt.Of(solution.Policy, objective, work);
        Action[] parts =
        [
            () =>
            {
                digest = excerpt is null ? new(solution.Policy, objective, work) : null;
                _ = digest?.Visits;
            },
            () => bold = isTrueOptimum && !objective.IsNeutral ? Caution.Rival.Of(solution, work) : null,
            () => own = Own(),
        ];
        Chunks.Each(
            solution.Mdp.Process.Factored is not null || solution.Mdp.Rows.Entries > MostSideBySide
                ? work with
                {
                    Threads = 1,
                }
                : work,
            parts.Length,
            part =>
            {
                Garbage.Collect(solution.Mdp);
                parts[part]();
            }
        );
        var caution = bold is null ? null : Caution.Of(solution, own!, bold);
        return new(solution, options, own, caution, digest)
        {
            Excerpt = excerpt,
            Ties = Ties.Of(solution, work),
            Robustness = Robustness.Of(solution, work),
            Grid = GridCheck.Of(model, solution, work),
        };
    }
}
