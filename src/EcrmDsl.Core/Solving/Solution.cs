using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;

namespace EcrmDsl.Solving;

/// <summary>A policy, its value, and a proven bound on how far that is from the optimum.</summary>
internal sealed class Solution
{
    internal Solution(Iterate iterate, Plan plan, double tolerance)
    {
        Iterate = iterate;
        Plan = plan;
        Tolerance = tolerance;
    }

    /// <summary>The value at the start, in the model's sense.</summary>
    public double Value => Mdp.Shown(Iterate.ValueAtStart);

    /// <summary>Every state's value is within this of the optimum of the problem as posed, and of what the policy achieves.</summary>
    public double ErrorBound => Iterate.ErrorBound;

    /// <summary>Whether the error bound reached the tolerance.</summary>
    public bool Converged => ErrorBound <= Tolerance;

    /// <summary>The number of policy updates.</summary>
    public int Iterations => Iterate.Iterations;

    /// <summary>The policy.</summary>
    public Policy Policy => Iterate.Policy;

    /// <summary>The (likeliest) first action, when the start is one state.</summary>
    public string? FirstAction => Policy.FirstAction;

    /// <summary>How much worse than the true optimum a grid or given thresholds can make the problem; else 0.</summary>
    public double DiscretizationBound { get; internal init; }

    /// <summary>How much better than the optimum without it the entropy term can make the value look; else 0.</summary>
    public double RegularizationBound { get; internal init; }

    /// <summary>A row per iteration, if <see cref="SolveOptions.Trace"/> asked for them.</summary>
    public IReadOnlyList<TraceRow> Trace { get; internal init; } = [];

    /// <summary>Says why the bound is not what was hoped for, unless the options asked to stop early.</summary>
    public Diagnostic? Warning { get; internal init; }

    /// <summary>All that should be said beside the answer.</summary>
    internal IEnumerable<Diagnostic> Findings =>
        Iterate.Notices.Concat(new[] { Warning, Undecided }.OfType<Diagnostic>());

    /// <summary>Whether a property's bound holds; null if it has none, or the value is too close to it.</summary>
    internal bool? Holds => Target is { Bound: not null } property ? property.Holds(Value, ErrorBound) : null;

    internal bool IsConclusive => Converged && Undecided is null;

    private Diagnostic? Undecided =>
        Target?.Bound is not null && Holds is null
            ? new(
                Severity.Warning,
                "W801",
                $"the value equals the bound of `{Target.Text}` to within its error, so neither answer is proven"
            )
            : null;

    internal SolveOptions Options { get; init; } = new();

    /// <summary>Whether it is the best under requirements. Those are about the start, so no other state has a value.</summary>
    internal bool IsConstrained => Constrained is not null;

    /// <summary>Null if the query has no requirements.</summary>
    internal IConstrainedOptimum? Constrained { get; init; }

    internal Iterate Iterate { get; }

    internal double ValueError => Iterate.ValueError;

    internal Mdp Mdp => Policy.Mdp;

    internal Plan Plan { get; }

    internal Objective Objective => Plan.Objective;

    internal Property? Target => Plan.Target;

    internal double Tolerance { get; }

    /// <summary>The value of starting in a state, in the model's sense; NaN if this solve does not know it.</summary>
    public double ValueAt(int state) =>
        Iterate.StartErrors is null || IsTheStart(state) ? Mdp.Shown(Iterate.StateValues[state]) : double.NaN;

    /// <summary>A bound on the error of <see cref="ValueAt(int)"/>.</summary>
    internal double ErrorAt(int state) => Iterate.StateErrors?[state] ?? ValueError;

    internal double ValueAt(Moment moment, Work work) =>
        (Mdp.IsTimed && Iterate.StartErrors is null ? this : From(moment, work)).Known(moment.State);

    internal double Known(int state)
    {
        var value = ValueAt(state);
        return !double.IsNaN(value)
            ? value
            : throw new EcrmException(
                "E414",
                $"the start cannot reach state {Mdp.StateName(state)}, so it has no value here",
                $"start there, with {Setting.Start}"
            );
    }

    /// <summary>The solution whose values and first steps are those of a moment.</summary>
    internal Solution From(Moment moment, Work work) =>
        moment.Time == 0 && (Iterate.StartErrors is null || IsTheStart(moment.State)) ? this
        : IsConstrained
            ? throw new EcrmException(
                "E414",
                "with requirements, only the start has a value",
                $"they are promises about the whole run: ask again with {Setting.Start}, or drop them with {Setting.Require.To("none")}"
            )
        : Solver.Solve(Plan.StartingAt(moment.State), Options with { Time = moment.Time, Trace = false }, work);

    /// <summary>The same over the list of transitions, whose unknowns give each action's value. Those of a factored solve are laid out otherwise.</summary>
    internal Solution ListedFrom(Moment moment, Work work)
    {
        var then = From(moment, work);
        return then.Iterate.Deferred is null
            ? then
            : Solver.Solve(Plan.On(Mdp with { Start = [.. Mdp.Start] }), Options with { Trace = false }, work);
    }

    /// <summary>The same policy's risk-neutral value at the start, in the model's sense.</summary>
    public double Expected(Work? work = null) =>
        Objective is { Lambda: 0, IsNeutral: true } && RegularizationBound == 0 && Converged ? Value
        : Iterate.Mean is { } mean ? Mdp.Shown(mean)
        : Evaluation.Of(Policy, Objective.Neutral, work).Expected;

    private bool IsTheStart(int state) => Mdp.Start is [var (only, _)] && only == state;
}
