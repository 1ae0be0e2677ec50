namespace EcrmDsl

open System
open System.Collections.Generic
open System.Runtime.InteropServices

/// A model with hidden states: an .ecrm model that declares some, a .pomdp or .pomdpx file, or PRISM's `pomdp`. A mistake is an EcrmException.
[<Sealed>]
type PomdpFile =
    /// Reads a file, and explores its states.
    static member Load: path: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> PomdpFile

    /// The same for a text in the language of .ecrm files.
    static member Parse: text: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> PomdpFile

    static member internal Of: source: Studies.IModelSource * work: Work -> PomdpFile

    /// What it asks.
    member Objective: Objective

    /// Warnings and notices about the model.
    member Diagnostics: IReadOnlyList<Diagnostic>

    /// The policies that it declares.
    member PolicyNames: IReadOnlyList<string>

    /// The best policy found, with a bound on all policies. Of the options it takes the tolerance and `Deterministic`.
    /// A time limit takes the place of the usual effort, and the result then depends on the clock.
    member Solve:
        [<Optional>] options: SolveOptions * [<Optional>] timeLimit: Nullable<TimeSpan> * [<Optional>] work: Work ->
            PomdpSolution

    /// What a policy is worth in this model, which may differ from the one that it was found for.
    member Evaluate: policy: PomdpPolicy * [<Optional>] work: Work -> PomdpWorth

    /// The same for a declared policy.
    member Evaluate: declared: string * [<Optional>] work: Work -> PomdpWorth

    /// Samples episodes.
    member Simulate:
        policy: PomdpPolicy * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> SimulationResult

    /// The law of an expression over the state, hidden or not, under the best policy found or a declared one. The options give the steps.
    member Forecast:
        expression: string *
        [<Optional>] declared: string *
        [<Optional>] options: SimulationOptions *
        [<Optional>] work: Work ->
            Forecast

    /// The policy with the fewest steps that was found to lose at most 1%, or the best one with at most so many steps.
    member Simplify: [<Optional>] mostSteps: Nullable<int> * [<Optional>] work: Work -> PomdpPolicy

    /// Finds the best values for the parameters of a declared policy.
    member Tune: declared: string * [<Optional>] options: TuneOptions * [<Optional>] work: Work -> TunedRule
