namespace EcrmDsl.FSharp.Modelling

open EcrmDsl
open EcrmDsl.FSharp

/// How a policy stands with one requirement.
type Standing = {
    Requirement: string
    Left: float
    Right: float
    IsMet: bool
    /// For an optimum: what one more unit of slack would be worth.
    Price: float option
}

/// The exact worth of a given policy, from the start.
[<NoEquality; NoComparison>]
type Worth<'State, 'Action> = {
    /// Under the query's measure.
    Value: float
    Expected: float
    ErrorBound: float
    Requirements: Standing list
    Tracked: Map<string, float>
    /// To simulate, run or save.
    Policy: Policy<'State, 'Action>
}

/// The best policy, and its value from the start.
[<NoEquality; NoComparison>]
type Optimum<'State, 'Action> = {
    Value: float
    /// The value is proven to lie within this of the true optimum, and of what the policy achieves.
    ErrorBound: float
    /// Whether that bound has reached the tolerance.
    Converged: bool
    /// The likeliest one, if the start is one state and is not terminal.
    FirstAction: 'Action option
    Requirements: Standing list
    Warnings: Diagnostic list
    /// All else, as C# has it: the policy, a controller, other values.
    Solution: Solution<'State, 'Action>
}

/// What a rule needs the policy to remember.
[<RequireQualifiedAccess>]
type Memory =
    | Any
    /// Nothing is carried yet.
    | FirstStep
    /// The threshold or the budget lies here. An open end is infinite.
    | Carrying of low: float * high: float
    /// Under requirements: what has happened so far, in words.
    | Cases of string list

/// What a policy does in one state, during some times, with some memory.
type Rule<'State, 'Action> = {
    State: 'State
    From: int
    /// None for ever.
    Until: int option
    Memory: Memory
    /// Each with its probability. There are several if the rule tosses a coin.
    Actions: ('Action * float) list
    /// For each of those, the threshold or the budget that it hands to the next step.
    Hands: float option list
}

/// What checking a property has come to.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type Status =
    /// It holds in every state, at every setting of the parameters.
    | Proven
    /// It holds at the settings that were tried.
    | Held
    /// It cannot fail, as when its `when` never holds.
    | Vacuous
    | Broken of Counterexample

/// One `property` or `assert` of a file.
[<NoEquality; NoComparison>]
type Checked = {
    Property: string
    Status: Status
    /// What was done, such as "held on 100 draws".
    Summary: string
}

module internal Standings =
    let ofStatuses (statuses: RequirementStatus seq) : Standing list = [
        for status in statuses ->
            {
                Requirement = status.Text
                Left = status.Left
                Right = status.Right
                IsMet = status.Met
                Price = Option.ofNullable status.Price
            }
    ]

    let totals (amounts: TrackedAmount seq) : Map<string, float> =
        Map [ for amount in amounts -> amount.Name, amount.Total ]

/// Reads an optimum.
[<RequireQualifiedAccess>]
module Optimum =
    /// All rules of its policy, state by state.
    let rules (optimum: Optimum<'State, 'Action>) : Rule<'State, 'Action> list = [
        for rule in optimum.Solution.Policy.ListRules() ->
            {
                State = rule.State
                From = rule.From
                Until = Option.ofNullable rule.To
                Memory =
                    match Option.ofNullable rule.Carried with
                    | _ when rule.IsFirstStep -> Memory.FirstStep
                    | Some(low, high) -> Memory.Carrying(low, high)
                    | None when rule.Cases.Count > 0 -> Memory.Cases(List.ofSeq rule.Cases)
                    | None -> Memory.Any
                Actions = [ for side in rule.Choices -> side.Action, side.Probability ]
                Hands = [ for side in rule.Choices -> Option.ofNullable side.Hands ]
            }
    ]

    let private worths (time: int option) (state: 'State) (optimum: Optimum<'State, 'Action>) =
        Results.attempt (fun () -> [
            for worth in optimum.Solution.ActionValues(state, Option.toNullable time) -> worth.Action, worth.Value
        ])

    /// What each action is worth as the first one from a state, best first.
    let actionValues
        (state: 'State)
        (optimum: Optimum<'State, 'Action>)
        : Result<('Action * float) list, Diagnostic list> =
        worths None state optimum

    /// The same at a time of a finite horizon.
    let actionValuesAt
        (time: int)
        (state: 'State)
        (optimum: Optimum<'State, 'Action>)
        : Result<('Action * float) list, Diagnostic list> =
        worths (Some time) state optimum

    /// The value of an episode that starts in a state.
    let valueOf (state: 'State) (optimum: Optimum<'State, 'Action>) : Result<float, Diagnostic list> =
        Results.attempt (fun () -> optimum.Solution.ValueAt state)

    /// What its policy averages.
    let expected (optimum: Optimum<'State, 'Action>) : Result<float, Diagnostic list> =
        Results.attempt (fun () -> optimum.Solution.Expected())

    /// The expected total of each tracked amount.
    let tracked (optimum: Optimum<'State, 'Action>) : Result<Map<string, float>, Diagnostic list> =
        Results.attempt (fun () -> Standings.totals (optimum.Solution.Policy.Tracked optimum.Solution.Objective))

    /// Samples episodes.
    let simulate
        (options: SimulationOptions)
        (optimum: Optimum<'State, 'Action>)
        : Result<SimulationResult, Diagnostic list> =
        Results.attempt (fun () -> optimum.Solution.Policy.Simulate(optimum.Solution.Objective, options))
