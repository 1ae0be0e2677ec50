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

/// A fleet's requirements are no part of a unit.
let private exploreAs
    (unit: Imports.Member option)
    (source: Source)
    (notices: Diagnostic seq)
    (settings: ModelSettings)
    (work: Work)
    : TypedModel * Model =
    Tables.settled source (fun () ->
        let model, warnings =
            try
                Checker.wholeFor unit source settings work
            with :? EcrmException as error ->
                raise (EcrmException(Array.ofSeq (Seq.append notices error.Diagnostics)))

        let alone =
            if unit.IsNone then
                model
            else
                {
                    model with
                        Demands = {
                            Requirements = []
                            Against = None
                            Gain = None
                            Conditions = []
                        }
                }

        model,
        (DeepStack.run (fun () -> Exploration.explore work settings (List.ofSeq notices @ warnings) alone)).Answerable
            settings)

/// To be refined, a model is first explored as it is written, to see what is split.
let private refined
    (unit: Imports.Member option)
    (source: Source)
    (notices: Diagnostic seq)
    (settings: ModelSettings)
    (work: Work)
    (written: TypedModel, plain: Model)
    : Model =
    let split = Approximations.variables written plain.Mdp

    let regridded (isHalved: bool) (notes: Diagnostic seq) (work: Work) =
        exploreAs unit source notes (settings.Regridded(Regridding(settings.Refine, isHalved, split))) work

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

/// The fleet that a text declares, with the whole of that text. A text with a syntax error has none.
let fleetIn (source: Source) (settings: ModelSettings) : (Imports.WholeText * FleetSyntax) option =
    if source.Text.Contains "fleet" || source.Text.Contains "import" then
        match DeepStack.run (fun () -> Imports.read settings source) with
        | text, [] -> Members.declared text.Declarations |> Option.map (fun fleet -> text, fleet)
        | _ -> None
    else
        None

/// Whether a text declares a hidden state. One with a syntax error does not.
let isHidden (source: Source) (settings: ModelSettings) : bool =
    (source.Text.Contains "hidden" || source.Text.Contains "import")
    && (match DeepStack.run (fun () -> Imports.read settings source) with
        | text, [] -> not (hiddenNames text.Declarations).IsEmpty
        | _ -> false)

let private refuseFleet (fleet: FleetSyntax) (source: Source) : 'Result =
    raise (EcrmException [| (Sources.Fleet.Refusal fleet.Unit.Text).In source.Name |])

/// `notices` are those of reading the text.
let explore (source: Source) (notices: Diagnostic seq) (settings: ModelSettings) (work: Work) : Model =
    let exploreUnit (unit: Imports.Member) (own: ModelSettings) (quiet: Work) =
        let written, plain = exploreAs (Some unit) source [] own quiet
        written, refined (Some unit) source [] own quiet (written, plain)

    match fleetIn source settings, settings.FleetView with
    | None, _ -> refined None source notices settings work (exploreAs None source notices settings work)
    | Some(_, fleet), FleetView.None -> refuseFleet fleet source
    | Some(text, fleet), view ->
        let units = FleetReading.read exploreUnit text fleet notices settings work

        if view = FleetView.Units then
            units
        else
            Fleets.FleetSolver(units.Fleet, work).Whole units

/// `name` is what diagnostics call the text, and where `column` looks for tables.
let fromText (name: string) (text: string) (settings: ModelSettings) (work: Work) : Model =
    explore (Source(name, text)) [] settings work

/// The model without exploring it.
let sampled (source: Source) (notices: Diagnostic seq) (settings: ModelSettings) (work: Work) : SampledModel =
    fleetIn source settings
    |> Option.iter (fun (_, fleet) -> refuseFleet fleet source)

    let model, warnings =
        Checker.whole
            source
            (if settings.Refine > 1 then
                 settings.Regridded(Regridding(settings.Refine, false, null))
             else
                 settings)
            work

    if not model.Hidden.IsEmpty then
        Methods.For(Request(Jobs.Sample, Query model.Objective, IsHidden = true))
        |> ignore

    let program = DeepStack.run (fun () -> Program model)

    SampledModel(
        (fun () ->
            Methods.For(Request(Jobs.Sample, Query model.Objective, HasRates = model.HasRates))
            |> ignore

            Sampler(program, work) :> IModelEnvironment),
        Columns.ColumnBatch.Of(program, work),
        MdpEnvironment.Observed program.Layout.Columns,
        Array.ofList (List.map fst model.Policies),
        Array.ofSeq (Seq.append notices warnings),
        model.Files,
        Requirements = Array.ofList model.Demands.Requirements,
        IsTimed = model.IsTimed,
        Expressions = System.Func<_, _>(Readings.expression program.Layout),
        Families = [| for rule in model.Rules -> Rules.family model.Labels rule |],
        ChainOf =
            System.Func<_, _, _, _>(fun rule most own ->
                DeepStack.run (fun () -> RuleChain.explore program settings rule most own))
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
