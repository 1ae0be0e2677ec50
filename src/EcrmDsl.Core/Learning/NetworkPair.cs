namespace EcrmDsl.Learning;

/// <summary>The paper's two networks: one for the first step, and one for the later ones, which hears a threshold.</summary>
internal sealed class NetworkPair(double[] thresholds, Network first, Network later) : PolicyNetworks
{
    public double[] Thresholds => thresholds;

    public Network First => first;

    public Network Later => later;

    public override bool HasMemory => true;

    public override (int Action, double Threshold) Best(Observation observation, double? threshold)
    {
        var network = threshold is null ? First : Later;
        var found = threshold is { } handed ? Array.BinarySearch(Thresholds, handed) : 0;
        var context = found >= 0 ? found : Math.Min(~found, Thresholds.Length - 1);
        return Best(network, observation, network.Features(observation), context);
    }

    public override IEnumerable<(int Action, double Threshold, double UpTo)> Rules(Observation observation)
    {
        foreach (var network in new[] { First, Later })
        {
            var features = network.Features(observation);
            for (var context = 0; context < network.Contexts; context++)
            {
                var (action, threshold) = Best(network, observation, features, context);
                yield return (action, threshold, Thresholds[context]);
            }
        }
    }

    public override PolicyNetworks Copy() => new NetworkPair(Thresholds, First.Copy(), Later.Copy());

    private (int Action, double Threshold) Best(
        Network network,
        Observation observation,
        double[] features,
        int context
    )
    {
        var action = Enumerable
            .Range(0, observation.Actions.Length)
            .MaxBy(i => network.Logit(features, observation.Actions[i], context));
        var threshold = Enumerable
            .Range(0, Thresholds.Length)
            .MaxBy(h => network.Logit(features, observation.Actions[action], network.Contexts + h));
        return (action, Thresholds[threshold]);
    }
}
