/// Tries the monotonicities that a model could have, and gives those that hold.
module internal EcrmDsl.Language.Verifying.Suggestions

open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Studies
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

/// What could rise or fall with a state variable, each with its `when`.
let private subjects (model: TypedModel) : (string * string) list = [
    // With requirements no other state has a value, and under the average most have the same.
    if model.Demands.Requirements.IsEmpty then
        "value", ""

    let hasRivals = model.Actions.Length > 1

    for action in model.Actions do
        for local, _ in action.Arguments do
            if local.Kind.IsInteger || local.Kind.IsReal || local.Kind.IsBool then
                $"best.{local.Label}",
                (if hasRivals then
                     $" when best is {action.Title.Text}"
                 else
                     "")

    // Of two actions, one says all.
    for action in
        (if model.Actions.Length = 2 then
             [ model.Actions.Head ]
         else
             model.Actions) do
        if hasRivals then
            $"best is {action.Title.Text}", ""
]

let private candidates (model: TypedModel) : string list =
    let ordered = [
        for variable in model.Variables do
            if not variable.CellType.IsLabel && variable.Domain.Length > 1L then
                variable.Name.Text

        if model.Objective.Horizon.Steps.HasValue then
            Timeline.Variable
    ]

    let ranged = [
        for parameter in model.Parameters do
            if parameter.Latitude.IsSome && (parameter.Kind.IsInteger || parameter.Kind.IsReal) then
                parameter.Label
    ]

    let pairs =
        List.allPairs (subjects model) (List.distinct ordered)
        @ List.allPairs [ "value", "" ] ranged

    [
        for (subject, proviso), along in pairs do
            for direction in [ "rises"; "falls" ] -> $"{subject} {direction} with {along}{proviso}"
    ]

/// A user's own `best` or `value` hides the word, and the claim then has another meaning, or none.
let private isMeant (model: TypedModel) (text: string) : bool =
    try
        not (DeepStack.run (fun () -> model.ClaimOf(Source("--claim", text)))).Findings.IsEmpty
    with :? EcrmException ->
        false

/// Each as the line that declares it, with its verdict.
let find (study: Study) (fixedSource: IModelSource) (options: VerifyOptions) : (string * Verdict)[] =
    let model = (Inquiry.instance study.Model study.Work "a suggestion").Typed
    let stated = Set [ for claim in model.Claims -> claim.Written.Text ]

    let claims =
        candidates model
        |> List.filter (fun text -> isMeant model text && not (stated.Contains text))

    let tried =
        VerifyOptions(Claims = Array.ofList claims, Draws = options.Draws, Seed = options.Seed)

    let nameOf (claim: string) =
        let words = Regex.Replace(claim, @"^best\.|^best is | when best is| with\b", "")
        Regex.Replace(words, " ", "_")

    [|
        for verdict in Verifier.holding study fixedSource tried ->
            $"property {nameOf verdict.Claim} = {verdict.Claim}", verdict
    |]
