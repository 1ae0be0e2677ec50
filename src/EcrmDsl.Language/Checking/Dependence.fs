/// Works an expression out again only when a variable that it reads has changed. States are explored time by time, and each state's
/// choices together, so what reads only the time is worked out about once for each time, and what reads the state once for each state.
module internal EcrmDsl.Language.Checking.Dependence

open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// A shallower term is quicker to run than to look up.
[<Literal>]
let private LeastDepth = 4

/// `variables` are the declared ones that the term reads. Any other name is the built-in time, which is the state's last cell.
let private cellsOf (variables: Variable list) (term: Term) (machine: Machine) : int[] = [|
    for variable in variables do
        yield! [ variable.FirstCell .. variable.FirstCell + variable.Cells - 1 ]

    if variables.Length < term.Variables.Count then
        machine.State.Length - 1
|]

/// The term must not lie inside a function or a comprehension, whose names it could read unseen. A remembered value is charged the work
/// that it took, so the limit on work is passed at the same place whatever a thread has met before.
let remembered (context: Context) (declared: string -> Variable option) (term: Term) : Term =
    if
        term.Variables.IsEmpty
        || term.Variables.Contains BeliefName
        || not term.Locals.IsEmpty
        || term.Depth < LeastDepth
    then
        term
    else
        let slot, run = context.NewMemo(), term.Run
        let variables = term.Variables |> Set.toList |> List.choose declared

        let recall (machine: Machine) : Value =
            if isNull (machine.Memo slot) then
                machine.SetMemo(slot, LastValue(cellsOf variables term machine))

            let memo = machine.Memo slot
            machine.CellsRead <- machine.CellsRead ||| memo.Cells

            if memo.IsFor machine.State && memo.Work <= machine.Fuel then
                machine.Spend(memo.Work, term.Span)
            else
                let before = machine.Fuel
                let value = run machine
                memo.Keep(machine.State, value, before - machine.Fuel)

            memo.Value

        { term with Run = recall }
