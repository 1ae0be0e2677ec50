/// Checks a `property`.
module internal EcrmDsl.Language.Checking.Claims

open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

let private alongParameter (resolver: Resolver) (written: Expression) (name: string) : Axis option =
    let context = resolver.Context

    let refuse (cause: string) (hint: string) =
        context.Report(written.Span, BadClaim(cause, [ hint ]))
        None

    match context.Parameters |> Seq.tryFind (fun parameter -> parameter.Label = name) with
    | None -> None
    | Some { Kind = kind } when not (kind.IsInteger || kind.IsReal) ->
        refuse $"`{name}` is {Types.describe kind}, which has no order" "name a parameter that is a number"
    | Some({ Latitude = None } as parameter) ->
        let value =
            if parameter.Kind.IsReal then
                parameter.Setting.Real
            else
                float parameter.Setting.Bits

        let reach = if value = 0.0 then 1.0 else abs value / 2.0
        let whole = if parameter.Kind.IsReal then id else round

        let low, high =
            Numbers.Short(whole (value - reach)), Numbers.Short(whole (value + reach))

        refuse
            $"the parameter `{name}` has no range, so there is nothing to compare"
            $"give it one, as in `param {name} = {Numbers.Short value} in {low}..{high}`"
    | Some _ -> Some(AlongParameter name)

let private axis (resolver: Resolver) (written: Expression) : Axis option =
    let context = resolver.Context
    let term = resolver.Check(resolver.Top, written)

    let refuse (cause: string) (hint: string) =
        context.Report(written.Span, BadClaim(cause, [ hint ]))
        None

    let cells (variable: Variable) (elements: int list) =
        if variable.CellType.IsLabel then
            refuse $"the labels of `{variable.Name.Text}` have no order" "give it a range of integers as its domain"
        else
            Some(
                AlongCells [
                    for element in elements -> variable.CellName element, variable.FirstCell + element
                ]
            )

    match written.Form, term.Form with
    | _ when term.Type.IsUnknown -> None
    | Reference _, Whole variable -> cells variable [ 0 .. variable.Cells - 1 ]
    | _, Element(variable, { Known = ValueSome index }) when uint64 index.Bits < uint64 variable.Cells ->
        cells variable [ int index.Bits ]
    | _, Element(variable, { Known = ValueSome _ }) ->
        refuse $"`{variable.Name.Text}` has no such element" $"its indices are 0..{string (variable.Cells - 1)}"
    | Reference name, _ when resolver.Names.Declaration name |> Option.exists _.IsParam ->
        alongParameter resolver written name
    | Reference name, _ when
        name = Timeline.Variable
        && (resolver.Names.Declaration name).IsNone
        && not term.Variables.IsEmpty
        ->
        Some AlongTime
    | _ ->
        refuse
            $"`{written.Span.Text}` is neither a state variable nor a parameter"
            "name one variable, one element of an array, `time`, or a `param` with a range"

/// A condition that rises turns from false to true.
let private moving (context: Context) (term: Term) : Term =
    if term.Type.IsBool then
        term
    else
        expect context Kind.Real term

let private assemble
    (resolver: Resolver)
    (reader: Findings.Reader)
    (heading: string)
    (written: Span)
    (body: Term)
    : Claim = {
    Heading = heading
    Written = written
    Shape = InEveryState
    Body = body
    Proviso = None
    Under = None
    Findings = reader.Findings
    Comparisons = reader.Comparisons
    Leaning = reader.Leaning
    Room = resolver.Context.Temporaries
    WithoutBest = None
}

/// A claim may read the time without putting it into the states. `hasTime` says whether there is one.
let private aside (context: Context) (hasTime: bool) (check: unit -> Claim) : Claim =
    context.Aside(fun () ->
        let before = context.TimeUses.Count
        let claim = check ()

        if not hasTime && context.TimeUses.Count > before then
            context.Report(context.TimeUses[before], TimeWithoutHorizon)

        claim)

let private requireNoState (context: Context) (written: ClaimSyntax) (terms: Term list) : unit =
    match terms |> List.tryFind (fun term -> not term.Variables.IsEmpty), written.Under with
    | Some term, _ ->
        context.Report(
            term.Span,
            BadClaim(
                $"this reads `{term.Variables.MinimumElement}`, but does not say in which states it holds",
                [ $"write `always {written.Stated.Text}`" ]
            )
        )
    | None, Some policy ->
        context.Report(
            policy.At,
            BadClaim(
                "`under` chooses states, and this claim is about the results",
                [
                    $"for a policy's results, write value({policy.Text}), loss({policy.Text}) or total(NAME, {policy.Text})"
                ]
            )
        )
    | None, None -> ()

/// A condition with each test of `best` replaced by a truth value: `truth` where the test counts for it, and the other under a `not`.
let rec private settled (truth: bool) (written: Expression) : Expression =
    let form =
        match written.Form with
        | Binary("and" | "or" as operator, left, right) -> Binary(operator, settled truth left, settled truth right)
        | Unary("not", inner) -> Unary("not", settled (not truth) inner)
        | _ when within written |> List.exists (fun part -> part.Form = Reference "best") -> Boolean truth
        | own -> own

    { written with Form = form }

let rec check (resolver: Resolver) (hasTime: bool) (heading: string) (written: ClaimSyntax) : Claim =
    let context, reader = resolver.Context, Findings.Reader resolver

    aside context hasTime (fun () ->
        let subject = reader.Check written.Subject
        let proviso = written.When |> Option.map (reader.Check >> expect context Kind.Bool)

        let shape, body =
            match written.Kind with
            | Always -> InEveryState, expect context Kind.Bool subject
            | Monotone(rises, along) ->
                Moves(rises, defaultArg (axis resolver along) AlongTime), moving context subject
            | OfResults ->
                requireNoState context written (subject :: Option.toList proviso)
                FromTheStart, expect context Kind.Bool subject

        {
            assemble resolver reader heading written.Stated body with
                Shape = shape
                Proviso = proviso
                Under = Option.bind reader.Follower written.Under
        })
    |> fun claim ->
        if
            written.Kind.IsAlways
            && not (List.forall (fst >> Findings.isNumber) claim.Findings)
        then
            let rest =
                check resolver hasTime heading {
                    written with
                        Subject = settled true written.Subject
                        When = Option.map (settled false) written.When
                }

            let isConstant (truth: bool) (term: Term) =
                term.Known |> ValueOption.exists (fun value -> value.IsTrue = truth)

            let isTrivial =
                isConstant true rest.Body || Option.exists (isConstant false) rest.Proviso

            {
                claim with
                    WithoutBest = if isTrivial then None else Some rest
            }
        else
            claim

/// An expression that can read what a claim can.
let expression (resolver: Resolver) (hasTime: bool) (needed: Kind option) (written: Expression) : Claim =
    let context, reader = resolver.Context, Findings.Reader resolver

    aside context hasTime (fun () ->
        let term = reader.Check written

        needed
        |> Option.fold (fun own kind -> expect context kind own) term
        |> assemble resolver reader written.Span.Text written.Span)
