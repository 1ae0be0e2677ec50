module internal EcrmDsl.Language.Checking.Checker

open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<NoEquality; NoComparison>]
type Checked = {
    Model: TypedModel option
    Diagnostics: Diagnostic list
    Resolver: Resolver
}

[<Literal>]
let private MostDiagnostics = 50

let private parsed (context: Context) (result: Result<'Syntax, Diagnostic>) : 'Syntax option =
    match result with
    | Ok syntax -> Some syntax
    | Error diagnostic ->
        context.Diagnostics.Add diagnostic
        None

/// Each `--set`, waiting for the type of its parameter: a string needs no quotes.
let private overrides (context: Context) (names: Names) : Map<string, Kind -> Expression option> =
    let isParameter (name: string) =
        names.Declaration name |> Option.exists _.IsParam

    let replacement (name: string) (text: string) (kind: Kind) =
        let source = Source($"--set {name}", text)

        if kind.IsText && not (text.StartsWith '"') then
            Some {
                Form = Text text
                Span = {
                    Source = source
                    Start = 0
                    End = source.Text.Length
                }
            }
        else
            parsed context (Parser.expression context.Settings.Limits source)

    Map [
        for KeyValue(given, text) in context.Settings.Parameters do
            let name = EcrmDsl.Diagnostics.UnicodeForms.Composed given

            if isParameter name then
                name, replacement name text
            else
                let known = names.All |> Seq.filter isParameter |> Seq.distinct |> List.ofSeq
                context.Diagnostics.Add((Faults.describe (UnknownParameter(name, known))).In context.Source.Name)
    ]

let resolverOf (settings: ModelSettings) (work: Work) (text: Imports.WholeText) : Resolver =
    let context = Context(text.Main, text.Imports, settings, work)
    context.Diagnostics.AddRange text.Notices
    context.Member <- text.Member
    context.Hidden <- hiddenNames text.Declarations

    context.FieldNames <-
        lazy
            [|
                for source in text.Main :: text.Imports do
                    for found in Regex.Matches(source.Text, @"""(?:[^""\\\n]|\\.)*""|#.*|[\w\])]\.(?<name>[^\W\d]\w*)") do
                        if found.Groups["name"].Success then
                            found.Groups["name"].Value
            |]

    let names =
        Names(context, text.Declarations @ Requirements.parameters settings text.Declarations)

    Resolver(context, names, overrides context names)

let private start (resolver: Resolver) (mustBeWhole: bool) (variables: Variable list) (declarations: Declaration list) =
    let context = resolver.Context

    let declared = [
        for declaration in declarations do
            match declaration.Content with
            | Start assignments -> declaration.Whole, assignments
            | _ -> ()
    ]

    match context.Settings.Start, declared with
    | null, [] -> None
    | null, (first, _) :: _ ->
        Some(Starts.check resolver variables (if mustBeWhole then Some first else None) (List.collect snd declared))
    | given, _ ->
        for assignment in List.collect snd declared do
            resolver.Check(resolver.Top, assignment.Value) |> ignore

        let text =
            match variables with
            | [ only ] when given.IndexOfAny [| '='; '~' |] < 0 -> $"{only.Name.Text}={given}"
            | _ -> given

        let source = Source("--start", text)

        let whole = {
            Source = source
            Start = 0
            End = source.Text.Length
        }

        parsed context (Parser.state context.Settings.Limits source)
        |> Option.map (Starts.check resolver variables (Some whole))

/// Checks each declaration, and gives the variables, ends, actions, policies and final amounts.
let private parts (resolver: Resolver) (declarations: Declaration list) =
    let context, names = resolver.Context, resolver.Names
    let isFirst (name: Name) = names.Place name.Text = Some name.At

    let variables, terminal, actions, policies =
        ResizeArray(), ResizeArray(), ResizeArray(), ResizeArray()

    let finals = ResizeArray()

    context.HasRates <-
        declarations
        |> List.exists (fun declaration ->
            match declaration.Content with
            | Action action -> names.Reached action.Body |> List.exists _.IsEvent
            | _ -> false)

    for declaration in declarations do
        match declaration.Content with
        | Final(sign, amount) -> finals.Add((sign, expect context Kind.Real (resolver.Check(resolver.Top, amount))))
        | State(name, _, _, _) when isFirst name -> variables.AddRange(Option.toList (resolver.MentionVariable name))
        | Param(name, _)
        | Let(name, _) when isFirst name ->
            resolver.Check(
                resolver.Top,
                {
                    Form = Reference name.Text
                    Span = name.At
                }
            )
            |> ignore
        | Fleet fleet when isFirst fleet.Unit ->
            // What the list and the count name is used, even where only one unit is checked.
            for written in fleet.Among :: Option.toList fleet.Times do
                for part in within written do
                    match part.Form with
                    | Reference name -> names.Place name |> Option.iter names.MarkUsed
                    | _ -> ()

            resolver.Check(
                resolver.Top,
                {
                    Form = Reference fleet.Unit.Text
                    Span = fleet.Unit.At
                }
            )
            |> ignore

            if context.Member.IsNone then
                fleet.Times
                |> Option.iter (fun times ->
                    expect context Kind.Integer (resolver.Check(resolver.Top, times)) |> ignore)
        | Function(name, parameters, body) when isFirst name ->
            resolver.Instance(name, parameters, body, [ for _ in parameters -> Kind.Unknown ])
            |> ignore
        | Policy(name, _) when isFirst name ->
            policies.Add((name.Text, Policies.result context (resolver.Definition declaration.Content)))
        | Family rule when isFirst rule.Heading -> resolver.Rule rule |> ignore
        | Import(file, place) ->
            let path = System.IO.Path.GetFullPath(Imports.beside place.Source file + "_")

            for imported in
                context.Imported
                |> List.filter (fun one -> System.IO.Path.GetFullPath(one.Name + "_") = path) do
                names.Use(
                    place,
                    {
                        Source = imported
                        Start = 0
                        End = 0
                    },
                    lazy $"the declarations of {imported.Name}"
                )
        | Terminal condition -> terminal.Add(expect context Kind.Bool (resolver.Check(resolver.Top, condition)))
        | Action action when
            names.Action action.Name.Text
            |> Option.exists (fun first -> first.Name.At = action.Name.At)
            ->
            actions.Add(Actions.check resolver declaration.Whole action)
        | _ -> ()

    for declaration in declarations do
        match declaration.Content with
        | Step step when not (names.IsUsed step.Title || context.IsImported declaration.Whole) ->
            Actions.checkIdleStep resolver step
        | _ -> ()

    variables
    |> Seq.fold
        (fun cell (variable: Variable) ->
            variable.FirstCell <- cell
            cell + variable.Cells)
        0
    |> ignore

    variables, terminal, actions, policies, finals

let private finalTracks (resolver: Resolver) (declarations: Declaration list) : (string * Term) list = [
    for declaration in declarations do
        match declaration.Content with
        | FinalTrack(name, amount) ->
            resolver.Context.Tracked.TryAdd(name.Text, name.At) |> ignore

            resolver.Context.Mentions.Add {
                Place = name.At
                Definition = name.At
                Meaning = lazy $"final track {name.Text}: counted once, at the horizon or in a terminal state"
            }

            name.Text, expect resolver.Context Kind.Real (resolver.Check(resolver.Top, amount))
        | _ -> ()
]

/// A whole model has states and actions, and uses what it names.
let private checkWhole (resolver: Resolver) (declarations: Declaration list) : unit =
    let context, names = resolver.Context, resolver.Names

    let require (isPart: Content -> bool) (part: string) (example: string) =
        if not (declarations |> List.exists (fun declaration -> isPart declaration.Content)) then
            context.Diagnostics.Add((Faults.describe (MissingPart(part, example))).In context.Source.Name)

    require _.IsState "state variable" "state stock in 0..10"
    require _.IsAction "action" "action wait { cost 1 }"

    for declaration in declarations do
        match declaration.Content with
        | Param _
        | Let _
        | Function _
        | Step _ when not (context.IsImported declaration.Whole) ->
            Option.iter names.WarnIfUnused (declaredName declaration)
        | _ -> ()

/// Checks a further text against a model's names. Each time starts afresh, so no such text changes what another means.
let private inquire
    (first: Context)
    (text: Imports.WholeText)
    (syntax: Result<'Syntax, Diagnostic>)
    (check: Resolver -> 'Syntax -> Claim)
    : Claim =
    let resolver = resolverOf first.Settings Work.Default text
    let context = resolver.Context
    context.ReadsTests <- first.ReadsTests

    let claim =
        Faults.reporting (fun () ->
            parts resolver text.Declarations |> ignore
            finalTracks resolver text.Declarations |> ignore
            parsed context syntax |> Option.map (check resolver))

    match context.Diagnostics.FindAll(fun diagnostic -> diagnostic.Severity = Severity.Error) with
    | errors when errors.Count > 0 -> raise (EcrmException errors)
    | _ -> claim.Value

let private checkFleet (context: Context) (fleets: Declaration list) (declarations: Declaration list) : unit =
    for second in List.skip (min 1 fleets.Length) fleets do
        context.Report(
            second.Whole,
            BadFleet("a model has one fleet", [ "put all units into one list, and let a column say what each is" ])
        )

    for property in
        declarations
        |> List.filter (fun one -> one.Content.IsProperty && not fleets.IsEmpty) do
        context.Report(
            property.Whole,
            BadClaim(
                "a property is about one process, and this model is a fleet",
                [
                    "an `assert` holds for each unit, and `verify` checks the fleet's limits and its bound"
                ]
            )
        )

let private checkHiddenClaims (context: Context) (declarations: Declaration list) : unit =
    for declaration in declarations do
        if declaration.Content.IsProperty && not context.Hidden.IsEmpty then
            context.Report(
                declaration.Whole,
                BadClaim(
                    "a property speaks of each state's value and best action, and with hidden states only a belief has those",
                    [
                        "an `assert` holds on every path, and `verify` checks the policy and its bound"
                    ]
                )
            )

let private warnOfCoarseLaws (context: Context) (objective: Objective) : unit =
    for span, slices in context.Sliced do
        if
            slices > 0L
            && objective.Alpha * float slices < 1.0 - 1e-9
            && not objective.IsNeutral
            && Array.contains "alpha" objective.Definition.Parameters
        then
            context.Report(span, TooFewSlices(slices, objective.Alpha))

let private model (resolver: Resolver) (mustBeWhole: bool) (text: Imports.WholeText) : TypedModel option =
    let context, declarations = resolver.Context, text.Declarations
    let variables, terminal, actions, policies, finals = parts resolver declarations
    let tracks = finalTracks resolver declarations
    let start = start resolver mustBeWhole (List.ofSeq variables) declarations
    let objective = Objectives.check resolver mustBeWhole declarations

    let sense =
        if
            actions
            |> Seq.collect (fun action -> payments action.AllSteps)
            |> Seq.append finals
            |> Seq.exists (fun (sign, _) -> sign < 0.0)
        then
            Sense.Reward
        else
            Sense.Cost

    let fleets = declarations |> List.filter _.Content.IsFleet
    checkFleet context fleets declarations
    checkHiddenClaims context declarations

    let rules = [
        for declaration in declarations do
            match declaration.Content with
            | Family rule -> yield! Option.toList (resolver.Rule rule)
            | _ -> ()
    ]

    Sight.check
        context
        (List.ofSeq actions)
        ([ for _, policy in policies -> policy ]
         @ [ for rule: TypedRule in rules -> rule.Body ])
        (List.ofSeq terminal
         @ [ for _, amount in finals -> amount ]
         @ List.map snd tracks)

    let steps =
        objective
        |> Option.bind (fun (objective, _) -> Option.ofNullable objective.Horizon.Steps)

    context.Steps <- steps

    let demands =
        Requirements.check (Requirements.ofProgram resolver (List.ofSeq actions)) declarations

    for asked, _ in objective |> Option.filter (fun _ -> mustBeWhole) |> Option.toList do
        let faults =
            demands.Requirements |> List.choose (fun one -> Option.ofObj (one.Fault sense))

        let sound =
            demands.Requirements |> List.filter (fun one -> isNull (one.Fault sense))

        let query = Queries.Query(asked, Requirements = Array.ofList sound)

        let request =
            Queries.Request(
                Queries.Jobs.Read,
                query,
                HasRates = context.HasRates,
                IsFleet = not fleets.IsEmpty,
                IsHidden = not context.Hidden.IsEmpty
            )

        for fault in faults @ List.ofSeq (Queries.Methods.Against request) do
            context.Diagnostics.Add(
                if isNull fault.File then
                    fault.In context.Source.Name
                else
                    fault
            )

    if mustBeWhole && steps.IsNone && not context.HasErrors then
        for mention in Seq.truncate 1 context.TimeUses do
            context.Report(mention, TimeWithoutHorizon)

    Option.iter (fst >> warnOfCoarseLaws context) objective

    let timed (model: TypedModel) =
        match steps, Seq.tryHead context.TimeUses with
        | Some steps, Some mention -> withTime mention steps model
        | Some steps, None when context.Settings.CountsTime -> withTime model.Variables.Head.Name.At steps model
        | _ -> model

    let hasTime = steps.IsSome || objective.IsNone || not mustBeWhole
    let limits = context.Settings.Limits

    let claims = [
        for declaration in declarations do
            match declaration.Content with
            | Property(name, written) -> Claims.check resolver hasTime name.Text written
            | _ -> ()
    ]

    let claimOf (source: Source) =
        inquire context text (Parser.claim limits source) (fun fresh -> Claims.check fresh hasTime (source.Text.Trim()))

    let expressionOf (needed: Kind option) (source: Source) =
        inquire context text (Parser.expression limits source) (fun fresh -> Claims.expression fresh hasTime needed)

    if mustBeWhole then
        checkWhole resolver declarations

    if mustBeWhole && not context.HasErrors then
        Oddities.warnOfAlike resolver declarations

    objective
    |> Option.filter (fun _ -> mustBeWhole && not context.HasErrors)
    |> Option.map (fun (objective, written) -> {
        Source = context.Source
        Limits = context.Settings.Limits
        Variables = List.ofSeq variables
        IsTimed = false
        Hidden = context.Hidden
        Observations = context.Observations
        Start = start
        Finals = List.ofSeq finals
        FinalTracks = tracks
        HasRates = context.HasRates
        Sliced = List.distinct [ for span, _ in context.Sliced -> span ]
        Terminal = List.ofSeq terminal
        Actions = List.ofSeq actions
        Policies = List.ofSeq policies
        Rules = rules
        Objective = objective
        Written = written
        Sense = sense
        Demands = demands
        Labels = context.Labels
        Temporaries = context.Temporaries
        Inputs = List.ofSeq context.Inputs
        DataFiles = List.distinct (List.ofSeq context.DataFiles)
        Imported = text.Imports
        Remarks = Oddities.unset resolver.Names (List.ofSeq variables) declarations
        Parameters = List.ofSeq context.Parameters
        Claims = claims
        Assertions = List.ofSeq context.Assertions
        ClaimOf = claimOf
        ExpressionOf = expressionOf
    })
    |> Option.map timed

let private checkOnce
    (readsTests: bool)
    (settings: ModelSettings)
    (work: Work)
    (mustBeWhole: bool)
    (text: Imports.WholeText)
    : Checked =
    let resolver = resolverOf settings work text
    let context = resolver.Context
    context.ReadsTests <- readsTests

    let model =
        try
            model resolver mustBeWhole text
        with :? FaultException as limit ->
            context.Report(limit.Span, limit.Fault)
            None

    let isNoise (fault: Fault, diagnostic: Diagnostic) =
        match fault with
        // After an error, a name often looks unused only because its use is the mistake.
        | NeverUsed _
        | OnlyNamed _ -> not mustBeWhole || context.HasErrors
        | BracketedRange _ ->
            context.Reported
            |> Seq.exists (fun (other, shown) -> other.IsBadDomain && shown.Line = diagnostic.Line)
        | _ -> false

    let noise = context.Reported |> Seq.filter isNoise |> Seq.map snd |> Array.ofSeq

    let diagnostics =
        context.Diagnostics
        |> Seq.except noise
        |> Seq.sortBy (fun diagnostic -> diagnostic.Severity <> Severity.Error)
        |> Seq.truncate MostDiagnostics
        |> Seq.distinctBy string
        |> Seq.sortBy (fun diagnostic -> diagnostic.Line.GetValueOrDefault System.Int32.MaxValue)

    {
        Model = model
        Diagnostics = List.ofSeq diagnostics
        Resolver = resolver
    }

let private checkAs
    (readsTests: bool)
    (settings: ModelSettings)
    (work: Work)
    (mustBeWhole: bool)
    (text: Imports.WholeText)
    : Checked =
    Tables.settled text.Main (fun () -> checkOnce readsTests settings work mustBeWhole text)

/// `param p = 3 in 1..5` gives p a range. A model that makes sense with p as that test, which is true, keeps that meaning.
let check (settings: ModelSettings) (work: Work) (mustBeWhole: bool) (text: Imports.WholeText) : Checked =
    let declarations = text.Declarations

    let declared =
        Set [ for name in List.choose declaredName declarations -> name.Text ]

    let isAmbiguous (declaration: Declaration) =
        match declaration.Content with
        | Param(_,
                {
                    Form = Binary(_, { Form = Real _ }, { Form = Binary("..", _, _) })
                }) -> false
        | Param(_, body) -> UncertainParameters.isBounded declared.Contains body
        | _ -> false

    let asTests, asBounds =
        lazy (checkAs true settings work mustBeWhole text), lazy (checkAs false settings work mustBeWhole text)

    let fits (result: Lazy<Checked>) =
        not result.Value.Resolver.Context.HasErrors

    if
        List.exists isAmbiguous declarations
        && (mustBeWhole || not (fits asBounds))
        && fits asTests
    then
        asTests.Value
    else
        asBounds.Value

let wholeFor
    (unit: Imports.Member option)
    (source: Source)
    (settings: ModelSettings)
    (work: Work)
    : TypedModel * Diagnostic list =
    DeepStack.run (fun () ->
        match Imports.read settings source with
        | text, [] ->
            let result = check settings work true { text with Member = unit }

            match result.Model with
            | Some model -> model, result.Diagnostics
            | None -> raise (EcrmException(Array.ofList result.Diagnostics))
        | _, faults -> raise (EcrmException(Array.ofList faults)))

let whole (source: Source) (settings: ModelSettings) (work: Work) : TypedModel * Diagnostic list =
    wholeFor None source settings work
