namespace EcrmDsl.Language.Columns

open System.Collections.Generic
open EcrmDsl.Batches
open EcrmDsl.Language.Values
open EcrmDsl.Language.Columns.Operands

/// Draws in the lanes of a batch. Each place in a program has a site of its own, from `first` on.
[<Sealed>]
type internal Drawer(code: Assembler, batch: Batch, first: int64) =
    /// What a chance, and a search in a law, cost beside a sum of two columns.
    static let ofChance, ofSearch = 10.0, 15.0

    let mutable site = first

    /// It changes with each turn of a loop that is not unrolled, so that each turn has other chances.
    member val Turn: int64 = 0L with get, set

    /// The next draw has the first site again, so that the actions of a model share their chances.
    member _.Restart() : unit = site <- first

    /// A number from 0 up to 1 for each lane.
    member this.Chances() : Column =
        let own, result = site, Batch.Column()
        site <- site + 1L
        code.Emit(ofChance, fun () -> batch.Chances(own + this.Turn, result))
        { Data = result; Low = 0.0; High = 1.0 }

    member this.From(mask: Column, kind: Kind, law: Operand) : Operand =
        let chances = this.Chances()

        match law with
        | Fixed only -> this.FromTable(kind, chances, code.Constant 0.0, [| only |])
        | Table(index, laws) -> this.FromTable(kind, chances, index, laws)
        | _ ->
            let read, values = reader law, Array.zeroCreate Batch.Lanes

            let draw (lane: int) =
                let own = Value.distribution (read lane)
                values[lane] <- own.Values[own.At chances.Data[lane]]

            code.EachLane(mask, 100.0, draw)
            Boxed values

    /// A small integer is drawn as itself, and any other value as its place among those that can come.
    member private _.FromTable(kind: Kind, chances: Column, index: Column, laws: Value[]) : Operand =
        let distributions = Array.map Value.distribution laws
        let values = distributions |> Array.collect _.Values |> Array.distinct

        let places =
            Dictionary(values |> Seq.mapi (fun place value -> KeyValuePair(value, float place)))

        let isPlain =
            kind.IsInteger
            && values |> Array.forall (fun value -> abs (float value.Bits) < LargestWhole)

        let outcome (value: Value) =
            if isPlain then float value.Bits else places[value]

        let table =
            LawTable [|
                for law in distributions -> struct (Array.map outcome law.Values, law.Probabilities)
            |]

        let drawn = {
            Data = Batch.Column()
            Low = values |> Seq.map outcome |> Seq.min
            High = values |> Seq.map outcome |> Seq.max
        }

        if values.Length = 1 then
            Fixed values[0]
        else
            code.Emit(ofSearch, fun () -> table.Draw(chances.Data, index.Data, index.Low, drawn.Data))
            if isPlain then Wholes drawn else Table(drawn, values)
