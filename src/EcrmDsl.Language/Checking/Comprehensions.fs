/// `[e for i in range if c]`, once its parts are checked.
module internal EcrmDsl.Language.Checking.Comprehensions

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<NoEquality; NoComparison>]
type CheckedClause =
    | Through of temporary: int * list: Term
    | Only of Term

let readTemporary (kind: Kind) (span: Span) (slot: int) : Term =
    if kind.IsUnknown then
        unknown span
    else
        {
            leaf kind span (fun machine -> machine.Temporaries[slot]) with
                Form = Temporary slot
        }

/// `decisive` is the element after which the rest cannot matter, as false is for `all`.
let build (context: Context) (span: Span) (decisive: bool option) (clauses: CheckedClause list) (element: Term) : Term =
    // Each part adds its elements, and says whether to go on.
    let collect (machine: Machine) (into: ResizeArray<Value>) =
        let value = element.Run machine
        into.Add value
        machine.CheckLength(int64 into.Count, span)
        decisive.IsNone || decisive.Value <> value.IsTrue

    let wrap
        (clause: CheckedClause)
        (inner: Machine -> ResizeArray<Value> -> bool)
        : Machine -> ResizeArray<Value> -> bool =
        match clause with
        | Only condition -> fun machine into -> not (condition.Run machine).IsTrue || inner machine into
        | Through(slot, list) ->
            fun machine into ->
                let items = Value.items (list.Run machine)
                let mutable i = 0L
                let mutable goesOn = true
                machine.Allot(items.Length, list.Span)

                while goesOn && i < items.Length do
                    machine.Temporaries[slot] <- items[i]
                    goesOn <- inner machine into
                    i <- i + 1L

                goesOn

    let run = List.foldBack wrap clauses collect
    let parts = clauses |> List.map (fun (Through(_, term) | Only term) -> term)
    context.CheckDepth(int64 clauses.Length, span)

    let form =
        match clauses with
        | Through(slot, list) :: later when List.forall (fun (clause: CheckedClause) -> clause.IsOnly) later ->
            Collected(slot, list, List.tail parts, element)
        | _ -> Opaque

    deferred context (Kind.List element.Type) span (element :: parts) (fun machine ->
        let into = ResizeArray()
        run machine into |> ignore
        machine.ListOf(into.ToArray(), span))
    |> withForm form
