using EcrmDsl.Models;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>Why the optimal policy acts as it does in one state at one time. A terminal state has no actions and no digest.</summary>
internal sealed record Reasons(
    Solution Solution,
    Moment Moment,
    IReadOnlyList<ActionValue> Actions,
    double Error,
    PolicyDigest? Digest
)
{
    public static Reasons Of(Solution solution, Moment moment, Work work)
    {
        if (solution.Mdp.IsTerminal(moment.State))
            return new(solution, moment, [], 0, null);
        var (actions, error) = ActionValue.All(solution, moment, () => solution.ListedFrom(moment, work), work);
        return new(solution, moment, actions, error, new(solution.Policy, solution.Objective, work));
    }
}
