namespace EcrmDsl.Language.Prism

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Generating
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Terms

[<Sealed>]
type internal ModuleStates(modules: Modules, table: KeyTable) =
    inherit StateSpace()
    override _.Count = table.Count
    override _.Variables = modules.Columns

    override _.Value(state, variable) =
        let slot = modules.Slots[variable]
        int64 slot.Low + ((table[state].Item(slot.Word) >>> slot.Shift) &&& slot.Mask)

    override _.Name(state) =
        let cells = Array.zeroCreate modules.Slots.Length
        modules.Unpack(table[state], cells)
        modules.Describe cells

/// A model, explored once into a process. Its labels and reward structures are worked out when they are asked for.
[<Sealed>]
type internal Exploration(modules: Modules, declarations: Declaration list, file: string, limits: Limits, work: Work) =
    let table = KeyTable modules.Words
    let generator = Generator(modules, table, file, limits)
    let starts = generator.AddInitial work
    let states = ModuleStates(modules, table)

    let newCells () : int[] =
        Array.zeroCreate (modules.Slots.Length + Names.BuiltInLabels.Length)

    let read (state: int) (cells: int[]) =
        modules.Unpack(table[state], cells)
        cells[modules.Slots.Length] <- if state < starts then 1 else 0
        cells[modules.Slots.Length + 1] <- if generator.Deadlocks.Contains state then 1 else 0

    let where (condition: Term) =
        let holds = Array.zeroCreate table.Count

        let fill (first: int) (past: int) =
            let cells = newCells ()

            modules.Watching(
                cells,
                fun () ->
                    for state in first .. past - 1 do
                        read state cells
                        holds[state] <- condition.Run cells <> 0.0
            )

        Chunks.For(work, table.Count, 30.0 * float table.Count, fill)
        holds

    let often (state: int) =
        if modules.HasRates then
            generator.Rates.Items[state]
        else
            1.0

    let paid (rewards: RewardStructure) (cells: int[]) (state: int) (move: int) =
        if rewards.MayPay move then
            read state cells
            rewards.Pays(cells, move, often state)
        else
            0.0

    /// A chain's step that mixes actions has a random reward. The process has merged its edges, so they are made again.
    let outcomes (rewards: RewardStructure) (cells: int[]) (state: int) (action: int) : Outcome[] =
        if rewards.ReadsActions && generator.MoveOf(state, action) = Generator.Mixed then
            read state cells
            generator.Outcomes(state, fun move -> rewards.Pays(cells, move, often state))
        else
            null

    let mean (rewards: RewardStructure) (cells: int[]) (state: int) (action: int) =
        match outcomes rewards cells state action with
        | null -> paid rewards cells state (max -1 (generator.MoveOf(state, action)))
        | random -> random |> Array.sumBy (fun outcome -> outcome.Probability * outcome.Cost)

    /// For any thread. A structure without a name goes by its number.
    let named (index: int) (name: string, items: Reward list) =
        let rewards = lazy RewardStructure(modules, items, true)

        let anywhere job (state: int) (action: int) =
            let cells = newCells ()
            modules.Watching(cells, fun () -> job rewards.Value cells state action)

        Tracker(
            (if name = "" then string (index + 1) else name),
            (fun state action -> anywhere mean state action),
            Outcomes = fun state action -> anywhere outcomes state action
        )

    let observed =
        List.collect
            (function
            | Observables own -> own
            | _ -> [])
            declarations

    let observability () =
        let terms = [
            for name, value in observed -> name, modules.Names.Term(Map.empty, true, value)
        ]

        let shown (term: Term) (value: float) =
            if term.Kind = Bool then
                (if value <> 0.0 then "true" else "false")
            else
                Numbers.Exact value

        let visible (state: int) =
            let cells = newCells ()
            read state cells

            modules.Watching(
                cells,
                fun () -> String.concat ", " [ for name, term in terms -> $"{name}={shown term (term.Run cells)}" ]
            )

        let isHidden (column: int) =
            observed |> List.forall (fun (name, _) -> name <> modules.Columns[column].Name)

        Observability(Array.filter isHidden [| 0 .. modules.Slots.Length - 1 |], Func<_, _> visible)

    let whole =
        let refuse (limit: Limit) =
            raise (EcrmException [| limits.Exceeded(limit, "the model has").In file |])

        let explorer = Explorer(limits, Nullable(), work, refuse)
        let builder = explorer.Builder
        generator.Fill explorer

        if modules.HasRates then
            builder.SetRates(generator.Rates, null)

        builder.Trackers <- RewardStructure.Declared declarations |> List.mapi named |> Array.ofList

        for index, name in List.indexed Names.BuiltInLabels do
            builder.Labels[name] <- lazy where (cell Bool (modules.Slots.Length + index))

        for declaration in declarations do
            match declaration with
            | Label(name, condition) ->
                builder.Labels[name] <- lazy where (modules.Names.Typed(Bool, Map.empty, true, condition))
            | _ -> ()

        let built =
            builder.Build(states, Array.init starts (fun state -> struct (state, 1.0 / float starts)), Sense.Cost)

        if Modules.DeclaresPomdp declarations then
            built.Showing(observability ())
        else
            built

    /// The whole process, at no cost. Its `Means` gives a reward structure by choice.
    member _.Whole: Mdp = whole

    member _.Written: Adjacency = generator.Written

    /// The initial states are the first ones.
    member _.Starts: int = starts

    member _.Notices: Diagnostic list = [
        yield! generator.Notices

        if generator.Deadlocks.Count > 0 then
            Diagnostic(
                Severity.Notice,
                "N801",
                $"""no command is enabled in {Numbers.Count(int64 generator.Deadlocks.Count, "state")}, such as {states.Name(Seq.min generator.Deadlocks)}""",
                [| "such a deadlock loops for ever" |]
            )
                .In
                file
    ]

    /// Fills the cells with a state's variables, and then its built-in labels.
    member _.Read(state: int, cells: int[]) : unit = read state cells

    /// By state: whether a condition holds.
    member _.Where(condition: Term) : bool[] = where condition

    /// Any rewards as an amount, for one thread. After a trouble, the cells hold the state that caused it.
    member _.Amount(rewards: RewardStructure, cells: int[]) : Tracker =
        Tracker(
            "reward",
            (fun state action -> mean rewards cells state action),
            Outcomes =
                if modules.IsChain then
                    Func<_, _, _>(outcomes rewards cells)
                else
                    null
        )
