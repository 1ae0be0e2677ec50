/// The call of a function or of a rule, whose body reads its arguments from temporaries.
module internal EcrmDsl.Language.Checking.Calls

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// Runs a body with these arguments.
let withValues (slots: int[]) (body: Term) (machine: Machine) (values: Value[]) : Value =
    for i in 0 .. slots.Length - 1 do
        machine.Temporaries[slots[i]] <- values[i]

    body.Run machine

let withConstants (slots: int[]) (arguments: Term list) (body: Term) : Term =
    let values = [| for argument in arguments -> argument.Known.Value |]

    {
        body with
            Run = fun machine -> withValues slots body machine values
            Form = Called(slots, arguments, body)
    }

let call (context: Context) (span: Span) (slots: int[]) (arguments: Term list) (body: Term) : Term =
    // An argument may call the same function, so all are worked out before any is passed.
    let staged = [|
        for argument in List.truncate slots.Length arguments -> struct (context.NewTemporary(), argument.Run)
    |]

    deferred context body.Type span (body :: arguments) (fun machine ->
        machine.Spend(1L, span)

        for slot, argument in staged do
            machine.Temporaries[slot] <- argument machine

        for i in 0 .. slots.Length - 1 do
            let struct (slot, _) = staged[i]
            machine.Temporaries[slots[i]] <- machine.Temporaries[slot]

        body.Run machine)
    |> (if slots.Length = arguments.Length then
            withForm (Called(slots, arguments, body))
        else
            id)
    |> folded context arguments
