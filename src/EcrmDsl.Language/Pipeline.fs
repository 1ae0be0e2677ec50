/// The stages from text to model, chained.
module internal EcrmDsl.Language.Pipeline

open System.Collections.Generic
open System.Runtime.ExceptionServices
open System.Threading
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Formats.Files
open EcrmDsl.Learning
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Exploring
open EcrmDsl.Language.Checking.Typed

/// Parsing and checking recurse as deep as the limit on nesting allows, which needs more than a usual stack.
let onDeepStack (job: unit -> 'Result) : 'Result =
    let outcome = ref (Error null)

    let run () =
        try
            outcome.Value <- Ok(job ())
        with error ->
            outcome.Value <- Error(ExceptionDispatchInfo.Capture error)

    let thread = Thread(run, 256 <<< 20, IsBackground = true)
    thread.Start()
    thread.Join()

    match outcome.Value with
    | Ok result -> result
    | Error failure ->
        failure.Throw()
        Unchecked.defaultof<'Result>

let private parsed =
    System.Runtime.CompilerServices.ConditionalWeakTable<Source, Limits * (Declaration list * Diagnostic list)>()

/// A source is parsed once, however often it is checked with other parameters.
let private parse (limits: Limits) (source: Source) : Declaration list * Diagnostic list =
    match parsed.TryGetValue source with
    | true, (before, known) when obj.ReferenceEquals(before, limits) -> known
    | _ ->
        let fresh = Parser.model limits source
        parsed.AddOrUpdate(source, (limits, fresh))
        fresh

/// The typed model with its warnings. Raises an EcrmException with all that is wrong.
let check (source: Source) (settings: ModelSettings) (work: Work) : TypedModel * Diagnostic list =
    onDeepStack (fun () ->
        match parse settings.Limits source with
        | declarations, [] ->
            let result = Checker.check settings work true source declarations

            match result.Model with
            | Some model -> model, result.Diagnostics
            | None -> raise (EcrmException(Array.ofList result.Diagnostics))
        | _, faults -> raise (EcrmException(Array.ofList faults)))

/// `notices` are those of reading the text.
let explore (source: Source) (notices: Diagnostic seq) (settings: ModelSettings) (work: Work) : Model =
    let model, warnings =
        try
            check source settings work
        with :? EcrmException as error ->
            raise (EcrmException(Array.ofSeq (Seq.append notices error.Diagnostics)))

    (onDeepStack (fun () -> Exploration.explore work (List.ofSeq notices @ warnings) model)).Answerable settings

/// `name` is what diagnostics call the text, and where `column` looks for tables.
let fromText (name: string) (text: string) (settings: ModelSettings) (work: Work) : Model =
    explore (Source(name, text)) [] settings work

let fromFile (path: string) (settings: ModelSettings) (work: Work) : Model =
    let notices = List()
    explore (Source(path, InputFile.ReadAllText(path, settings, notices))) notices settings work

/// The model without exploring it.
let sampled (source: Source) (notices: Diagnostic seq) (settings: ModelSettings) (work: Work) : SampledModel =
    let model, warnings = check source settings work
    let program = onDeepStack (fun () -> Program model)

    SampledModel(
        (fun () -> Sampler(program, work) :> IModelEnvironment),
        model.Objective,
        model.Sense,
        Array.ofList (List.map fst model.Policies),
        Array.ofSeq (Seq.append notices warnings),
        Array.ofList (source.Name :: model.DataFiles),
        Requirements = Array.ofList model.Demands.Requirements
    )

/// The parameters of a text, which may have errors that only some of their values bring.
let parameters (source: Source) (settings: ModelSettings) : string[] =
    match onDeepStack (fun () -> parse settings.Limits source) with
    | declarations, [] -> [|
        for declaration in declarations do
            if declaration.Content.IsParam then
                (Tree.declaredName declaration).Value.Text
        yield! onDeepStack (fun () -> Requirements.openNames settings declarations)
      |]
    | _, faults -> raise (EcrmException(Array.ofList faults))
