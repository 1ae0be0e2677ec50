using EcrmDsl.Chains;
using EcrmDsl.Evaluating;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Requirements;

/// <summary>
/// Turns a mix of policies into one policy without a memory of its own, which tosses at most as many coins as there are limits.
///
/// An <see cref="OccupancyProgram"/> over the nodes where the policies disagree has such a vertex. It needs a solve for each node,
/// so where they are many, most are first settled to first order.
/// </summary>
/// <param name="support">What the mix's policies span.</param>
/// <param name="master">The mix, and the bounds that it keeps.</param>
/// <param name="slack">How much the goal may lose.</param>
internal sealed class CoinReduction(Support support, ColumnGeneration master, double slack)
{
    private const int MostOpenNodes = 256;

    /// <summary>Open nodes times transitions, for a few hundredths of a second.</summary>
    private const int AffordableSolves = 500_000;

    /// <summary>What is only right to first order needs no more digits than this.</summary>
    private const double FirstOrderAccuracy = 1e-5;

    /// <summary>The share of a limit's size by which the policy may pass it.</summary>
    private const double RoundingShare = 1e-10;

    private readonly Mdp mdp = support.Mdp;
    private readonly Mix mix = master.Mix!;
    private readonly int limits = master.Prices.Length;

    /// <summary>Whether the policy goes to some loop only very rarely, and then stays very long.</summary>
    public bool VisitsLoop { get; private set; }

    /// <summary>The chance of each move; null if no such policy was found.</summary>
    public double[]? Run()
    {
        var table = support.TableOf(mix.Heaviest);
        var disputed = Disputed();
        var isSmall = disputed.Count <= MostOpenNodes && disputed.Count * mdp.TransitionCount <= AffordableSolves;
        var few =
            isSmall || disputed.Count <= limits + 1
                ? Vertex(OccupancyProgram.Around(support, table, master.Bounds), disputed)
                : Purified(table, disputed);
        if (few is not null || support.Objective.IsAverage)
            return few;

        var mixed = new MixedFlow(support, mix);
        VisitsLoop = mixed.VisitLoops(limits, slack);
        var chances = mixed.Chances();
        return Holds(chances) ? chances : null;
    }

    /// <summary>The nodes where the policies disagree, with all their moves.</summary>
    private List<OpenNode> Disputed() =>
        [
            .. Enumerable
                .Range(0, support.End)
                .Where(node => mdp.FirstChoice[node + 1] - mdp.FirstChoice[node] > 1)
                .Select(node => new OpenNode(node, [.. mdp.Choices(node)])),
        ];

    private double[]? Vertex(OccupancyProgram? program, IReadOnlyList<OpenNode> open)
    {
        double[] rounding = [.. Enumerable.Range(1, limits).Select(i => 0.1 * RoundingShare * Size(i))];
        if (program?.Best(open, rounding) is not { } best)
            return null;

        // Under a discount that is not near 1, every flow is a policy's and the program has all its digits.
        var isSound = support.Objective.IsDiscountedForEver && support.Objective.Weight(null) <= 1000;
        return (isSound ? best.Goal <= mix.Goal + 2 * slack : Holds(best.Chances)) ? best.Chances : null;
    }

    /// <summary>Settles most nodes to first order. Those left split, and ever more of those that matter most, then make up for the second order.</summary>
    private double[]? Purified(int[] table, List<OpenNode> disputed)
    {
        if (OccupancyProgram.Around(support, table, master.Bounds, FirstOrderAccuracy) is not { } first)
            return null;
        var flow = new MixedFlow(support, mix, FirstOrderAccuracy).Flow;
        double Visits(OpenNode open) => open.Moves.Sum(move => flow[move]);
        var byWeight = disputed
            .Where(open => Visits(open) > 0)
            .OrderByDescending(open => Visits(open) * first.Leverage(open))
            .ToList();
        first.Purify(byWeight, flow);

        var rounded = (int[])table.Clone();
        byWeight.ForEach(open => rounded[open.Node] = open.Moves.MaxBy(move => flow[move]));
        var split = byWeight.FindAll(open => flow[rounded[open.Node]] < (1 - 1e-9) * Visits(open));
        var second = OccupancyProgram.Around(support, rounded, master.Bounds);
        for (var more = 0; second is not null && more <= MostOpenNodes; more = Math.Max(4, 4 * more))
        {
            if (Vertex(second, [.. split.Union(byWeight.Take(more))]) is { } chances)
                return chances;
            if (more >= byWeight.Count)
                break;
        }

        return null;
    }

    /// <summary>About the size of a limit's terms.</summary>
    private double Size(int sum) =>
        Math.Abs(support.Sums[sum].Constant)
        + mix.Columns.Zip(mix.Weights, (column, weight) =>
                weight * Math.Abs(column.Values[sum] - (column.IsRay ? 0 : support.Sums[sum].Constant))
            )
            .Sum();

    /// <summary>Whether a policy ends if it must, and is as good as the mix. Flows can circle where the start never leads, so this may fail.</summary>
    private bool Holds(double[] chances)
    {
        if (ChainOf(chances) is not { } chain)
            return false;
        for (var i = 0; i <= limits; i++)
        {
            var (constant, means) = support.Sums[i];
            var amounts = new double[mdp.StateCount];
            for (var node = 0; node < amounts.Length; node++)
            {
                for (
                    var move = mdp.FirstChoice[node];
                    move < mdp.FirstChoice[node + 1] && !chain.HasEnded(node);
                    move++
                )
                    amounts[node] += chances[move] * means[move];
            }

            var certified = chain.Evaluate(amounts, mdp.MostActions * Kernels.Roundoff);
            var most =
                i == 0
                    ? mix.Goal + 2 * slack
                    : Math.Max(master.Bounds[i - 1], mix.Value(i)) + 3 * RoundingShare * Size(i);
            var forgiven =
                i == 0 || constant == 0
                    ? 1e-7 * Size(i) + mix.Error(i) + 1e-11 * support.Scale(i)
                    : RoundingShare * Size(i);
            if (!(constant + certified.Cost - Math.Min(certified.Bound, forgiven) <= most))
                return false;
        }

        return true;
    }

    /// <summary>Null if it is to end, and may not.</summary>
    private EndlessChain? ChainOf(double[] chances)
    {
        var rows = ChainBuilder.Build(support.Work, mdp.StateCount, 4.0 * mdp.TransitionCount, (node, row) =>
        {
            for (var move = mdp.FirstChoice[node]; move < mdp.FirstChoice[node + 1]; move++)
            {
                for (var at = mdp.Rows.Starts[mdp.RowOf[move]]; at < mdp.Rows.Starts[mdp.RowOf[move] + 1]; at++)
                    row.Add(mdp.Rows.AllValues[at], chances[move] * mdp.Rows.AllProbabilities[at]);
            }
        });
        EndingChain? ending = null;
        if (support.Objective.RunsUntilEnd)
        {
            var isReached = StateGraph.Reached(mdp, Array.ConvertAll(chances, chance => chance > 0));
            ending = EndingChain.Of(rows, node => node == support.End || !isReached[node], support.Work);
        }

        return ending?.Loop is null
            ? new(rows, mdp.Start, ending, support.Objective, mdp, support.Work)
            {
                Accuracy = ConstrainedProblem.Accuracy,
            }
            : null;
    }
}
