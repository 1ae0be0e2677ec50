namespace EcrmDsl.Language.Values

open System.Collections.Concurrent
open System.Threading

/// Gives each sequence of observed values a number, so that a path can hold it in one slot. Number 0 is the empty one. Any thread may use it.
[<Sealed>]
type internal Observations() =
    let numbers = ConcurrentDictionary<struct (int64 * string), int64>()
    let texts = ConcurrentDictionary<int64, string>()
    let mutable count = 0L

    member _.Text(number: int64) : string =
        if number = 0L then "" else texts[number]

    /// The number of a sequence with one more value.
    member this.Extend(before: int64, value: string) : int64 =
        match numbers.TryGetValue(struct (before, value)) with
        | true, number -> number
        | _ ->
            let fresh = Interlocked.Increment &count

            texts[fresh] <-
                if before = 0L then
                    value
                else
                    $"{this.Text before}; {value}"

            numbers.GetOrAdd(struct (before, value), fresh)
