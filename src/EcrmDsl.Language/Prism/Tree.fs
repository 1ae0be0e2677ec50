/// The PRISM language and its properties, as written.
module internal EcrmDsl.Language.Prism.Tree

open EcrmDsl
open EcrmDsl.Language.Syntax

type Kind =
    | Int
    | Double
    | Bool

[<NoEquality; NoComparison>]
type Form =
    | Literal of Kind * float
    | Name of string
    | LabelName of string
    /// An operator or a function; also `multi`, `E`, `A` and a coalition.
    | Apply of string * Expr list
    /// An operator on paths, with its bound on the steps: a relation, or `[` for a range.
    | Temporal of string * (string * Expr list) option * Expr list
    | Asking of Query
    | Filter of Span * Expr * Expr option
    /// What cannot be read fails only when it is used, so that the rest of its file is of use.
    | Unread of EcrmException

and [<NoEquality; NoComparison>] Expr = { Form: Form; Span: Span }

/// P, R, T, S or LRA. In `Pmaxmin`, the policy's sense comes before nature's.
and [<NoEquality; NoComparison>] Query = {
    Operator: string
    Modifier: Span option
    Rewards: Expr option
    Divisor: Expr option
    Sense: Sense option
    Nature: Sense option
    Bound: (string * Expr) option
    Path: Expr
    Braces: Span option
}

/// A variable without a range is a bool.
[<NoEquality; NoComparison>]
type Variable = {
    Name: Span
    Range: (Expr * Expr) option
    Initial: Expr option
}

[<NoEquality; NoComparison>]
type Branch = {
    /// The probability, or the lower end of its interval.
    Chance: Expr option
    Upper: Expr option
    Assignments: (Span * Expr) list
}

[<NoEquality; NoComparison>]
type Command = {
    Action: string
    Guard: Expr
    Branches: Branch list
    Place: Span
}

/// Without an action, the reward of a state.
[<NoEquality; NoComparison>]
type Reward = {
    On: string option
    Condition: Expr
    Amount: Expr
}

[<NoEquality; NoComparison>]
type Declaration =
    | ModelType of Span
    | Constant of Span * Kind * Expr option
    | Formula of Span * Expr
    | Label of string * Expr
    /// Something that a policy sees in a `pomdp`: a variable, or a named expression.
    | Observables of (string * Expr) list
    | Global of Variable
    | Module of Span * Variable list * Command list
    | Renamed of Span * Span * (Span * Span) list
    | Init of Expr
    | Rewards of string * Reward list
    | Asked of string option * Expr

let fail (code: string) (span: Span) (message: string) (notes: string list) : 'T =
    raise (EcrmException [| span.Mark(Diagnostic.Error(code, message, Array.ofList notes)) |])

let failIn (file: string) (code: string) (message: string) (notes: string list) : 'T =
    raise (EcrmException [| Diagnostic.Error(code, message, Array.ofList notes).In file |])
