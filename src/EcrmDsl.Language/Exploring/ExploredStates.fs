namespace EcrmDsl.Language.Exploring

open System
open EcrmDsl.Factored
open EcrmDsl.Numerics
open EcrmDsl.Processes

/// The states that a model's start reaches, with the program that found them. `choiceOf` takes the number of an action's name.
[<AbstractClass>]
type internal ExploredStates(program: Program, choiceOf: int -> Choice) =
    inherit StateSpace()
    let layout = program.Layout
    let columns = layout.Columns

    /// A state as actions take it, in a new array.
    abstract Packed: state: int -> int64[]

    /// Writes a state's cells, as terms read them.
    abstract Read: state: int * cells: int64[] -> unit

    member _.Program: Program = program
    member _.Choice(action: int) : Choice = choiceOf action

    override _.Variables = columns

    override this.Name(state) =
        let cells = Array.zeroCreate columns.Length
        layout.Unpack(ReadOnlySpan(this.Packed state), cells)

        if not (this.IsEnd state) then
            layout.Name cells
        elif layout.Model.IsTimed then
            $"{StateSpace.Ended}, {Timeline.Variable}={string (Array.last cells)}"
        else
            StateSpace.Ended

/// Those of a listed model.
[<Sealed>]
type internal PackedStates(program: Program, choiceOf: int -> Choice, table: KeyTable) =
    inherit ExploredStates(program, choiceOf)
    let layout = program.Layout
    override _.Count = table.Count
    override _.Packed(state) = table[state].ToArray()
    override _.Read(state, cells) = layout.Unpack(table[state], cells)
    override _.IsEnd(state) = layout.IsEnd table[state]

    override _.Value(state, variable) =
        layout.ColumnValue(table[state], variable)

/// Those of a factored one.
[<Sealed>]
type internal AddressedStates(program: Program, choiceOf: int -> Choice, factored: FactoredProcess) =
    inherit ExploredStates(program, choiceOf)
    let layout = program.Layout
    let box = factored.Network.Box

    /// The end has the first place of every cell, but its own time.
    let place (state: int) (cell: int) =
        let numbering = factored.Numbering.Value

        if cell < box.Cells.Length then
            int64 (box.Place(numbering.Addresses[state], cell))
        else
            int64 (numbering.TimeOf state)

    override _.Count = int factored.Census.Sizes.States + factored.EndCount

    override _.IsEnd(state) =
        factored.Numbering.Value.Addresses[state] = box.Size

    override _.Value(state, variable) =
        layout.ColumnValue(variable, place state variable)

    override _.Read(state, cells) =
        let numbering = factored.Numbering.Value
        let mutable rest = numbering.Addresses[state]

        for cell in box.Cells.Length - 1 .. -1 .. 0 do
            let struct (higher, own) = Math.DivRem(rest, box.Cells[cell].Size)
            cells[cell] <- layout.Fields[cell].Variable.Domain[int64 own].Bits
            rest <- higher

        if layout.Model.IsTimed then
            cells[box.Cells.Length] <- int64 (numbering.TimeOf state)

    override _.InOrder() = factored.Numbering.Value.ByAddress()

    override this.Packed(state) =
        let packed = Array.zeroCreate layout.Words

        for cell in 0 .. layout.Fields.Length - 1 do
            let field = layout.Fields[cell]
            packed[field.Word] <- packed[field.Word] ||| (place state cell <<< field.Shift)

        if this.IsEnd state then
            layout.End(packed, 0)

        packed
