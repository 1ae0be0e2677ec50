namespace EcrmDsl.Language.Columns

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Batches
open EcrmDsl.Models
open EcrmDsl.Policies
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Columns.Operands
open EcrmDsl.Language.Columns.Terms
open EcrmDsl.Language.Columns.Transition

/// A typed model, compiled to programs over the columns of one batch.
[<Sealed>]
type internal ColumnBatch(program: Program, codes: Decisions.Codes, work: Work) as this =
    inherit
        Batch(
            program.Layout.Fields.Length,
            codes.Width,
            (trackedNames program.Model).Length,
            program.Model.Demands.Conditions.Length
        )

    /// A policy's coins have other sites than any draw of the model.
    static let firstCoin = 1L <<< 40

    let model, layout = program.Model, program.Layout
    let machine = layout.NewMachine(Cancellation = work.Cancellation)
    let ofChoice = Dictionary<Choice, BatchChoice>(HashIdentity.Reference)

    let cells =
        lazy
            [|
                for cell, field in Array.indexed layout.Fields ->
                    let domain = field.Variable.Domain

                    let column = {
                        Data = this.State[cell]
                        Low = float (layout.ColumnValue(cell, 0L))
                        High = float (layout.ColumnValue(cell, domain.Length - 1L))
                    }

                    if domain.IsRange then
                        Wholes column
                    else
                        Table(column, domain.ToArray())
            |]

    let cellsIn (lane: int) =
        cells.Value |> Array.map (fun cell -> (reader cell lane).Bits)

    let choicesIn (lane: int) =
        Faults.reporting (fun () -> program.Choices(machine, layout.Pack(cellsIn lane)))

    let refuse (lane: int) (action: string) : 'Never =
        let available = [| for choice in choicesIn lane -> choice.Name |]
        raise (EcrmException [| StateNames.Unavailable(this.StateName lane, action, available) |])

    /// A program with its cost. A fault in it names the lane's state, and its action if that has been chosen.
    let compile (hasChosen: bool) (emit: Compiler -> unit) : (unit -> unit) * float =
        let code = Assembler machine

        let run =
            DeepStack.run (fun () -> code.Program(fun () -> emit (Compiler(code, model, cells.Value))))

        let explained (lane: int) (fault: FaultException) =
            let action =
                if hasChosen && this.Deciding[lane] <> 0.0 then
                    $", action {codes.Chosen(this.Decision, lane).Name}"
                else
                    ""

            Faults.reachedAt [ $"in state {this.StateName lane}{action}" ] fault.Span fault.Fault

        (fun () ->
            try
                run ()
            with :? LaneException as error ->
                raise (EcrmException [| explained error.Lane error.Fault |])),
        code.Operations

    let emitLook (terms: Compiler) =
        let code, running = terms.Code, outermost (maskOf this.Running)

        let inTime =
            match Option.ofNullable model.Objective.Horizon.Steps with
            | Some steps ->
                let time = {
                    Data = this.Time
                    Low = 0.0
                    High = float steps
                }

                terms.Narrowed(running, code.Apply(LaneOperation.Below, time, code.Constant(float steps)))
            | None -> running

        let goesOn (scope: Scope) (condition: Term) =
            terms.Narrowed(scope, code.Not(terms.Numbers(scope, condition)))

        let copy (mask: Column) (target: float[]) =
            code.Emit(1.0, fun () -> mask.Data.CopyTo(target, 0))

        copy (List.fold goesOn inTime model.Terminal).Mask this.Deciding

        for (_, condition), target in Seq.zip model.Demands.Conditions this.Conditions do
            copy (code.Both(running.Mask, terms.Numbers(running, condition))) target

    let admitted = Batch.Column()

    let emitAdmit (terms: Compiler) =
        let code = terms.Code
        code.Emit(1.0, fun () -> Array.Clear admitted)

        for number, action in List.indexed model.Actions do
            let mask = choosing code this number

            code.When(
                mask,
                fun () ->
                    let scope = codes.Admitted(terms, outermost mask, action, this.Decision)
                    code.Into(LaneOperation.Greatest, admitted, scope.Mask.Data, admitted)
            )

    let emitMove (terms: Compiler) =
        Transition.compile terms layout codes this (fun lane -> refuse lane (codes.Chosen(this.Decision, lane).Name))

    let look = lazy compile false emitLook
    let admit = lazy compile false emitAdmit
    let move = lazy compile true emitMove

    let find (lane: int) (name: string) : BatchChoice =
        if this.Known.ContainsKey name then
            this.Known[name]
        else
            let offered = this.Choices lane

            match StateNames.FindName([| for choice in offered -> choice.Name |], name) with
            | -1 -> refuse lane name
            | place -> offered[place]

    /// The caller's code is asked about all lanes at once, and about no state twice while there is room to remember.
    let emitCoded (rule: NamingRule) (terms: Compiler) =
        let names = Array.zeroCreate Batch.Lanes
        let table, answers = Numerics.KeyTable layout.Words, ResizeArray<Value>()

        let ask () =
            if table.Count > 1_000_000 then
                table.Reset layout.Words
                answers.Clear()

            let lanes = [|
                for lane in 0 .. Batch.Lanes - 1 do
                    if this.Deciding[lane] <> 0.0 then
                        lane
            |]

            let states = lanes |> Array.map cellsIn

            let numbers = [| for own in states -> table.Add(ReadOnlySpan(layout.Pack own)) |]

            let fresh =
                Array.zip numbers states
                |> Array.filter (fun (number, _) -> number >= answers.Count)
                |> Array.distinctBy fst
                |> Array.map (snd >> layout.Seen)

            if fresh.Length > 0 then
                answers.AddRange(rule.Act.Invoke fresh |> Seq.map Value.ofText)

            Array.iter2 (fun lane number -> names[lane] <- answers[number]) lanes numbers

        terms.Code.Emit(rule.Operations, ask)
        Boxed names

    override _.Operations = snd look.Value + snd move.Value
    override _.Look() = fst look.Value ()
    override _.Move() = fst move.Value ()
    override _.StateName(lane) = layout.Name(cellsIn lane)

    override _.Admit(result) =
        fst admit.Value ()
        admitted.CopyTo(result, 0)

    override _.Choices(lane) =
        let own (choice: Choice) =
            if not (ofChoice.ContainsKey choice) then
                ofChoice[choice] <- BatchChoice(choice.Name, codes.Of choice)
                this.Known[choice.Name] <- ofChoice[choice]

            ofChoice[choice]

        (choicesIn lane).ConvertAll own

    override _.Follow(rule: DeclaredRule) =
        let emit (terms: Compiler) =
            let deciding = outermost (maskOf this.Deciding)

            let decider =
                Decisions.Decider(terms, Drawer(terms.Code, this, firstCoin), this, find)

            match rule.Code with
            | :? NamingRule as coded -> decider.ByName(deciding.Mask, emitCoded coded terms)
            | _ -> decider.Decide(deciding, model.Actions, program.Rule rule)

        let run, operations = compile false emit
        BatchPolicy(Action run, operations)

    override _.DrawStart() =
        let chances = Batch.Column()

        for number, part in Array.indexed (StartStates.parts layout) do
            this.Chances(int64 number, chances)
            let own, _, _ = part

            for lane in 0 .. Batch.Lanes - 1 do
                let values = StartStates.drawn layout part chances[lane]

                for i in 0 .. own.Length - 1 do
                    this.State[own[i]][lane] <-
                        float (layout.ColumnValue(own[i], layout.Fields[own[i]].Variable.Place values[i]))

        if model.IsTimed then
            Array.Clear(Array.last this.State)

    /// The model in batches.
    static member Of(program: Program, work: Work) : BatchModel =
        let model = program.Model

        BatchModel(
            (fun () -> ColumnBatch(program, Decisions.Codes program, work)),
            model.Objective,
            model.Sense,
            HasRates = model.HasRates,
            HasOneStart =
                (StartStates.parts program.Layout
                 |> Array.forall (fun (_, options, _) -> options = 1L)),
            Requirements = Array.ofList model.Demands.Requirements,
            Tracked = trackedNames model,
            Conditions = Array.ofList (List.map fst model.Demands.Conditions)
        )
