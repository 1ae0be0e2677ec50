namespace EcrmDsl

open System
open System.Collections.Generic
open System.Runtime.InteropServices
open EcrmDsl.Library
open EcrmDsl.Language

[<Sealed>]
type ModelFile private (model: OpenModel) =
    static let usual (work: Work) =
        if isNull work then Work.Default else work

    static let opened (name: string) (text: string) (isEager: bool) (settings: ModelSettings) (work: Work) =
        let settings = if isNull settings then ModelSettings() else settings
        ModelFile(OpenModel(FileSource(name, settings.RememberingColumns(), text).Fixed(), isEager, usual work))

    static member Load(path: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : ModelFile =
        ArgumentNullException.ThrowIfNull(path, nameof path)
        opened path null true settings work

    static member Open(path: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : ModelFile =
        ArgumentNullException.ThrowIfNull(path, nameof path)
        opened path null false settings work

    static member Parse(text: string, [<Optional>] settings: ModelSettings, [<Optional>] work: Work) : ModelFile =
        ArgumentNullException.ThrowIfNull(text, nameof text)
        opened "model" text true settings work

    member _.Process: DecisionProcess<string, string> = model.Process
    member _.Objective: Objective = model.Objective
    member _.Diagnostics: IReadOnlyList<Diagnostic> = model.Diagnostics
    member _.PolicyNames: IReadOnlyList<string> = model.PolicyNames

    member _.DeclaredPolicy(name: string, [<Optional>] work: Work) : Policy<string, string> =
        ArgumentNullException.ThrowIfNull(name, nameof name)
        model.Declared(name, usual work)

    member _.Forecast
        (
            expression: string,
            [<Optional>] declared: string,
            [<Optional>] options: SimulationOptions,
            [<Optional>] work: Work
        ) : Forecast =
        ArgumentNullException.ThrowIfNull(expression, nameof expression)
        model.Forecast(expression, declared, (if isNull options then SimulationOptions() else options), usual work)

    member _.Simplify([<Optional>] work: Work) : Simplification = model.Simplify(usual work)

    member _.PlainTable(found: Simplification) : Policy<string, string> =
        ArgumentNullException.ThrowIfNull(found, nameof found)
        model.Follow found

    member _.Learn([<Optional>] options: LearnOptions, [<Optional>] work: Work) : LearnedPolicy =
        model.Learn(options, usual work)

    member _.Follow(policy: LearnedPolicy, [<Optional>] work: Work) : Policy<string, string> =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        model.Follow(policy, usual work)

    member _.Simulate
        (policy: LearnedPolicy, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : SimulationResult =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        model.Simulate(policy, options, usual work)

    member _.Simulate
        (declared: string, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : SimulationResult =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        model.Simulate(declared, options, usual work)

    member _.Estimate
        (policy: LearnedPolicy, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : ValueEstimate =
        ArgumentNullException.ThrowIfNull(policy, nameof policy)
        model.Estimate(policy, options, usual work)

    member _.Estimate
        (declared: string, [<Optional>] options: SimulationOptions, [<Optional>] work: Work)
        : ValueEstimate =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        model.Estimate(declared, options, usual work)

    member _.Estimate
        (
            rule: Func<IReadOnlyDictionary<string, obj>, string>,
            [<Optional>] options: SimulationOptions,
            [<Optional>] work: Work
        ) : ValueEstimate =
        ArgumentNullException.ThrowIfNull(rule, nameof rule)
        model.Estimate(rule, options, usual work)

    member _.Tune(declared: string, [<Optional>] options: TuneOptions, [<Optional>] work: Work) : TunedRule =
        ArgumentNullException.ThrowIfNull(declared, nameof declared)
        model.Tune(declared, null, options, usual work)

    member _.Tune
        (
            parameters: TunedParameter seq,
            family: Func<IReadOnlyList<float>, IReadOnlyDictionary<string, obj>, string>,
            [<Optional>] options: TuneOptions,
            [<Optional>] work: Work
        ) : TunedRule =
        ArgumentNullException.ThrowIfNull(family, nameof family)

        let rule (numbers: IReadOnlyList<float>) : Sources.CodedRule =
            Sources.NamingRule.Of(fun seen -> family.Invoke(numbers, seen.Variables))

        model.Tune(null, TunedParameter.Family(parameters, rule), options, usual work)

    member _.Frontier
        (against: string, [<Optional>] gain: string, [<Optional>] tolerance: Nullable<float>, [<Optional>] work: Work)
        : Frontier<string, string> =
        ArgumentNullException.ThrowIfNull(against, nameof against)
        model.Frontier(against, gain, tolerance, usual work)

    member _.Sensitivity([<Optional>] options: SensitivityOptions, [<Optional>] work: Work) : Sensitivity =
        model.Sensitivity(options, usual work)

    member _.Verify([<Optional>] options: VerifyOptions, [<Optional>] work: Work) : IReadOnlyList<Verdict> =
        let study = Studies.Study(model.Source, usual work, List())
        Verifying.Verifier.verify study model.Source (if isNull options then VerifyOptions() else options)

    member _.Sweep
        (
            vary: string seq,
            [<Optional>] options: SolveOptions,
            [<Optional>] learning: LearnOptions,
            [<Optional>] work: Work
        ) : IReadOnlyList<SweepPoint> =
        ArgumentNullException.ThrowIfNull(vary, nameof vary)
        model.Sweep(vary, options, learning, usual work)
