using EcrmDsl.Models;

namespace EcrmDsl.Policies;

/// <summary>The behaviour in a log: in each state, each action as often as it was observed there.</summary>
internal static class LoggedPolicy
{
    public const string Name = "logged";

    public static (int Choice, double Probability)[] In(Mdp mdp, int state)
    {
        if (mdp.Process.Observations is not { } counts)
            return [];
        var all = mdp.Choices(state).Sum(choice => counts[choice]);
        return [.. mdp.Choices(state).Select(choice => (choice, counts[choice] / all))];
    }
}
