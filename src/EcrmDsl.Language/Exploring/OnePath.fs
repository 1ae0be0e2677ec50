/// Runs steps along the machine's one path. A draw takes whatever value the machine picks.
module internal EcrmDsl.Language.Exploring.OnePath

open System
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed

/// What a path holds for a value of this local.
let inline stored (machine: Machine) (isScalar: bool) (value: Value) : int64 =
    if isScalar then value.Bits else machine.Keep value

let private pay (layout: Layout) (sign: float) (amount: Term) : Action<Machine> =
    let run, at, paid = amount.Run, layout.Cost, layout.Paid.GetOrAdd(amount, ref 0)

    Action<Machine>(fun machine ->
        let own = (run machine).Real
        let total = BitConverter.Int64BitsToDouble machine.Path[at] + sign * own

        if paid.Value < 2 then
            Threading.Interlocked.Or(&paid.contents, (if own = 0.0 then 1 else 2)) |> ignore

        if abs total > Mdp.LargestAllowedCost then
            Faults.fail
                amount.Span
                (Arithmetic("this step's total is beyond 1e100", [ "to forbid an action, use `when`" ]))

        machine.Path[at] <- (Value.ofReal total).Bits)

let private set (layout: Layout) (setting: Setting) : Action<Machine> =
    let variable, value = setting.Variable, setting.Value

    let fields, next, assigned, run =
        layout.Fields, layout.Next, layout.Assigned, value.Run

    let refuse (element: int) (given: int64) =
        let domain, source = variable.Domain, value.Span.Text

        let isWritten =
            variable.Domain.IsRange && value.Type.IsInteger && not setting.IsDrawn

        let hint =
            if isWritten then
                $"to keep it in range, write clamp({source}, {string domain[0L].Bits}, {string domain[domain.Length - 1L].Bits})"
            elif domain.Step > 0.0 && not setting.IsDrawn && not value.Type.IsList then
                let point (at: int64) =
                    Types.show layout.Model.Labels 1 variable.CellType domain[at]

                $"to keep it on the grid, write clamp({source}, {point 0L}, {point (domain.Length - 1L)})"
            else
                $"keep the value within the domain, or widen the domain of `{variable.Name.Text}`"

        Faults.fail value.Span (Variables.outOfRange layout.Model.Labels variable element "become" given [ hint ])

    let setCell (path: int64[]) (element: int) (given: int64) =
        let cell, place = variable.FirstCell + element, variable.Place given
        let field, flags, flag = fields[cell], assigned + (cell >>> 6), 1L <<< cell

        if path[flags] &&& flag <> 0L then
            Faults.fail setting.Target (SetTwice(variable.CellName element))

        if place < 0L then
            refuse element given

        path[flags] <- path[flags] ||| flag

        path[next + field.Word] <-
            (path[next + field.Word] &&& ~~~(field.Mask <<< field.Shift))
            ||| (place <<< field.Shift)

    match setting.Element, variable.Length with
    | Some index, _ ->
        Action<Machine>(fun machine ->
            let at =
                Operators.checkIndex index.Span (index.Run machine).Bits (int64 variable.Cells)

            setCell machine.Path (int at) (run machine).Bits)
    | None, None -> Action<Machine>(fun machine -> setCell machine.Path 0 (run machine).Bits)
    | None, Some length ->
        Action<Machine>(fun machine ->
            let items = Value.items (run machine)

            if items.Length <> int64 length then
                Faults.fail value.Span (Variables.wrongLength variable items.Length)

            for i in 0 .. length - 1 do
                setCell machine.Path i items[int64 i].Bits)

let rec compile (layout: Layout) (steps: Step list) : Action<Machine> =
    match steps |> List.map (one layout) |> Array.ofList with
    | [| only |] -> only
    | all ->
        Action<Machine>(fun machine ->
            for step in all do
                step.Invoke machine)

and private one (layout: Layout) (step: Step) : Action<Machine> =
    match step with
    | Tracks _ -> Action<Machine> ignore
    | Binds(local, term)
    | Assigns(local, term) ->
        let slot, isScalar, run = local.Slot, Types.isScalar local.Kind, term.Run
        Action<Machine>(fun machine -> machine.Path[slot] <- stored machine isScalar (run machine))
    | Draws(local, term) ->
        let slot, isScalar = local.Slot, Types.isScalar local.Kind

        Action<Machine>(fun machine ->
            let distribution = Value.distribution (term.Run machine)
            machine.Path[slot] <- stored machine isScalar distribution.Values[machine.Pick distribution])
    | Pays(sign, amount) -> pay layout sign amount
    | Occurs(event, term) ->
        Action<Machine>(fun machine ->
            match (term.Run machine).Real with
            | 0.0 -> ()
            | rate when rate > 0.0 && rate <= Mdp.LargestAllowedCost ->
                machine.Events.Add(struct (event, rate, machine.Path[.. layout.Cost - 1]))
            | rate ->
                Faults.fail
                    term.Span
                    (Arithmetic(
                        $"this rate is {EcrmDsl.Diagnostics.Numbers.Short rate}, but must lie from 0 to 1e100",
                        [
                            "a rate is the mean number of such events in a unit of time; with 0 the event cannot happen"
                        ]
                    )))
    | Sets setting when layout.CanStop ->
        // After `stop` there is no next state, so none can be out of range.
        let set, next = set layout setting, layout.Next

        Action<Machine>(fun machine ->
            if machine.Path[next] >= 0L then
                set.Invoke machine)
    | Sets setting -> set layout setting
    | Stops ->
        Action<Machine>(fun machine ->
            layout.End(machine.Path, layout.Next)
            Array.Clear(machine.Path, layout.Assigned, layout.Width - layout.Assigned))
    | Branches(condition, yes, no) ->
        let test, yes, no = condition.Run, compile layout yes, compile layout no
        Action<Machine>(fun machine -> (if (test machine).IsTrue then yes else no).Invoke machine)
    | Loops(local, _, list, body) ->
        let slot, isScalar, body =
            local.Slot, Types.isScalar local.Kind, compile layout body

        Action<Machine>(fun machine ->
            let items = Value.items (list.Run machine)
            machine.Allot(items.Length, list.Span)

            for i in 0L .. items.Length - 1L do
                machine.Path[slot] <- stored machine isScalar items[i]
                body.Invoke machine)
