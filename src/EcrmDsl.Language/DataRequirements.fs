/// Requirements on a model that is no program: the names in them are columns or tracked amounts, and `chance` tests a state's name.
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

/// A name that a condition may read, with its type and its value in each state.
type private Reading = string * Kind * (int -> Value)

/// Names are read as numbers if all of them are numbers, and the condition has no string.
let private readings (mdp: Mdp) (whole: Expression) : Reading list =
    let states, parts = mdp.States, within whole

    let isRead (name: string) =
        parts
        |> List.exists (fun part ->
            match part.Form with
            | Reference read -> read = name
            | _ -> false)

    let column (index: int) (variable: StateVariable) : Reading =
        if isNull variable.Labels then
            variable.Name, Kind.Integer, (fun state -> Value.ofInteger (states.Value(state, index)))
        elif
            not (parts |> List.exists _.Form.IsText)
            && Seq.init states.Count id
               |> Seq.forall (fun state ->
                   states.IsEnd state || (SettingText.Number(states.Text(state, index))).HasValue)
        then
            variable.Name, Kind.Real, (fun state -> Value.ofReal (SettingText.Number(states.Text(state, index))).Value)
        else
            variable.Name, Kind.Text, (fun state -> Value.ofText (states.Text(state, index)))

    [
        for index, variable in Seq.indexed states.Variables do
            if isRead variable.Name then
                column index variable
        for KeyValue(name, marks) in mdp.Process.Labels do
            name, Kind.Bool, (fun state -> Value.ofBool marks.Value[state])
    ]

/// The first name in a condition that is set against `state` in vain.
let private misnamed (mdp: Mdp) (whole: Expression) : (Span * Fault) option =
    let names =
        lazy HashSet(Seq.init mdp.StateCount (fun state -> mdp.States.Text(state, 0)))

    let isNumber (number: int64) (name: string) =
        SettingText.Number name = System.Nullable(float number)

    comparedNames whole
    |> List.tryPick (fun other ->
        match other.Form with
        | Text name when not (names.Value.Contains name) -> Some(other.Span, Worded(StateNames.Unknown(mdp, name)))
        | Integer number when not (Seq.exists (isNumber number) names.Value) ->
            Some(other.Span, Worded(StateNames.Unknown(mdp, other.Span.Text)))
        | Reference name when names.Value.Contains name ->
            Some(other.Span, Misused("a state's name takes double quotes here", $"write \"{name}\""))
        | _ -> None)

/// Checks a condition, and adds where it holds to the labels.
let private condition
    (resolver: Resolver)
    (mdp: Mdp)
    (labels: Dictionary<string, Lazy<bool[]>>)
    (whole: Expression)
    : Typed.Term =
    let context = resolver.Context
    let bound = [ for reading in readings mdp whole -> context.NewTemporary(), reading ]

    let bind (scope: Scope) (slot: int, (name: string, kind: Kind, _)) =
        resolver.Bind(scope, { Text = name; At = whole.Span }, Comprehensions.readTemporary kind whole.Span slot)

    let isKnown (name: string) =
        bound |> List.exists (fun (_, (own, _, _)) -> own = name)
        || Seq.contains name resolver.Names.All

    let term =
        match misnamed mdp whole, whole.Form with
        | Some(place, fault), _ -> Terms.mistake context place fault
        | None, Reference name when not (isKnown name) && mdp.Process.Labels.Count = 0 ->
            Terms.mistake
                context
                whole.Span
                (Foreign(name, $"name a state as in chance(state == \"{mdp.States.Text(0, 0)}\")"))
        | None, _ -> resolver.Check(List.fold bind resolver.Top bound, whole)

    let holds (state: int) =
        context.Machine.Refuel()

        for slot, (_, _, value) in bound do
            context.Machine.Temporaries[slot] <- value state

        (term.Run context.Machine).IsTrue

    if term.Type.IsBool && not context.HasErrors then
        labels[whole.Span.Text] <-
            Lazy<bool[]>(Array.init mdp.StateCount (fun state -> not (mdp.States.IsEnd state) && holds state))

    term

/// What the settings' texts demand of a process, and the process with a label for each of their conditions.
let demands
    (name: string)
    (untracked: string seq)
    (advice: string)
    (settings: ModelSettings)
    (work: Work)
    (mdp: Mdp)
    : Typed.Demands * Mdp =
    DeepStack.run (fun () ->
        let resolver =
            Checker.resolverOf settings work (fst (Imports.read settings (Source(name, ""))))

        let labels = Dictionary mdp.Process.Labels

        let known: Linear.Vocabulary = {
            Resolver = resolver
            Tracked = [ for tracker in mdp.Process.Trackers -> tracker.Name ]
            Untracked = List.ofSeq untracked
            Advice = advice
            Condition = condition resolver mdp labels
            Conditions = Dictionary()
        }

        let found = Faults.reporting (fun () -> Requirements.check known [])

        if resolver.Context.HasErrors then
            raise (EcrmException(Array.ofSeq resolver.Context.Diagnostics))

        found, mdp.Naming(mdp.Process.Trackers, labels))

/// Reads a file of data with the amounts that the settings' requirements name, and gives it those requirements.
let read (name: string) (settings: ModelSettings) (work: Work) (reader: ModelSettings -> Model) : Model =
    if settings.NamesTerms then
        let names = DeepStack.run (fun () -> Requirements.namesIn settings)
        let model = reader (settings.Tracking(Array.ofList names))

        let advice =
            "give the file a further column, or array, of that name, with the amount of each step"

        let found, labelled = demands name model.Untracked advice settings work model.Mdp
        found.On(model, labelled).Answerable settings
    else
        reader settings
