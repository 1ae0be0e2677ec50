namespace EcrmDsl.Learning;

/// <summary>Trains the networks to take the actions of a rule that was watched.</summary>
internal static class BehaviourCloning
{
    private const int MostPasses = 60;
    private const int MostSteps = 2_000_000;

    /// <summary>By how much the rule's action should lead in logits.</summary>
    private const double Margin = 4;

    public static void Fit(Actor actor)
    {
        var first = actor.Networks.First;
        var later = actor.Networks.Later;
        var examples = actor.Examples;
        for (
            int pass = 0, misses = 1;
            misses > 0 && pass < MostPasses && (long)pass * examples.Count < MostSteps;
            pass++
        )
        {
            misses = 0;
            for (var i = 0; i < examples.Count; i++)
            {
                actor.Work.Cancellation.ThrowIfCancellationRequested();
                var (observation, taken) = examples[(int)((i * 1_000_003L + pass) % examples.Count)];
                misses += Correct(first, observation, taken) ? 1 : 0;
            }
        }

        // The rule hears no threshold, so the later network does the same under each.
        first.Hidden.CopyTo(later.Hidden, 0);
        for (var action = 0; action < first.Heads.Count; action++)
        {
            for (var context = 0; context < later.Contexts; context++)
                first.Weights(action, 0).CopyTo(later.Weights(action, context));
        }
    }

    /// <summary>The least step that restores the margin over the nearest rival. Says whether the greedy action was in doubt.</summary>
    private static bool Correct(Network network, Observation observation, int taken)
    {
        if (observation.Actions.Length == 1)
            return false;
        var features = network.Features(observation);
        var logs = network.ActionLogs(observation, features, 0);
        var rival = Enumerable.Range(0, logs.Length).Where(other => other != taken).MaxBy(other => logs[other]);
        var shortfall = Margin - (logs[taken] - logs[rival]);
        if (shortfall <= 0)
            return false;
        var gradient = network.Backpropagate(
            observation,
            features,
            [(observation.Actions[taken], 0, 1), (observation.Actions[rival], 0, -1)]
        );
        network.Move(gradient, shortfall / gradient.Dot(gradient));
        return shortfall > Margin / 2;
    }
}
