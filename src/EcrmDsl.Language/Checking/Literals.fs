/// Lists, lookups and distributions that are written out. `check` is the check of an expression in a scope.
module internal EcrmDsl.Language.Checking.Literals

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

let list
    (context: Context)
    (names: Names)
    (check: Scope -> Expression -> Term)
    (scope: Scope)
    (whole: Expression)
    (items: Expression list)
    : Term =
    let span = whole.Span
    Ranges.warnIfBracketed context span items
    Misnomers.noteStrayLabels names scope items
    let terms = List.map (check scope) items

    if whole.Form.IsSetOf && Misnomers.reportLabelClashes context names items terms then
        unknown span
    else
        let kind, elements = unify context terms
        let runs = [| for element in elements -> element.Run |]

        compound context (Kind.List kind) span elements (fun machine ->
            machine.Allot(runs.LongLength, span)
            machine.ListOf(runs |> Array.map (fun run -> run machine), span))
        |> withForm (Listed elements)

let lookup
    (context: Context)
    (names: Names)
    (check: Scope -> Expression -> Term)
    (scope: Scope)
    (span: Span)
    (entries: (Expression * Expression) list)
    : Term =
    let plain = { scope with WantsAction = false }
    Misnomers.noteStrayLabels names plain (List.map fst entries)
    Lookups.literal context span [ for key, value in entries -> check plain key, check scope value ]

/// A user's own `rest` hides the built-in one.
let distribution
    (context: Context)
    (names: Names)
    (check: Scope -> Expression -> Term)
    (scope: Scope)
    (span: Span)
    (entries: (Expression * Expression) list)
    : Term =
    let isRest (weight: Expression) =
        weight.Form = Reference "rest"
        && not (scope.Bound.ContainsKey "rest" || (names.Declaration "rest").IsSome)

    Misnomers.noteStrayLabels names scope (List.map fst entries)

    let terms = [
        for value, weight in entries ->
            check scope value,
            weight.Span,
            (if isRest weight then
                 None
             else
                 Some(check { scope with WantsAction = false } weight))
    ]

    let others = terms |> List.choose (fun (_, _, weight) -> weight)

    match terms |> List.filter (fun (_, _, weight) -> weight.IsNone) with
    | _ :: (_, second, _) :: _ ->
        mistake context second (Misused("`rest` is given twice", "only one value can take what the others leave"))
    | _ ->
        Chance.weighted context span [
            for value, place, weight in terms ->
                value, weight |> Option.defaultWith (fun () -> Chance.rest context place others)
        ]
