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
open EcrmDsl.Language.Checking.Typed

let private rule
    (program: Program)
    (states: ExploredStates)
    (mdp: Mdp)
    (term: Term)
    (state: int)
    : struct (int * float)[] =
    let picked =
        program.WithWalker(
            CancellationToken.None,
            fun walker ->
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

let private modelOf
    (work: Work)
    (warnings: Diagnostic list)
    (program: Program)
    (states: ExploredStates)
    (mdp: Mdp)
    (choices: Choice seq)
    : Model =
    let model = program.Model
    let oddities = Warnings.ofExplored work program states mdp choices
    let policies = Dictionary<string, Func<int, struct (int * float)[]>>()

    for name, term in model.Policies do
        policies[name] <- Func<_, _>(fun state -> Faults.reporting (fun () -> rule program states mdp term state))

    let explored =
        Model(
            mdp,
            Queries.Query model.Objective,
            Array.ofList (warnings @ oddities @ Approximations.notices model),
            policies,
            model.Files,
            model.Written,
            Remarks = Array.ofList model.Remarks,
            Imports = [| for imported in model.Imported -> imported.Name |]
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

let rec explore (work: Work) (settings: ModelSettings) (warnings: Diagnostic list) (model: TypedModel) : Model =
    let program = Program model
    let search = Listing.Search(work, program, null)

    match Race.run work settings search with
    | Race.Factored(mdp, states, choices, needsRows) ->
        (modelOf work warnings program states mdp choices).ListedBecause(Option.toObj needsRows)
    | Race.Listed obstacle ->
        search.Advance infinity
        raiseFaults warnings search obstacle

        match Listing.finish work search with
        | Listing.Complete(mdp, states) ->
            (modelOf work warnings program states mdp search.Generator.Choices.Values)
                .ListedBecause(Option.toObj obstacle)
        | Listing.FinalFails fault when
            model.Variables
            |> List.exists (fun variable -> variable.Name.Text = Timeline.Variable)
            ->
            raise (EcrmException [| Faults.ofException fault |])
        | Listing.FinalFails _ ->
            // `final` need only make sense in the states that the horizon can find, and only the time tells which those are.
            let mention =
                (List.head (List.map snd model.Finals @ List.map snd model.FinalTracks)).Span

            explore work settings warnings (withTime mention model.Objective.Horizon.Steps.Value model)
