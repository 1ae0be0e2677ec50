using System.Runtime.CompilerServices;
using EcrmDsl.Ambiguity;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>Changes an operator's choices without changing its model.</summary>
/// <param name="Extra">Added to the value of each choice. An infinite amount forbids the choice.</param>
/// <param name="Live">The nodes that have not ended; null for all.</param>
internal sealed record ChoicePenalties(double[] Extra, bool[]? Live = null);

/// <summary>
/// A monotone operator T with T(x + k) = Tx + γk, whose fixed point gives the optimum. Applying it also fixes the
/// greedy policy, which the other members describe. A measure supplies one, and each horizon drives it in its own way.
/// </summary>
internal abstract class BellmanOperator(Mdp mdp, Objective objective, Work work, ChoicePenalties? penalties)
{
    public Mdp Mdp => mdp;

    public Objective Objective => objective;

    /// <summary>γ, at hand for inner loops.</summary>
    public double Discount { get; } = objective.StepDiscount;

    public Work Work => work;

    /// <summary>The number of unknowns, called nodes.</summary>
    public abstract int Size { get; }

    /// <summary>If the nodes are the states in order, each with some memories: how many each has. Else null.</summary>
    public virtual int? NodesPerState => null;

    public double[]? Extra { get; } = penalties?.Extra;

    public bool[]? Live { get; } = penalties?.Live;

    /// <summary>This operator with more added to each choice.</summary>
    public BellmanOperator Adding(double[] extra, bool[]? live = null)
    {
        if (Extra is not null)
            Kernels.AddScaled(Extra, 1, extra);
        return Under(new(extra, live));
    }

    protected Stage Whole => new(0, 0, mdp.StateCount, 0, mdp.Rows.Count);

    /// <summary>Whether the greedy chain has other weights than the model, which change with x.</summary>
    public virtual bool Reweighs => false;

    /// <summary>Set if those weights are a law that nature picks.</summary>
    public virtual Nature? Nature => null;

    /// <summary>Which nodes the greedy policy can lead to; null for all.</summary>
    public virtual bool[]? Reachable => null;

    /// <summary>The share of its residual that evaluating a policy may leave. The dearer T is, the less it should be.</summary>
    public virtual double Accuracy => 0.02;

    /// <summary>For the mean against nature: the same operator as an exact one, which assumes no ties and has a <see cref="RelativeRounding"/>. Else null.</summary>
    public virtual BellmanOperator? Exact() => null;

    /// <summary>For an exact operator, where the costs and x share a sign: the share of itself by which an entry of the last Tx can be off.</summary>
    public virtual double RelativeRounding => (2 * mdp.Rows.Longest + 12) * Kernels.Roundoff;

    /// <summary>The updates without any gain after which a solve gives up, if fewer than usual.</summary>
    public virtual int? Patience => null;

    /// <summary>Writes Tx, and gives a bound on its rounding error.</summary>
    /// <param name="x">The argument.</param>
    /// <param name="size">The largest absolute value in x.</param>
    /// <param name="result">Receives Tx.</param>
    public abstract double Apply(double[] x, double size, double[] result);

    /// <summary>For an operator that reweighs: the same with the last greedy choices, so that only the weights follow x.</summary>
    public virtual double Reweigh(double[] x, double size, double[] result) => Apply(x, size, result);

    /// <summary>The same operator under another restriction.</summary>
    public abstract BellmanOperator Under(ChoicePenalties penalties);

    /// <summary>The row that holds a node's transition probabilities.</summary>
    public abstract int RowOf(int node);

    /// <summary>The node that follows, for each next state of a node's row.</summary>
    public abstract void Successors(int node, Span<int> nodes);

    /// <summary>Gives the reachable nodes other numbers, for <see cref="Renumbered"/>, until the next <see cref="Apply"/>.</summary>
    public virtual void Renumber(int[] numbers) { }

    /// <summary>The successors by those numbers. Those of the node `soon` are wanted shortly, and may be fetched ahead.</summary>
    [MethodImpl(Kernels.Hot)]
    public virtual void Renumbered(int node, int soon, int[] numbers, Span<int> nodes)
    {
        Successors(node, nodes);
        foreach (ref var next in nodes)
            next = numbers[next];
    }

    /// <summary>How much each of those counts in Tx.</summary>
    public virtual void Weights(int node, Span<double> weights) => mdp.Rows.Probabilities(RowOf(node)).CopyTo(weights);

    /// <summary>The node whose unknown holds what a state's choice leads to.</summary>
    public abstract int NodeOf(int state, int choice);

    /// <summary>All such nodes, where a state has one for each memory.</summary>
    public virtual Range NodesOf(int state, int choice)
    {
        var node = NodeOf(state, choice);
        return node..(node + 1);
    }

    /// <summary>For each node, the mean of a function of the state in which its next choice is made.</summary>
    public abstract double[] Lift(double[] byState);

    /// <summary>This operator as a step backwards in time, standing at the horizon.</summary>
    public abstract IStagedBackup Staged();

    /// <summary>J(s) for each state, were x the fixed point.</summary>
    public abstract double[] StateValues(double[] x);

    public abstract Policy GreedyPolicy(double[] x);

    /// <summary>How many sweeps of <see cref="Relax"/> cost about as much as evaluating a slowly mixing policy.</summary>
    public virtual int Relaxations => 0;

    /// <summary>
    /// One Gauss-Seidel sweep over the states, for costs that are all lower by `level`. It carries news
    /// along a whole corridor, where applying T carries it one step.
    /// </summary>
    public virtual void Relax(double[] x, double level, bool forwards) { }

    /// <summary>Sweeps to and fro, since news may have to travel either way. A change below `negligible` is no news.</summary>
    public virtual void Propagate(double[] x, double level, double negligible)
    {
        for (var sweep = 0; sweep < Relaxations; sweep++)
        {
            Work.Cancellation.ThrowIfCancellationRequested();
            Relax(x, level, forwards: sweep % 2 == 0);
        }
    }

    /// <summary>Runs a body over chunks of the stage's states. The operations are those for all states.</summary>
    protected void ForStates(Stage stage, double operations, Action<int, int> body) =>
        Over(stage.FirstState, stage.EndState, operations / mdp.StateCount, body);

    protected void ForRows(Stage stage, double operations, Action<int, int> body) =>
        Over(stage.FirstRow, stage.EndRow, operations / mdp.Rows.Count, body);

    /// <summary>Values this close are equal but for rounding; the earlier action then wins.</summary>
    protected double Tie(double size) => 2 * Kernels.Roundoff * (size + mdp.LargestAbsoluteCost);

    /// <summary>The threads for applying T.</summary>
    protected virtual Work Workers => work;

    private void Over(int first, int end, double each, Action<int, int> body) =>
        Chunks.For(
            Workers,
            end - first,
            each * (end - first),
            first == 0 ? body : (from, to) => body(first + from, first + to)
        );
}
