using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl;

/// <summary>A policy, its value, and a proven bound on how far that is from the optimum. Values are in the process's sense.</summary>
public sealed class Solution<TState, TAction>
{
    private readonly Solution solution;

    internal Solution(DecisionProcess<TState, TAction> process, Solution solution)
    {
        Policy = new(process, solution.Policy) { Steps = solution.Objective.Horizon.Steps };
        this.solution = solution;
    }

    /// <summary>The policy, to simulate, run or save.</summary>
    public Policy<TState, TAction> Policy { get; }

    /// <summary>What was solved for.</summary>
    public Objective Objective => solution.Plan.Query.Objective!;

    internal Solution Untyped => solution;

    /// <summary>The risk-adjusted value at the start.</summary>
    public double Value => solution.Value;

    /// <summary>The value is within this of the optimum of the problem as posed, and of what the policy achieves. So is every state's, unless the measure is total, var or evar, or the value is far smaller than other states'.</summary>
    public double ErrorBound => solution.ErrorBound;

    /// <summary>Whether the error bound reached the tolerance.</summary>
    public bool Converged => solution.Converged;

    /// <summary>Whether the bound of a PRISM property holds; null if there is none, or the value is too close to it.</summary>
    public bool? Holds => solution.Holds;

    /// <summary>How the policy stands with each requirement of the process, and each one's price.</summary>
    public IReadOnlyList<RequirementStatus> Requirements => solution.Constrained?.Statuses ?? [];

    /// <summary>With requirements, the optimum without them, which takes a solve; null if there are none, or it is unbounded.</summary>
    public double? Unconstrained => solution.Constrained?.Unconstrained?.Value;

    /// <summary>With requirements, the best policy found that meets them and tosses no coin, which takes a search; null if there are none, or none was found.</summary>
    public Policy<TState, TAction>? DeterministicPolicy =>
        field ??= solution.Constrained?.Deterministic is { } found
            ? new(Policy.Process, found.Policy) { Steps = Policy.Steps }
            : null;

    /// <summary>How much worse that policy is than the optimum with coins.</summary>
    public double? DeterministicLoss => solution.Constrained?.Deterministic?.Loss;

    /// <summary>The number of policy updates.</summary>
    public int Iterations => solution.Iterations;

    /// <summary>How much worse than the true optimum a grid or given thresholds can make the problem; else 0.</summary>
    public double DiscretizationBound => solution.DiscretizationBound;

    /// <summary>How much better than the optimum without it the entropy term can make the value look; 0 unless τ is above 0.</summary>
    public double RegularizationBound => solution.RegularizationBound;

    /// <summary>Warnings and notices, such as about the error bound, or an alpha that looks like a confidence level.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics =>
        [
            .. solution.Objective.Oddities,
            .. solution.Findings,
            .. new[] { Evidence?.Warning(Objective) }.OfType<Diagnostic>(),
        ];

    /// <summary>For a process from a log: how many observations stand behind each piece of advice. Otherwise it is empty.</summary>
    public IReadOnlyList<Observed> Observations => Evidence?.Rows ?? [];

    private Evidence? Evidence => field ??= Evidence.Of(solution.Policy, Objective, Work.Default);

    /// <summary>A row per iteration, if <see cref="SolveOptions.Trace"/> asked for them.</summary>
    public IReadOnlyList<TraceRow> Trace => solution.Trace;

    /// <summary>Works out the errors that Theorems 3 to 5 bound, for each iterate. There are rows only if τ is above 0, under a discount.</summary>
    public IReadOnlyList<TheoremRow> TheoremTrace(Work? work = null) => TheoremRow.Of(solution, work ?? Work.Default);

    /// <summary>Works out the same policy's risk-neutral value at the start.</summary>
    public double Expected(Work? work = null) => solution.Expected(work);

    /// <summary>After a solve for the worst case, works out the same policy's value under the stated or observed probabilities; null if there are none.</summary>
    public double? Nominal(Work? work = null) => Robustness.Nominal(solution.Policy, Objective, work ?? Work.Default);

    /// <summary>The exact worth of the same policy, thresholds and all, under another discount or risk.</summary>
    public Evaluation Evaluate(Objective objective, Work? work = null) => Policy.Evaluate(objective, work);

    /// <summary>The value of starting in a state. Until the end, it is infinite where the process cannot end. If the process was explored only up to a horizon, another state than the start takes an exploration and a solve.</summary>
    /// <exception cref="EcrmException">The process has no such state, or there are requirements and it is not the start.</exception>
    public double ValueAt(TState state) => ValueAt(state, 0);

    /// <summary>The value of starting in a state at a time of a finite horizon. A later time than 0 takes a solve, as does another state than the start under total, var or evar.</summary>
    /// <exception cref="EcrmException">The process does not have that state at that time.</exception>
    public double ValueAt(TState state, int time)
    {
        var number = Policy.Process.NumberOf(state, time);
        if (time == 0 && Restarted(state, number) is { } restarted)
            return restarted.Value;
        return solution.ValueAt(Moment.Of(solution.Mdp, Objective, number, time), Work.Default);
    }

    /// <summary>
    /// The (likeliest) action when starting in a state, with the whole horizon ahead. Later steps may differ: use a controller for them.
    /// It takes a solve where <see cref="ValueAt(TState)"/> does.
    /// </summary>
    /// <exception cref="EcrmException">The process has no such state, or it is terminal; or it is no start, and there are requirements and a finite horizon.</exception>
    public TAction FirstAction(TState state)
    {
        var process = Policy.Process;
        var number = process.NumberOf(state);
        if (process.NamesItsTime(state) || Array.Exists(solution.Mdp.Start, start => start.State == number))
            return Policy.FirstAction(state);
        if (solution.IsConstrained)
            return Objective.Horizon.Steps is null
                ? Policy.FirstAction(state)
                : throw new EcrmException(
                    "E414",
                    $"the requirements are about the start, so there is no first action for state {Moment.Place(solution.Mdp, number)}",
                    "solve again with that state as the start, or use a controller for the later steps"
                );
        if (Restarted(state, number) is { } restarted)
            return restarted.Policy.FirstActionOf(restarted.solution.Mdp.Start[0].State);
        var moment = new Moment(Policy.Acting(state, 0), 0);
        return new Policy<TState, TAction>(process, solution.From(moment, Work.Default).Policy).FirstActionOf(
            moment.State
        );
    }

    /// <summary>
    /// What each action is worth as the first one from a state, best first, as the REPL's `:why` gives it. Under the average, values are counted from the
    /// best one. Under a finite horizon, the time is by default the first at which the state can be reached.
    /// </summary>
    /// <exception cref="EcrmException">The process does not have that state at that time, it is terminal, or there are requirements.</exception>
    public IReadOnlyList<ActionWorth<TAction>> ActionValues(TState state, int? time = null, Work? work = null)
    {
        var process = Policy.Process;
        var own = work ?? Work.Default;
        Methods.For(solution.Plan.RequestFor(Jobs.Explain));
        var at = time ?? process.Mdp.EarliestTime(process.NumberOf(state));
        var moment = Moment.Of(solution.Mdp, Objective, Policy.Acting(state, at), at);
        var (actions, error) = ActionValue.All(solution, moment, () => solution.ListedFrom(moment, own), own);
        return actions.ConvertAll(one => new ActionWorth<TAction>(
            process.ActionOf(one.Choice),
            solution.Mdp.Shown(one.Value),
            error
        ));
    }

    /// <inheritdoc cref="Policy{TState, TAction}.NewController"/>
    public Controller<TState, TAction> NewController(int? seed = null) => Policy.NewController(seed);

    /// <inheritdoc/>
    public override string ToString() =>
        $"value {Numbers.Supported(Value, solution.ValueError)}, within {Numbers.Bound(ErrorBound)} of the optimum{(Converged ? "" : " (not converged)")}";

    /// <summary>
    /// The solution for an episode that starts in a state which this one first reaches at a later time; else null. Such an episode
    /// has more steps ahead, and may go beyond what was explored.
    /// </summary>
    private Solution<TState, TAction>? Restarted(TState state, int number)
    {
        var process = Policy.Process;
        if (
            process.ExploreFrom is null
            || solution.IsConstrained
            || process.Mdp.EarliestTime(number) == 0
            || process.NamesItsTime(state)
        )
            return null;
        return process
            .ExploreFrom(number, process.Mdp.Timeline!.Steps)
            .Solve(Objective, solution.Options with { Trace = false });
    }
}
