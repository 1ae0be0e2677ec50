using EcrmDsl.Chains;
using EcrmDsl.Evaluating;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;

namespace EcrmDsl.Requirements;

/// <summary>
/// The model that a few deterministic policies span. Column generation ends with a mix of such policies, and this model is where
/// that mix is turned into one policy with few coins.
///
/// Its states, called nodes, are the <see cref="Situation"/>s that can be reached if any of the policies may take over from any other.
/// (A large model keeps all its states, which spares a copy of its rows.) Its choices are the policies' <see cref="Requirements.Move"/>s.
/// A node holds all that a policy remembers, so here each policy is a plain table from nodes to moves, and the goal and every limit are expected sums.
/// A finite horizon becomes a process that ends.
/// </summary>
internal sealed class Support
{
    private readonly ConstrainedProblem problem;
    private readonly SupportGenerator nodes;

    /// <summary>Reused by each chain, since a search evaluates many tables one after another.</summary>
    private readonly ChainBuilder chainStorage = new();

    /// <summary>With `keepsApart`, a coin at the start picks one of the policies for good.</summary>
    public Support(ConstrainedProblem problem, IReadOnlyList<Policy> policies, bool keepsApart)
    {
        this.problem = problem;
        Objective = problem.Objective.Horizon.Steps is null ? problem.Objective.Neutral : new(1);
        nodes = new(problem, policies, keepsApart);
        Mdp = nodes.Explore(ends: Objective.RunsUntilEnd);
        Sums =
        [
            .. problem.Sums.Select(
                (sum, i) => new Linear(sum.Constant, PerMove(sum.Means, i == 0 && problem.CountsOwn))
            ),
        ];
    }

    /// <summary>The nodes and their moves. Its own costs only mark the end; the amounts are in <see cref="Sums"/>.</summary>
    public Mdp Mdp { get; }

    /// <summary>The mean, over the horizon that the nodes run for.</summary>
    public Objective Objective { get; }

    /// <summary>The goal and then each limit, with an amount for each move.</summary>
    public Linear[] Sums { get; }

    public Work Work => problem.Work;

    /// <inheritdoc cref="SupportGenerator.Remembers"/>
    public bool Remembers => nodes.Remembers;

    /// <summary>The number of situations. If the process ends, one more node with this number stands for the end.</summary>
    public int End => nodes.StateCount;

    public Situation this[int node] => nodes.Situations[node];

    public Move Move(int choice) => nodes.Moves[choice];

    public int NodeOf(Situation situation) => nodes.Situations.Span.IndexOf(situation);

    /// <summary>A size for a sum, with the model's own cost if that is part of it.</summary>
    public double Scale(int sum) =>
        Math.Max(problem.Scales[sum], sum == 0 && problem.CountsOwn ? problem.Mdp.LargestAbsoluteCost : 0);

    /// <summary>One of the policies, as a move for each node.</summary>
    public int[] TableOf(int policy) => nodes.Tables[policy].Span.ToArray();

    /// <summary>The chance of each move under a table.</summary>
    public double[] Chances(int[] table)
    {
        var chances = new double[Mdp.ChoiceCount];
        foreach (var move in table)
            chances[move] = 1;
        return chances;
    }

    /// <summary>The chance of each move, when a coin at the start picks a policy by some weights.</summary>
    public double[] ChancesWithFirstCoin(double[] weights)
    {
        var chances = new double[Mdp.ChoiceCount];
        foreach (var (policy, table) in nodes.Tables.Index())
        {
            for (var node = 0; node < End; node++)
            {
                var isBeforeTheCoin = this[node].Picked == Situation.NonePicked;
                if (table[node] != SupportGenerator.NoMove)
                    chances[table[node]] += isBeforeTheCoin ? weights[policy] : 1;
            }
        }

        return chances;
    }

    /// <summary>The transition matrix of a table.</summary>
    public Distributions<int> RowsOf(int[] table) =>
        ChainBuilder.OfRows(Mdp.Rows, node => Mdp.RowOf[table[node]], table.Length);

    /// <summary>A table's chain, valid until the next call; null if it is to end and does not.</summary>
    public EndlessChain? ChainOf(int[] table, double accuracy = ConstrainedProblem.Accuracy) =>
        EndlessChain.Of(Mdp, table, Objective, accuracy, Work, chainStorage);

    /// <summary>A chain from an entry until some nodes, which it must be sure to reach.</summary>
    public EndlessChain Until(Distributions<int> chain, (int, double)[] entry, Func<int, bool> stops) =>
        new(chain, entry, EndingChain.Of(chain, stops, Work), Objective, Mdp, Work);

    /// <summary>Each sum, less its constant, under a table that ends if it must.</summary>
    public CertifiedValue[] Values(int[] table)
    {
        var chain = ChainOf(table)!;
        return Array.ConvertAll(Sums, sum =>
            chain.Evaluate(Array.ConvertAll(table, move => sum.Means[move]), Kernels.Roundoff)
        );
    }

    /// <summary>An amount for each move, from one for each of the problem's choices. Under a finite horizon it is discounted to time 0.</summary>
    private double[] PerMove(double[] means, bool addsOwnCost)
    {
        var own = new MoveCosts(problem.Mdp, problem.Objective);
        var amounts = new double[Mdp.ChoiceCount];
        for (var node = 0; node < End; node++)
        {
            var at = this[node];
            var weight = at.Time == 0 ? 1 : Math.Pow(problem.Objective.StepDiscount, at.Time);
            for (var move = Mdp.FirstChoice[node]; move < Mdp.FirstChoice[node + 1]; move++)
                amounts[move] = weight * (means[Move(move).Choice] + (addsOwnCost ? own.Of(at, Move(move)) : 0));
        }

        return amounts;
    }
}
