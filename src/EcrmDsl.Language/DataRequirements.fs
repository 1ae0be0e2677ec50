/// Requirements on a table or on arrays: the names in them are columns, and `chance` tests a state's name.
module internal EcrmDsl.Language.DataRequirements

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Syntax.Tree

/// Every name in the texts of the settings.
let private namesIn (settings: ModelSettings) : string[] =
    let added, against, gain = Requirements.sources settings

    Array.distinct [|
        for source in added @ Option.toList against @ Option.toList gain do
            match Parser.expression settings.Limits source with
            | Error fault -> raise (EcrmException [| fault |])
            | Ok whole ->
                for part in within whole do
                    match part.Form with
                    | Reference name -> name
                    | _ -> ()
    |]

/// The names that a condition sets against `state`. One that no state has would make it false without a word.
let private comparedNames (condition: Expression) : Expression list = [
    for part in within condition do
        match part.Form with
        | Binary(("==" | "!=" | "in" | "not in"), { Form = Reference "state" }, other)
        | Binary(("==" | "!="), other, { Form = Reference "state" }) ->
            match other.Form with
            | ListOf items
            | SetOf items -> yield! items
            | _ -> other
        | _ -> ()
]

/// Checks a condition, and works out where it holds. `state` is a number if all names are, and the condition has no string.
let private condition (resolver: Resolver) (mdp: Mdp) (labels: Dictionary<string, Lazy<bool[]>>) (whole: Expression) =
    let context, states = resolver.Context, mdp.States

    let real = [|
        for state in 0 .. states.Count - 1 do
            if not (states.IsEnd state) then
                state
    |]

    let names = HashSet(real |> Seq.map (fun state -> states.Text(state, 0)))

    let areNumbers =
        not (within whole |> List.exists _.Form.IsText)
        && names |> Seq.forall (fun name -> (SettingText.Number name).HasValue)

    let mutable isSound = true

    for other in comparedNames whole do
        let unknown (name: string) =
            Some(Worded(StateNames.Unknown(mdp, name)))

        let fault =
            match other.Form with
            | Text name when not (names.Contains name) -> unknown name
            | Integer number when
                areNumbers
                && not (names |> Seq.exists (fun name -> (SettingText.Number name).Value = float number))
                ->
                unknown other.Span.Text
            | Reference name when names.Contains name ->
                Some(Misused("a state's name takes double quotes here", $"write \"{name}\""))
            | _ -> None

        for found in Option.toList fault do
            context.Report(other.Span, found)
            isSound <- false

    let slots = [| for _ in states.Variables -> context.NewTemporary() |]

    let kindOf (variable: int) =
        if isNull states.Variables[variable].Labels then
            Kind.Integer
        elif areNumbers then
            Kind.Real
        else
            Kind.Text

    let valueOf (state: int) (variable: int) =
        match kindOf variable with
        | Kind.Integer -> Value.ofInteger (states.Value(state, variable))
        | Kind.Real -> Value.ofReal (SettingText.Number(states.Text(state, variable))).Value
        | _ -> Value.ofText (states.Text(state, variable))

    let bind (scope: Scope) (variable: int) =
        let name = {
            Text = states.Variables[variable].Name
            At = whole.Span
        }

        resolver.Bind(scope, name, Comprehensions.readTemporary (kindOf variable) whole.Span slots[variable])

    let term =
        if isSound then
            resolver.Check(List.fold bind resolver.Top [ 0 .. slots.Length - 1 ], whole)
        else
            Terms.unknown whole.Span

    if term.Type.IsBool && not context.HasErrors then
        let marks = Array.zeroCreate states.Count

        for state in real do
            context.Machine.Refuel()

            slots
            |> Array.iteri (fun variable slot -> context.Machine.Temporaries[slot] <- valueOf state variable)

            marks[state] <- (term.Run context.Machine).IsTrue

        labels[whole.Span.Text] <- Lazy<bool[]> marks

    term

let private demanding (name: string) (settings: ModelSettings) (work: Work) (model: Model) : Model =
    let context = Context(Source(name, ""), settings, work)
    let resolver = Resolver(context, Names(context, []), Map.empty)
    let labels = Dictionary()

    let known: Linear.Vocabulary = {
        Resolver = resolver
        Tracked = [ for tracker in model.Mdp.Process.Trackers -> tracker.Name ]
        Untracked = List.ofSeq model.Untracked
        Advice = "give the file a further column, or array, of that name, with the amount of each step"
        Condition = condition resolver model.Mdp labels
        Conditions = Dictionary()
    }

    let demands = Faults.reporting (fun () -> Requirements.check known [])

    if context.HasErrors then
        raise (EcrmException(Array.ofSeq context.Diagnostics))

    model.Mdp.Process.Labels <- labels
    demands.On(model).Answerable settings

/// Reads a file of data with the amounts that the settings' requirements name, and gives it those requirements.
let read (name: string) (settings: ModelSettings) (work: Work) (reader: ModelSettings -> Model) : Model =
    if settings.NamesTerms then
        let model =
            reader (settings.Tracking(Pipeline.onDeepStack (fun () -> namesIn settings)))

        Pipeline.onDeepStack (fun () -> demanding name settings work model)
    else
        reader settings
