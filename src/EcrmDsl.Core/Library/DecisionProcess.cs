using EcrmDsl.Diagnostics;
using EcrmDsl.Library;
using EcrmDsl.Models;
using EcrmDsl.Queries;

namespace EcrmDsl;

/// <summary>One thing that can happen after an action.</summary>
/// <param name="Next">The next state.</param>
/// <param name="Amount">The step's cost, or its reward if the process is one of rewards.</param>
/// <param name="Probability">How likely it is.</param>
public readonly record struct Outcome<TState>(TState Next, double Amount, double Probability = 1);

/// <summary>Makes decision processes from code.</summary>
public static class DecisionProcess
{
    internal const int DefaultMostStates = 5_000_000;

    /// <summary>Explores all that the start reaches. States and actions are told apart by their equality, so use records.</summary>
    /// <param name="start">The start states with their probabilities.</param>
    /// <param name="actions">The actions available in a state; none makes it terminal.</param>
    /// <param name="step">The outcomes of an action in a state. Their probabilities add up to 1.</param>
    /// <param name="sense">Whether the amounts are costs or rewards.</param>
    /// <param name="mostStates">A process with more states is refused.</param>
    /// <param name="work">For cancelling and progress. The two functions are called on one thread.</param>
    /// <exception cref="EcrmException">A distribution or an amount is wrong, or there are too many states.</exception>
    public static DecisionProcess<TState, TAction> Explore<TState, TAction>(
        IEnumerable<(TState State, double Probability)> start,
        Func<TState, IEnumerable<TAction>> actions,
        Func<TState, TAction, IEnumerable<Outcome<TState>>> step,
        Sense sense = Sense.Cost,
        int mostStates = DefaultMostStates,
        Work? work = null
    ) => ExploreFor(Horizon.Infinite, start, actions, step, sense, mostStates, work);

    /// <summary>Explores only what can be reached before a finite horizon, so the states need no bound. It can then be solved for that horizon.</summary>
    /// <remarks>The two functions are kept. They are called again when you ask about an episode that starts in another state.</remarks>
    /// <param name="horizon">The horizon; one that is not finite explores all.</param>
    /// <param name="start">The start states with their probabilities.</param>
    /// <param name="actions">The actions available in a state; none makes it terminal.</param>
    /// <param name="step">The outcomes of an action in a state. Their probabilities add up to 1.</param>
    /// <param name="sense">Whether the amounts are costs or rewards.</param>
    /// <param name="mostStates">A process with more states is refused.</param>
    /// <param name="work">For cancelling and progress. The two functions are called on one thread.</param>
    /// <exception cref="EcrmException">A distribution or an amount is wrong, or there are too many states.</exception>
    public static DecisionProcess<TState, TAction> ExploreFor<TState, TAction>(
        Horizon horizon,
        IEnumerable<(TState State, double Probability)> start,
        Func<TState, IEnumerable<TAction>> actions,
        Func<TState, TAction, IEnumerable<Outcome<TState>>> step,
        Sense sense = Sense.Cost,
        int mostStates = DefaultMostStates,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(start);
        ArgumentNullException.ThrowIfNull(actions);
        ArgumentNullException.ThrowIfNull(step);
        return new TypedExplorer<TState, TAction>(mostStates, work ?? Work.Default) { Horizon = horizon }.Explore(
            start,
            actions,
            (state, action) => new(step(state, action)),
            sense,
            []
        );
    }

    /// <summary>Takes arrays, with states and actions numbered from 0. All states are kept.</summary>
    /// <param name="probabilities">By state, action and next state.</param>
    /// <param name="amounts">By state and action. An infinitely bad amount marks an action that is not available.</param>
    /// <param name="sense">Whether the amounts are costs or rewards.</param>
    /// <param name="start">The start state; by default all are equally likely.</param>
    /// <exception cref="EcrmException">The shapes do not fit, or a distribution or an amount is wrong.</exception>
    public static DecisionProcess<int, int> FromArrays(
        double[,,] probabilities,
        double[,] amounts,
        Sense sense = Sense.Cost,
        int? start = null
    )
    {
        ArgumentNullException.ThrowIfNull(probabilities);
        ArgumentNullException.ThrowIfNull(amounts);
        var count = amounts.GetLength(0);
        var actions = amounts.GetLength(1);
        var shape = (probabilities.GetLength(0), probabilities.GetLength(1), probabilities.GetLength(2));
        if (shape != (count, actions, count))
            throw new EcrmException(
                "E413",
                $"the arrays have the shapes {shape} and {(count, actions)}, but need (S, A, S) and (S, A)"
            );
        if ((uint)(start ?? 0) >= count)
            throw new EcrmException(
                "E413",
                $"the start {start ?? 0} is not among the {Numbers.Count(count, "state")}, which are numbered from 0"
            );
        var states = Enumerable.Range(0, count);
        var unavailable = sense == Sense.Cost ? double.PositiveInfinity : double.NegativeInfinity;
        return new TypedExplorer<int, int>(count, Work.Default).Explore(
            start is { } only ? [(only, 1)] : states.Select(state => (state, 1.0 / count)),
            state => Enumerable.Range(0, actions).Where(action => amounts[state, action] != unavailable),
            (state, action) =>
                new(
                    states.Select(next => new Outcome<int>(
                        next,
                        amounts[state, action],
                        probabilities[state, action, next]
                    ))
                ),
            sense,
            states
        );
    }

    /// <summary>A model from a file, whose states and actions go by their names. The outline of a policy's file has that file's legend.</summary>
    internal static DecisionProcess<string, string> Named(
        Mdp mdp,
        Query query,
        Func<int, int, DecisionProcess<string, string>>? exploreFrom = null,
        Legend? legend = null
    )
    {
        var index = new Lazy<Func<string, int>>(() => StateNames.Index(mdp));
        var rounding = new Lazy<StateRounding>(() => new(legend ?? Legend.Of(mdp), mdp.States.Variables));
        return new(mdp, name => index.Value(name), mdp.StateName, mdp.ActionName)
        {
            NumberAt = (name, time) =>
                mdp.States is RecordedStates { EndInTime: true } && !Moment.NamesTime(name)
                    ? index.Value(Moment.Timed(mdp, name, time))
                    : Moment.At(mdp, index.Value, name, time),
            FindMeasured = (name, find) => rounding.Value.Find(name, find),
            Query = new(null) { Target = query.Target, Requirements = query.Requirements },
            ExploreFrom = exploreFrom,
        };
    }
}
