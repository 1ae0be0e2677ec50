namespace EcrmDsl

open System
open System.Collections.Generic
open System.Runtime.CompilerServices
open System.Runtime.InteropServices

/// Requirements and frontiers on any process. Their texts name its tracked amounts and its conditions.
[<AbstractClass; Sealed; Extension>]
type ProcessRequirements =
    /// The same process with more requirements, such as "lost <= 0.02 * demanded", which Solve then keeps. The text "none"
    /// drops those that it had. Raises an EcrmException if one names nothing known, or is not linear.
    [<Extension>]
    static member Require:
        explored: DecisionProcess<'State, 'Action> * [<ParamArray>] requirements: string[] ->
            DecisionProcess<'State, 'Action>

    /// The whole trade-off between the value, or a gain in its place, and some terms of which less is better. The process's
    /// requirements stay in force, and the given policies are placed on it.
    [<Extension>]
    static member Frontier:
        explored: DecisionProcess<'State, 'Action> *
        objective: Objective *
        against: string *
        [<Optional>] gain: string *
        [<Optional>] policies: IReadOnlyDictionary<string, Policy<'State, 'Action>> *
        [<Optional>] tolerance: Nullable<float> *
        [<Optional>] work: Work ->
            Frontier<'State, 'Action>
