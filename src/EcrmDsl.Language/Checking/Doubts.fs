/// A parameter's range or law, which says how far its stated value may be off.
module internal EcrmDsl.Language.Checking.Doubts

open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

let private checkLaw (context: Context) (check: Expression -> Term) (law: Expression) : unit =
    let counts =
        Map [ for family in Laws.all -> family.Name, family.Parameters.Length - 1 ]

    match law.Form with
    | Call(name, given) when counts.TryFind name.Text = Some given.Length ->
        let sliced = context.Sliced.Count
        let whole = Call(name, given @ [ { law with Form = Integer 1L } ])
        evaluate context "a parameter's law" (check { law with Form = whole }) |> ignore
        context.Sliced.RemoveRange(sliced, context.Sliced.Count - sliced)
    | Call(name, given) when counts.ContainsKey name.Text ->
        let needed = Numbers.Count(int64 counts[name.Text], "argument")

        context.Report(
            name.At,
            WrongArgumentCount(name.Text, needed, given.Length, [ "a parameter's law needs no count of slices" ])
        )
    | _ ->
        let found = Types.describe (check law).Type

        context.Report(
            law.Span,
            WrongType("a continuous law", found, [ $"""the laws are {String.concat ", " counts.Keys}""" ])
        )

/// The stated value of `v`, `v ~ law` or `v in low..high`. With an integer `v`, the last is the test that it is everywhere else.
let stated (context: Context) (check: Expression -> Term) (body: Expression) : Term =
    let real (written: Expression) =
        expect context Kind.Real (check written)

    match body.Form with
    | Binary("~", value, law) ->
        checkLaw context check law
        real value
    | Binary("in",
             ({
                  Form = Real _ | Unary("-", { Form = Real _ })
              } as value),
             { Form = Binary("..", low, high) }) ->
        let term = real value

        match
            [ real low; term; real high ]
            |> List.choose (evaluate context "a parameter's range")
        with
        | [ least; own; most ] when not (least.Real <= own.Real && own.Real <= most.Real) ->
            mistake
                context
                value.Span
                (WrongType($"a number in its range, from {low.Span.Text} to {high.Span.Text},", value.Span.Text, []))
        | _ -> term
    | _ -> check body
