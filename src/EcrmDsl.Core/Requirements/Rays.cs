using EcrmDsl.Chains;
using EcrmDsl.Evaluating;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>
/// Until the end, occupancies can hold any number of round trips in a closed class of some policy. Each such class is a ray of the
/// linear program: it changes the sums in proportion to the trips, and takes no share of the start.
/// </summary>
internal static class Rays
{
    /// <summary>The closed class of a policy that gains most under some weights; null if none gains.</summary>
    public static Column? Best(ConstrainedProblem problem, Policy policy, double[] weights)
    {
        var support = new Support(problem, [policy], keepsApart: false);
        var table = support.TableOf(0);
        var chain = support.RowsOf(table);
        var rays = Components
            .Of(chain)
            .Closed(chain)
            .Where(nodes => nodes[0] != support.End)
            .Select(nodes => Of(support, policy, table, Busiest(support, chain, nodes)));
        double Gain(Column ray) => Kernels.Dot(weights, ray.Values.AsSpan(0, weights.Length));
        return rays.Where(ray => Gain(ray) < 0).MinBy(Gain);
    }

    /// <summary>The chain from the step after a root until it is back there. A state that it does not reach counts as ended.</summary>
    public static EndlessChain RoundTrip(Support support, int[] table, int root)
    {
        var chain = support.RowsOf(table);
        var classOf = Components.Of(chain).PartOf;
        (int, double)[] entry = [.. chain.Values(root).ToArray().Zip(chain.Probabilities(root).ToArray())];
        return support.Until(chain, entry, node => node == root || classOf[node] != classOf[root]);
    }

    /// <summary>A root that is seldom met would make the round trip too long to evaluate.</summary>
    private static int Busiest(Support support, Distributions<int> chain, int[] nodes)
    {
        var longRun = new Objective(1) { Horizon = Horizon.Average };
        var shares = new EndlessChain(chain, [(nodes[0], 1)], null, longRun, support.Mdp, support.Work).Occupancies();
        return nodes.MaxBy(node => shares[node]);
    }

    /// <summary>As many trips as change some sum by its scale.</summary>
    private static Column Of(Support support, Policy policy, int[] table, int root)
    {
        var trip = RoundTrip(support, table, root);
        var values = new double[support.Sums.Length];
        var errors = new double[support.Sums.Length];
        var size = 0.0;
        foreach (var (i, (_, means)) in support.Sums.Index())
        {
            var first = means[table[root]];
            var rest = trip.Evaluate(
                [.. table.Select((move, node) => trip.HasEnded(node) ? 0 : means[move])],
                Kernels.Roundoff
            );
            errors[i] = rest.Bound + 2 * Kernels.Roundoff * Math.Abs(first);
            values[i] = Math.Abs(first + rest.Cost) > errors[i] ? first + rest.Cost : 0;
            size = Math.Max(size, Math.Abs(values[i]) / support.Scale(i));
        }

        var trips = size > 0 ? 1 / size : 1;
        return new(policy, [.. values.Select(value => trips * value)], [.. errors.Select(error => trips * error)])
        {
            Loop = new(support[root], trips),
        };
    }
}
