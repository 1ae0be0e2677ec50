/// State variables: their domains, and terms that read them.
module internal EcrmDsl.Language.Checking.Variables

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<Literal>]
let private LongestArray = 10_000L

let private length (context: Context) (size: Term) : int option =
    match evaluate context "an array's length" (expect context Kind.Integer size) with
    | Some count when count.Bits >= 1L && count.Bits <= LongestArray -> Some(int count.Bits)
    | Some count ->
        let cause = $"this array would have {Numbers.Grouped count.Bits} elements"
        context.Report(size.Span, BadDomain(cause, $"an array has from 1 to {Numbers.Grouped LongestArray}"))
        None
    | None -> None

/// The variable, or None after a mistake.
let declare (context: Context) (name: Name) (size: Term option) (domain: Term) : Variable option =
    let kind, domain = expectList context domain
    let cells = Option.map (length context) size
    let places = Dictionary<int64, int64>()

    let refuse (cause: string) (hint: string) =
        context.Report(domain.Span, BadDomain(cause, hint))
        None

    let kind, values =
        match evaluate context "a state variable's domain" domain |> Option.map Value.items with
        | Some items when items.Length > 0L ->
            Grids.regridded context name.Text domain.Span (kind, items)
            |> fun (own, points) -> own, Some points
        | other -> kind, other

    match values with
    | None -> None
    | Some _ when cells = Some None -> None
    | Some items when items.Length = 0L -> refuse $"`{name.Text}` has no possible value" "a range runs from low to high"
    | Some items when items.Length = 1L && kind.IsList && (Value.items items[0L]).IsRange ->
        let range = Types.show context.Labels 1 kind items[0L]
        refuse $"`{name.Text}` cannot be a whole range" $"drop the brackets: {range}"
    | Some _ when not (Types.isScalar kind) ->
        refuse
            $"`{name.Text}` cannot be {Types.describe kind}"
            "a domain is a range, a grid such as 0..1 by 0.1, {labels} or bool"
    | Some items when
        not items.IsRange
        && items.ToArray()
           |> Array.exists (fun value -> not (places.TryAdd(value.Bits, int64 places.Count)))
        ->
        refuse $"the domain of `{name.Text}` has a value twice" "remove the repeat"
    | Some items ->
        Some {
            Name = name
            CellType = kind
            Length = Option.flatten cells
            Domain = items
            Places = places
            FirstCell = 0
            IsSplit = false
        }

let read (variable: Variable) (span: Span) : Term =
    let run: Machine -> Value =
        match variable.Length with
        | None -> fun machine -> machine.Read variable.FirstCell
        | Some length ->
            fun machine ->
                machine.Spend(int64 length, span)
                Value.ofItems (Array.init length (fun i -> machine.Read(variable.FirstCell + i)))

    {
        leaf variable.Type span run with
            Variables = Set.singleton variable.Name.Text
            Form = Whole variable
    }

/// One element of an array, without making a list of them all.
let readElement (context: Context) (variable: Variable) (span: Span) (index: Term) : Term =
    let index = expect context Kind.Integer index
    let position, length = index.Run, int64 variable.Cells

    deferred context variable.CellType span [ read variable span; index ] (fun machine ->
        machine.Read(
            variable.FirstCell
            + int (Operators.checkIndex span (position machine).Bits length)
        ))
    |> withForm (Element(variable, index))

let outOfRange
    (labels: IReadOnlyList<string>)
    (variable: Variable)
    (element: int)
    (verb: string)
    (value: int64)
    hints
    : Fault =
    let shown = Types.show labels 1 variable.CellType (Value.ofInteger value)
    OutOfRange(variable.CellName element, verb, shown, domainText labels variable, hints)

let wrongLength (variable: Variable) (given: int64) : Fault =
    BadArgument
        $"""`{variable.Name.Text}` has {Numbers.Count(int64 variable.Cells, "element")}, but this list has {Numbers.Grouped given}"""

/// The built-in `time`, which is the state's last cell.
let readTime (context: Context) (span: Span) : Term =
    context.TimeUses.Add span

    context.Mentions.Add {
        Place = span
        Definition = span
        Meaning = lazy "time: the decisions made so far, from 0"
    }

    {
        leaf Kind.Integer span (fun machine -> machine.Read(machine.State.Length - 1)) with
            Variables = Set.singleton Timeline.Variable
            Form = Time
    }
