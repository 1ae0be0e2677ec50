namespace EcrmDsl.FSharp

open EcrmDsl

/// How much the bad cases matter.
type Risk =
    /// Only the mean counts.
    | Neutral
    /// Each step is judged with the weight lambda on its worst share alpha, and the rest on its mean.
    | Tail of alpha: float * lambda: float

/// A decision process over your own types.
[<NoEquality; NoComparison>]
type Problem<'State, 'Action> = {
    /// Whether the amounts of the steps are costs or rewards.
    Sense: Sense
    /// Where it begins.
    Start: Dist<'State>
    /// What can be done in a state; nothing makes it terminal.
    Actions: 'State -> 'Action list
    /// The next state, with the step's cost or reward.
    Step: 'State -> 'Action -> Dist<'State * float>
}

/// Something that a requirement can name.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Named<'State, 'Action> =
    /// An amount beside the cost, by its mean in one step.
    | Tracked of name: string * mean: ('State -> 'Action -> float)
    /// A condition on the state, for `chance(name)`.
    | Condition of name: string * holds: ('State -> bool)

/// Solves problems. A mistake in one is an Error; an exception from your own functions passes through.
[<RequireQualifiedAccess>]
module Problem =
    /// The optimal policy for a discount and a risk.
    val solve:
        discount: float ->
        risk: Risk ->
        problem: Problem<'State, 'Action> ->
            Result<Solution<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The same, with options, and with threads, cancellation and progress.
    val solveWith:
        options: SolveOptions ->
        work: Work ->
        discount: float ->
        risk: Risk ->
        problem: Problem<'State, 'Action> ->
            Result<Solution<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The optimal policy for any objective. Under a finite horizon, only what can be reached before it is explored.
    val solveFor:
        objective: Objective -> problem: Problem<'State, 'Action> -> Result<Solution<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The same, with an amount that is paid once: at a finite horizon, or on reaching a terminal state.
    val solveWithFinal:
        objective: Objective ->
        final: ('State -> float) ->
        problem: Problem<'State, 'Action> ->
            Result<Solution<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The best policy among those that meet some requirements, such as "lost <= 0.02 * demanded".
    val solveRequiring:
        objective: Objective ->
        names: Named<'State, 'Action> list ->
        requirements: string list ->
        problem: Problem<'State, 'Action> ->
            Result<Solution<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The whole trade-off between the value and some terms of which less is better, such as "lost".
    val frontier:
        objective: Objective ->
        names: Named<'State, 'Action> list ->
        against: string ->
        problem: Problem<'State, 'Action> ->
            Result<Frontier<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The exact worth of a rule from states to actions.
    val evaluate:
        discount: float ->
        risk: Risk ->
        rule: ('State -> 'Action) ->
        problem: Problem<'State, 'Action> ->
            Result<Evaluation, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The optimal policy for each pair of a discount and a risk. The problem is explored once.
    val solveAll:
        questions: (float * Risk) list ->
        problem: Problem<'State, 'Action> ->
            Result<Solution<'State, 'Action> list, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The policy of a rule from states to actions, to simulate, run or save.
    val follow:
        rule: ('State -> 'Action) ->
        problem: Problem<'State, 'Action> ->
            Result<Policy<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The explored process, for solving many times or verifying.
    val explore:
        work: Work -> problem: Problem<'State, 'Action> -> Result<DecisionProcess<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The same, with another limit than 5,000,000 states.
    val exploreUpTo:
        mostStates: int ->
        work: Work ->
        problem: Problem<'State, 'Action> ->
            Result<DecisionProcess<'State, 'Action>, Diagnostic list>
            when 'State: equality and 'Action: equality

    /// The same problem as a model, of which anything can be asked.
    val toModel:
        problem: Problem<'State, 'Action> -> Modelling.Model<'State, 'Action>
            when 'State: equality and 'Action: equality
