/// The stages from text to model, chained.
module internal EcrmDsl.Language.Pipeline

open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Learning
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Checking.Typed

let private exploreAs
    (source: Source)
    (notices: Diagnostic seq)
    (settings: ModelSettings)
    (work: Work)
    : TypedModel * Model =
    Tables.settled source (fun () ->
        let model, warnings =
            try
                Checker.whole source settings work
            with :? EcrmException as error ->
                raise (EcrmException(Array.ofSeq (Seq.append notices error.Diagnostics)))

        model,
        (DeepStack.run (fun () -> Exploration.explore work settings (List.ofSeq notices @ warnings) model)).Answerable
            settings)

/// `notices` are those of reading the text. To be refined, a model is first explored as it is written, to see what is split.
let explore (source: Source) (notices: Diagnostic seq) (settings: ModelSettings) (work: Work) : Model =
    let written, plain = exploreAs source notices settings work
    let split = Approximations.variables written plain.Mdp

    let regridded (isHalved: bool) (notes: Diagnostic seq) (work: Work) =
        exploreAs source notes (settings.Regridded(Regridding(settings.Refine, isHalved, split))) work

    let coarser (work: Work) = snd (regridded true [] work)

    match Approximations.describe written settings.Refine coarser with
    | null when settings.Refine > 1 ->
        plain.Noting(
            Diagnostic(
                Severity.Warning,
                "W310",
                $"{Setting.Refine} has no effect: no value is split between grid points, and no law is cut into slices",
                [||]
            )
                .In
                source.Name
        )
    | null -> plain
    | found when settings.Refine = 1 -> plain.Approximating found
    | _ ->
        try
            let refined, model = regridded false notices work
            // A finer grid may hold every value, and is then exact.
            model.Approximating(Approximations.describe refined settings.Refine coarser)
        with :? EcrmException as error ->
            let cause =
                Diagnostic(
                    Severity.Notice,
                    "N303",
                    $"the model works as it is written, so this comes from {Setting.Refine.To(string settings.Refine)}",
                    [| "a grid whose step is no longer whole holds reals, not integers" |]
                )

            raise (EcrmException(Array.ofSeq (Seq.append error.Diagnostics [ cause ])))

/// `name` is what diagnostics call the text, and where `column` looks for tables.
let fromText (name: string) (text: string) (settings: ModelSettings) (work: Work) : Model =
    explore (Source(name, text)) [] settings work

/// The model without exploring it.
let sampled (source: Source) (notices: Diagnostic seq) (settings: ModelSettings) (work: Work) : SampledModel =
    let model, warnings =
        Checker.whole
            source
            (if settings.Refine > 1 then
                 settings.Regridded(Regridding(settings.Refine, false, null))
             else
                 settings)
            work

    let program = DeepStack.run (fun () -> Program model)

    SampledModel(
        (fun () ->
            Methods.For(Request(Jobs.Sample, Query model.Objective, HasRates = model.HasRates))
            |> ignore

            Sampler(program, work) :> IModelEnvironment),
        model.Objective,
        model.Sense,
        Array.ofList (List.map fst model.Policies),
        Array.ofSeq (Seq.append notices warnings),
        model.Files,
        Requirements = Array.ofList model.Demands.Requirements,
        HasRates = model.HasRates
    )

/// The parameters of a text, which may have errors that only some of their values bring.
let parameters (source: Source) (settings: ModelSettings) : string[] =
    match DeepStack.run (fun () -> Imports.read settings source) with
    | { Declarations = declarations }, [] -> [|
        for declaration in declarations do
            if declaration.Content.IsParam then
                (Tree.declaredName declaration).Value.Text
        yield! DeepStack.run (fun () -> Requirements.openNames settings declarations)
      |]
    | _, faults -> raise (EcrmException(Array.ofList faults))
