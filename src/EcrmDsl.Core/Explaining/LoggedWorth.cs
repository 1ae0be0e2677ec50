using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>What the behaviour in a log is worth, as a cost.</summary>
/// <param name="AsAsked">Under the question, which may be about the worst case.</param>
/// <param name="AsObserved">With the log's own shares; null if it could not be worked out.</param>
internal sealed record LoggedWorth(CertifiedValue AsAsked, CertifiedValue? AsObserved)
{
    public static LoggedWorth? Of(Mdp mdp, Objective objective, Work work)
    {
        var logged = DeclaredPolicy.Follow(mdp, state => LoggedPolicy.In(mdp, state), work, objective.Horizon.Steps);
        return Solver.Attempt(logged, objective, work) is { } asked
            ? new(asked, mdp.IsRobust(objective) ? Robustness.AsStated(logged, objective, work) : asked)
            : null;
    }
}
