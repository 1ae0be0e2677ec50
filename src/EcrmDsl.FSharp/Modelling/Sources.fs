/// Explores a model that is code, or reads one that is a file.
module internal EcrmDsl.FSharp.Modelling.Sources

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Library
open EcrmDsl.Models
open EcrmDsl.Sources
open EcrmDsl.Studies
open EcrmDsl.FSharp
open EcrmDsl.Language
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Values

/// A process with what is asked of it. There is no objective if none was needed, and none is given.
[<NoEquality; NoComparison>]
type Explored<'State, 'Action> = {
    Process: DecisionProcess<'State, 'Action>
    Objective: Objective option
    Notices: Diagnostic list
    /// Follows a policy that the model declares.
    Declared: string -> Policies.Policy
}

let private tracked (paths: struct (struct (Ledger * 'T) * float)[]) (weight: float) : struct (string * float)[] = [|
    for (ledger, _), probability in paths do
        for name, amount in ledger.Counted -> struct (name, weight * probability * amount)
|]

let private hasRewards (paths: struct (struct (Ledger * 'T) * float)[]) : bool =
    paths
    |> Array.exists (fun (struct (struct (ledger, _), _)) -> ledger.HasRewards)

let private outcomes (paths: struct (struct (Ledger * 'State) * float)[]) (weight: float) : Outcome<'State>[] = [|
    for (ledger, next), probability in paths -> Outcome<'State>(next, ledger.Cost, weight * probability)
|]

let stepOf (transition: Transition<'State>) : TypedStep<'State> =
    let paths = transition.Paths.Paths
    TypedStep(outcomes paths 1.0, Tracked = tracked paths 1.0, HasRewards = hasRewards paths)

/// An action without any event holds for ever.
let eventsOf (state: 'State) (happenings: Happening<'State> list) : TypedStep<'State> =
    let flows = [|
        for one in happenings do
            match one with
            | During amounts -> yield! amounts.Paths.Paths
            | AtRate _ -> ()
    |]

    let events = [
        for one in happenings do
            match one with
            | AtRate(rate, _) when not (rate >= 0.0 && rate <= Mdp.LargestAllowedCost) ->
                raise (EcrmException("E305", $"a rate is {Numbers.Short rate}, but must lie from 0 to 1e100", [||]))
            | AtRate(rate, event) when rate > 0.0 -> rate, event.Paths.Paths
            | _ -> ()
    ]

    let total = List.sumBy fst events

    let flow =
        flows
        |> Array.sumBy (fun (struct (struct (ledger, _), probability)) -> probability * ledger.Cost)

    let next =
        if events.IsEmpty then
            [| Outcome<'State>(state, 0.0, 1.0) |]
        else
            Array.concat [ for rate, paths in events -> outcomes paths (rate / total) ]

    TypedStep(
        next,
        Tracked = Array.concat (tracked flows 1.0 :: [ for rate, paths in events -> tracked paths rate ]),
        HasRewards = (hasRewards flows || List.exists (snd >> hasRewards) events),
        Timing = Nullable<ValueTuple<float, float>>(ValueTuple<float, float>(total, flow))
    )

/// States and actions are told apart by F#'s own equality, under which arrays with equal elements are equal too.
let exploreCode
    (sense: Sense)
    (start: Dist<'State>)
    (actions: 'State -> 'Action list)
    (step: 'State -> 'Action -> TypedStep<'State>)
    (horizon: Horizon)
    (mostStates: int)
    (work: Work)
    : DecisionProcess<'State, 'Action> when 'State: equality and 'Action: equality =
    let placed (state: 'State) (action: 'Action) =
        try
            step state action
        with :? EcrmException as error ->
            let place =
                $"in state {PrintedNames<'State>.Of state}, action {PrintedNames<'Action>.Of action}"

            raise (EcrmException [| for fault in error.Diagnostics -> fault.Explaining place |])

    TypedExplorer(mostStates, work, HashIdentity.Structural, HashIdentity.Structural, Horizon = horizon)
        .Explore(start.Paths, Func<_, _>(actions >> Seq.ofList), Func<_, _, _> placed, sense, [])

/// A model from code has no question of its own.
let ofCode
    (explore: Horizon -> int -> Work -> DecisionProcess<'State, 'Action>)
    (query: Query)
    (isAsked: bool)
    : Explored<'State, 'Action> =
    let notices = List()
    let question = query.Settings.Question

    if isAsked && Seq.isEmpty (question.Given()) then
        raise (
            EcrmException(
                "E404",
                "a model from code states no horizon of its own",
                [| "ask with Query.discounted, Query.steps, Query.average or Query.untilEnd" |]
            )
        )

    let objective =
        if isAsked then
            Some(Queries.WrittenQuestion("model", Queries.Question.None).Under(question, notices))
        else
            None

    let horizon = objective |> Option.fold (fun _ own -> own.Horizon) Horizon.Infinite

    {
        Process = explore horizon (defaultArg query.MostStates DecisionProcess.DefaultMostStates) query.Work
        Objective = objective
        Notices = List.ofSeq notices
        Declared = fun name -> raise (WarmStart.Undeclared(name, [||], [||]))
    }

let rec datumOf (labels: IReadOnlyList<string>) (kind: Kind) (value: Value) : Datum =
    match kind with
    | Kind.Text -> Datum.Text(Value.text value)
    | Kind.List element -> Datum.List [ for item in (Value.items value).ToArray() -> datumOf labels element item ]
    | _ -> Data.ofObject (Types.plain labels kind value)

let private stateOf (mdp: Mdp) (state: int) : State =
    let variables () =
        match mdp.States with
        | space when space.IsEnd state -> []
        | :? ExploredStates as explored ->
            let layout = explored.Program.Layout
            let cells = Array.zeroCreate layout.Fields.Length
            explored.Read(state, cells)
            [ for KeyValue(name, value) in layout.Plain cells -> name, Data.ofObject value ]
        | space -> [
            for index, variable in Seq.indexed space.Variables -> variable.Name, Data.ofText (space.Text(state, index))
          ]

    State(mdp.StateName state, lazy variables ())

let private actOf (mdp: Mdp) (action: int) : Act =
    let text = mdp.ActionNames[action]

    match mdp.States with
    | :? ExploredStates as explored when action > 0 ->
        let choice = explored.Choice action
        let labels = explored.Program.Model.Labels

        let arguments = [
            for (local, _), value in Array.zip choice.Action.Arguments choice.Arguments ->
                local.Label, datumOf labels local.Kind value
        ]

        Act(text, choice.Action.Typed.Title.Text, arguments)
    | _ -> Act(text, text, [])

/// A file's text as it was first read, with the parameters that are set.
[<NoEquality; NoComparison>]
type File = {
    Opened: Lazy<FileSource>
    Path: string
    Set: Map<string, Datum>
} with

    /// The file under a query. `requirements` go through the reader, so that they can name all that the file does.
    member this.SourceFor(query: Query, requirements: string list, isAsked: bool) : IModelSource =
        let opened = this.Opened.Value
        let parameters = [ for KeyValue(name, value) in this.Set -> name, Data.exact value ]

        let settings =
            opened.Settings.Under(query.Settings.Question, Option.toNullable query.MostStates, isAsked)

        let set =
            parameters
            |> List.fold (fun (own: ModelSettings) (name, text) -> own.With(name, text)) settings

        FileSource(this.Path, set.Requiring(Array.ofList requirements), opened.Snapshot, opened.Notices)

let ofFile (source: IModelSource) (work: Work) : Explored<State, Act> =
    let model, named =
        OpenModel.Named(source, Properties.Preliminaries.Solve(source.Load(source.Settings, work), work)).ToTuple()

    let view (mdp: Mdp) =
        let acts = lazy Array.init mdp.ActionNames.Count (actOf mdp)
        struct (Func<_, _>(stateOf mdp), Func<_, _>(fun choice -> acts.Value[mdp.ActionOf[choice]]))

    {
        Process = named.Viewed(Func<State, _> _.Name, Func<_, _> view)
        Objective = Option.ofObj model.Asked
        Notices = List.ofSeq model.Diagnostics
        Declared = fun name -> WarmStart.Declared(name, model.Policies.Keys, model.Families).Tabulate(model, work)
    }
