using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>About how often a policy meets each state after its chain's entry, discounted. The effort is bounded, so it only serves to rank them.</summary>
internal static class VisitFrequencies
{
    private const double Operations = 3e7;

    public static double[] LaterVisits(this PolicyGraph graph, Objective objective, Work work)
    {
        var discount = objective.StepDiscount;
        var mdp = graph.Policy.Mdp;
        var weights = NodeVisits(graph, discount, work);
        var visits = new double[mdp.StateCount];
        for (var node = 0; node < weights.Length; node++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var next = mdp.Rows.Values(graph.Nodes.Row(node));
            var probabilities = mdp.Rows.Probabilities(graph.Nodes.Row(node));
            for (var i = 0; i < next.Length; i++)
                visits[next[i]] += discount * weights[node] * probabilities[i];
        }

        return visits;
    }

    private static double[] NodeVisits(PolicyGraph graph, double discount, Work work)
    {
        var chain = graph.Chain;
        var now = new double[chain.Count];
        var total = new double[chain.Count];
        foreach (var (node, chance) in graph.Entry)
            now[node] = chance;

        for (var step = 0; step < Math.Clamp(Operations / chain.Entries, 2, 200); step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            var next = new double[now.Length];
            for (var node = 0; node < now.Length; node++)
            {
                total[node] += now[node];
                if (!(now[node] > 1e-30))
                    continue;
                var weight = discount * now[node];
                var chances = chain.AllProbabilities;
                var at = chain.Starts[node];
                foreach (var after in chain.Values(node))
                    next[after] += weight * chances[at++];
            }

            now = next;
        }

        return total;
    }
}
