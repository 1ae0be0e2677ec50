namespace EcrmDsl.Language.Exploring

open System
open System.Collections.Generic
open System.Numerics
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// Where one cell of the state lies in a packed state, which holds its place in its domain.
[<NoEquality; NoComparison>]
type internal Field = {
    Variable: Variable
    Element: int
    Word: int
    Shift: int
    Mask: int64
}

/// How states are packed into words, and where things lie on a path:
/// the local names, the cost so far, the packed next state, and a bit for each cell that has been set.
[<Sealed>]
type internal Layout(model: TypedModel) =
    let fields =
        let place (word: int, used: int) (variable: Variable, element: int) =
            let bits = 64 - BitOperations.LeadingZeroCount(uint64 (variable.Domain.Length - 1L))
            let word, used = if used + bits > 63 then word + 1, 0 else word, used

            {
                Variable = variable
                Element = element
                Word = word
                Shift = used
                Mask = (1L <<< bits) - 1L
            },
            (word, used + bits)

        [|
            for variable in model.Variables do
                for element in 0 .. variable.Cells - 1 -> variable, element
        |]
        |> Array.mapFold place (0, 0)
        |> fst

    let clock = Array.last fields
    let words = clock.Word + 1
    let cost = model.Actions |> List.fold (fun most action -> max most action.Slots) 0

    member _.Model: TypedModel = model
    member val CanStop: bool = model.Actions |> List.exists (fun action -> stops action.AllSteps)

    /// How far each `cost` or `reward` has come: 1 once it was reached, and 2 once it was not 0.
    member val Paid: Collections.Concurrent.ConcurrentDictionary<Term, int ref> =
        Collections.Concurrent.ConcurrentDictionary()

    member _.Fields: Field[] = fields
    member _.Words: int = words
    member _.Cost: int = cost
    member _.Next: int = cost + 1
    member _.Assigned: int = cost + 1 + words
    member _.Width: int = cost + 1 + words + (fields.Length + 63) / 64

    /// Whether a packed state only stands for the end. That takes the one bit which no field has.
    member _.IsEnd(packed: ReadOnlySpan<int64>) : bool = packed[0] < 0L

    /// Turns the packed state at a place into the end. Only its time is kept, so that all ways to end agree.
    member _.End(packed: int64[], at: int) : unit =
        let time = packed[at + clock.Word] &&& (clock.Mask <<< clock.Shift)
        Array.Clear(packed, at, words)

        if model.IsTimed then
            packed[at + clock.Word] <- time

        packed[at] <- packed[at] ||| Int64.MinValue

    /// Moves the packed state at a place one step on, if it has a time.
    member _.Tick(packed: int64[], at: int) : unit =
        if model.IsTimed then
            packed[at + clock.Word] <- packed[at + clock.Word] + (1L <<< clock.Shift)

    member this.NewMachine() : Machine =
        Machine(model.Limits, fields.Length, this.Width, model.Temporaries)

    member _.Place(packed: ReadOnlySpan<int64>, cell: int) : int64 =
        (packed[fields[cell].Word] >>> fields[cell].Shift) &&& fields[cell].Mask

    member this.Unpack(packed: ReadOnlySpan<int64>, cells: int64[]) : unit =
        for cell in 0 .. fields.Length - 1 do
            cells[cell] <- fields[cell].Variable.Domain[this.Place(packed, cell)].Bits

    member _.Pack(cells: int64[]) : int64[] =
        let packed = Array.zeroCreate words

        for cell in 0 .. fields.Length - 1 do
            let field = fields[cell]
            packed[field.Word] <- packed[field.Word] ||| (field.Variable.Place cells[cell] <<< field.Shift)

        packed

    /// `row=4, col=0`
    member this.Name(cells: int64[]) : string = this.Name(cells, fun _ -> true)

    /// The same for only some variables.
    member _.Name(cells: int64[], isShown: Variable -> bool) : string =
        let name = Text.StringBuilder 64

        for cell in 0 .. fields.Length - 1 do
            let variable, element = fields[cell].Variable, fields[cell].Element

            if isShown variable then
                if name.Length > 0 then
                    name.Append ", " |> ignore

                if element = 0 then
                    name.Append(variable.Name.Text).Append(if variable.Length.IsSome then "=[" else "=")
                    |> ignore

                name.Append(Types.show model.Labels Int32.MaxValue variable.CellType (Value.ofInteger cells[cell]))
                |> ignore

                if variable.Length.IsSome && element = variable.Cells - 1 then
                    name.Append ']' |> ignore

        name.ToString()

    /// The variables by name, as `Types.plain` gives their values.
    member _.Plain(cells: int64[]) : Dictionary<string, obj> =
        let named = Dictionary()

        for variable in model.Variables do
            let own =
                Array.init variable.Cells (fun i -> Value.ofInteger cells[variable.FirstCell + i])

            let whole = if variable.Length.IsSome then Value.ofItems own else own[0]

            named.TryAdd(variable.Name.Text, Types.plain model.Labels variable.Type whole)
            |> ignore

        named

    /// A state as a rule in the caller's code sees it.
    member this.Seen(cells: int64[]) : Sources.SeenState =
        Sources.SeenState(this.Name cells, this.Plain cells)

    /// The cells as columns. Integers keep their values; labels and bools are numbered by their place.
    member _.Columns: StateVariable[] = [|
        for field in fields ->
            let variable = field.Variable
            let name, last = variable.CellName field.Element, variable.Domain.Length - 1L

            if variable.Domain.IsRange then
                StateVariable(
                    name,
                    variable.Domain[0L].Bits,
                    variable.Domain[last].Bits,
                    null,
                    IsGrid = variable.TakesReals
                )
            else
                StateVariable(
                    name,
                    0L,
                    last,
                    variable.Domain.ToArray()
                    |> Array.map (Types.show model.Labels 1 variable.CellType),
                    IsGrid = variable.TakesReals
                )
    |]

    member _.ColumnValue(cell: int, place: int64) : int64 =
        let domain = fields[cell].Variable.Domain
        if domain.IsRange then domain[place].Bits else place

    member this.ColumnValue(packed: ReadOnlySpan<int64>, cell: int) : int64 =
        this.ColumnValue(cell, this.Place(packed, cell))
