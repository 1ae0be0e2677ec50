namespace EcrmDsl.Language.Checking

open System.Collections.Generic
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed

/// A name bound by a function, a comprehension or an action.
[<NoEquality; NoComparison>]
type internal Binding = { Where: Span; Read: Term }

[<NoEquality; NoComparison>]
type internal Scope = {
    Bound: Map<string, Binding>
    /// Set where a policy gives its result: there a name means an action before it means anything else.
    WantsAction: bool
    /// Gives the terms that only a claim has. It is asked first about each expression.
    Special: Scope -> Expression -> Term option
}

/// The names that a model declares. Labels, values and actions may share a name only where context tells them apart.
[<Sealed>]
type internal Names(context: Context, declarations: Declaration list) =
    let values = Dictionary<string, Declaration>()
    let actions = Dictionary<string, ActionSyntax>()
    let steps = Dictionary<string, Declaration>()
    let properties = Dictionary<string, Declaration>()
    let stepsByCall = Dictionary<Span, StepSyntax>()
    let labels = Dictionary<string, int * Span>()
    let used = HashSet<Span>()
    let resolving = List<Name>()

    let plainName (item: Expression) =
        match item.Form with
        | Reference text -> Some { Text = text; At = item.Span }
        | _ -> None

    let heading (declaration: Declaration) =
        declaration.Whole.Through((declaredName declaration).Value.At)

    let declareLabels (domain: Expression) =
        match domain.Form with
        | SetOf items when items |> List.forall (plainName >> Option.isSome) ->
            for label in List.choose plainName items do
                match values.TryGetValue label.Text with
                | true, declaration when declaration.Content.IsParam || declaration.Content.IsLet -> ()
                | true, declaration when not (declaration.Content.IsPolicy || declaration.Content.IsFamily) ->
                    context.Report(label.At, LabelClash(label.Text, heading declaration))
                | _ ->
                    if labels.TryAdd(label.Text, (labels.Count, label.At)) then
                        context.Labels.Add label.Text
        | _ -> ()

    /// The set that a domain names, through any number of `let`s.
    let rec namedSet (seen: Set<string>) (domain: Expression) : Expression option =
        match domain.Form with
        | Reference name when values.ContainsKey name && not (seen.Contains name) ->
            match values[name].Content with
            | Let(_, body) when body.Form.IsSetOf -> Some body
            | Let(_, body) -> namedSet (seen.Add name) body
            | _ -> None
        | _ -> None

    let isNew (item: Expression) =
        match item.Form with
        | Reference text ->
            not (
                values.ContainsKey text
                || actions.ContainsKey text
                || text = "time"
                || text = "bool"
            )
        | _ -> false

    let file (table: Dictionary<string, Declaration>) (what: string) (name: Name) (declaration: Declaration) =
        if not (table.TryAdd(name.Text, declaration)) then
            context.Report(name.At, Repeated($"the {what} `{name.Text}`", table[name.Text].Whole))

    do
        for declaration in declarations do
            match declaration.Content, declaredName declaration with
            | Action action, _ ->
                if not (actions.TryAdd(action.Name.Text, action)) then
                    context.Report(
                        action.Name.At,
                        Repeated($"the action `{action.Name.Text}`", actions[action.Name.Text].Name.At)
                    )
            | Step _, Some name -> file steps "step" name declaration
            | Property _, Some name -> file properties "property" name declaration
            | _, Some name -> file values "name" name declaration
            | _, None -> ()

        let domains = [
            for declaration in declarations do
                match declaration.Content with
                | State(_, _, domain, _) -> domain
                | Action action -> yield! List.map snd action.Arguments
                | Family rule -> yield! [ for _, _, domain in rule.Varied -> domain ]
                | _ -> ()
        ]

        List.iter declareLabels (domains @ List.choose (namedSet Set.empty) domains)

        // A set of names that mean nothing else is a domain too, even if no variable has it.
        for declaration in declarations do
            match declaration.Content with
            | Let(_, ({ Form = SetOf items } as body)) when List.forall isNew items -> declareLabels body
            | _ -> ()

    static member private Find(table: Dictionary<string, 'Entry>, name: string) : 'Entry option =
        match table.TryGetValue name with
        | true, entry -> Some entry
        | _ -> None

    member _.Declaration(name: string) : Content option =
        Names.Find(values, name) |> Option.map _.Content

    member _.Place(name: string) : Span option =
        Names.Find(values, name) |> Option.bind declaredName |> Option.map _.At

    /// A declaration up to its name: `param high`.
    member _.Heading(name: string) : Span option =
        Names.Find(values, name) |> Option.map heading

    /// The names that are used as labels although no domain declares them, each where it first is.
    member val StrayLabels: Dictionary<string, Span> = Dictionary()

    member _.Action(name: string) : ActionSyntax option = Names.Find(actions, name)

    member _.Step(name: string) : StepSyntax option =
        match Names.Find(steps, name) with
        | Some { Content = Step step } -> Some step
        | _ -> None

    member _.Steps: string seq = steps.Keys

    /// A step whose places know a call of it.
    member _.StepFor(name: string, call: Span) : StepSyntax =
        if not (stepsByCall.ContainsKey call) then
            stepsByCall[call] <- Parser.stepFor context.Settings.Limits call steps[name].Whole

        stepsByCall[call]

    /// Some statements, and those of all steps that they run.
    member this.Reached(statements: Statement list) : Statement list =
        let called = HashSet<string>()

        let rec gather (own: Statement list) : Statement list = [
            for statement in statementsIn own do
                statement

                match statement with
                | Do(_, name, _) when called.Add name.Text ->
                    for step in Option.toList (this.Step name.Text) do
                        yield! gather step.Statements
                | _ -> ()
        ]

        gather statements

    member _.MarkUsed(definition: Span) : unit = used.Add definition |> ignore

    member _.IsUsed(name: Name) : bool = used.Contains name.At

    member _.Label(name: string) : (int * Span) option = Names.Find(labels, name)

    member _.All: string seq =
        Seq.concat [ values.Keys :> string seq; labels.Keys; actions.Keys ]

    /// Records a use, for the warning about unused names and for editors.
    member _.Use(place: Span, definition: Span, meaning: Lazy<string>) : unit =
        if place <> definition then
            used.Add definition |> ignore

        context.Mentions.Add {
            Place = place
            Definition = definition
            Meaning = meaning
        }

    member _.WarnIfUnused(name: Name) : unit =
        if not (used.Contains name.At || name.Text.StartsWith '_') then
            match name.Text with
            | "cost"
            | "reward" -> context.Report(name.At, OnlyNamed name.Text)
            | _ -> context.Report(name.At, NeverUsed name.Text)

    /// Works a definition out once, wherever it is first needed; `ofCycle` stands in if it needs itself.
    member _.Resolve
        (cache: Dictionary<string, 'Meaning>, key: string, name: Name, ofCycle: 'Meaning, work: unit -> 'Meaning)
        : 'Meaning =
        match cache.TryGetValue key, resolving.FindIndex(fun other -> other.At = name.At) with
        | (true, meaning), _ -> meaning
        | _, -1 ->
            resolving.Add name
            cache[key] <- work ()
            resolving.RemoveAt(resolving.Count - 1)
            cache[key]
        | _, first ->
            context.Report(name.At, Circular [ for other in Seq.skip first resolving -> other.Text ])
            ofCycle
