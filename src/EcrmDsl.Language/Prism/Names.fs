namespace EcrmDsl.Language.Prism

open System.Collections.Generic
open System.Runtime.CompilerServices
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Terms

/// The names that a copy of a module replaces.
type internal Renaming = Map<string, string>

/// Gives names their meaning. Formulas are written out before a renaming applies, as in PRISM.
[<Sealed>]
type internal Names
    (declarations: Declaration list, variables: (string * Span * Kind) list, given: IReadOnlyDictionary<string, string>)
    =
    let places = Dictionary<string, Span>()

    let cells =
        variables
        |> List.mapi (fun index (name, _, kind) -> name, cell kind index)
        |> dict

    let constants = Dictionary<string, Span * Kind * Expr option>()
    let formulas, labels = Dictionary<string, Expr>(), Dictionary<string, Expr>()
    let properties = Dictionary<string, Expr>()
    let finished = Dictionary<string * Renaming, Term option>()

    let declare (name: string) (place: Span) =
        if not (places.TryAdd(name, place)) then
            fail "E803" place $"`{name}` is declared twice" [ $"it is also on line {places[name].Line}" ]

    do
        for declaration in declarations do
            match declaration with
            | Constant(name, kind, value) ->
                declare name.Text name
                constants[name.Text] <- (name, kind, value)
            | Formula(name, value) ->
                declare name.Text name
                formulas[name.Text] <- value
            | Label(name, value) ->
                declare $"\"{name}\"" value.Span
                labels[name] <- value
            | Asked(Some name, value) -> properties.TryAdd(name, value) |> ignore
            | _ -> ()

        variables |> List.iter (fun (name, place, _) -> declare name place)

        for name in given.Keys |> Seq.filter (constants.ContainsKey >> not) do
            failIn null "E212" $"there is no constant `{name}` to set" [
                "the constants are: " + String.concat ", " constants.Keys
            ]

    let once (name: string) (renaming: Renaming) (span: Span) (make: unit -> Term) =
        match finished.TryGetValue((name, renaming)) with
        | true, Some term -> term
        | true, None -> fail "E803" span $"`{name}` is defined by itself" []
        | _ ->
            finished[(name, renaming)] <- None
            let term = make ()
            finished[(name, renaming)] <- Some term
            term

    let unknown (name: string) (span: Span) =
        fail "E803" span $"`{name}` is not declared" [
            match Spelling.Nearest(name, places.Keys) with
            | null -> ()
            | nearest -> $"did you mean `{nearest}`?"
        ]

    /// The cells after the variables hold the built-in labels.
    static member BuiltInLabels: string list = [ "init"; "deadlock" ]

    /// The property that a name in quotes stands for, unless a label has that name.
    member _.Property(name: string) : Expr option =
        match properties.TryGetValue name with
        | true, value when not (labels.ContainsKey name || List.contains name Names.BuiltInLabels) -> Some value
        | _ -> None

    member this.Term(renaming: Renaming, inProperty: bool, expr: Expr) : Term =
        RuntimeHelpers.EnsureSufficientExecutionStack()

        match expr.Form with
        | Literal(Int, value) when value > float System.Int32.MaxValue -> constant Double value
        | Literal(kind, value) -> constant kind value
        | Apply(operator, parts) when not (Fragment.isLogic expr) ->
            apply expr.Span operator [ for part in parts -> part.Span, this.Term(renaming, inProperty, part) ]
        | Apply _
        | Temporal _
        | Asking _
        | Filter _
        | Unread _ -> Fragment.refuse expr
        | LabelName _ when not inProperty ->
            fail "E803" expr.Span "a label can be used only in a property" [ "make it a formula" ]
        | LabelName name when labels.ContainsKey name ->
            once $"\"{name}\"" Map.empty expr.Span (fun () -> this.Typed(Bool, Map.empty, true, labels[name]))
        | LabelName name ->
            match List.tryFindIndex ((=) name) Names.BuiltInLabels, this.Property name with
            | Some index, _ -> cell Bool (cells.Count + index)
            | _, Some other -> once $"\"{name}\"" Map.empty expr.Span (fun () -> this.Term(Map.empty, true, other))
            | _ -> unknown $"\"{name}\"" expr.Span
        | Name name when formulas.ContainsKey name && not (renaming.ContainsKey name) ->
            once name renaming expr.Span (fun () -> this.Term(renaming, false, formulas[name]))
        | Name written ->
            match renaming.TryFind written |> Option.defaultValue written with
            | name when cells.ContainsKey name -> cells[name]
            | name when constants.ContainsKey name -> once name Map.empty expr.Span (fun () -> this.Constant name)
            | name when formulas.ContainsKey name -> this.Term(Map.empty, false, { expr with Form = Name name })
            | name -> unknown name expr.Span

    member this.Typed(kind: Kind, renaming: Renaming, inProperty: bool, expr: Expr) : Term =
        expect kind expr.Span (this.Term(renaming, inProperty, expr))

    member this.Value(kind: Kind, renaming: Renaming, expr: Expr) : float =
        match this.Typed(kind, renaming, false, expr) with
        | term when term.Last >= 0 -> fail "E803" expr.Span "this must be constant, but reads a variable" []
        | term -> term.Run [||]

    member private this.Constant(name: string) : Term =
        match constants[name], given.TryGetValue name with
        | (_, kind, _), (true, text) ->
            constant kind (this.Value(kind, Map.empty, Grammar.value (Source($"--set {name}", text))))
        | (_, kind, Some value), _ -> constant kind (this.Value(kind, Map.empty, value))
        | (place, _, None), _ ->
            let calls = [
                for KeyValue(other, (_, _, value)) in constants do
                    if value.IsNone && not (given.ContainsKey other) then
                        Setting.Set.To $"{other}=VALUE"
            ]

            fail "E803" place $"the constant `{name}` has no value" [ "give " + String.concat " " calls ]
