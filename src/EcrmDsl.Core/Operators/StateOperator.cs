using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Operators;

/// <summary>An operator whose nodes are the states, and whose policy needs no memory.</summary>
internal abstract class StateOperator(Mdp mdp, Objective objective, Work work, ChoicePenalties? penalties)
    : BellmanOperator(mdp, objective, work, penalties)
{
    /// <summary>Each state's choice in the last <see cref="BellmanOperator.Apply"/>.</summary>
    public int[] Greedy { get; } = new int[mdp.StateCount];

    public sealed override int Size => Mdp.StateCount;

    public sealed override int? NodesPerState => 1;

    /// <summary>Whether T is the same at every time of a finite horizon.</summary>
    public virtual bool IsSteady => true;

    public sealed override double Apply(double[] x, double size, double[] result) => Apply(Whole, x, size, result);

    /// <summary>T at one time of a finite horizon.</summary>
    public abstract double Apply(Stage stage, double[] x, double size, double[] result);

    [MethodImpl(Kernels.Hot)]
    public sealed override int RowOf(int node) => Mdp.RowOf[Greedy[node]];

    [MethodImpl(Kernels.Hot)]
    public sealed override void Successors(int node, Span<int> nodes) =>
        Mdp.Rows.Values(Mdp.RowOf[Greedy[node]]).CopyTo(nodes);

    public sealed override int NodeOf(int state, int choice) => state;

    public sealed override double[] Lift(double[] byState) => (double[])byState.Clone();

    public sealed override double[] StateValues(double[] x) => (double[])x.Clone();

    public sealed override Policy GreedyPolicy(double[] x) => PolicyBuilder.Table(Mdp, Greedy);

    public sealed override IStagedBackup Staged() => new StagedValues(this, Mdp.FinalCosts);
}
