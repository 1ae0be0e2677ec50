using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Guarantees;
using EcrmDsl.Library;
using EcrmDsl.Models;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Transforms;

namespace EcrmDsl;

/// <summary>An immutable, validated Markov decision process over the caller's own states and actions.</summary>
public sealed class DecisionProcess<TState, TAction>
{
    private readonly Func<TState, int> numberOf;
    private readonly Func<int, TState> stateOf;

    internal DecisionProcess(
        Mdp mdp,
        Func<TState, int> numberOf,
        Func<int, TState> stateOf,
        Func<int, TAction> actionOf
    )
    {
        Mdp = mdp;
        this.numberOf = numberOf;
        this.stateOf = stateOf;
        ActionOf = actionOf;
    }

    /// <summary>Whether values are costs or rewards.</summary>
    public Sense Sense => Mdp.Sense;

    /// <summary>All states, terminal ones too.</summary>
    public IEnumerable<TState> States =>
        Enumerable.Range(0, Mdp.StateCount).Where(state => !Mdp.States.IsEnd(state)).Select(stateOf);

    internal Mdp Mdp { get; }

    /// <summary>What is asked of it under any objective.</summary>
    internal Query Query { get; init; } = new(Objective: null);

    internal IReadOnlyList<Requirement> Requirements => Query.Requirements;

    /// <summary>Gives a name that two states or two actions share, if there is one. A file could not tell them apart.</summary>
    internal Func<(string Kind, string Name)?> SharedName { get; init; } = () => null;

    /// <summary>Finds a state at a time, in a process that counts the time for its caller.</summary>
    internal Func<TState, int, int>? NumberAt { get; init; }

    /// <summary>Finds a state that may have been measured, by a function that finds exact ones. Set where states go by their names.</summary>
    internal Func<TState, Func<TState, int>, int>? FindMeasured { get; init; }

    /// <summary>
    /// Explores again, from a state's number and for a number of steps. A process that was explored only up to a horizon needs this
    /// to answer for an episode that starts elsewhere.
    /// </summary>
    internal Func<int, int, DecisionProcess<TState, TAction>>? ExploreFrom { get; init; }

    /// <summary>The action of a choice.</summary>
    internal Func<int, TAction> ActionOf { get; }

    /// <summary>The actions available in a state; none if it is terminal.</summary>
    /// <exception cref="EcrmException">The process has no such state.</exception>
    public IEnumerable<TAction> Actions(TState state)
    {
        var (process, number) = Expanded(state);
        return process.Mdp.IsTerminal(number) ? [] : process.Mdp.Choices(number).Select(process.ActionOf);
    }

    /// <summary>What an action can lead to in a state. With rates, these are its events, each with the chance that it comes first.</summary>
    /// <exception cref="EcrmException">The process has no such state, or the action is not available there.</exception>
    public IReadOnlyList<Outcome<TState>> Outcomes(TState state, TAction action)
    {
        var (process, number) = Expanded(state);
        var mdp = process.Mdp;
        return Array.ConvertAll(
            StepOutcomes.Of(mdp, process.ChoiceOf(number, action)).Outcomes,
            one => new Outcome<TState>(process.stateOf(one.Next), mdp.Shown(one.Cost), one.Probability)
        );
    }

    /// <summary>Whether nothing happens or costs from a state on.</summary>
    /// <exception cref="EcrmException">The process has no such state.</exception>
    public bool IsTerminal(TState state) => !Actions(state).Any();

    /// <summary>The same process with an amount that is paid once, as one more step: at a finite horizon, or on reaching a terminal state.</summary>
    /// <param name="amount">The cost or reward in a state. It is asked now, once about each, and again if the process must be explored from another start.</param>
    /// <exception cref="EcrmException">An amount is not finite.</exception>
    public DecisionProcess<TState, TAction> WithFinal(Func<TState, double> amount)
    {
        ArgumentNullException.ThrowIfNull(amount);
        var paying = Uniformisation.Changing(Mdp, own =>
            Finals.Paying(own, state => Mdp.Shown(amount(stateOf(state))))
        );
        var explore = ExploreFrom;
        return With(
            paying,
            Requirements,
            explore is null ? null : (state, steps) => explore(state, steps).WithFinal(amount)
        );
    }

    /// <summary>The same process with an amount that is counted beside the cost, and that a requirement can name.</summary>
    /// <param name="name">Its name, of letters, digits and underscores.</param>
    /// <param name="mean">Its mean in one step, or with rates in a unit of time. It is asked now, once about each action in each state.</param>
    /// <exception cref="EcrmException">The name is taken or is no name, or an amount is not finite.</exception>
    public DecisionProcess<TState, TAction> WithTracked(string name, Func<TState, TAction, double> mean)
    {
        ArgumentNullException.ThrowIfNull(mean);
        var fresh = Fresh(name);
        var mdp = Mdp;
        var means = new Dictionary<(int State, int Action), double>();
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(state => !mdp.IsTerminal(state)))
        {
            foreach (var choice in mdp.Choices(state))
            {
                var amount = mean(stateOf(state), ActionOf(choice));
                means[(state, mdp.ActionOf[choice])] =
                    Math.Abs(amount) <= Mdp.LargestAllowedCost
                        ? amount
                        : throw new EcrmException(
                            "E411",
                            $"the amount `{name}` of {mdp.ChoiceName(choice)} is {Numbers.Short(amount)}",
                            "amounts must be finite, and at most 1e100 in size"
                        );
            }
        }

        var tracker = new Tracker(fresh, (state, action) => means.GetValueOrDefault((state, action)));
        return With(
            Uniformisation.Changing(mdp, own => own.Naming([.. own.Process.Trackers, tracker], mdp.Process.Labels)),
            Requirements
        );
    }

    /// <summary>The same process with a condition on the state that a requirement can name, as in <c>chance(ruined)</c>.</summary>
    /// <param name="name">Its name, of letters, digits and underscores.</param>
    /// <param name="holds">It is asked now, once about each state.</param>
    /// <exception cref="EcrmException">The name is taken or is no name.</exception>
    public DecisionProcess<TState, TAction> WithCondition(string name, Func<TState, bool> holds)
    {
        ArgumentNullException.ThrowIfNull(holds);
        var fresh = Fresh(name);
        bool[] marks =
        [
            .. Enumerable.Range(0, Mdp.StateCount).Select(state => !Mdp.States.IsEnd(state) && holds(stateOf(state))),
        ];
        var labels = new Dictionary<string, Lazy<bool[]>>(Mdp.Process.Labels) { [fresh] = new(marks) };
        return With(Mdp.Naming(Mdp.Process.Trackers, labels), Requirements);
    }

    /// <summary>Finds the optimal policy among those that meet the requirements, if there are any. The result is the same for any number of threads.</summary>
    /// <exception cref="EcrmException">An option is out of range, or asks for tables that are too large.</exception>
    public Solution<TState, TAction> Solve(Objective objective, SolveOptions? options = null, Work? work = null) =>
        new(this, Constraints.Solve(PlanFor(objective), options ?? new(), work ?? Work.Default));

    /// <summary>Solves for each objective in turn, each from the answer before it, so neighbours should follow each other.</summary>
    /// <exception cref="EcrmException">An option is out of range, or asks for tables that are too large.</exception>
    public IReadOnlyList<Solution<TState, TAction>> SolveAll(
        IEnumerable<Objective> objectives,
        SolveOptions? options = null,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(objectives);
        var solutions = new List<Solution<TState, TAction>>();
        foreach (var objective in objectives)
            solutions.Add(
                Solve(
                    objective,
                    (options ?? new()) with
                    {
                        Start = solutions.LastOrDefault()?.Untyped.Iterate.Unknowns,
                    },
                    work
                )
            );
        return solutions;
    }

    /// <summary>The exact worth of a rule from states to actions. It is asked once about each state that it reaches, so it must have no memory.</summary>
    /// <exception cref="EcrmException">The rule picks an action that is not available.</exception>
    public Evaluation Evaluate(Objective objective, Func<TState, TAction> rule, Work? work = null) =>
        Follow(rule, objective?.Horizon.Steps, work).Evaluate(objective!, work);

    /// <summary>Finds the best values for a family of rules, under the objective and the requirements. Each candidate is evaluated exactly.</summary>
    /// <param name="objective">What is best.</param>
    /// <param name="parameters">The numbers that can vary.</param>
    /// <param name="family">From a value of each parameter, in their order, and a state to an action. A candidate that picks an action that is not available is left out.</param>
    /// <param name="options">How many candidates to try.</param>
    /// <param name="work">Threads, cancellation and progress.</param>
    /// <exception cref="EcrmException">No candidate is valid, or none keeps the requirements.</exception>
    public TunedRule Tune(
        Objective objective,
        IEnumerable<TunedParameter> parameters,
        Func<IReadOnlyList<double>, TState, TAction> family,
        TuneOptions? options = null,
        Work? work = null
    )
    {
        ArgumentNullException.ThrowIfNull(objective);
        ArgumentNullException.ThrowIfNull(family);
        return Library.TypedTuning.Run(
            InStepsFor(objective),
            objective,
            parameters,
            family,
            options ?? new(),
            work ?? Work.Default
        );
    }

    /// <summary>The policy of a rule from states to actions. It is asked now, once about each state that it reaches, so it must have no memory.</summary>
    /// <exception cref="EcrmException">The rule picks an action that is not available.</exception>
    public Policy<TState, TAction> Follow(Func<TState, TAction> rule, Work? work = null) => Follow(rule, null, work);

    private Policy<TState, TAction> Follow(Func<TState, TAction> rule, int? steps, Work? work)
    {
        ArgumentNullException.ThrowIfNull(rule);
        return Follow((state, _) => [(rule(state), 1)], readsTime: false, steps, work ?? Work.Default);
    }

    /// <summary>The policy of a rule from a state and a time to actions with their chances. Only a finite horizon has a time.</summary>
    internal Policy<TState, TAction> Follow(
        Func<TState, int, IEnumerable<(TAction Action, double Probability)>> rule,
        bool readsTime,
        int? steps,
        Work work
    )
    {
        (int, double)[] Pick(int state, int time) =>
            [.. rule(stateOf(state), time).Select(pick => (ChoiceOf(state, pick.Action), pick.Probability))];

        if (!readsTime)
            return new(this, DeclaredPolicy.Follow(Mdp, state => Pick(state, 0), work, steps)) { IsStationary = true };
        return steps is { } count
            ? new(this, DeclaredPolicy.FollowInTime(Mdp, Pick, count, work)) { Steps = count }
            : throw new EcrmException(
                "E214",
                "a rule can read the time only under a finite horizon",
                "ask for a number of steps"
            );
    }

    private int ChoiceOf(int state, TAction action)
    {
        var choices = Mdp.IsTerminal(state) ? [] : Mdp.Choices(state);
        var found = choices
            .Where(choice => EqualityComparer<TAction>.Default.Equals(ActionOf(choice), action))
            .Concat(choices.Where(choice => action is string name && UnicodeForms.Same(Mdp.ActionName(choice), name)))
            .FirstOrDefault(-1);
        return found >= 0
            ? found
            : throw new EcrmException(
                StateNames.Unavailable(
                    Mdp.StateName(state),
                    PrintedNames<TAction>.Of(action),
                    choices.Select(Mdp.ActionName)
                )
            );
    }

    /// <summary>
    /// Checks the paper's guarantees and the error bound on this process: <c>improvement</c>, <c>convergence</c>,
    /// <c>inexact-evaluation</c>, <c>discretization</c> and <c>certificate</c>. With requirements, it checks the optimum under them.
    /// </summary>
    public IReadOnlyList<GuaranteeCheck> Verify(Objective objective, Work? work = null) =>
        Verification.Run(PlanFor(objective), work);

    /// <summary>Values the risk-neutral policy, each measure's optimum and some more policies under all those measures.</summary>
    /// <param name="objective">The horizon, and the numbers that the measures read.</param>
    /// <param name="measures">By default step, total, nested and the objective's own.</param>
    /// <param name="policies">More policies of this process, by name.</param>
    /// <param name="work">Threads, cancellation and progress.</param>
    public Comparison Compare(
        Objective objective,
        IEnumerable<RiskMeasure>? measures = null,
        IReadOnlyDictionary<string, Policy<TState, TAction>>? policies = null,
        Work? work = null
    )
    {
        var plan = PlanFor(objective);
        if (policies?.Values.Any(policy => policy.Process != this) == true)
            throw new ArgumentException("A policy belongs to another process.", nameof(policies));
        return Comparing.Of(
            plan,
            measures ?? Comparing.Usual(Mdp, objective),
            policies?.Select(pair => (pair.Key, pair.Value.Rules)) ?? [],
            Comparing.UsualEffort,
            work ?? Work.Default
        );
    }

    /// <summary>The same states and actions, which keep their numbers in the other model.</summary>
    internal DecisionProcess<TState, TAction> With(Mdp other, IReadOnlyList<Requirement> requirements) =>
        With(other, requirements, ExploreFrom);

    internal TState StateOf(int number) => stateOf(number);

    /// <summary>With rates, the same in the steps that an objective needs, which a rule must be followed in.</summary>
    internal DecisionProcess<TState, TAction> InStepsFor(Objective objective) =>
        With(Plan.For(Uniformisation.Fitting(Mdp, objective), Query.Asking(objective)).Mdp, Requirements);

    /// <summary>The same process under other types. `view` gives them for the states and the choices of this or a later exploration.</summary>
    internal DecisionProcess<TOwnState, TOwnAction> Viewed<TOwnState, TOwnAction>(
        Func<TOwnState, TState> back,
        Func<Mdp, (Func<int, TOwnState> State, Func<int, TOwnAction> Action)> view
    )
    {
        var (ownState, ownAction) = view(Mdp);
        return new(Mdp, state => numberOf(back(state)), ownState, ownAction)
        {
            SharedName = SharedName,
            NumberAt = NumberAt is null ? null : (state, time) => NumberAt(back(state), time),
            Query = Query,
            ExploreFrom = ExploreFrom is null ? null : (state, steps) => ExploreFrom(state, steps).Viewed(back, view),
        };
    }

    internal Plan PlanFor(Objective objective) => Plan.For(Mdp, Query.Asking(objective));

    private DecisionProcess<TState, TAction> With(
        Mdp other,
        IReadOnlyList<Requirement> requirements,
        Func<int, int, DecisionProcess<TState, TAction>>? exploreFrom
    ) =>
        new(other, numberOf, stateOf, ActionOf)
        {
            SharedName = SharedName,
            NumberAt = NumberAt,
            FindMeasured = FindMeasured,
            Query = Query with { Requirements = requirements },
            ExploreFrom = exploreFrom,
        };

    /// <summary>A process that holds the state's choices, with its number there. Exploring leaves out those of a state that is first reached at the horizon.</summary>
    private (DecisionProcess<TState, TAction> Process, int Number) Expanded(TState state)
    {
        var number = NumberOf(state);
        var time = Mdp.EarliestTime(number);
        if (ExploreFrom is null || time != Mdp.Timeline?.Steps || NamesItsTime(state))
            return (this, number);

        // A model that mentions the time may make sense only with its own horizon.
        var further = ExploreFrom(number, Mdp.IsTimed ? time : 1);
        return (further, further.Mdp.Start[0].State);
    }

    /// <summary>Whether a state is named with its time, as in `stock=3, time=2`.</summary>
    internal bool NamesItsTime(TState state) => Mdp.IsTimed && Moment.NamesTime(PrintedNames<TState>.Of(state));

    private string Fresh(string name)
    {
        ArgumentNullException.ThrowIfNull(name);
        var composed = UnicodeForms.Composed(name);
        return composed is [] or [>= '0' and <= '9', ..] || !composed.All(c => c == '_' || char.IsLetterOrDigit(c))
                ? throw new EcrmException(
                    "E213",
                    $"`{name}` is no name that a requirement could use",
                    "a name has letters, digits and underscores, and starts with no digit"
                )
            : Mdp.Process.Labels.ContainsKey(composed) || Mdp.Process.Trackers.Any(tracker => tracker.Name == composed)
                ? throw new EcrmException("E202", $"the name `{name}` is given twice", "choose another one")
            : composed;
    }

    /// <summary>The number of a state at a time, or −1.</summary>
    internal int Find(TState state, int? time)
    {
        var number = time is null || NumberAt is null ? -1 : NumberAt(state, time.Value);
        return number >= 0 ? number : numberOf(state);
    }

    internal int NumberOf(TState state, int? time = null)
    {
        var number = Find(state, time);
        return number >= 0
            ? number
            : throw new EcrmException(StateNames.UnknownWithNearest(Mdp, PrintedNames<TState>.Of(state), time));
    }
}
