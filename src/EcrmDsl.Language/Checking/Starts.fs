/// Checks the start and works out its distribution.
module internal EcrmDsl.Language.Checking.Starts

open System.Collections.Generic
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// The parts that one assignment gives to some elements of a variable. A single value serves for each of them.
let private partsOf
    (context: Context)
    (variable: Variable)
    (elements: int list)
    (assignment: Assignment)
    (term: Term)
    (evaluate: Term -> Value option)
    : StartPart list =
    let isWhole =
        match term.Type with
        | Kind.List _
        | Kind.Distribution(Kind.List _) -> variable.Length.IsSome && assignment.Element.IsNone
        | _ -> false

    let kind = if isWhole then variable.Type else variable.CellType

    let options =
        if assignment.IsDrawn then
            let oneByOne = $"start {variable.Name.Text}[0] ~ ..., {variable.Name.Text}[1] ~ ..."

            expect context (Kind.Distribution kind) (snd (expectDistribution context oneByOne term))
            |> evaluate
            |> Option.map (Value.distribution >> fun drawn -> Array.zip drawn.Values drawn.Probabilities)
        else
            expect context kind term
            |> evaluate
            |> Option.map (fun value -> [| value, 1.0 |])

    let snap = Grids.snapped variable

    let part (first: int) (options: (Value * float)[]) =
        let cellsOf (value: Value) =
            if isWhole && (Value.items value).Length <> int64 variable.Cells then
                context.Report(term.Span, Variables.wrongLength variable (Value.items value).Length)
                [||]
            else
                let cells =
                    (if isWhole then
                         (Value.items value).ToArray()
                     else
                         [| value |])
                    |> Array.map _.Bits

                for i in
                    cells
                    |> Array.tryFindIndex (fun cell -> variable.Place cell < 0L)
                    |> Option.toList do
                    let hints = [ "start within the domain, or widen it" ]

                    context.Report(
                        term.Span,
                        Variables.outOfRange context.Labels variable (first + i) "start at" cells[i] hints
                    )

                cells

        {
            Cells = Array.init (if isWhole then variable.Cells else 1) ((+) (variable.FirstCell + first))
            Options = [| for value, probability in options -> cellsOf (snap value), probability |]
        }

    [
        for known in Option.toList options do
            for first in (if isWhole then [ 0 ] else elements) -> part first known
    ]

/// The joint law of independent parts.
let private joined (context: Context) (span: Span) (parts: StartPart list) : StartPart =
    let join (first: StartPart) (second: StartPart) =
        context.Machine.Allot(first.Options.LongLength * second.Options.LongLength, span)

        {
            Cells = Array.append first.Cells second.Cells
            Options = [|
                for these, chance in first.Options do
                    for those, other in second.Options -> Array.append these those, chance * other
            |]
        }

    List.fold
        join
        {
            Cells = [||]
            Options = [| [||], 1.0 |]
        }
        parts

/// The parts after an assignment whose value reads earlier ones. Those that it reads become one with it, and `own` gives its parts
/// from a way to work the value out.
let private extended
    (context: Context)
    (variables: Variable list)
    (earlier: StartPart list)
    (term: Term)
    (own: (Term -> Value option) -> StartPart list)
    : StartPart list =
    let read =
        variables
        |> List.filter (fun variable -> term.Variables.Contains variable.Name.Text)

    let cellsOf (variable: Variable) =
        Array.init variable.Cells ((+) variable.FirstCell)

    let needed = Set(Seq.collect cellsOf read)

    let given, others =
        earlier |> List.partition (fun part -> Array.exists needed.Contains part.Cells)

    let joint = joined context term.Span given
    let machine = context.Machine

    let withOption (values: int64[], chance: float) =
        machine.State <- Array.zeroCreate (1 + List.sumBy (fun (variable: Variable) -> variable.Cells) variables)
        Array.iter2 (fun cell value -> machine.State[cell] <- value) joint.Cells values

        let option = {
            joint with
                Options = [| values, chance |]
        }

        joined
            context
            term.Span
            (option
             :: own (fun value -> evaluate context "the start" { value with Variables = Set.empty }))

    match
        read
        |> List.tryFind (fun variable -> not (Set.isSubset (Set(cellsOf variable)) (Set joint.Cells)))
    with
    | _ when context.HasErrors -> earlier
    | Some unset ->
        let hint =
            $"the start is worked out from left to right, so name `{unset.Name.Text}` first"

        context.Report(
            term.Span,
            Misused($"this reads `{unset.Name.Text}` before the start has given it a value", hint)
        )

        earlier
    | None ->
        let cases = Array.map withOption joint.Options

        others
        @ [
            {
                Cells = cases[0].Cells
                Options = Array.collect (fun (case: StartPart) -> case.Options) cases
            }
        ]

/// `whole` is where to complain about variables that are left out, unless the model may be unfinished.
let check
    (resolver: Resolver)
    (variables: Variable list)
    (whole: Span option)
    (assignments: Assignment list)
    : StartPart list =
    let context = resolver.Context
    let named = Dictionary<string, Span>()
    let before = context.Diagnostics.Count

    let elementsOf (variable: Variable) (index: Term option) =
        match index |> Option.map (fun index -> index, evaluate context "the start" index) with
        | None -> [ 0 .. variable.Cells - 1 ]
        | Some(_, None) -> []
        | Some(_, Some at) when at.Bits >= 0L && at.Bits < int64 variable.Cells -> [ int at.Bits ]
        | Some(index, Some at) ->
            context.Report(index.Span, BadIndex(at.Bits, int64 variable.Cells))
            []

    let assign (earlier: StartPart list) (assignment: Assignment) =
        let value = resolver.Check(resolver.Top, assignment.Value)

        match Actions.target resolver resolver.Top assignment with
        | None -> earlier
        | Some(variable, index) ->
            let elements = elementsOf variable index
            let own = partsOf context variable elements assignment value

            let isDeclared (name: string) =
                variables |> List.exists (fun known -> known.Name.Text = name)

            for cell in List.map variable.CellName elements do
                if not (named.TryAdd(cell, assignment.Target.At)) then
                    context.Report(assignment.Target.At, Repeated($"the start of `{cell}`", named[cell]))

            if not value.Variables.IsEmpty && Set.forall isDeclared value.Variables then
                extended context variables earlier value own
            else
                earlier @ own (evaluate context "the start")

    let parts = List.fold assign [] assignments

    let missing = [
        for variable in variables do
            match
                List.init variable.Cells variable.CellName
                |> List.filter (named.ContainsKey >> not)
            with
            | cells when cells.Length = variable.Cells -> variable.Name.Text
            | cells -> yield! List.truncate 3 cells
    ]

    match whole with
    | Some span when not missing.IsEmpty && context.Diagnostics.Count = before ->
        context.Report(span, StartLeavesOut missing)
    | _ -> ()

    parts
