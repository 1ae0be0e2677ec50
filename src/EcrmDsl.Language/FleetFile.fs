namespace EcrmDsl

open System
open System.Collections.Generic
open System.Runtime.InteropServices
open EcrmDsl.Language
open EcrmDsl.Studies

[<Sealed>]
type FleetFile private (source: IModelSource, model: Sources.Model) =
    static let usual (work: Work) =
        if isNull work then Work.Default else work

    static let opened (name: string) (text: string) (settings: ModelSettings) : IModelSource =
        FileSource(name, (if isNull settings then ModelSettings() else settings).RememberingColumns(), text).Fixed()

    let sampling (options: SimulationOptions) =
        if isNull options then SimulationOptions() else options

    let study (work: Work) =
        FleetStudy(model, Study(source, usual work, List()))

    static member internal Of(source: IModelSource, work: Work) : FleetFile =
        match Study(source, usual work, List()).Fleet with
        | null ->
            raise (
                EcrmException(
                    "E455",
                    $"{source.Name} declares no fleet",
                    [|
                        "read it as a single process, or declare one, as in `fleet machine in 1..40`"
                    |]
                )
            )
        | fleet -> FleetFile(source, fleet.Model)

    static member Load(path: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : FleetFile =
        ArgumentNullException.ThrowIfNull(path, nameof path)
        FleetFile.Of(opened path null settings, work)

    static member Parse(text: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : FleetFile =
        ArgumentNullException.ThrowIfNull(text, nameof text)
        FleetFile.Of(opened "model" text settings, work)

    member _.Objective: Objective = model.Fleet.Objective
    member _.Diagnostics: IReadOnlyList<Diagnostic> = model.Diagnostics
    member _.PolicyNames: IReadOnlyList<string> = model.Fleet.Policies

    member _.Solve([<Optional>] options: SimulationOptions, [<Optional>] work: Work) : FleetSolution =
        (study work).Solve(sampling options)

    member _.Evaluate
        (policy: FleetPolicy, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : FleetWorth =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        let solver = (study work).Solver
        solver.Evaluate(FleetPolicyFiles.Rehosted(policy, solver), sampling options)

    member _.Evaluate(declared: string, [<Optional>] work: Work) : FleetWorth =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        let own = study work
        own.Solver.Evaluate(own.RuleNamed(declared, null), SimulationOptions())

    member _.Forecast
        (
            expression: string,
            [<Optional>] declared: string,
            [<Optional>] options: SimulationOptions,
            [<Optional>] work: Work
        ) : Forecast =
        ArgumentNullException.ThrowIfNull(expression, nameof expression)
        let own = study work

        let rule =
            if isNull declared then
                null
            else
                Func<_>(fun () -> own.RuleNamed(declared, null))

        own.Forecast(expression, rule, sampling options)

    member _.Tune(declared: string, [<Optional>] options: TuneOptions, [<Optional>] work: Work) : TunedRule =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        let asked = if isNull options then TuneOptions() else options
        TunePlan.Of(Study(source, usual work, List()), [| declared |], null, asked).Finish()[0]

    member _.Simulate
        (policy: FleetPolicy, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : SimulationResult =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        SimulationResult((study work).Simulating(policy.Rule).Run(sampling options, usual work))
