using System.Runtime.CompilerServices;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Measures.Step;

/// <summary>
/// (TU)(s,a) = γ min_η [ λη + Σ P(s′|s,a) Ĵ(s′,η) ], where Ĵ(s,η) = min_a G(s,a,η) + U(s,a).
/// U depends on a choice only through its row, so the nodes are the rows.
/// </summary>
internal abstract class ThresholdOperator : BellmanOperator
{
    private readonly double[] firstStepCosts;
    private readonly bool[] reachable;

    protected ThresholdOperator(Mdp mdp, Objective objective, Work work, ChoicePenalties? penalties)
        : base(mdp, objective, work, penalties)
    {
        FirstChoice = mdp.FirstChoice;
        RowOfChoice = mdp.RowOf;
        Rows = mdp.Rows;
        firstStepCosts = StageCosts.FirstStep(mdp, objective, work);
        reachable = new bool[mdp.Rows.Count];
        BestThreshold = Large.Zeroed<double>(mdp.Rows.Count);
    }

    // A model's own properties first ask whether it is listed yet, which inner loops cannot afford.
    protected int[] FirstChoice { get; }

    protected int[] RowOfChoice { get; }

    protected Distributions<int> Rows { get; }

    public sealed override int Size => Mdp.Rows.Count;

    public sealed override bool[] Reachable => reachable;

    public double[] BestThreshold { get; }

    /// <summary>The head start of a state's first-step choice, so that no tie makes the action depend on η.</summary>
    protected double Preference { get; private set; }

    public sealed override double Apply(double[] x, double size, double[] result)
    {
        Array.Clear(reachable);
        Act(Whole, x, size);
        return Hand(Whole, size, result);
    }

    /// <summary>The first half of T: Ĵ for the stage's states.</summary>
    public void Act(Stage stage, double[] x, double size)
    {
        Preference = Tie(size);
        ChooseActions(stage, x);
    }

    /// <summary>The second half, for the stage's rows. Gives a bound on the rounding error of both.</summary>
    public double Hand(Stage stage, double size, double[] result)
    {
        var searchError = ChooseThresholds(stage, result);

        // The terms in 1/α are sums of positive numbers, and small wherever they decide a minimum.
        var magnitude =
            2 * size + Interval.Of(result.AsSpan(stage.FirstRow..stage.EndRow)).Magnitude + 3 * Mdp.LargestAbsoluteCost;
        return searchError + Kernels.Roundoff * ((Mdp.Rows.Longest + 2 * Mdp.Costs.Longest + 12) * magnitude);
    }

    public sealed override int NodeOf(int state, int choice) => RowOfChoice[choice];

    public sealed override double[] Lift(double[] byState)
    {
        var means = new double[Size];
        Kernels.RowProducts(Mdp.Rows, 0, Size, byState, means);
        return means;
    }

    public sealed override IStagedBackup Staged() => new StagedThresholds(this);

    /// <summary>The same kind of operator, for the step that pays these final costs.</summary>
    public abstract ThresholdOperator Closing(double[] final);

    [MethodImpl(Kernels.Hot)]
    public sealed override int RowOf(int node) => node;

    public sealed override double[] StateValues(double[] x)
    {
        var values = new double[Mdp.StateCount];
        for (var state = 0; state < values.Length; state++)
            values[state] = StateValue(state, x);
        return values;
    }

    public double StateValue(int state, double[] x)
    {
        var choice = FirstStepChoice(state, x);
        return firstStepCosts[choice] + After(choice, x);
    }

    public sealed override Policy GreedyPolicy(double[] x)
    {
        var policy = new PolicyBuilder(Mdp);
        WriteRules(Whole, x, Mdp.StateCount, policy, handsOn: true, _ => policy.EndState());
        return policy.Build();
    }

    /// <summary>Adds the greedy rules of the stage's states below `end`, and calls `done` after each state's.</summary>
    public void WriteRules(Stage stage, double[] x, int end, PolicyBuilder policy, bool handsOn, Action<int> done)
    {
        var lawOfRow = new int[stage.EndRow - stage.FirstRow];
        var first = stage.FirstRow;
        void AddRule(int choice, double upTo)
        {
            var row = RowOfChoice[choice];
            if (handsOn && lawOfRow[row - first] == 0)
                lawOfRow[row - first] = policy.Law(BestThreshold[row]);
            policy.AddRule(new Decision(choice, lawOfRow[row - first], 1), upTo);
        }

        Action<int, double> addRule = AddRule;
        for (var state = stage.FirstState; state < end; state++)
        {
            addRule(FirstStepChoice(state, x), double.PositiveInfinity);
            LaterChoices(state, addRule);
            done(state);
        }
    }

    /// <summary>U after a choice.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    protected double After(int choice, double[] x) => x[RowOfChoice[choice]] + (Extra is { } extra ? extra[choice] : 0);

    [MethodImpl(Kernels.Hot)]
    protected int FirstStepChoice(int state, double[] x)
    {
        var best = FirstChoice[state];
        var least = double.PositiveInfinity;
        for (var choice = FirstChoice[state]; choice < FirstChoice[state + 1]; choice++)
            Kernels.KeepFirstLeast(firstStepCosts[choice] + After(choice, x), choice, Preference, ref least, ref best);

        return best;
    }

    /// <summary>Computes Ĵ from U, and marks the rows of the choices that attain it.</summary>
    protected abstract void ChooseActions(Stage stage, double[] x);

    /// <summary>Computes TU from Ĵ, and gives a bound on what rounding may have cost the search.</summary>
    protected abstract double ChooseThresholds(Stage stage, double[] result);

    /// <summary>Reports a state's greedy choices by ascending threshold, each with the greatest that it serves.</summary>
    protected abstract void LaterChoices(int state, Action<int, double> report);
}
