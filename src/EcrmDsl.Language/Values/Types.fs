/// How types combine, and how types and values are written.
module internal EcrmDsl.Language.Values.Types

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics

/// Whether a value lives in its bits alone.
let isScalar (kind: Kind) : bool =
    kind.IsInteger || kind.IsReal || kind.IsBool || kind.IsLabel

/// The narrowest type that both fit in.
let rec common (a: Kind) (b: Kind) : Kind option =
    match a, b with
    | Kind.Unknown, other
    | other, Kind.Unknown -> Some other
    | Kind.Integer, Kind.Real
    | Kind.Real, Kind.Integer -> Some Kind.Real
    | Kind.Label these, Kind.Label those -> Some(Kind.Label(Set.union these those))
    | Kind.List these, Kind.List those -> common these those |> Option.map Kind.List
    | Kind.Distribution these, Kind.Distribution those -> common these those |> Option.map Kind.Distribution
    | Kind.Lookup(theseKeys, these), Kind.Lookup(thoseKeys, those) ->
        Option.map2 (fun key value -> Kind.Lookup(key, value)) (common theseKeys thoseKeys) (common these those)
    | Kind.Action, Kind.Distribution Kind.Action
    | Kind.Distribution Kind.Action, Kind.Action -> Some(Kind.Distribution Kind.Action)
    | _ -> if a = b then Some a else None

let rec private noun (kind: Kind) : string * string =
    match kind with
    | Kind.Integer -> "an integer", "integers"
    | Kind.Real -> "a number", "numbers"
    | Kind.Bool -> "a bool", "bools"
    | Kind.Label labels when labels.Count = 1 -> $"the label `{labels.MinimumElement}`", "labels"
    | Kind.Label labels -> "one of {" + String.concat ", " labels + "}", "labels"
    | Kind.Text -> "a string", "strings"
    | Kind.List Kind.Unknown -> "a list", "lists"
    | Kind.List element -> "a list of " + snd (noun element), "lists"
    | Kind.Lookup(_, value) -> "a lookup of " + snd (noun value), "lookups"
    | Kind.Distribution Kind.Unknown -> "a distribution", "distributions"
    | Kind.Distribution element -> "a distribution of " + snd (noun element), "distributions"
    | Kind.Action -> "an action", "actions"
    | Kind.Record table -> $"a row of {table.Path}", $"rows of {table.Path}"
    | Kind.Unknown -> "a value", "values"

let describe (kind: Kind) : string = fst (noun kind)

/// A value as the language writes it, with at most `most` elements of each list. Labels are indices into `labels`.
let rec show (labels: IReadOnlyList<string>) (most: int) (kind: Kind) (value: Value) : string =
    let listed (count: int64) (element: int -> string) =
        String.concat ", " (Seq.init (int (min count (int64 most))) element)
        + (if count > int64 most then ", ..." else "")

    match kind with
    | Kind.Integer -> Numbers.Whole value.Bits
    | Kind.Real -> Numbers.Short(value.Real, 15)
    | Kind.Bool -> if value.IsTrue then "true" else "false"
    | Kind.Label _ -> labels[int value.Bits]
    | Kind.Text -> "\"" + (Value.text value).Replace("\\", "\\\\").Replace("\"", "\\\"") + "\""
    | Kind.Action -> Value.text value
    | Kind.Record table ->
        defaultArg (Option.ofObj (table.Name(int value.Bits))) $"row {Numbers.Whole(value.Bits + 1L)}"
    | Kind.Unknown -> "?"
    | Kind.List element ->
        let items = Value.items value

        if items.IsRange && items.Length > 0L && not element.IsRecord then
            Numbers.Whole items[0L].Bits
            + ".."
            + Numbers.Whole items[items.Length - 1L].Bits
        elif items.Step <> 0.0 && items.Length > 1L then
            $"{show labels 1 element items[0L]}..{show labels 1 element items[items.Length - 1L]} by {Numbers.Short(items.Step, 15)}"
        else
            "["
            + listed items.Length (fun i -> show labels most element items[int64 i])
            + "]"
    | Kind.Lookup(key, element) ->
        let lookup = Value.lookup value

        "["
        + listed lookup.Keys.LongLength (fun i ->
            show labels most key lookup.Keys[i]
            + ": "
            + show labels most element lookup.Values[i])
        + "]"
    | Kind.Distribution element ->
        let distribution = Value.distribution value

        let entry (i: int) =
            show labels most element distribution.Values[i]
            + ": "
            + Numbers.Short(distribution.Probabilities[i], 6)

        "{" + listed (int64 distribution.Values.Length) entry + "}"

/// A choice as it is written: `wait`, `run(2, true)`.
let choiceName (labels: IReadOnlyList<string>) (action: string) (kinds: Kind[]) (arguments: Value[]) : string =
    if kinds.Length = 0 then
        action
    else
        action
        + "("
        + String.concat ", " (Array.map2 (show labels System.Int32.MaxValue) kinds arguments)
        + ")"

/// A value for a program: an int64, a float, a bool, a string, or an array of those. Anything else is its text.
let rec plain (labels: IReadOnlyList<string>) (kind: Kind) (value: Value) : obj =
    match kind with
    | Kind.Integer -> box value.Bits
    | Kind.Real -> box value.Real
    | Kind.Bool -> box value.IsTrue
    | Kind.Text -> box (Value.text value)
    | Kind.List element -> box ((Value.items value).ToArray() |> Array.map (plain labels element))
    | _ -> box (show labels System.Int32.MaxValue kind value)
