using EcrmDsl.Chains;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Numerics;

namespace EcrmDsl.Requirements;

/// <summary>
/// How often a mix makes each move of its <see cref="Support"/>. The policy that picks each move in proportion to this flow has the
/// same flow, and so the same values (Derman and Strauch), if the start leads to all of it.
/// </summary>
internal sealed class MixedFlow
{
    /// <summary>The share of a limit's size by which a visit to a loop may pass it.</summary>
    private const double Trespass = 4e-11;

    private readonly Support support;
    private readonly Mix mix;

    /// <summary>`accuracy` is a share of all the flow, and only counts under a discount.</summary>
    public MixedFlow(Support support, Mix mix, double accuracy = ConstrainedProblem.Accuracy)
    {
        this.support = support;
        this.mix = mix;
        Flow = new double[support.Mdp.ChoiceCount];
        foreach (var (j, column) in mix.Columns.Index())
        {
            var table = support.TableOf(j);
            if (column.Loop is not { } loop)
            {
                Add(Flow, table, support.ChainOf(table, accuracy)!, mix.Weights[j]);
                continue;
            }

            var root = support.NodeOf(loop.Root);
            Flow[table[root]] += mix.Weights[j] * loop.Trips;
            Add(Flow, table, Rays.RoundTrip(support, table, root), mix.Weights[j] * loop.Trips);
        }
    }

    /// <summary>By move.</summary>
    public double[] Flow { get; }

    /// <summary>The chance of each move. A node without flow follows the likeliest policy.</summary>
    public double[] Chances()
    {
        var mdp = support.Mdp;
        var chances = new double[Flow.Length];
        foreach (var (node, usual) in support.TableOf(mix.Heaviest).Index())
        {
            var total = mdp.Choices(node).Sum(move => Flow[move]);
            foreach (var move in mdp.Choices(node))
                chances[move] =
                    total > 0 ? Flow[move] / total
                    : move == usual ? 1
                    : 0;
        }

        return chances;
    }

    /// <summary>
    /// No policy goes round a loop that it never reaches. It can come as near as it likes, by going there very rarely and staying very
    /// long. This adds such visits, so rare that they change the goal by at most `slack`, and the limits only by rounding.
    /// </summary>
    /// <returns>Whether any was needed.</returns>
    public bool VisitLoops(int limits, double slack)
    {
        var isNeeded = false;
        foreach (var (j, column) in mix.Columns.Index().Where(one => one.Item.IsRay))
        {
            var root = support.NodeOf(column.Loop!.Root);
            if (StateGraph.Reached(support.Mdp, Array.ConvertAll(Flow, often => often > 0))[root])
                continue;
            var visit = Visit(support.TableOf(j));
            var share = Enumerable.Range(0, limits + 1).Min(sum => Affordable(sum, visit, slack)) / mix.Columns.Length;
            for (var move = 0; move < Flow.Length; move++)
                Flow[move] += share * (visit[move] - Flow[move]);
            isNeeded = true;
        }

        return isNeeded;
    }

    /// <summary>Rounding must not decide whether a loop is reached, so until the end the graph says which nodes have any flow.</summary>
    private void Add(double[] flow, int[] table, EndlessChain chain, double weight)
    {
        var visits = chain.Occupancies();
        var isReached = support.Objective.RunsUntilEnd ? chain.Reached() : Array.ConvertAll(visits, often => often > 0);
        for (var node = 0; node < table.Length; node++)
        {
            if (isReached[node] && !chain.HasEnded(node))
                flow[table[node]] += weight * Math.Max(visits[node], 1e-100);
        }
    }

    /// <summary>The flow of following a table into its closed classes, and from there the likeliest policy to the end.</summary>
    private double[] Visit(int[] circling)
    {
        var flow = new double[Flow.Length];
        var rows = support.RowsOf(circling);
        var recurrent = Components.Of(rows).Closed(rows).SelectMany(nodes => nodes).ToHashSet();
        Add(flow, circling, support.Until(rows, support.Mdp.Start, recurrent.Contains), 1);

        var arrivals = support.Mdp.Start.ToList();
        for (var node = 0; node < circling.Length; node++)
        {
            for (var at = rows.Starts[node]; at < rows.Starts[node + 1] && flow[circling[node]] > 0; at++)
                arrivals.Add((rows.AllValues[at], flow[circling[node]] * rows.AllProbabilities[at]));
        }

        var leaving = support.TableOf(mix.Heaviest);
        (int, double)[] entry = [.. arrivals.Where(arrival => recurrent.Contains(arrival.State))];
        Add(flow, leaving, support.Until(support.RowsOf(leaving), entry, node => node == support.End), 1);
        return flow;
    }

    /// <summary>The share of the flow that a visit may replace, as far as one sum is concerned.</summary>
    private double Affordable(int sum, double[] visit, double slack)
    {
        var (constant, means) = support.Sums[sum];
        var change = Kernels.Dot(visit, means) - Kernels.Dot(Flow, means);
        var size = Math.Abs(constant) + Flow.Zip(means, (often, mean) => often * Math.Abs(mean)).Sum();
        var room = sum == 0 ? slack : Trespass * size + Math.Max(0, -mix.Value(sum)) / 2;
        return change > 0 ? Math.Min(1e-3, room / change)
            : sum == 0 && change < 0 ? Math.Min(1e-3, room / -change)
            : 1e-3;
    }
}
