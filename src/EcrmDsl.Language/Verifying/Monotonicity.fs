/// Checks that a number never moves the wrong way. Numbers are signed here so that the right way is always up.
module internal EcrmDsl.Language.Verifying.Monotonicity

open System
open System.Collections.Generic
open EcrmDsl.Claims
open EcrmDsl.Diagnostics
open EcrmDsl.Numerics
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Verifying.Witnesses

/// The number in one situation, as the interval that its error leaves.
[<Struct; NoEquality; NoComparison>]
type Reading = {
    At: Situation
    /// Readings are compared only within a group, in which all but one thing is the same.
    Group: int
    Along: float
    Low: float
    High: float
}

let private signOf (claim: Claim) : float =
    match claim.Shape with
    | Moves(false, _) -> -1.0
    | _ -> 1.0

/// A reading for each situation in which the claim applies. `place` gives its group and its position, from its cells and its memory.
let readings (instance: Instance) (claim: Claim) (place: int64[] -> float -> struct (int * float)) : Reading[] * float =
    let judge, sign, found = Judge(instance, claim), signOf claim, List<Reading>()

    judge.Reporting(fun () ->
        for at in Coverage.situations instance claim do
            if judge.MoveTo at && judge.SurelyApplies then
                let struct (number, error) = judge.Number
                let struct (group, along) = place judge.Cells at.Carried

                found.Add {
                    At = at
                    Group = group
                    Along = along
                    Low = sign * number - error
                    High = sign * number + error
                })

    found.ToArray(),
    max
        judge.LargestError
        (if Needs.best claim then
             instance.Optima.Solution.ErrorBound
         else
             0.0)

/// The interval that the number can have under the actions that tie. One for which the claim does not apply excuses anything.
let withTies (instance: Instance) (claim: Claim) (reading: Reading) : struct (float * float) =
    let judge, sign = Judge(instance, claim), signOf claim

    let interval () =
        if judge.SurelyApplies then
            let struct (number, error) = judge.Number
            sign * number - error, sign * number + error
        else
            -infinity, infinity

    let tied = [
        if Needs.best claim then
            for action in instance.Optima.Tied reading.At do
                yield! Option.toList (judge.With(reading.At, action, interval))
    ]

    struct (List.fold min reading.Low (List.map fst tied), List.fold max reading.High (List.map snd tied))

/// The readings of each group, by their position.
let chains (all: Reading[]) : ArraySegment<Reading> seq =
    let sorted = Array.copy all
    let order = [| for i in 0 .. all.Length - 1 -> struct (all[i].Group, all[i].Along, i) |]
    Array.Sort(order, sorted)

    let chainFrom (first: int) =
        let mutable last = first

        while last < sorted.Length && sorted[last].Group = sorted[first].Group do
            last <- last + 1

        if first = last then
            None
        else
            Some(ArraySegment(sorted, first, last - first), last)

    Seq.unfold chainFrom 0

/// The first reading that lies below an earlier one, with the nearest such. `confirm` has the last word on a pair.
let firstReversal (confirm: Reading -> Reading -> 'Proof option) (chain: ArraySegment<Reading>) : 'Proof option =
    let mutable peak = -infinity
    let mutable found = None
    let mutable later = 0

    while found.IsNone && later < chain.Count do
        let own = chain[later]

        if own.High < peak then
            found <-
                seq { later - 1 .. -1 .. 0 }
                |> Seq.map (fun earlier -> chain[earlier])
                |> Seq.filter (fun earlier -> earlier.Along < own.Along && own.High < earlier.Low)
                |> Seq.tryPick (fun earlier -> confirm earlier own)

        peak <- max peak own.Low
        later <- later + 1

    found

let compares (chain: ArraySegment<Reading>) : bool =
    chain[0].Along < chain[chain.Count - 1].Along

let varies (chain: ArraySegment<Reading>) : bool =
    chain[0].High < chain[chain.Count - 1].Low

/// Whether a fall stays one whichever of the tied actions are taken.
let isUntied (earlier: struct (float * float)) (later: struct (float * float)) : bool =
    let struct (low, _), struct (_, high) = earlier, later
    high < low

let witness (instance: Instance) (claim: Claim) (reading: Reading) : Witness =
    let judge = Judge(instance, claim)
    judge.MoveTo reading.At |> ignore
    let struct (number, error) = judge.Number

    let shown =
        if claim.Body.Type.IsBool then
            (if number > 0.0 then "true" else "false")
        else
            Numbers.Supported(number, error)

    at instance claim reading.At $"`{claim.Body.Span.Text}` is {shown}"

/// Along some cells in turn, each with all others fixed; the time is the last cell.
let check (instance: Instance) (countsTime: bool) (claim: Claim) (cells: int list) : Trial =
    let fields = instance.States.Program.Layout.Fields
    let ties = Dictionary<Situation, struct (float * float)>()
    let met = Array.zeroCreate<bool> instance.Mdp.StateCount

    let tied (reading: Reading) =
        if not (ties.ContainsKey reading.At) then
            ties[reading.At] <- withTies instance claim reading

        ties[reading.At]

    let confirm (earlier: Reading) (later: Reading) =
        if isUntied (tied earlier) (tied later) then
            Some(earlier, later)
        else
            None

    let along (cell: int) =
        let isReal = cell < fields.Length && fields[cell].Variable.CellType.IsReal
        let key = Array.zeroCreate (fields.Length + 2)
        let groups = KeyTable key.Length

        let place (own: int64[]) (carried: float) =
            own.CopyTo(key, 0)
            key[cell] <- 0L
            key[key.Length - 1] <- BitConverter.DoubleToInt64Bits carried

            struct (groups.Add(ReadOnlySpan key),
                    (if isReal then
                         (Value.ofInteger own[cell]).Real
                     else
                         float own[cell]))

        let all, error = readings instance claim place
        let compared = chains all |> Seq.filter compares |> Array.ofSeq

        for reading in all do
            met[reading.At.State] <- true

        Array.tryPick (firstReversal confirm) compared, (compared.Length > 0, Array.exists varies compared, error)

    let results = cells |> Seq.map along |> Seq.cache

    match Seq.tryPick fst results with
    | Some(earlier, later) ->
        Failed(
            lazy
                {
                    witness instance claim later with
                        Before = Some(witness instance claim earlier)
                }
        )
    | None ->
        Passed {
            States = lazy (Coverage.stateCount instance countsTime met)
            CanFail = results |> Seq.exists (fun (_, (isCompared, _, _)) -> isCompared)
            Varies = results |> Seq.exists (fun (_, (_, differs, _)) -> differs)
            LeansOnTie = ties.Count > 0
            IsTooClose = false
            Error = results |> Seq.map (fun (_, (_, _, error)) -> error) |> Seq.max
        }
