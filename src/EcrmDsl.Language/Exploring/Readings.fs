/// A further expression over a model's state, for a forecast.
module internal EcrmDsl.Language.Exploring.Readings

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

let private reading (labels: IReadOnlyList<string>) (kind: Kind) (value: Value) : Reading =
    match kind with
    | Kind.Real -> Reading(Numbers.Short(value.Real, 12), value.Real)
    | _ -> Reading(Types.show labels Int32.MaxValue kind value, (if Types.isScalar kind then float value.Bits else 0.0))

let expression (layout: Layout) (text: string) : StateExpression =
    let model, fields = layout.Model, layout.Fields
    let claim = DeepStack.run (fun () -> model.ExpressionOf None (Source("--of", text)))
    let body = claim.Body

    if not claim.Findings.IsEmpty || body.Variables.Contains BeliefName then
        raise (
            EcrmException [|
                Faults.at
                    body.Span
                    (BadClaim(
                        "a forecast is of the state, and cannot read results or beliefs",
                        [ "to count an action, `track` it" ]
                    ))
            |]
        )

    let newReader () =
        // The last cell is always the time.
        let machine =
            Machine(model.Limits, fields.Length + (if model.IsTimed then 0 else 1), 0, claim.Room)

        Func<IReadOnlyList<float>, int, Reading>(fun columns time ->
            for cell in 0 .. fields.Length - 1 do
                let domain, column = fields[cell].Variable.Domain, int64 columns[cell]
                machine.State[cell] <- if domain.IsRange then column else domain[column].Bits

            machine.State[machine.State.Length - 1] <- int64 time
            machine.Refuel()

            try
                reading model.Labels body.Type (body.Run machine)
            with :? FaultException as error ->
                let context = [ $"in state {layout.Name machine.State}" ]
                raise (EcrmException [| Faults.ofException (FaultException(error.Fault, error.Span, context)) |]))

    let isDeclared (name: string) =
        model.Variables |> List.exists (fun variable -> variable.Name.Text = name)

    let kind =
        match body.Type with
        | Kind.Integer
        | Kind.Real -> ReadingKind.Number
        | Kind.Bool -> ReadingKind.Condition
        | _ -> ReadingKind.Label

    StateExpression(
        text.Trim(),
        kind,
        Func<_> newReader,
        ReadsTime =
            (body.Variables.Contains Processes.Timeline.Variable
             && (model.IsTimed || not (isDeclared Processes.Timeline.Variable))),
        Grids = [|
            for cell in 0 .. fields.Length - 1 do
                if fields[cell].Variable.Domain.Step <> 0.0 then
                    cell
        |]
    )
