namespace EcrmDsl.Language.Verifying

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Claims
open EcrmDsl.Explaining
open EcrmDsl.Models
open EcrmDsl.Policies
open EcrmDsl.Solving
open EcrmDsl.Sources
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring

/// An `.ecrm` model at one setting of its parameters, with its results. Each is worked out when a claim first reads it.
[<Sealed>]
type internal Instance(model: Model, solve: unit -> Solution, work: Work) =
    let states = model.Mdp.States :?> ExploredStates
    let optima = lazy Optima(solve (), work)
    let declared = Dictionary<string, Policy>()
    let figures = Dictionary<Finding, struct (float * float)>()

    let policyOf (follower: Follower) =
        match follower with
        | Optimal -> optima.Value.Solution.Policy
        | Declared name ->
            if not (declared.ContainsKey name) then
                declared[name] <- DeclaredRule(name).Tabulate(model, work)

            declared[name]

    let gapOf (follower: Follower) =
        let policy = policyOf follower
        OptimalityGap(policy, Evaluation.Of(policy, model.Plan, work), optima.Value.Solution)

    let broken (follower: Follower) =
        Requirements.Compliance(policyOf follower, model.Objective, work).Of model.Requirements
        |> Seq.tryFind (fun status -> not status.Met)

    let workOut (finding: Finding) : struct (float * float) =
        match finding with
        | Finding.Value
        | Finding.ValueOf Optimal -> optima.Value.Solution.Value, optima.Value.Solution.ErrorBound
        | Finding.ValueOf follower ->
            let worth = Evaluation.Of(policyOf follower, model.Plan, work)
            worth.Value, worth.ErrorBound
        | Finding.Loss Optimal -> 0.0, optima.Value.Solution.ErrorBound
        | Finding.Loss follower when (broken follower).IsSome -> infinity, 0.0
        | Finding.Loss follower ->
            let gap = gapOf follower
            gap.Gap, gap.Error
        | Finding.Total(name, follower) ->
            let amount =
                TrackedAmount.Of(policyOf follower, model.Objective, work)
                |> Seq.find (fun tracked -> tracked.Name = name)

            amount.Total, amount.ErrorBound
        | Finding.Best
        | Finding.Argument _ -> invalidArg (nameof finding) "An action is no figure."

    /// Whether a model was read from the language, and not from data.
    static member Fits(model: Model) : bool = model.Mdp.States :? ExploredStates

    member _.Mdp: Mdp = model.Mdp
    member _.Model: Model = model
    member _.States: ExploredStates = states
    member _.Typed: TypedModel = states.Program.Model
    member _.Work: Work = work
    member _.Optima: Optima = optima.Value
    member _.IsSolved: bool = optima.IsValueCreated

    /// A figure from the start, with a bound on its error.
    member _.Figure(finding: Finding) : struct (float * float) =
        lock figures (fun () ->
            if not (figures.ContainsKey finding) then
                figures[finding] <- workOut finding

            figures[finding])

    /// A requirement that a policy breaks, which makes it no rival to the optimum.
    member _.Broken(follower: Follower) : string option = broken follower |> Option.map _.Text

    member _.Reach(follower: Follower) : PolicyReach =
        match follower with
        | Optimal -> optima.Value.Reach
        | Declared _ -> PolicyReach(policyOf follower, model.Objective, work)

/// What a claim needs in order to be checked.
module internal Needs =
    let private reads (isMeant: Finding -> bool) (claim: Claim) : bool =
        claim.Findings |> List.exists (fst >> isMeant)

    let private variables (claim: Claim) : Set<string> =
        claim.Proviso
        |> Option.fold (fun read (proviso: Term) -> read + proviso.Variables) claim.Body.Variables

    let best (claim: Claim) : bool =
        reads (fun finding -> finding.IsBest || finding.IsArgument) claim

    /// Whether it is judged in each state, and not once from the start.
    let eachState (claim: Claim) : bool =
        match claim.Shape with
        | InEveryState
        | Moves(_, (AlongCells _ | AlongTime)) -> true
        | Moves(_, AlongParameter _) -> best claim || claim.Under.IsSome || not (variables claim).IsEmpty
        | FromTheStart -> false

    let stateValues (claim: Claim) : bool =
        eachState claim && reads _.IsValue claim

    /// Whether it reads a figure that is counted from the start.
    let figures (claim: Claim) : bool =
        reads (fun finding -> finding.IsValueOf || finding.IsLoss || finding.IsTotal) claim

    let time (model: TypedModel) (claim: Claim) : bool =
        let isDeclared =
            not model.IsTimed
            && model.Variables
               |> List.exists (fun variable -> variable.Name.Text = Processes.Timeline.Variable)

        match claim.Shape with
        | Moves(_, AlongTime) -> true
        | _ -> (variables claim).Contains Processes.Timeline.Variable && not isDeclared

    /// Under a finite horizon, whether it needs a state for each time. A policy's own way is followed time by time without that.
    let timeInStates (instance: Instance) (claim: Claim) : bool =
        let model = instance.Model

        let hasActionValues =
            model.Objective.IsThePapers
            && model.Requirements.Count = 0
            && not (model.Mdp.IsRobust model.Objective)

        let followsItsOwnWay =
            match claim.Under with
            | Some Optimal -> hasActionValues || not (best claim)
            | Some(Declared _) -> not (best claim)
            | None -> not (best claim || time instance.Typed claim)

        model.Objective.Horizon.Steps.HasValue
        && not model.Mdp.IsTimed
        && eachState claim
        && (stateValues claim || not followsItsOwnWay)
