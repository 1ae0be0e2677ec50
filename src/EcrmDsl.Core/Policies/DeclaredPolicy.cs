using EcrmDsl.Models;

namespace EcrmDsl.Policies;

internal static class DeclaredPolicy
{
    /// <summary>Asks a rule about each state that it reaches within the steps, and about no other: elsewhere it need not make sense.</summary>
    public static Policy Follow(
        Mdp mdp,
        Func<int, (int Choice, double Probability)[]> rule,
        Work work,
        int? steps = null
    )
    {
        var decisions = new Decision[]?[mdp.StateCount];
        var followed = new bool[mdp.Rows.Count];
        var waiting = new Queue<(int State, int Time)>(mdp.Start.Select(start => (start.State, 0)));
        while (waiting.TryDequeue(out var reached))
        {
            var (state, time) = reached;
            if (decisions[state] is not null || mdp.IsTerminal(state) || time == steps)
                continue;
            work.Cancellation.ThrowIfCancellationRequested();
            foreach (
                var decision in decisions[state] = [
                    .. rule(state)
                        .Select(pick => new Decision(pick.Choice, PolicyBuilder.NoThreshold, pick.Probability)),
                ]
            )
            {
                var row = mdp.RowOf[decision.Choice];
                foreach (var next in followed[row] ? [] : mdp.Rows.Values(row))
                    waiting.Enqueue((next, time + 1));
                followed[row] = true;
            }
        }

        var policy = new PolicyBuilder(mdp);
        foreach (var own in decisions)
        {
            if (own is not null)
                policy.AddRule(own);
            policy.EndState();
        }

        return policy.Build();
    }
}
