/// One claim or assertion at one setting of the parameters.
module internal EcrmDsl.Language.Verifying.Checks

open System
open System.Collections.Concurrent
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Verifying.Witnesses

/// The model at one setting. Each part is made when it is first needed, and raises its fault each time.
[<NoEquality; NoComparison>]
type Point = {
    Plain: Lazy<Instance>
    /// With the time in its states.
    Timed: Lazy<Instance>
    /// For a model that cannot be explored.
    Typed: Lazy<TypedModel>
    Work: Work
}

[<NoEquality; NoComparison>]
type Subject =
    /// Finds the claim in the model of any setting.
    | Claimed of (TypedModel -> Claim)
    | Asserted of Span
    /// That the model has no fault of another kind.
    | Sound

[<NoEquality; NoComparison>]
type Outcome =
    | Judged of Trial
    /// For a claim that compares along a parameter: its numbers here, with their largest error.
    | Read of Monotonicity.Reading[] * float
    /// Nothing can be said here. There is a reason, unless the model has a fault that another check reports.
    | Unanswered of Diagnostic option

/// Whether a fault only says that a question has no answer, or none within the limits.
let private isUnanswerable (error: EcrmException) : bool =
    match error.Cause with
    | Cause.Infeasible
    | Cause.Infinite
    | Cause.Unbounded
    | Cause.Unsettled
    | Cause.OverLimit
    | Cause.TooLargeToExplore
    | Cause.NoMethod -> true
    | _ -> false

let private firstError (error: EcrmException) : Diagnostic =
    error.Diagnostics
    |> Seq.find (fun diagnostic -> diagnostic.Severity = Severity.Error)

let private unanswered (error: EcrmException) : Outcome =
    Unanswered(
        if isUnanswerable error then
            Some(firstError error)
        else
            None
    )

let private broken (subject: string) (error: EcrmException) : Outcome =
    let fault = firstError error

    let place =
        if fault.Line.HasValue then
            $" on line {string fault.Line}"
        else
            ""

    let circumstances =
        fault.Notes
        |> Seq.filter _.StartsWith("in state ")
        |> Seq.map ((+) ", ")
        |> String.concat ""

    Judged(Failed(lazy (ofResults $"{subject} has the error {fault.Code}{place}: {fault.Message}{circumstances}")))

/// The model that a claim is judged on, and the claim as that has it.
let instanceFor (point: Point) (claimIn: TypedModel -> Claim) : Instance * Claim =
    let plain = point.Plain.Value
    let claim = claimIn plain.Typed

    if Needs.timeInStates plain claim then
        point.Timed.Value, claimIn point.Timed.Value.Typed
    else
        plain, claim

/// Numbers the situations of models with different parameters alike, by their cells and their memory.
[<Sealed>]
type Groups() =
    let numbers = ConcurrentDictionary<int64[], int>(HashIdentity.Structural)
    let mutable count = 0

    member _.Of(cells: int64[], carried: float) : int =
        numbers.GetOrAdd(
            Array.append cells [| BitConverter.DoubleToInt64Bits carried |],
            fun _ -> Threading.Interlocked.Increment &count
        )

let readings (groups: Groups) (instance: Instance) (claim: Claim) (along: float) : Monotonicity.Reading[] * float =
    Monotonicity.readings instance claim (fun cells carried ->
        struct ((if Needs.eachState claim then
                     groups.Of(cells, carried)
                 else
                     0),
                along))

let rec private ofClaim (groups: Groups) (point: Point) (along: float) (claimIn: TypedModel -> Claim) : Outcome =
    let instance, claim = instanceFor point claimIn
    let countsTime = point.Plain.Value.Mdp.IsTimed

    let time =
        instance.States.Program.Layout.Fields.Length
        - (if instance.Mdp.IsTimed then 1 else 0)

    let whateverIsBest =
        claim.WithoutBest
        |> Option.map (fun _ -> ofClaim groups point along (fun model -> (claimIn model).WithoutBest.Value))

    match claim.Shape with
    | _ when
        whateverIsBest
        |> Option.exists (function
            | Judged trial -> trial.IsFailed
            | _ -> false)
        ->
        whateverIsBest.Value
    | InEveryState
    | FromTheStart -> Judged(Invariants.check instance countsTime claim)
    | Moves(_, AlongCells cells) -> Judged(Monotonicity.check instance countsTime claim (List.map snd cells))
    | Moves(_, AlongTime) -> Judged(Monotonicity.check instance countsTime claim [ time ])
    | Moves(_, AlongParameter _) -> Read(readings groups instance claim along)

/// `along` is the first coordinate of the setting. At the stated one, a fault of the claim itself is the caller's to see.
let run (groups: Groups) (point: Point) (isStated: bool) (along: float) (subject: Subject) : Outcome =
    let loaded =
        try
            Ok point.Plain.Value
        with :? EcrmException as error ->
            Error error

    match subject, loaded with
    | Claimed claimIn, Ok _ ->
        try
            ofClaim groups point along claimIn
        with
        | :? EcrmException as error when not isStated ->
            if isUnanswerable error then
                unanswered error
            else
                broken "the claim" error
        | :? EcrmException as error when not (firstError error).Line.HasValue ->
            raise (EcrmException [| (claimIn point.Plain.Value.Typed).Written.Mark(firstError error) |])
    | (Asserted _ | Sound), Ok instance ->
        let states = int instance.Mdp.Size.States

        Judged(
            Passed {
                States = lazy states
                CanFail =
                    match subject with
                    | Asserted own ->
                        instance.Typed.Assertions
                        |> List.exists (fun (place, isReached) -> place = own && isReached.Value)
                    | _ -> true
                LeansOnTie = false
                IsTooClose = false
                Varies = false
                Error = 0.0
            }
        )
    | Asserted assertion, Error error ->
        match error.Diagnostics |> Seq.tryFind (Assertions.isFailureOf assertion) with
        | Some reported -> Judged(Failed(lazy (Assertions.witness point.Typed.Value point.Work assertion reported)))
        | None -> unanswered error
    | Sound, Error error when
        not (
            isUnanswerable error
            || error.Diagnostics |> Seq.exists (fun one -> one.Cause = Cause.Assertion)
        )
        ->
        broken "the model" error
    | _, Error error -> unanswered error

/// Whether a claim's number falls from one setting to a later one in some situation, whichever of the tied actions are taken.
let reversal
    (groups: Groups)
    (claimIn: TypedModel -> Claim)
    (earlier: Point)
    (later: Point)
    : Lazy<Witness * Witness> option =
    let sides = [| instanceFor earlier claimIn; instanceFor later claimIn |]

    let all =
        sides
        |> Array.mapi (fun side (instance, claim) -> fst (readings groups instance claim (float side)))

    let on (job: Instance -> Claim -> Monotonicity.Reading -> 'Result) (reading: Monotonicity.Reading) =
        let instance, claim = sides[int reading.Along]
        job instance claim reading

    let confirm (first: Monotonicity.Reading) (second: Monotonicity.Reading) =
        if Monotonicity.isUntied (on Monotonicity.withTies first) (on Monotonicity.withTies second) then
            Some(lazy (on Monotonicity.witness first, on Monotonicity.witness second))
        else
            None

    // Groups are numbered as threads meet them, so the order of the states decides which is told.
    Monotonicity.chains (Array.concat all)
    |> Seq.sortBy (fun chain -> chain[0].At.State, chain[0].At.Time)
    |> Seq.tryPick (Monotonicity.firstReversal confirm)
