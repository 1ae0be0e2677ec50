namespace EcrmDsl.Language.Prism

open System.Collections.Generic
open System.Numerics
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Terms

/// A variable, and where it lies in a packed state.
[<Struct; NoEquality; NoComparison>]
type internal Slot = {
    Title: string
    Type: Kind
    Owner: string option
    Low: int
    High: int
    First: int
    Word: int
    Shift: int
    Mask: int64
}

[<NoEquality; NoComparison>]
type internal Update = {
    Weight: Term
    /// With an interval, its upper end. The weight is then its lower one.
    Upper: Term option
    Cells: int[]
    Values: Term[]
}

/// A command. The equalities of its guard are one test of the first word: `word &&& Tested = Wanted`.
[<NoEquality; NoComparison>]
type internal Rule = {
    Tested: int64
    Wanted: int64
    Rest: Term[]
    Updates: Update[]
    Origin: Span
}

/// Modules that move together, each by one of its rules. A command without an action is a move of its own, with the label "".
[<NoEquality; NoComparison>]
type internal Move = {
    Called: string
    Label: string
    Parties: Rule[][]
}

/// The modules of a model, checked and ready to run.
[<Sealed>]
type internal Modules(source: Source, declarations: Declaration list, given: IReadOnlyDictionary<string, string>) =
    let renamed (renaming: Renaming) (name: string) =
        renaming.TryFind name |> Option.defaultValue name

    let copy (original: Span) (pairs: (Span * Span) list) =
        for name, same in
            pairs
            |> List.map fst
            |> List.groupBy _.Text
            |> List.filter (fun (_, same) -> same.Length > 1) do
            fail "E803" same[1] $"`{name}` is renamed twice" []

        declarations
        |> List.tryPick (function
            | Module(name, variables, commands) when name.Text = original.Text ->
                Some(Map [ for old, fresh in pairs -> old.Text, fresh.Text ], variables, commands)
            | _ -> None)
        |> Option.defaultWith (fun () ->
            fail "E803" original $"there is no module `{original.Text}` with a text of its own" [])

    let modules =
        declarations
        |> List.choose (function
            | Module(name, variables, commands) -> Some(name, (Map.empty, variables, commands))
            | Renamed(name, original, pairs) -> Some(name, copy original pairs)
            | _ -> None)

    let variables = [
        for declaration in declarations do
            match declaration with
            | Global variable -> yield None, variable.Name, Map.empty, variable
            | _ -> ()
        for name, (renaming, own, _) in modules do
            for variable in own ->
                Some name.Text, (if renaming.IsEmpty then variable.Name else name), renaming, variable
    ]

    let kindOf (variable: Variable) =
        if variable.Range.IsSome then Int else Bool

    let names =
        Names(
            declarations,
            [
                for _, place, renaming, variable in variables ->
                    renamed renaming variable.Name.Text, place, kindOf variable
            ],
            given
        )

    let initial =
        declarations
        |> List.choose (function
            | Init condition -> Some condition
            | _ -> None)

    do
        if modules.IsEmpty || variables.IsEmpty then
            fail "E803" { Source = source; Start = 0; End = 0 } "the model has no module with a variable" []

        for _, same in
            List.groupBy (fst >> fun (name: Span) -> name.Text) modules
            |> List.filter (fun (_, same) -> same.Length > 1) do
            fail "E803" (fst same[1]) $"the module `{(fst same[1]).Text}` is declared twice" []

        if initial.Length > 1 then
            fail "E803" initial[1].Span "there is a second `init ... endinit`" []

    let slot (word: int, used: int) (owner: string option, _: Span, renaming: Renaming, variable: Variable) =
        let value (kind: Kind) (expr: Expr) = int (names.Value(kind, renaming, expr))

        let low, high =
            variable.Range
            |> Option.fold (fun _ (low, high) -> value Int low, value Int high) (0, 1)

        let first = variable.Initial |> Option.fold (fun _ -> value (kindOf variable)) low

        if low > high || first < low || first > high then
            fail "E803" variable.Name $"the range {low}..{high} does not hold the initial value {first}" []

        if variable.Initial.IsSome && not initial.IsEmpty then
            fail "E803" variable.Name "a variable cannot have `init` in a model with `init ... endinit`" []

        let bits = 64 - BitOperations.LeadingZeroCount(uint64 (int64 high - int64 low))
        let word, used = if used + bits > 63 then word + 1, 0 else word, used

        {
            Title = renamed renaming variable.Name.Text
            Type = kindOf variable
            Owner = owner
            Low = low
            High = high
            First = first
            Word = word
            Shift = used
            Mask = (1L <<< bits) - 1L
        },
        (word, used + bits)

    let slots = variables |> List.mapFold slot (0, 0) |> fst |> Array.ofList

    let update (owner: string) (renaming: Renaming) (command: Command) (branch: Branch) =
        let target (name: Span) =
            match Array.tryFindIndex (fun slot -> slot.Title = renamed renaming name.Text) slots with
            | None -> fail "E803" name $"`{name.Text}` is not a variable" []
            | Some index when
                slots[index].Owner = Some owner
                || (slots[index].Owner.IsNone && command.Action = "")
                ->
                index
            | Some index when slots[index].Owner.IsNone ->
                fail "E803" name "a command with an action cannot change a global variable" []
            | Some index ->
                fail "E803" name $"the module `{owner}` cannot change `{slots[index].Title}`, which is another module's" []

        let cells = [| for name, _ in branch.Assignments -> target name |]

        if (Array.distinct cells).Length < cells.Length then
            fail "E803" command.Place "an update sets a variable twice" []

        {
            Weight =
                branch.Chance
                |> Option.fold (fun _ chance -> names.Typed(Double, renaming, false, chance)) (constant Double 1.0)
            Upper =
                branch.Upper
                |> Option.map (fun upper -> names.Typed(Double, renaming, false, upper))
            Cells = cells
            Values =
                branch.Assignments
                |> List.mapi (fun i (_, value) -> names.Typed(slots[cells[i]].Type, renaming, false, value))
                |> Array.ofList
        }

    let rule (owner: string) (renaming: Renaming) (command: Command) =
        let narrow (rule: Rule) (part: Term) =
            let test (index: int) (value: float) =
                let slot = slots[index]

                if
                    slot.Word = 0
                    && value = floor value
                    && value >= float slot.Low
                    && value <= float slot.High
                    && rule.Tested &&& (slot.Mask <<< slot.Shift) = 0L
                then
                    {
                        rule with
                            Tested = rule.Tested ||| (slot.Mask <<< slot.Shift)
                            Wanted = rule.Wanted ||| ((int64 value - int64 slot.Low) <<< slot.Shift)
                    }
                else
                    {
                        rule with
                            Rest = Array.append rule.Rest [| part |]
                    }

            match part.Shape with
            | Equal(index, value) -> test index value
            | Cell index -> test index 1.0
            | _ -> {
                rule with
                    Rest = Array.append rule.Rest [| part |]
              }

        names.Typed(Bool, renaming, false, command.Guard)
        |> conjuncts
        |> List.fold narrow {
            Tested = 0L
            Wanted = 0L
            Rest = [||]
            Updates = [| for branch in command.Branches -> update owner renaming command branch |]
            Origin = command.Place
        }

    let rules = [
        for name, (renaming, _, commands) in modules do
            for number, command in List.indexed commands ->
                renamed renaming command.Action, name.Text, number + 1, rule name.Text renaming command
    ]

    member val Moves: Move[] =
        [|
            for label, same in rules |> List.groupBy (fun (label, _, _, _) -> label) do
                if label = "" then
                    for _, owner, number, rule in same ->
                        {
                            Called = $"{owner}#{number}"
                            Label = ""
                            Parties = [| [| rule |] |]
                        }
                else
                    yield {
                        Called = label
                        Label = label
                        Parties = [|
                            for _, own in same |> List.groupBy (fun (_, owner, _, _) -> owner) ->
                                [| for _, _, _, rule in own -> rule |]
                        |]
                    }
        |]

    member val IsChain: bool = Modules.DeclaresChain declarations

    /// Whether the weights of its updates are rates.
    member val HasRates: bool =
        declarations
        |> List.exists (function
            | ModelType word -> word.Text = "ctmc" || word.Text = "stochastic"
            | _ -> false)

    member val HasIntervals: bool =
        declarations
        |> List.exists (function
            | Module(_, _, commands) -> commands |> List.exists (_.Branches >> List.exists _.Upper.IsSome)
            | _ -> false)

    static member DeclaresChain(declarations: Declaration list) : bool =
        declarations
        |> List.exists (function
            | ModelType word -> List.contains word.Text [ "dtmc"; "idtmc"; "probabilistic"; "ctmc"; "stochastic" ]
            | _ -> false)

    static member DeclaresPomdp(declarations: Declaration list) : bool =
        declarations
        |> List.exists (function
            | ModelType word -> word.Text = "pomdp"
            | Observables _ -> true
            | _ -> false)

    member _.Names: Names = names
    member _.Slots: Slot[] = slots
    member _.Words: int = (Array.last slots).Word + 1

    member val Initial: (Span * Term) option =
        initial
        |> List.tryHead
        |> Option.map (fun condition -> condition.Span, names.Typed(Bool, Map.empty, false, condition))

    member _.Unpack(packed: System.ReadOnlySpan<int64>, cells: int[]) : unit =
        for i in 0 .. slots.Length - 1 do
            let slot = &slots[i]
            cells[i] <- slot.Low + int ((packed[slot.Word] >>> slot.Shift) &&& slot.Mask)

    member val Columns: StateVariable[] =
        [|
            for slot in slots ->
                StateVariable(
                    slot.Title,
                    int64 slot.Low,
                    int64 slot.High,
                    (if slot.Type = Bool then [| "false"; "true" |] else null)
                )
        |]

    member this.Describe(cells: int[]) : string =
        this.Columns
        |> Seq.mapi (fun i column -> column.Name + "=" + column.Text(int64 cells[i]))
        |> String.concat ", "

    member this.Fail(cells: int[], span: Span, message: string) : 'T =
        fail "E804" span $"{message}, in state {this.Describe cells}" []

    /// Runs a job, and names the state that the cells hold if a term fails.
    member this.Watching(cells: int[], job: unit -> 'T) : 'T =
        try
            job ()
        with TroubleException(span, message) ->
            this.Fail(cells, span, message)
