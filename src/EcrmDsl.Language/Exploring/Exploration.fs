module internal EcrmDsl.Language.Exploring.Exploration

open System
open System.Collections.Generic
open System.Threading
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed

let private rule
    (program: Program)
    (states: ExploredStates)
    (mdp: Mdp)
    (term: Term)
    (belief: struct (int64[] * float)[])
    (state: int)
    : struct (int * float)[] =
    let picked =
        program.WithWalker(
            CancellationToken.None,
            fun walker ->
                walker.Machine.Belief <- belief

                program.InState(
                    walker.Machine,
                    states.Packed state,
                    fun () -> Value.distribution (term.Run walker.Machine)
                )
        )

    let decision (action: Value) (probability: float) =
        match StateNames.FindChoice(mdp, state, Value.text action) with
        | -1 -> raise (EcrmException [| term.Span.Mark(StateNames.Unavailable(mdp, state, Value.text action)) |])
        | choice -> struct (choice, probability)

    Array.map2 decision picked.Values picked.Probabilities

let private modelOf (found: Diagnostic list) (program: Program) (states: ExploredStates) (mdp: Mdp) : Model =
    let model = program.Model
    let policies = Dictionary<string, Func<int, struct (int * float)[]>>()

    let follow (term: Term) =
        Func<_, _>(fun state -> Faults.reporting (fun () -> rule program states mdp term [||] state))

    let byBelief (name: string) =
        let term = Rules.named model name

        Hiding.rule states term (fun belief state ->
            Faults.reporting (fun () -> rule program states mdp term belief state))

    let variablesOf (state: int) : IReadOnlyDictionary<string, obj> =
        let cells = Array.zeroCreate program.Layout.Fields.Length
        states.Read(state, cells)
        program.Layout.Plain cells

    for name, term in model.Policies do
        policies[name] <- follow term

    let explored =
        Model(
            mdp,
            Queries.Query model.Objective,
            Array.ofList (found @ Approximations.notices model),
            policies,
            model.Files,
            model.Written,
            Remarks = Array.ofList model.Remarks,
            Imports = [| for imported in model.Imported -> imported.Name |],
            Families = [| for rule in model.Rules -> Rules.family model.Labels rule |],
            Called = Func<_, _>(Rules.named model >> follow),
            BeliefRules = Func<_, _> byBelief,
            Expressions = Func<_, _>(Readings.expression program.Layout),
            VariablesOf = Func<_, _> variablesOf
        )

    model.Demands.On(explored, mdp)

/// Raises every independent fault that the search has found, after the warnings.
let private raiseFaults (warnings: Diagnostic list) (search: Listing.Search) (obstacle: string option) : unit =
    let explained (fault: FaultException) =
        match obstacle with
        | Some reason when search.IsTooLarge ->
            (Faults.ofException fault).Explaining $"it cannot be solved by its structure either, because {reason}"
        | _ -> Faults.ofException fault

    if search.Generator.Faults.Count > 0 then
        raise (EcrmException(Array.ofList (warnings @ [ for fault in search.Generator.Faults -> explained fault ])))

/// Ends a search that lists the states. `again` explores the model with the time in its states.
let private listed
    (work: Work)
    (search: Listing.Search)
    (finish: Mdp -> ExploredStates -> Model)
    (again: TypedModel -> Model)
    : Model =
    let model = search.Program.Model

    match Listing.finish work search with
    | Listing.Complete(mdp, states) -> finish mdp states
    | Listing.FinalFails fault when
        model.Variables
        |> List.exists (fun variable -> variable.Name.Text = Timeline.Variable)
        ->
        raise (EcrmException [| Faults.ofException fault |])
    | Listing.FinalFails _ ->
        // `final` need only make sense in the states that the horizon can find, and only the time tells which those are.
        let mention =
            (List.head (List.map snd model.Finals @ List.map snd model.FinalTracks)).Span

        again (withTime mention model.Objective.Horizon.Steps.Value model)

let rec explore (work: Work) (settings: ModelSettings) (warnings: Diagnostic list) (model: TypedModel) : Model =
    let program = Program model
    let search = Listing.Search(work, program, null)

    let finish (choices: Choice seq) (whyListed: string option) (mdp: Mdp) (states: ExploredStates) =
        let oddities = Warnings.ofExplored work program states mdp choices
        (modelOf (warnings @ oddities) program states mdp).ListedBecause(Option.toObj whyListed)

    // A belief is over listed states.
    match
        (if model.Hidden.IsEmpty then
             Race.run work settings search
         else
             Race.Listed None)
    with
    | Race.Factored(mdp, states, choices, needsRows) -> finish choices needsRows mdp states
    | Race.Listed obstacle ->
        search.Advance infinity
        raiseFaults warnings search obstacle
        listed work search (finish search.Generator.Choices.Values obstacle) (explore work settings warnings)

let rec following (work: Work) (policy: Term) (name: string) (model: TypedModel) : Model =
    let program =
        Program(
            {
                model with
                    Policies = [ name, policy ]
                    Rules = []
            },
            Some policy
        )

    let search = Listing.Search(work, program, null)
    search.Generator.Scouts <- false
    search.Advance infinity
    raiseFaults [] search None
    listed work search (fun mdp states -> modelOf [] program states mdp) (following work policy name)
