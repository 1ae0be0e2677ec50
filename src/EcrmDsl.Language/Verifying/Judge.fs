namespace EcrmDsl.Language.Verifying

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Claims
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed

/// Works one claim out in one situation after another. One thread uses it at a time.
[<Sealed>]
type internal Judge(instance: Instance, claim: Claim) =
    let states, model = instance.States, instance.Typed
    let cells = states.Program.Layout.Fields.Length
    let isTimed = model.IsTimed

    // The last cell is always the time.
    let machine =
        Machine(
            model.Limits,
            cells + (if isTimed then 0 else 1),
            0,
            claim.Room,
            Cancellation = instance.Work.Cancellation
        )

    let numbers = [|
        for finding, slot in claim.Findings do
            if Findings.isNumber finding then
                slot
    |]

    let ofAction = claim.Findings |> List.filter (fst >> Findings.isNumber >> not)

    let valueSlot =
        claim.Findings
        |> List.tryPick (fun (finding, slot) ->
            if finding.IsValue && Needs.eachState claim then
                Some slot
            else
                None)

    let readings = Dictionary<int, (int * Value)[]>()
    let mutable current = Situation.Fresh(-1)
    let mutable largestError = 0.0

    let setNumber (slot: int) (struct (value: float, error: float)) =
        machine.Temporaries[slot] <- Value.ofReal value
        machine.Temporaries[slot + 1] <- Value.ofReal error
        largestError <- max largestError error

    /// What the temporaries hold while an action is the best.
    let readingsOf (action: int) : (int * Value)[] =
        let choice = states.Choice action
        let arguments = Array.zip choice.Action.Arguments choice.Arguments

        [|
            for finding, slot in ofAction do
                match finding with
                | Finding.Argument(name, kind) ->
                    match arguments |> Array.tryFind (fun ((local, _), _) -> local.Label = name) with
                    | Some((local, _), value) ->
                        slot,
                        (if kind.IsReal && local.Kind.IsInteger then
                             Value.ofReal (float value.Bits)
                         else
                             value)

                        slot + 1, Value()
                    | None -> slot + 1, Value.ofText choice.Name
                | _ -> slot, Value.ofText choice.Name
        |]

    let lean (bits: int64) =
        machine.Temporaries[claim.Leaning] <- Value.ofInteger bits

    /// Whether a test comes out true in some way that the findings' errors allow, given that it does not as they stand.
    let canPass (test: unit -> bool) =
        let byLeaning =
            seq { 0L .. (1L <<< claim.Comparisons) - 1L }
            |> Seq.exists (fun bits ->
                lean bits
                test ())

        lean -1L

        let struct (_, change) =
            Findings.withError numbers machine (fun _ -> if test () then 1.0 else 0.0)

        byLeaning || change > 0.0

    let applies () =
        claim.Proviso.IsNone || (claim.Proviso.Value.Run machine).IsTrue

    let number (own: Machine) =
        let value = claim.Body.Run own

        if claim.Body.Type.IsBool then
            float value.Bits
        else
            value.Real

    let holds () =
        not (applies ()) || (claim.Body.Run machine).IsTrue

    do
        lean -1L

        for finding, slot in claim.Findings do
            if Findings.isNumber finding && valueSlot <> Some slot then
                setNumber slot (instance.Figure finding)

    /// The state's cells, and then the time.
    member _.Cells: int64[] = machine.State

    /// The largest error of a finding so far.
    member _.LargestError: float = largestError

    /// False where the claim has nothing to say: at the end, where no decision is made if it reads `best`, or where there is no value.
    member _.MoveTo(at: Situation) : bool =
        current <- at
        machine.Refuel()

        if at.State < 0 then
            true
        elif states.IsEnd at.State || (at.Action = 0 && not ofAction.IsEmpty) then
            false
        else
            states.Read(at.State, machine.State)

            if not isTimed then
                machine.State[cells] <- int64 at.Time

            if not ofAction.IsEmpty then
                if not (readings.ContainsKey at.Action) then
                    readings[at.Action] <- readingsOf at.Action

                for slot, value in readings[at.Action] do
                    machine.Temporaries[slot] <- value

            match valueSlot with
            | None -> true
            | Some slot ->
                let struct (value, error) = instance.Optima.ValueAt at.State
                setNumber slot (struct (value, if Double.IsFinite value then error else 0.0))
                not (Double.IsNaN value)

    /// Whether its `when` holds, with the findings as they stand.
    member _.Applies: bool = applies ()

    /// Whether that is so, whatever their errors.
    member _.SurelyApplies: bool =
        applies ()
        && not (numbers.Length > 0 && claim.Proviso.IsSome && canPass (applies >> not))

    /// False only if no error of a finding could make it true.
    member _.MayHold: bool = holds () || (numbers.Length > 0 && canPass holds)

    /// Whether it fails if numbers that lie within their errors of each other are equal.
    member _.NeedsADifference: bool =
        lean -2L
        let fails = claim.Comparisons > 0 && not (holds ())
        lean -1L
        fails

    /// The number that a monotone claim compares, with its error.
    member _.Number: struct (float * float) =
        if numbers.Length = 0 then
            struct (number machine, 0.0)
        else
            Findings.withError numbers machine number

    member _.Value: Value = claim.Body.Run machine

    /// Each finding as it is now, as in "`value` is 12.5".
    member _.Findings: string list = [
        let policy (follower: Follower) =
            match follower with
            | Optimal -> "best"
            | Declared name -> name

        if not ofAction.IsEmpty then
            $"the best action is `{instance.Mdp.ActionNames[current.Action]}`"

        for finding, slot in claim.Findings do
            let shown =
                lazy Numbers.Supported(machine.Temporaries[slot].Real, machine.Temporaries[slot + 1].Real)

            match finding with
            | Finding.Value -> $"`value` is {shown.Value}"
            | Finding.ValueOf follower -> $"`value({policy follower})` is {shown.Value}"
            | Finding.Loss(Declared name as follower) when (instance.Broken follower).IsSome ->
                $"`{name}` breaks the requirement `{(instance.Broken follower).Value}`, so its loss has no limit"
            | Finding.Loss follower -> $"`loss({policy follower})` is {shown.Value}"
            | Finding.Total(name, follower) -> $"`total({name}, {policy follower})` is {shown.Value}"
            | Finding.Best
            | Finding.Argument _ -> ()
    ]

    /// Runs a job whose fault is then reported with the state at hand.
    member _.Reporting(job: unit -> 'Result) : 'Result =
        try
            job ()
        with :? FaultException as error ->
            let place = [
                if current.State >= 0 then
                    $"in state {instance.Mdp.StateName current.State}"
            ]

            raise (EcrmException [| Faults.reachedAt place error.Span error.Fault |])

    /// The same for an action that only ties with the policy's, and for which the claim need not make sense.
    member this.With(at: Situation, action: int, job: unit -> 'Result) : 'Result option =
        try
            if this.MoveTo(Situation(at.State, at.Time, at.Carried, action)) then
                Some(job ())
            else
                None
        with :? FaultException ->
            None

/// The situations that a claim covers.
module internal Coverage =
    /// Every state once, without a list of them.
    let private allStates (count: int) : IReadOnlyList<Situation> = {
        new IReadOnlyList<Situation> with
            member _.Count = count

            member _.Item
                with get (state: int) = Situation.Fresh state

            member _.GetEnumerator() : IEnumerator<Situation> =
                (Seq.init count Situation.Fresh).GetEnumerator()

            member this.GetEnumerator() : Collections.IEnumerator = (this :> Situation seq).GetEnumerator()
    }

    let situations (instance: Instance) (claim: Claim) : IReadOnlyList<Situation> =
        match claim.Under with
        | _ when not (Needs.eachState claim || Needs.best claim) -> [| Situation.Fresh -1 |]
        | _ when not (Needs.eachState claim) -> instance.Optima.Reach.AtTheStart()
        | Some(Declared _ as follower) when Needs.best claim ->
            let reached = HashSet((instance.Reach follower).FromTheStart() |> Seq.map _.State)

            instance.Optima.Everywhere()
            |> Seq.filter (fun at -> reached.Contains at.State)
            |> Array.ofSeq
            :> _
        | Some follower -> (instance.Reach follower).FromTheStart()
        | None when Needs.best claim -> instance.Optima.Everywhere()
        | None -> allStates instance.Mdp.StateCount

    /// The states among those that some situations are in. Where only the claim has put the time into them, it does not count.
    let stateCount (instance: Instance) (countsTime: bool) (met: bool[]) : int =
        if instance.Mdp.IsTimed && not countsTime then
            let places = Models.Moment.Places instance.Mdp

            Seq.init met.Length id
            |> Seq.filter (Array.get met)
            |> Seq.distinctBy (Array.get places)
            |> Seq.length
        else
            MemoryExtensions.Count(ReadOnlySpan met, true)
