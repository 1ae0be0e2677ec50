/// Puts the case in which a claim fails into words and data.
module internal EcrmDsl.Language.Verifying.Witnesses

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Claims
open EcrmDsl.Diagnostics
open EcrmDsl.Policies
open EcrmDsl.Language.Checking.Typed

/// A counterexample before its parameters are known.
[<NoEquality; NoComparison>]
type Witness = {
    /// As in "in state age=7"; empty for a claim about the results.
    Where: string
    What: string
    State: IReadOnlyDictionary<string, obj> option
    Action: string option
    Path: PathStep list
    Before: Witness option
}

/// What one claim comes to at one setting of the parameters.
[<NoEquality; NoComparison>]
type Trial =
    | Passed of Pass
    | Failed of Lazy<Witness>

and [<NoEquality; NoComparison>] Pass = {
    /// The states that it concerns.
    States: Lazy<int>
    CanFail: bool
    /// Whether what a monotone claim compares differs anywhere.
    Varies: bool
    Error: float
    /// Whether it holds somewhere only for another action, which is as good as the policy's.
    LeansOnTie: bool
    /// Whether it needs two numbers to differ which lie within the error bound of each other.
    IsTooClose: bool
}

let ofResults (what: string) : Witness = {
    Where = ""
    What = what
    State = None
    Action = None
    Path = []
    Before = None
}

let private stateOf (instance: Instance) (state: int) : Dictionary<string, obj> =
    let layout = instance.States.Program.Layout
    let cells = Array.zeroCreate layout.Fields.Length
    instance.States.Read(state, cells)
    layout.Plain cells

let private memory (instance: Instance) (at: Situation) : string =
    let policy = instance.Optima.Solution.Policy
    let amount = Numbers.Short(instance.Mdp.Shown at.Carried, 7)

    match policy.MemoryUpdate with
    | _ when at.IsFresh && policy.HasLaterRules -> ", at a first step"
    | _ when at.IsFresh || not policy.HasLaterRules -> ""
    | :? Milestones as cases -> $", if {cases.Describe at.Carried}"
    | :? Budget as budget when budget.Milestones.HasValue || abs at.Carried >= Budget.Boundless ->
        ", after what has happened on the way"
    | update -> $", with the {update.Noun} {amount}"

let private path (instance: Instance) (claim: Claim) (at: Situation) : PathStep list =
    let follower =
        if claim.Under.IsNone && not at.IsFresh then
            Some Optimal
        else
            claim.Under

    // The situation is one of the optimum's, and a declared policy meets its state with another memory.
    let goal (own: Follower) =
        if own.IsDeclared && Needs.best claim then
            (instance.Reach own).FromTheStart()
            |> Seq.find (fun met -> met.State = at.State)
        else
            at

    let byPolicy =
        follower
        |> Option.bind (fun own -> Option.ofObj ((instance.Reach own).PathTo(goal own)))
        |> Option.map (Seq.map (fun (struct (step, action)) -> struct (step.State, action)))

    let steps =
        byPolicy
        |> Option.orElseWith (fun () ->
            Option.ofObj (Paths.To(instance.Mdp, at.State, instance.Work)) |> Option.map seq)

    [
        for state, action in defaultArg steps Seq.empty ->
            PathStep(instance.Mdp.StateName state, stateOf instance state, action)
    ]

/// `what` says what is wrong there.
let at (instance: Instance) (claim: Claim) (at: Situation) (what: string) : Witness =
    if at.State < 0 then
        ofResults what
    else
        let state = stateOf instance at.State
        let readsBest = Needs.best claim

        let namesTime =
            not instance.Mdp.IsTimed
            && (at.Time > 0
                || instance.Model.Objective.Horizon.Steps.HasValue && claim.Under.IsSome)

        if namesTime then
            state.TryAdd(Processes.Timeline.Variable, box (int64 at.Time)) |> ignore

        let time =
            if namesTime then
                $" at time {Numbers.Whole(int64 at.Time)}"
            else
                ""

        let remembered = if readsBest then memory instance at else ""

        let caveat =
            if readsBest && instance.Optima.MissesTies then
                " (the model is too large to tell whether another action ties)"
            else
                ""

        {
            Where = $"in state {instance.Mdp.StateName at.State}{time}{remembered}"
            What = what + caveat
            State = Some state
            Action =
                if readsBest then
                    Some instance.Mdp.ActionNames[at.Action]
                else
                    None
            Path = path instance claim at
            Before = None
        }
