namespace EcrmDsl;

/// <summary>A policy, its value, and a proven bound on how far that is from the optimum. Values are in the process's sense.</summary>
public sealed class Solution<TState, TAction>
{
    private readonly DecisionProcess<TState, TAction> process;
    private readonly Solution solution;

    internal Solution(DecisionProcess<TState, TAction> process, Solution solution) =>
        (this.process, this.solution) = (process, solution);

    /// <summary>The risk-adjusted value at the start.</summary>
    public double Value => solution.Value;

    /// <summary>Every state's value is within this of the optimum of the problem as posed, and of what the policy achieves.</summary>
    public double ErrorBound => solution.ErrorBound;

    /// <summary>Whether the error bound reached the tolerance.</summary>
    public bool Converged => solution.Converged;

    /// <summary>The number of policy updates.</summary>
    public int Iterations => solution.Iterations;

    /// <summary>How much worse than the true optimum a grid or given thresholds can make the problem; else 0.</summary>
    public double DiscretizationBound => solution.DiscretizationBound;

    /// <summary>A row per iteration, if <see cref="SolveOptions.Trace"/> asked for them.</summary>
    public IReadOnlyList<TraceRow> Trace => solution.Trace;

    /// <summary>Works out the same policy's risk-neutral value at the start.</summary>
    public double Expected(Work? work = null) => solution.Expected(work);

    /// <summary>The value of starting in a state.</summary>
    /// <exception cref="EcrmException">The process has no such state.</exception>
    public double ValueAt(TState state) => solution.ValueAt(process.NumberOf(state));

    /// <summary>The (likeliest) action when starting in a state. Later steps may differ: use a controller for them.</summary>
    /// <exception cref="EcrmException">The process has no such state, or it is terminal.</exception>
    public TAction FirstAction(TState state) =>
        process.ActionOf(solution.Policy.Likeliest(solution.Policy.FirstStepRule(Acting(state))).Choice);

    /// <summary>Something to run the policy with. The seed matters only for a random policy, as a τ above 0 gives.</summary>
    public Controller<TState, TAction> NewController(int seed = 1)
    {
        var random = new RandomStream(seed, 0);
        return new(
            (state, threshold) =>
            {
                var (decision, next) = solution.Policy.Decide(Acting(state), threshold, random);
                return (process.ActionOf(decision.Choice), next);
            }
        );
    }

    private int Acting(TState state) =>
        process.NumberOf(state) is var number && !process.Mdp.IsTerminal(number)
            ? number
            : throw new EcrmException("E415", $"state {state} is terminal, so it has no action");
}

/// <summary>Runs a policy through one episode, and keeps the threshold that each step hands to the next. It is not thread-safe.</summary>
public sealed class Controller<TState, TAction>
{
    private readonly Func<TState, double?, (TAction, double)> decide;
    private double? threshold;

    internal Controller(Func<TState, double?, (TAction, double)> decide) => this.decide = decide;

    /// <summary>The action to take now. Call it once for each step, in order.</summary>
    /// <exception cref="EcrmException">The process has no such state, or it is terminal.</exception>
    public TAction Act(TState state)
    {
        (var action, threshold) = decide(state, threshold);
        return action;
    }

    /// <summary>Makes the next step the first of a new episode.</summary>
    public void Reset() => threshold = null;
}
