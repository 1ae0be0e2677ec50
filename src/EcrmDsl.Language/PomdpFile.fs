namespace EcrmDsl

open System
open System.Collections.Generic
open System.Diagnostics
open System.Runtime.InteropServices
open EcrmDsl.Hidden
open EcrmDsl.Language
open EcrmDsl.PointBased
open EcrmDsl.Studies

[<Sealed>]
type PomdpFile private (source: IModelSource, model: Sources.Model) =
    static let usual (work: Work) =
        if isNull work then Work.Default else work

    static let opened (name: string) (text: string) (settings: ModelSettings) : IModelSource =
        FileSource(name, (if isNull settings then ModelSettings() else settings).RememberingColumns(), text).Fixed()

    let study (work: Work) =
        PomdpStudy(model, Study(source, usual work, List()))

    static member internal Of(source: IModelSource, work: Work) : PomdpFile =
        match Study(source, usual work, List()).Hidden with
        | null ->
            raise (
                EcrmException(
                    Queries.HiddenRefusals.Code,
                    $"{source.Name} has no hidden states",
                    [|
                        "read it as a ModelFile, or declare one, as in `hidden state wear in 0..2`"
                    |]
                )
            )
        | hidden -> PomdpFile(source, hidden.Model)

    static member Load(path: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : PomdpFile =
        ArgumentNullException.ThrowIfNull(path, nameof path)
        PomdpFile.Of(opened path null settings, work)

    static member Parse(text: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : PomdpFile =
        ArgumentNullException.ThrowIfNull(text, nameof text)
        PomdpFile.Of(opened "model" text settings, work)

    member _.Objective: Objective = model.Objective
    member _.Diagnostics: IReadOnlyList<Diagnostic> = model.Diagnostics
    member _.PolicyNames: IReadOnlyList<string> = Array.ofSeq model.Policies.Keys

    member _.Solve
        ([<Optional>] options: SolveOptions, [<Optional>] timeLimit: Nullable<TimeSpan>, [<Optional>] work: Work)
        : PomdpSolution =
        let clock = Stopwatch.StartNew()
        let asked = if isNull options then SolveOptions() else options

        let isLate =
            Func<bool>(fun () -> timeLimit.HasValue && clock.Elapsed >= timeLimit.Value)

        (study work).Solve(PomdpStudy.RuleFor(asked, timeLimit.HasValue, isLate), asked.Deterministic)

    member _.Evaluate(policy: PomdpPolicy, [<Optional>] work: Work) : PomdpWorth =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        (study work).Evaluate policy.Steps

    member _.Evaluate(declared: string, [<Optional>] work: Work) : PomdpWorth =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        let own = study work
        own.Evaluate(own.PolicyNamed(declared, null))

    member _.Simulate
        (policy: PomdpPolicy, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : SimulationResult =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        let sampling = if isNull options then SimulationOptions() else options
        SimulationResult((study work).Simulating(policy.Steps).Run(sampling, usual work))

    member _.Forecast
        (
            expression: string,
            [<Optional>] declared: string,
            [<Optional>] options: SimulationOptions,
            [<Optional>] work: Work
        ) : Forecast =
        ArgumentNullException.ThrowIfNull(expression, nameof expression)
        let asked = if isNull options then SimulationOptions() else options
        Forecasts.Of(Study(source, usual work, List()), expression, declared, null, asked)

    member _.Simplify([<Optional>] mostSteps: Nullable<int>, [<Optional>] work: Work) : PomdpPolicy =
        PomdpPolicy.Of(PomdpSimplification.Of((study work).Solve PomdpStudy.Brief, mostSteps).Chosen)

    member _.Tune(declared: string, [<Optional>] options: TuneOptions, [<Optional>] work: Work) : TunedRule =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        let asked = if isNull options then TuneOptions() else options
        TunePlan.Of(Study(source, usual work, List()), [| declared |], null, asked).Finish()[0]
