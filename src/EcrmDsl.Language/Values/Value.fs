namespace EcrmDsl.Language.Values

open System
open System.Collections.Generic

[<RequireQualifiedAccess>]
type internal Kind =
    | Integer
    | Real
    | Bool
    /// The labels that the value can be.
    | Label of Set<string>
    | Text
    | List of Kind
    | Lookup of key: Kind * value: Kind
    | Distribution of Kind
    | Action
    /// A row of this table, whose number is in the value's bits.
    | Record of EcrmDsl.Formats.Tables.DataRows
    /// The type of a mistake already reported, and of an empty list's elements. It fits everywhere.
    | Unknown

/// A value at run time; its type is known from checking. Integers, reals, bools and labels live in Bits alone.
[<Struct; CustomEquality; NoComparison>]
type internal Value =
    val Bits: int64
    val Ref: obj
    new(bits: int64, reference: obj) = { Bits = bits; Ref = reference }
    member this.Real: float = BitConverter.Int64BitsToDouble this.Bits
    member this.IsTrue: bool = this.Bits <> 0L

    member this.Same(other: Value) : bool =
        this.Bits = other.Bits && Object.Equals(this.Ref, other.Ref)

    override this.Equals(other: obj) : bool =
        match other with
        | :? Value as value -> this.Same value
        | _ -> false

    override this.GetHashCode() : int =
        HashCode.Combine(int this.Bits, int (this.Bits >>> 32), this.Ref)

    interface IEquatable<Value> with
        member this.Equals(other: Value) : bool = this.Same other

/// A list. A range keeps only its ends, however long it is.
[<Sealed>]
type internal Items private (first: int64, length: int64, elements: Value[]) =
    let mutable hash = 0
    let mutable size = 0L

    new(elements: Value[]) = Items(0L, int64 elements.Length, elements)
    new(first: int64, length: int64) = Items(first, length, null)
    member _.Length: int64 = length
    member _.IsRange: bool = isNull elements

    /// The spacing of a grid, which is a list written with `by`; else 0.
    member val Step: float = 0.0 with get, set

    /// The elements held, those of inner lists too: what comparing or printing it can cost.
    member _.Size: int64 =
        let sizeOf (element: Value) =
            match element.Ref with
            | :? Items as inner -> 1L + inner.Size
            | _ -> 1L

        if size = 0L && not (isNull elements) then
            size <- Array.sumBy sizeOf elements

        size

    member _.Item
        with get (index: int64): Value =
            if isNull elements then
                Value(first + index, null)
            else
                elements[int index]

    member _.Contains(value: Value) : bool =
        if isNull elements then
            value.Bits >= first && uint64 (value.Bits - first) < uint64 length
        else
            Array.contains value elements

    member this.ToArray() : Value[] =
        if isNull elements then
            Array.init (int length) (fun i -> this[int64 i])
        else
            elements

    override this.Equals(other: obj) : bool =
        match other with
        | :? Items as that when that.Length <> length -> false
        | :? Items as that when that.IsRange && this.IsRange -> length = 0L || that[0L].Bits = first
        | :? Items as that -> Array.forall2 (fun (a: Value) b -> a.Same b) (this.ToArray()) (that.ToArray())
        | _ -> false

    /// Equal lists hash alike, but a range is hashed by its ends: that can only cost a merge of two paths.
    override _.GetHashCode() : int =
        if isNull elements then
            HashCode.Combine(first, length)
        else
            if hash = 0 then
                hash <- elements |> Array.fold (fun hash element -> 31 * hash + element.GetHashCode()) 1

            hash

/// Values by their distinct keys.
[<Sealed>]
type internal Lookup(keys: Value[], values: Value[]) =
    let places =
        lazy (Dictionary(keys |> Seq.mapi (fun place key -> KeyValuePair(key, place))))

    let contents = Items(Array.append keys values)

    member _.Keys: Value[] = keys
    member _.Values: Value[] = values
    member _.Contents: Items = contents

    /// A key's place, or −1.
    member _.Find(key: Value) : int = places.Value.GetValueOrDefault(key, -1)

    override _.Equals(other: obj) : bool =
        match other with
        | :? Lookup as that -> contents.Equals that.Contents
        | _ -> false

    override _.GetHashCode() : int = contents.GetHashCode()

/// Distinct values, each with a positive probability.
[<Sealed>]
type internal Distribution(values: Value[], probabilities: float[]) =
    member _.Values: Value[] = values
    member _.Probabilities: float[] = probabilities

    /// The place of the value that a chance from 0 up to 1 picks.
    member _.At(chance: float) : int =
        let mutable left = chance
        let mutable picked = 0

        while picked < values.Length - 1 && left >= probabilities[picked] do
            left <- left - probabilities[picked]
            picked <- picked + 1

        picked

    /// Adds up equal values, drops impossible ones, and divides by the total weight.
    static member Of(weighted: seq<struct (Value * float)>) : Distribution =
        let places = Dictionary<Value, int>()
        let values = ResizeArray<Value>()
        let weights = ResizeArray<float>()
        let mutable total = 0.0

        for value, weight in weighted do
            total <- total + weight

            if weight > 0.0 then
                if places.TryAdd(value, values.Count) then
                    values.Add value
                    weights.Add weight
                else
                    weights[places[value]] <- weights[places[value]] + weight

        let probabilities = weights.ToArray()

        for i in 0 .. probabilities.Length - 1 do
            probabilities[i] <- probabilities[i] / total

        Distribution(values.ToArray(), probabilities)

    override _.Equals(other: obj) : bool =
        match other with
        | :? Distribution as that -> Items(values).Equals(Items that.Values) && probabilities = that.Probabilities
        | _ -> false

    override _.GetHashCode() : int =
        HashCode.Combine(Items values, Array.tryHead probabilities)

module internal Value =
    let ofInteger (value: int64) : Value = Value(value, null)

    /// Adding 0 turns −0 into 0, so that equal reals have equal bits.
    let ofReal (value: float) : Value =
        Value(BitConverter.DoubleToInt64Bits(value + 0.0), null)

    let ofBool (value: bool) : Value = Value((if value then 1L else 0L), null)

    let ofText (value: string) : Value = Value(0L, value)

    let ofItems (elements: Value[]) : Value = Value(0L, Items elements)

    let ofLookup (lookup: Lookup) : Value = Value(0L, lookup)

    let lookup (value: Value) : Lookup = value.Ref :?> Lookup

    let ofDistribution (distribution: Distribution) : Value = Value(0L, distribution)

    let items (value: Value) : Items = value.Ref :?> Items

    let text (value: Value) : string = value.Ref :?> string

    let distribution (value: Value) : Distribution = value.Ref :?> Distribution
