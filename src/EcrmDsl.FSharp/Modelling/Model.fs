namespace EcrmDsl.FSharp.Modelling

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.FSharp
open EcrmDsl.FSharp.Modelling.Sources
open EcrmDsl.Language
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Syntax

[<NoEquality; NoComparison>]
type internal Origin<'State, 'Action> =
    | Code of (Horizon -> int -> Work -> DecisionProcess<'State, 'Action>)
    | Read of File * (Studies.IModelSource -> Work -> Explored<'State, 'Action>)

/// A decision process, from `model { ... }` or from a file. It is immutable, and nothing is explored until something is asked.
[<Sealed; StructuredFormatDisplay("{Text}")>]
type Model<'State, 'Action>
    internal
    (
        origin: Origin<'State, 'Action>,
        changes: (DecisionProcess<'State, 'Action> -> DecisionProcess<'State, 'Action>) list,
        hasNames: bool
    ) as this =
    let stated = lazy this.Explore(Query.stated, false)

    member internal _.Origin: Origin<'State, 'Action> = origin

    /// As it is without a question.
    member internal _.Stated: DecisionProcess<'State, 'Action> = stated.Value.Process

    member internal _.From(other: Origin<'State, 'Action>) : Model<'State, 'Action> = Model(other, changes, hasNames)

    /// `names` says whether the change adds a name that a requirement could use.
    member internal _.Changed
        (names: bool, change: DecisionProcess<'State, 'Action> -> DecisionProcess<'State, 'Action>)
        : Model<'State, 'Action> =
        Model(origin, changes @ [ change ], hasNames || names)

    member internal _.IsChanged: bool = not changes.IsEmpty

    member internal _.Explore(query: Query, isAsked: bool) : Explored<'State, 'Action> =
        query.RequireSound()

        let explored, later =
            match origin with
            | Code explore -> ofCode explore query isAsked, query.Promises
            | Read(file, read) when hasNames -> read (file.SourceFor(query, [], isAsked)) query.Work, query.Promises
            | Read(file, read) -> read (file.SourceFor(query, query.Promises, isAsked)) query.Work, []

        let changed = List.fold (|>) explored.Process changes

        let inSteps =
            explored.Objective
            |> Option.fold (fun (own: DecisionProcess<_, _>) -> own.InStepsFor) changed

        {
            explored with
                Process =
                    if later.IsEmpty then
                        inSteps
                    else
                        inSteps.Require(Array.ofList later)
        }

    /// Where it comes from.
    member _.Text: string =
        match origin with
        | Code _ -> "a model from code"
        | Read(file, _) when file.Set.IsEmpty -> file.Path
        | Read(file, _) ->
            file.Path
            + " with "
            + String.concat ", " [ for KeyValue(name, value) in file.Set -> $"{name}={value}" ]

    override _.ToString() : string = this.Text

/// A `model { ... }` that is not finished.
[<NoEquality; NoComparison>]
type Draft<'State, 'Action> = internal {
    Start: Dist<'State> option
    Available: ('State -> 'Action list) option
    Moves: ('State -> 'Action -> Library.TypedStep<'State>) option
}

/// The builder behind `model { ... }`.
[<Sealed>]
type ModelBuilder internal () =
    /// Nothing is said yet.
    member _.Yield(_: unit) : Draft<'State, 'Action> = {
        Start = None
        Available = None
        Moves = None
    }

    /// The state in which it begins.
    [<CustomOperation "start">]
    member _.Start(draft: Draft<'State, 'Action>, state: 'State) : Draft<'State, 'Action> = {
        draft with
            Start = Some(Dist.certainly state)
    }

    /// A random start.
    [<CustomOperation "startFrom">]
    member _.StartFrom(draft: Draft<'State, 'Action>, states: Dist<'State>) : Draft<'State, 'Action> = {
        draft with
            Start = Some states
    }

    /// What can be done in a state; nothing makes it terminal.
    [<CustomOperation "actions">]
    member _.Actions(draft: Draft<'State, 'Action>, available: 'State -> 'Action list) : Draft<'State, 'Action> = {
        draft with
            Available = Some available
    }

    /// What an action pays and leads to.
    [<CustomOperation "step">]
    member _.Step
        (draft: Draft<'State, 'Action>, step: 'State -> 'Action -> Transition<'State>)
        : Draft<'State, 'Action> = {
        draft with
            Moves = Some(fun state action -> stepOf (step state action))
    }

    /// In the place of `step`, for continuous time: what can happen while an action holds.
    [<CustomOperation "events">]
    member _.Events
        (draft: Draft<'State, 'Action>, events: 'State -> 'Action -> Happening<'State> list)
        : Draft<'State, 'Action> = {
        draft with
            Moves = Some(fun state action -> eventsOf state (events state action))
    }

    /// A part that is missing is an Error of whatever is then asked.
    member _.Run(draft: Draft<'State, 'Action>) : Model<'State, 'Action> when 'State: equality and 'Action: equality =
        let needed (part: string) (example: string) (given: 'Part option) : 'Part =
            given
            |> Option.defaultWith (fun () -> raise (EcrmException [| Faults.describe (MissingPart(part, example)) |]))

        let explore (horizon: Horizon) =
            exploreCode
                Sense.Cost
                (needed "`start`" "start 0" draft.Start)
                (needed "`actions`" "actions (fun stock -> [ 0 .. 20 - stock ])" draft.Available)
                (needed "`step`" "step (fun stock order -> outcome { return stock + order })" draft.Moves)
                horizon

        Model(Code explore, [], false)

/// Brings `model` into scope.
[<AutoOpen>]
module ModelWords =
    /// Writes a model from its `start`, its `actions`, and its `step` or its `events`.
    let model: ModelBuilder = ModelBuilder()

/// Makes, changes, asks and inspects models. A mistake is an Error; an exception from your own functions passes through.
[<RequireQualifiedAccess>]
module Model =
    let private opened (name: string) (text: string) (settings: ModelSettings) : Model<State, Act> =
        let file = {
            Opened = lazy FileSource(name, settings.RememberingColumns(), text).Fixed()
            Path = name
            Set = Map.empty
        }

        Model(Read(file, ofFile), [], false)

    /// The same as `load`, with settings such as a table's columns or a log's.
    let loadWith (settings: ModelSettings) (path: string) : Model<State, Act> = opened path null settings

    /// Any file that the command reads. It is read once, when something is first asked.
    let load (path: string) : Model<State, Act> = loadWith (ModelSettings()) path

    /// A text in the .ecrm language.
    let parse (text: string) : Model<State, Act> = opened "model" text (ModelSettings())

    let private fileOf (model: Model<State, Act>) : File =
        match model.Origin with
        | Read(file, _) -> file
        | Code _ -> invalidArg (nameof model) "This model is code, and no file."

    /// Replaces a parameter by an int, a float, a bool, a string, a Datum, or a list of those.
    let set (name: string) (value: obj) (model: Model<State, Act>) : Model<State, Act> =
        let file = fileOf model

        model.From(
            Read(
                {
                    file with
                        Set = file.Set.Add(name, Data.ofObject value)
                },
                ofFile
            )
        )

    /// Replaces several.
    let setAll (values: Map<string, Datum>) (model: Model<State, Act>) : Model<State, Act> =
        Map.fold (fun own name value -> set name value own) model values

    /// Adds an amount that is paid once, at a finite horizon or in a terminal state. It is a reward in a model of rewards.
    let withFinal (amount: 'State -> float) (model: Model<'State, 'Action>) : Model<'State, 'Action> =
        model.Changed(false, _.WithFinal(Func<_, _> amount))

    /// Names a condition on the state, for `chance`.
    let withCondition (name: string) (holds: 'State -> bool) (model: Model<'State, 'Action>) : Model<'State, 'Action> =
        model.Changed(true, _.WithCondition(name, Func<_, _> holds))

    /// Tracks a further amount, by its mean in one step.
    let withTracked
        (name: string)
        (mean: 'State -> 'Action -> float)
        (model: Model<'State, 'Action>)
        : Model<'State, 'Action> =
        model.Changed(true, _.WithTracked(name, Func<_, _, _> mean))

    let private asking
        (query: Query)
        (model: Model<'State, 'Action>)
        (job: Explored<'State, 'Action> -> Objective -> 'Result)
        =
        Results.attempt (fun () ->
            let explored = model.Explore(query, true)
            job explored explored.Objective.Value)

    /// The process as C# has it, with the query's requirements, and the objective to solve it for.
    let explore
        (query: Query)
        (model: Model<'State, 'Action>)
        : Result<DecisionProcess<'State, 'Action> * Objective, Diagnostic list> =
        asking query model (fun explored objective -> explored.Process, objective)

    /// The best policy.
    let solve (query: Query) (model: Model<'State, 'Action>) : Result<Optimum<'State, 'Action>, Diagnostic list> =
        asking query model (fun explored objective ->
            let solution = explored.Process.Solve(objective, query.Options, query.Work)
            let mdp = explored.Process.Mdp

            {
                Value = solution.Value
                ErrorBound = solution.ErrorBound
                Converged = solution.Converged
                FirstAction =
                    match mdp.Start with
                    | [| struct (only, _) |] when not (mdp.IsTerminal only) -> Some(solution.Policy.FirstActionOf only)
                    | _ -> None
                Requirements = Standings.ofStatuses solution.Requirements
                Warnings =
                    explored.Notices @ List.ofSeq solution.Diagnostics
                    |> List.distinctBy (fun one -> one.Code, one.Message)
                Solution = solution
            })

    let private worth (query: Query) (objective: Objective) (policy: Policy<'State, 'Action>) : Worth<'State, 'Action> =
        let evaluation = policy.Evaluate(objective, query.Work)

        {
            Value = evaluation.Value
            Expected = evaluation.Expected
            ErrorBound = evaluation.ErrorBound
            Requirements = Standings.ofStatuses evaluation.Requirements
            Tracked = Standings.totals (policy.Tracked(objective, query.Work))
            Policy = policy
        }

    let private following
        (readsTime: bool)
        (query: Query)
        (rule: int -> 'State -> Dist<'Action>)
        (model: Model<'State, 'Action>)
        =
        asking query model (fun explored objective ->
            let picks =
                Func<_, _, _>(fun state time -> seq (Dist.merge (rule time state)).Paths)

            worth query objective (explored.Process.Follow(picks, readsTime, objective.Horizon.Steps, query.Work)))

    /// The exact worth of a function from states to actions. It is asked only about the states that it reaches.
    let evaluate
        (query: Query)
        (rule: 'State -> 'Action)
        (model: Model<'State, 'Action>)
        : Result<Worth<'State, 'Action>, Diagnostic list> =
        following false query (fun _ state -> Dist.certainly (rule state)) model

    /// The same for a function that tosses a coin.
    let evaluateRandom
        (query: Query)
        (rule: 'State -> Dist<'Action>)
        (model: Model<'State, 'Action>)
        : Result<Worth<'State, 'Action>, Diagnostic list> =
        following false query (fun _ -> rule) model

    /// The same for a function of the time and the state, under a finite horizon.
    let evaluateTimed
        (query: Query)
        (rule: int -> 'State -> 'Action)
        (model: Model<'State, 'Action>)
        : Result<Worth<'State, 'Action>, Diagnostic list> =
        following true query (fun time state -> Dist.certainly (rule time state)) model

    /// The same for a policy that a file declares.
    let evaluateDeclared
        (query: Query)
        (name: string)
        (model: Model<State, Act>)
        : Result<Worth<State, Act>, Diagnostic list> =
        asking query model (fun explored objective ->
            let declared = explored.Declared name

            let picks (state: State) (_: int) : struct (Act * float) seq = [
                for decision in declared.Decisions(declared.FirstStepRule(explored.Process.NumberOf state)).ToArray() ->
                    struct (explored.Process.ActionOf.Invoke decision.Choice, decision.Probability)
            ]

            let policy =
                if model.IsChanged then
                    explored.Process.Follow(Func<_, _, _> picks, false, objective.Horizon.Steps, query.Work)
                else
                    Policy<State, Act>(explored.Process, declared.In explored.Process.Mdp, IsStationary = true)

            worth query objective policy)

    /// The whole trade-off between the value and a quantity of which less is better.
    let frontier
        (query: Query)
        (against: Quantity)
        (model: Model<'State, 'Action>)
        : Result<Frontier<'State, 'Action>, Diagnostic list> =
        asking query model (fun explored objective ->
            explored.Process.Frontier(objective, string against, work = query.Work))

    /// A file's text under a query, for a job that explores it in its own way.
    let private unchanged
        (what: string)
        (code: string)
        (query: Query)
        (model: Model<State, Act>)
        : Studies.IModelSource =
        query.RequireSound()

        if model.IsChanged then
            raise (
                EcrmException(
                    code,
                    $"{what} takes no final amount and no name from code",
                    [| "write the change into its file" |]
                )
            )

        (fileOf model).SourceFor(query, query.Promises, true)

    /// A file that declares a fleet, under a query, ready to solve.
    let fleet (query: Query) (model: Model<State, Act>) : Result<FleetFile, Diagnostic list> =
        Results.attempt (fun () -> FleetFile.Of(unchanged "a fleet" "E455" query model, query.Work))

    /// The law of an expression over a file's state for some steps, under the optimal policy or a declared one.
    let forecast
        (query: Query)
        (expression: string)
        (declared: string option)
        (steps: int)
        (model: Model<State, Act>)
        : Result<Forecast, Diagnostic list> =
        Results.attempt (fun () ->
            let study =
                Studies.Study(unchanged "a forecast" "E216" query model, query.Work, ResizeArray())

            Studies.Forecasts.Of(study, expression, Option.toObj declared, null, SimulationOptions(Steps = steps)))

    /// A file with hidden states, under a query, ready to solve.
    let hidden (query: Query) (model: Model<State, Act>) : Result<PomdpFile, Diagnostic list> =
        Results.attempt (fun () -> PomdpFile.Of(unchanged "a model with hidden states" "E456" query model, query.Work))

    /// The best numbers for a function from a value of each parameter, and a state, to an action. Each candidate is evaluated exactly.
    let tune
        (query: Query)
        (parameters: TunedParameter list)
        (family: float[] -> 'State -> 'Action)
        (model: Model<'State, 'Action>)
        : Result<TunedRule, Diagnostic list> =
        asking query model (fun explored objective ->
            explored.Process.Tune(
                objective,
                parameters,
                (fun numbers state -> family (Array.ofSeq numbers) state),
                work = query.Work
            ))

    /// The best values for the parameters of a policy that a file declares. The model may be of any size.
    let tuneDeclared (query: Query) (name: string) (model: Model<State, Act>) : Result<TunedRule, Diagnostic list> =
        Results.attempt (fun () ->
            let study =
                Studies.Study(unchanged "tuning a declared policy" "E609" query model, query.Work, ResizeArray())

            Studies.TunePlan.Of(study, [| name |], null, TuneOptions()).Finish()[0])

    /// Checks the paper's guarantees and the error bound on this model.
    let guarantees (query: Query) (model: Model<'State, 'Action>) : Result<GuaranteeCheck list, Diagnostic list> =
        asking query model (fun explored objective ->
            let own = if query.Options.TunesThePaper then query.Options else null
            List.ofSeq (Guarantees.Verification.Run(explored.Process.PlanFor objective, query.Work, options = own)))

    /// All states that the start reaches.
    let states (model: Model<'State, 'Action>) : Result<'State list, Diagnostic list> =
        Results.attempt (fun () -> List.ofSeq model.Stated.States)

    /// What can be done in a state.
    let actions (state: 'State) (model: Model<'State, 'Action>) : Result<'Action list, Diagnostic list> =
        Results.attempt (fun () -> List.ofSeq (model.Stated.Actions state))

    /// What an action can lead to in a state, each with its cost or reward and its probability.
    let outcomes
        (state: 'State)
        (action: 'Action)
        (model: Model<'State, 'Action>)
        : Result<Outcome<'State> list, Diagnostic list> =
        Results.attempt (fun () -> List.ofSeq (model.Stated.Outcomes(state, action)))

    let private text (model: Model<State, Act>) : Source * ModelSettings =
        let source = (fileOf model).SourceFor(Query.stated, [], false)

        match source.Text(List()) with
        | null -> raise (EcrmException("E216", $"{source.Name} is not written in the .ecrm language", [||]))
        | own -> Source(source.Name, own), source.Settings

    let private typed (model: Model<State, Act>) : Typed.TypedModel =
        let source, settings = text model
        fst (Checker.whole source settings Work.Default)

    /// A file's parameters, as they are set.
    let parameters (model: Model<State, Act>) : Result<Parameter list, Diagnostic list> =
        Results.attempt (fun () ->
            let own = typed model

            [
                for parameter in own.Parameters ->
                    let datum = datumOf own.Labels parameter.Kind

                    {
                        Name = parameter.Label
                        Value = datum parameter.Setting
                        Range =
                            parameter.Latitude
                            |> Option.map (function
                                | Typed.Between(low, high) -> Latitude.Between(low, high)
                                | Typed.OneOf values -> Latitude.OneOf(List.ofSeq (Seq.map datum values)))
                    }
            ])

    /// A file's state variables.
    let variables (model: Model<State, Act>) : Result<Variable list, Diagnostic list> =
        Results.attempt (fun () ->
            let own = typed model

            [
                for variable in List.truncate (own.Variables.Length - (if own.IsTimed then 1 else 0)) own.Variables ->
                    {
                        Name = variable.Name.Text
                        Length = variable.Length
                        Domain =
                            seq {
                                for place in 0L .. variable.Domain.Length - 1L ->
                                    datumOf own.Labels variable.CellType variable.Domain[place]
                            }
                    }
            ])

    /// A file's declarations, with those of each import after it.
    let syntax (model: Model<State, Act>) : Result<Syntax.Declared list, Diagnostic list> =
        Results.attempt (fun () ->
            let source, settings = text model

            DeepStack.run (fun () ->
                match Imports.read settings source with
                | whole, [] -> List.map Syntax.ofTree whole.Declarations
                | _, faults -> raise (EcrmException(Array.ofList faults))))

    /// The same as `verify`, under a query and with further claims, or other draws.
    let verifyWith
        (query: Query)
        (options: VerifyOptions)
        (model: Model<State, Act>)
        : Result<Checked list, Diagnostic list> =
        Results.attempt (fun () ->
            if model.IsChanged then
                raise (
                    EcrmException(
                        "E216",
                        "a file's properties are about the file, and this model has a final amount or a name from code",
                        [| "verify it before it is changed, or write the change into the file" |]
                    )
                )

            query.RequireSound()
            let source = (fileOf model).SourceFor(query, query.Promises, true)

            [
                for verdict in Verifying.Verifier.verify (Studies.Study(source, query.Work, List())) source options ->
                    {
                        Property = verdict.Name
                        Summary = verdict.Summary
                        Status =
                            if not verdict.Holds then
                                Status.Broken verdict.Counterexample
                            elif not verdict.CanFail then
                                Status.Vacuous
                            elif verdict.Proven then
                                Status.Proven
                            else
                                Status.Held
                    }
            ])

    /// Checks a file's properties and assertions, over the ranges of the parameters that are not set.
    let verify (model: Model<State, Act>) : Result<Checked list, Diagnostic list> =
        verifyWith Query.stated (VerifyOptions()) model
