/// The part of PRISM's logic that is answered. The rest is refused by its name.
module internal EcrmDsl.Language.Prism.Fragment

open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree

/// The first part of each case is the bound on the steps.
[<NoEquality; NoComparison>]
type Path =
    /// `F` has no left side.
    | Until of steps: Expr option * hold: Expr option * goal: Expr
    | Always of steps: Expr option * kept: Expr
    | Cumulative of steps: Expr option
    | LongRun of Expr option

let private paths =
    "the paths are one F, G or U over conditions on a state, with <=k if wanted; a reward takes F, C, C<=k, or LRA"

let private unsupported (span: Span) (what: string) (note: string) : 'T =
    fail "E802" span $"{what} is not supported" [ note ]

/// Whether the top of an expression is more than an operator of the modelling language.
let isLogic (expr: Expr) : bool =
    match expr.Form with
    | Apply(("multi" | "E" | "A" | "<<...>>" | "[[...]]"), _)
    | Temporal _
    | Asking _
    | Filter _
    | Unread _ -> true
    | _ -> false

let rec firstLogic (expr: Expr) : Expr option =
    System.Runtime.CompilerServices.RuntimeHelpers.EnsureSufficientExecutionStack()

    match expr.Form with
    | _ when isLogic expr -> Some expr
    | Apply(_, parts) -> List.tryPick firstLogic parts
    | _ -> None

/// Refuses logic where a condition on a state, or a number, is needed.
let refuse (expr: Expr) : 'T =
    let nested (operator: string) =
        unsupported expr.Span $"`{operator}` nested in another property" "inside [ ], write a condition on the state"

    match expr.Form with
    | Unread fault -> raise fault
    | Temporal("X" | "W" | "R" | "I" as operator, _, _) -> unsupported expr.Span $"the operator `{operator}`" paths
    | Temporal(operator, _, _) -> unsupported expr.Span $"LTL, as with `{operator}` inside another formula," paths
    | Asking query -> nested query.Operator
    | Filter _ -> nested "filter"
    | Apply("multi", _) -> unsupported expr.Span "`multi(...)` inside another property" "ask for it by itself"
    | Apply("E" | "A" as operator, _) ->
        unsupported expr.Span $"CTL's operator `{operator}`" "E [ F a ] holds where Pmax=? [ F a ] is above 0"
    | Apply(operator, _) -> unsupported expr.Span $"the strategy operator `{operator}`" "write min or max, as in Pmax=?"
    | _ -> invalidArg (nameof expr) "not logic"

let private limit (span: Span) (steps: (string * Expr list) option) : Expr option =
    match steps with
    | None -> None
    | Some("<=", [ most ]) -> Some most
    | Some("<", [ beyond ]) ->
        Some {
            beyond with
                Form = Apply("-", [ beyond; { beyond with Form = Literal(Int, 1.0) } ])
        }
    | Some _ -> unsupported span "a lower bound on the steps" paths

let private checkHead (query: Query) =
    match query with
    | { Modifier = Some modifier } -> unsupported modifier $"the modifier `{modifier.Text}`" "leave it out"
    | { Divisor = Some divisor } ->
        unsupported
            divisor.Span
            "a ratio of rewards"
            "one result can be divided by another, as in R=? [...] / T=? [...]"
    | { Braces = Some braces } ->
        unsupported
            braces
            "a filter in braces"
            $"write filter(min, ..., \"init\"), or choose a state with {Setting.Start}"
    | _ -> ()

let pathOf (query: Query) : Path =
    checkHead query
    let limit, isChance = limit query.Path.Span, query.Operator = "P"

    let state (expr: Expr) =
        firstLogic expr |> Option.fold (fun _ -> refuse) expr

    match query.Path.Form with
    | _ when query.Operator = "S" || query.Operator = "LRA" -> LongRun(Some(state query.Path))
    | Temporal("F", None, [ goal ]) -> Until(None, None, state goal)
    | Temporal("F", steps, [ goal ]) when isChance -> Until(limit steps, None, state goal)
    | Temporal("U", steps, [ hold; goal ]) when isChance -> Until(limit steps, Some(state hold), state goal)
    | Temporal("G", steps, [ kept ]) when isChance -> Always(limit steps, state kept)
    | Temporal("C", steps, []) -> Cumulative(limit steps)
    | Temporal(("S" | "LRA"), _, []) -> LongRun None
    | Temporal("F" | "G" | "U" as operator, steps, _) ->
        unsupported
            query.Path.Span
            $"""a reward over `{operator}`{if steps.IsSome then " with a bound" else ""}"""
            paths
    | _ ->
        state query.Path |> ignore
        unsupported query.Path.Span "a path without an operator" paths

/// A part of `multi(...)`. A condition alone is a path too, which the first state decides.
let partOf (expr: Expr) : Query * Path =
    let parts = "its parts are P over F, G or U, R over F, C or LRA, and S"

    match expr.Form with
    | Asking {
                 Bound = Some("<" | ">" as relation, _)
             } ->
        unsupported
            expr.Span
            $"the strict bound `{relation}` in `multi(...)`"
            $"PRISM refuses it too; write `{relation}=`"
    | Asking query when query.Operator = "P" && (firstLogic query.Path).IsNone ->
        checkHead query

        query,
        Until(
            Some {
                query.Path with
                    Form = Literal(Int, 0.0)
            },
            None,
            query.Path
        )
    | Asking query -> query, pathOf query
    | Unread fault -> raise fault
    | _ -> fail "E805" expr.Span "a part of `multi(...)` must be one P, R or S" [ parts ]

/// The one operator that an expression consists of, with the filter that picks among the initial states.
let single (expr: Expr) : (Query * Sense option) option =
    let filters =
        $"the filters are min and max, of one operator over \"init\"; {Setting.Start} chooses any state"

    match expr.Form with
    | Asking query -> Some(query, None)
    | Filter(operator, _, _) when operator.Text <> "min" && operator.Text <> "max" ->
        unsupported operator $"the filter `{operator.Text}`" filters
    | Filter(operator, { Form = Asking query }, Some { Form = LabelName "init" }) ->
        Some(query, Some(if operator.Text = "min" then Sense.Cost else Sense.Reward))
    | Filter(_, { Form = Asking _ }, _) -> unsupported expr.Span "a filter over other states than \"init\"" filters
    | Filter(_, inner, _) -> unsupported inner.Span "a filter of anything but one operator" filters
    | Temporal(operator, _, _) ->
        fail "E805" expr.Span $"`{operator}` describes a path, which has no value by itself" [
            "ask for its probability, as in Pmax=? [ F a ]"
        ]
    | _ when isLogic expr -> refuse expr
    | _ -> None
