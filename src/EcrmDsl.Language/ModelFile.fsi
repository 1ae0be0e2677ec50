namespace EcrmDsl

open System.Collections.Generic
open System.Runtime.InteropServices

/// A model read from an .ecrm file, a transition table or NumPy arrays. States and actions go by their names.
[<Sealed>]
type ModelFile =
    /// Reads the format that the file's ending names. Raises an EcrmException with all that is wrong.
    static member Load: path: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> ModelFile

    /// Reads and checks a file as Load does, but explores it only when Process, DeclaredPolicy or Follow first needs that,
    /// and then under this work. A model that is too large to explore can still be learned and simulated.
    static member Open: path: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> ModelFile

    /// Reads a model in the .ecrm language. Raises an EcrmException with all that is wrong.
    static member Parse: text: string * [<Optional>] settings: ModelSettings * [<Optional>] work: Work -> ModelFile

    /// The explored process, with the requirements of the file and of the settings.
    member Process: DecisionProcess<string, string>

    /// The file's horizon, discount and risk, with those of the settings in their place.
    member Objective: Objective

    /// Warnings and notices.
    member Diagnostics: IReadOnlyList<Diagnostic>

    /// The names of the policies that the model declares without parameters.
    member PolicyNames: IReadOnlyList<string>

    /// The law of an expression over the state at each time, under the optimal policy or a declared one. The options give the steps, and
    /// the episodes of a model that is too large to explore.
    member Forecast:
        expression: string *
        [<Optional>] declared: string *
        [<Optional>] options: SimulationOptions *
        [<Optional>] work: Work ->
            Forecast

    /// The policy that the model declares under this name. One with parameters needs their values, as in "capped(26, 5)".
    member DeclaredPolicy: name: string * [<Optional>] work: Work -> Policy<string, string>

    /// Short rules that a person can follow, and the best table without memory, each with what it loses.
    member Simplify: [<Optional>] work: Work -> Simplification

    /// That table as a policy, to run or to save.
    member PlainTable: found: Simplification -> Policy<string, string>

    /// Learns a policy from episodes, without exploring the model. A model with requirements is refused.
    member Learn: [<Optional>] options: LearnOptions * [<Optional>] work: Work -> LearnedPolicy

    /// A learned policy as one of the explored process, to evaluate exactly or to run.
    member Follow: policy: LearnedPolicy * [<Optional>] work: Work -> Policy<string, string>

    /// Samples episodes of a learned policy, without exploring the model.
    member Simulate:
        policy: LearnedPolicy * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> SimulationResult

    /// Samples episodes of a declared policy, without exploring the model.
    member Simulate:
        declared: string * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> SimulationResult

    /// Estimates a learned policy's risk-adjusted value from episodes, without exploring the model.
    member Estimate:
        policy: LearnedPolicy * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> ValueEstimate

    /// Estimates a declared policy's risk-adjusted value from episodes, without exploring the model.
    member Estimate:
        declared: string * [<Optional>] options: SimulationOptions * [<Optional>] work: Work -> ValueEstimate

    /// The same for a function from a state's variables to an action's name. A variable is a long, a double, a bool, a label as a
    /// string, or an array of objects. Several threads may call it, and it must have no memory.
    member Estimate:
        rule: System.Func<IReadOnlyDictionary<string, obj>, string> *
        [<Optional>] options: SimulationOptions *
        [<Optional>] work: Work ->
            ValueEstimate

    /// Finds the best values for the parameters of a declared policy, without exploring the whole model.
    member Tune: declared: string * [<Optional>] options: TuneOptions * [<Optional>] work: Work -> TunedRule

    /// The same for a function from a value of each parameter, and a state's variables, to an action's name.
    member Tune:
        parameters: TunedParameter seq *
        family: System.Func<IReadOnlyList<float>, IReadOnlyDictionary<string, obj>, string> *
        [<Optional>] options: TuneOptions *
        [<Optional>] work: Work ->
            TunedRule

    /// The whole trade-off between the value, or a gain in its place, and some terms of which less is better. The model's
    /// requirements stay in force, and its declared policies are placed on it.
    member Frontier:
        against: string *
        [<Optional>] gain: string *
        [<Optional>] tolerance: System.Nullable<float> *
        [<Optional>] work: Work ->
            Frontier<string, string>

    /// Asks whether the decision depends on the parameters, by their ranges and laws: one at a time, and all drawn at once.
    member Sensitivity: [<Optional>] options: SensitivityOptions * [<Optional>] work: Work -> Sensitivity

    /// Checks the model's properties and assertions, and any further claims, over the ranges of its parameters. After Open, an
    /// assertion that fails at the stated values has a verdict too.
    member Verify: [<Optional>] options: VerifyOptions * [<Optional>] work: Work -> IReadOnlyList<Verdict>

    /// Solves a family of problems, or learns each if there are options for that. Each text is as for --vary, such as
    /// "lambda=0:1:0.1"; the first varies slowest. A point that fails has an Error, and raises nothing.
    member Sweep:
        vary: string seq *
        [<Optional>] options: SolveOptions *
        [<Optional>] learning: LearnOptions *
        [<Optional>] work: Work ->
            IReadOnlyList<SweepPoint>
