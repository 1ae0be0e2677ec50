/// One step of a model in all lanes of a batch: what each action does, and what the lanes that end pay.
module internal EcrmDsl.Language.Columns.Transition

open System
open EcrmDsl.Batches
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Columns.Operands
open EcrmDsl.Language.Columns.Terms
open EcrmDsl.Language.Columns.Statements

/// The names that a model tracks, in its order.
let trackedNames (model: TypedModel) : string[] =
    tracked (model.Actions |> List.collect _.AllSteps)
    @ List.map fst model.FinalTracks
    |> List.distinct
    |> Array.ofList

let maskOf (data: float[]) : Column = { Data = data; Low = 0.0; High = 1.0 }

/// The lanes that decide on the action with this place.
let choosing (code: Assembler) (batch: Batch) (action: int) : Column =
    let chosen = {
        Data = batch.Decision[0]
        Low = 0.0
        High = infinity
    }

    code.Both(maskOf batch.Deciding, code.Apply(LaneOperation.Equal, chosen, code.Constant(float action)))

/// With rates, the statements outside the events run twice: to add up the rates, and to find the event that comes first.
let private compete
    (body: Body)
    (code: Assembler)
    (draws: Drawer)
    (accounts: Accounts * Accounts)
    (rate: float[])
    (scope: Scope)
    (action: TypedAction)
    : unit =
    let flows, lumps = accounts

    let addRate (inner: Scope) (_: int) (own: Column) =
        code.Emit(1.0, fun () -> LaneKernels.Accumulate(inner.Mask.Data, own.Data, rate))

    body.Whole(
        {
            Accounts = Some flows
            Occurs = addRate
        },
        scope,
        action.Steps
    )

    let left, passed = Batch.Column(), Batch.Column()
    code.Into(LaneOperation.Multiply, draws.Chances().Data, rate, left)
    code.Emit(1.0, fun () -> Array.Clear passed)

    let fire (inner: Scope) (event: int) (own: Column) =
        let isOpen, isPast = Batch.Column(), Batch.Column()
        code.Into(LaneOperation.AtMost, passed, left, isOpen)
        code.Emit(1.0, fun () -> LaneKernels.Accumulate(inner.Mask.Data, own.Data, passed))
        code.Into(LaneOperation.Below, left, passed, isPast)

        let fires = {
            inner with
                Mask = code.Both(maskOf isOpen, maskOf isPast)
        }

        let pass = {
            Accounts = Some lumps
            Occurs = fun _ _ _ -> ()
        }

        code.When(fires.Mask, fun () -> body.Whole(pass, fires, action.Events[event].Steps))

    body.Whole({ Accounts = None; Occurs = fire }, scope, action.Steps)

/// An action with a total rate R holds for a mean discounted time of 1/(R + β), and its event is discounted by R/(R + β). Where nothing can
/// happen, a unit of time passes; if nothing is counted there either, an episode that runs until the end has ended.
let private settle (batch: Batch) (model: TypedModel) (rate: float[]) (flows: float[][]) (stopped: float[]) () : unit =
    let interest = -log model.Objective.Discount
    let lumps = Array.append [| batch.Cost |] batch.Tracked

    for lane in 0 .. Batch.Lanes - 1 do
        let isStill = rate[lane] + interest = 0.0 || batch.Deciding[lane] = 0.0
        batch.Duration[lane] <- if isStill then 1.0 else 1.0 / (rate[lane] + interest)
        batch.Carry[lane] <- if isStill then 1.0 else rate[lane] * batch.Duration[lane]

        for i in 0 .. lumps.Length - 1 do
            lumps[i][lane] <- lumps[i][lane] * batch.Carry[lane] + flows[i][lane] * batch.Duration[lane]

        if isStill && model.Objective.RunsUntilEnd && batch.Cost[lane] = 0.0 then
            stopped[lane] <- 1.0

/// Emits the step. `unavailable` raises the fault of a lane whose decision is not available.
let compile
    (terms: Compiler)
    (layout: Layout)
    (codes: Decisions.Codes)
    (batch: Batch)
    (unavailable: int -> unit)
    : unit =
    let code, model = terms.Code, layout.Model

    let names, cells =
        trackedNames model, batch.State.Length - (if model.IsTimed then 1 else 0)

    let effects = {
        Next = Batch.Columns cells
        Cleared = ResizeArray()
        Stopped = Batch.Column()
    }

    let accountsOf (cost: float[]) (amounts: float[][]) = {
        Cost = cost
        Tracked = Map(Array.zip names amounts)
    }

    let draws = Drawer(code, batch, 0L)
    let body = Body(terms, layout, draws, effects)
    let lumps, rate = accountsOf batch.Cost batch.Tracked, Batch.Column()
    let flows = Batch.Columns(if model.HasRates then 1 + names.Length else 0)
    let state = batch.State[.. cells - 1]

    effects.Cleared.AddRange(Array.concat [ [| batch.Cost; effects.Stopped; rate |]; batch.Tracked; flows ])

    code.Emit(
        float (effects.Cleared.Count + cells),
        fun () ->
            for column in effects.Cleared do
                Array.Clear column

            Batch.Copy(state, effects.Next)
    )

    for number, action in List.indexed model.Actions do
        let mask = choosing code batch number

        let act () =
            let admitted = codes.Admitted(terms, outermost mask, action, batch.Decision)
            code.Within(mask, admitted.Mask, (1.0, 1.0), unavailable) |> ignore
            draws.Restart()

            if model.HasRates then
                compete body code draws (accountsOf flows[0] flows[1..], lumps) rate admitted action
            else
                body.Whole(
                    {
                        Accounts = Some lumps
                        Occurs = fun _ _ _ -> ()
                    },
                    admitted,
                    action.Steps
                )

        code.When(mask, act)

    if model.HasRates then
        code.Emit(40.0, settle batch model rate flows effects.Stopped)

    if not (model.Finals.IsEmpty && model.FinalTracks.IsEmpty) then
        let closing =
            outermost (code.Apply(LaneOperation.Below, maskOf batch.Deciding, maskOf batch.Running))

        let pay () =
            model.Finals
            |> List.iter (fun (sign, amount) -> body.Add(closing, sign, amount, batch.Cost))

            model.FinalTracks
            |> List.iter (fun (name, amount) -> body.Add(closing, 1.0, amount, lumps.Tracked[name]))

        code.When(closing.Mask, pay)

    code.Emit(float cells, fun () -> Batch.Copy(effects.Next, state))
    code.Into(LaneOperation.Add, batch.Time, batch.Deciding, batch.Time)
    code.Into(LaneOperation.Below, effects.Stopped, batch.Deciding, batch.Running)

    if model.IsTimed then
        code.Emit(1.0, fun () -> batch.Time.CopyTo(Array.last batch.State, 0))
