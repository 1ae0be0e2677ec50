namespace EcrmDsl.Language.Exploring

open System
open EcrmDsl.Factored
open EcrmDsl.Numerics
open EcrmDsl.Processes

/// The states that a model's start reaches.
[<AbstractClass>]
type internal ExploredStates(layout: Layout) =
    inherit StateSpace()
    let columns = layout.Columns

    /// A state as actions take it, in a new array.
    abstract Packed: state: int -> int64[]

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
type internal PackedStates(layout: Layout, table: KeyTable) =
    inherit ExploredStates(layout)
    override _.Count = table.Count
    override _.Packed(state) = table[state].ToArray()
    override _.IsEnd(state) = layout.IsEnd table[state]

    override _.Value(state, variable) =
        layout.ColumnValue(table[state], variable)

/// Those of a factored one.
[<Sealed>]
type internal AddressedStates(layout: Layout, factored: FactoredProcess) =
    inherit ExploredStates(layout)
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

    override _.InOrder() = factored.Numbering.Value.ByAddress()

    override this.Packed(state) =
        let packed = Array.zeroCreate layout.Words

        for cell in 0 .. layout.Fields.Length - 1 do
            let field = layout.Fields[cell]
            packed[field.Word] <- packed[field.Word] ||| (place state cell <<< field.Shift)

        if this.IsEnd state then
            layout.End(packed, 0)

        packed
