namespace EcrmDsl

open System.Collections.Generic
open System.Runtime.InteropServices

/// An .ecrm model that declares a fleet. A mistake is an EcrmException.
[<Sealed>]
type FleetFile =
    /// Reads a file, and explores one unit of each kind.
    static member Load: path: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> FleetFile

    /// The same for a text.
    static member Parse: text: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> FleetFile

    static member internal Of: source: Studies.IModelSource * work: Work -> FleetFile

    /// What it asks.
    member Objective: Objective

    /// Warnings and notices about the model.
    member Diagnostics: IReadOnlyList<Diagnostic>

    /// The policies that it declares for one unit.
    member PolicyNames: IReadOnlyList<string>

    /// The best policy found, with a bound on all policies. The options are those of a sampled value.
    member Solve: [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> FleetSolution

    /// What a policy is worth in this fleet, which may differ from the one that it was found for.
    member Evaluate:
        policy: FleetPolicy * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> FleetWorth

    /// The same for a declared policy, which each unit follows. Its requirements say whether that can break a limit.
    member Evaluate: declared: string * [<Optional>] work: Work -> FleetWorth

    /// Samples episodes of the whole fleet.
    member Simulate:
        policy: FleetPolicy * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> SimulationResult

    /// The share of the units with each value of an expression over a unit's state, time by time, from episodes. Without the name of a
    /// declared policy, it is under the best one found.
    member Forecast:
        expression: string *
        [<Optional>] declared: string *
        [<Optional>] options: SimulationOptions *
        [<Optional>] work: Work ->
            Forecast

    /// Finds the best values for the parameters of a declared policy, which each unit follows.
    member Tune: declared: string * [<Optional>] options: TuneOptions * [<Optional>] work: Work -> TunedRule
