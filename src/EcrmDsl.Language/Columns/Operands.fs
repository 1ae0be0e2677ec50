/// What a term comes to for all lanes of a batch.
module internal EcrmDsl.Language.Columns.Operands

open EcrmDsl.Language.Values

/// A number for each lane. Integers, bools and labels are whole numbers. In the lanes that use it, it lies within its bounds.
[<ReferenceEquality>]
type Column = {
    Data: float[]
    Low: float
    High: float
} with

    /// How many whole numbers it can be.
    member this.Size: float = this.High - this.Low + 1.0

[<ReferenceEquality>]
type Operand =
    /// The same in all lanes.
    | Fixed of Value
    | Wholes of Column
    | Reals of Column
    /// A function of a whole number: the first entry is for its low bound.
    | Table of Column * Value[]
    /// Any value for each lane.
    | Boxed of Value[]
    /// A list of a known length.
    | Row of Operand[]

/// Beyond this, a column cannot hold every integer.
[<Literal>]
let LargestWhole = 9007199254740992.0

let numberOf (isReal: bool) (value: Value) : float =
    if isReal then value.Real else float value.Bits

/// Gives an operand's value in a lane.
let rec reader (operand: Operand) : int -> Value =
    match operand with
    | Fixed value -> fun _ -> value
    | Wholes { Data = data } -> fun lane -> Value.ofInteger (int64 data[lane])
    | Reals { Data = data } -> fun lane -> Value.ofReal data[lane]
    | Table(index, values) -> fun lane -> values[int (index.Data[lane] - index.Low)]
    | Boxed values -> fun lane -> values[lane]
    | Row items ->
        let readers = Array.map reader items
        fun lane -> Value.ofItems (readers |> Array.map (fun read -> read lane))

/// The whole columns that some operands are functions of, each once; None if they depend on more.
let axesOf (operands: Operand seq) : Column list option =
    let rec own (operand: Operand) =
        match operand with
        | Fixed _ -> []
        | Wholes column
        | Table(column, _) -> [ Some column ]
        | Reals _
        | Boxed _ -> [ None ]
        | Row items -> List.collect own (List.ofArray items)

    let found = operands |> Seq.collect own |> List.ofSeq

    let narrowest (_, same: Column list) = {
        same.Head with
            Low = same |> List.map _.Low |> List.max
            High = same |> List.map _.High |> List.min
    }

    if List.contains None found then
        None
    else
        found
        |> List.choose id
        |> List.groupBy (fun column ->
            found
            |> List.findIndex (fun other -> obj.ReferenceEquals(other.Value.Data, column.Data)))
        |> List.map narrowest
        |> Some

/// The same function of other data.
let rec over (dataOf: float[] -> float[]) (operand: Operand) : Operand =
    match operand with
    | Wholes column ->
        Wholes {
            column with
                Data = dataOf column.Data
        }
    | Table(column, values) ->
        Table(
            {
                column with
                    Data = dataOf column.Data
            },
            values
        )
    | Row items -> Row(Array.map (over dataOf) items)
    | Fixed _
    | Reals _
    | Boxed _ -> operand
