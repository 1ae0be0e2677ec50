namespace EcrmDsl.FSharp.Modelling

open System
open System.Collections
open System.Globalization
open EcrmDsl
open EcrmDsl.Diagnostics

/// A value of a file's parameter, state variable or argument.
[<RequireQualifiedAccess>]
type Datum =
    | Int of int64
    | Real of float
    | Bool of bool
    /// A label, or anything else as the language writes it.
    | Label of string
    | Text of string
    | List of Datum list

    /// As the language writes it.
    override this.ToString() : string =
        match this with
        | Int whole -> Numbers.Whole whole
        | Real real -> Numbers.Short(real, 15)
        | Bool truth -> if truth then "true" else "false"
        | Label label -> label
        | Text text -> "\"" + text.Replace("\\", "\\\\").Replace("\"", "\\\"") + "\""
        | List items -> "[" + String.concat ", " (List.map string items) + "]"

module internal Data =
    /// A string is a label.
    let rec ofObject (value: obj) : Datum =
        match value with
        | :? Datum as datum -> datum
        | :? int as whole -> Datum.Int(int64 whole)
        | :? int64 as whole -> Datum.Int whole
        | :? float as real -> Datum.Real real
        | :? bool as truth -> Datum.Bool truth
        | :? string as label -> Datum.Label label
        | :? IEnumerable as items -> Datum.List [ for item in items -> ofObject item ]
        | _ -> invalidArg (nameof value) "A value is an int, a float, a bool, a string, a Datum, or a list of those."

    /// From a state's or an action's name in a file of data, which has no types.
    let ofText (text: string) : Datum =
        match Int64.TryParse(text, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture), text with
        | (true, whole), _ when Numbers.Whole whole = text -> Datum.Int whole
        | _, "true" -> Datum.Bool true
        | _, "false" -> Datum.Bool false
        | _ -> Datum.Label text

    /// With all the digits of a real, and a point if it is whole, so that it stays a real.
    let rec exact (datum: Datum) : string =
        match datum with
        | Datum.Real real when Double.IsInteger real && abs real < 1e15 -> Numbers.Whole(int64 real) + ".0"
        | Datum.Real real -> Numbers.Exact real
        | Datum.List items -> "[" + String.concat ", " (List.map exact items) + "]"
        | other -> string other

    let private convert (wanted: Type) (datum: Datum) : obj option =
        let all (read: Datum -> 'Item option) (items: Datum list) =
            let found = List.choose read items

            if found.Length = items.Length then
                Some(box found)
            else
                None

        let whole (own: Datum) =
            match own with
            | Datum.Int value when abs value <= int64 Int32.MaxValue -> Some(int value)
            | _ -> None

        let real (own: Datum) =
            match own with
            | Datum.Int value -> Some(float value)
            | Datum.Real value -> Some value
            | _ -> None

        let truth (own: Datum) =
            match own with
            | Datum.Bool value -> Some value
            | _ -> None

        let text (own: Datum) =
            match own with
            | Datum.Label value
            | Datum.Text value -> Some value
            | _ -> None

        match datum with
        | _ when wanted = typeof<Datum> || wanted = typeof<obj> -> Some(box datum)
        | _ when wanted = typeof<int> -> Option.map box (whole datum)
        | _ when wanted = typeof<float> -> Option.map box (real datum)
        | _ when wanted = typeof<bool> -> Option.map box (truth datum)
        | _ when wanted = typeof<string> -> Option.map box (text datum)
        | Datum.Int value when wanted = typeof<int64> -> Some(box value)
        | Datum.List items when wanted = typeof<int list> -> all whole items
        | Datum.List items when wanted = typeof<float list> -> all real items
        | Datum.List items when wanted = typeof<bool list> -> all truth items
        | Datum.List items when wanted = typeof<string list> -> all text items
        | _ -> None

    /// `owner` is the state or the action that has these.
    let read<'T> (owner: string) (values: (string * Datum) list) (name: string) : 'T =
        match values |> List.tryFind (fun (own, _) -> UnicodeForms.Same(own, name)) with
        | None ->
            let known =
                if values.IsEmpty then
                    "it has no parts"
                else
                    "it has " + String.concat ", " (List.map fst values)

            raise (EcrmException("E201", $"`{owner}` has no `{name}`", [| known |]))
        | Some(_, datum) ->
            match convert typeof<'T> datum with
            | Some value -> unbox value
            | None ->
                let hint =
                    "read it as an int, a float, a bool, a string, a list of one of those, or a Datum"

                raise (EcrmException("E204", $"`{name}` is {datum}, which is no {typeof<'T>.Name}", [| hint |]))

/// A state of a file's model. Two are equal if their names are.
[<Sealed; StructuredFormatDisplay("{Name}")>]
type State internal (name: string, variables: Lazy<(string * Datum) list>) =
    /// The state with these values, as in `State.Of("stock", 3)`. A string is a label.
    static member Of([<ParamArray>] variables: (string * obj)[]) : State =
        let own = [ for variable, value in variables -> variable, Data.ofObject value ]
        State(String.concat ", " [ for variable, value in own -> $"{variable}={value}" ], Lazy<_> own)

    /// The same for a model with one variable.
    static member Of(variable: string, value: obj) : State = State.Of [| variable, value |]

    /// As the tool prints it.
    member _.Name: string = name

    /// In the model's order. The state that only stands for the end has none.
    member _.Variables: (string * Datum) list = variables.Value

    /// One variable, as the type that is needed. Raises an EcrmException if there is none of that name, or it has another type.
    member _.Get<'T>(variable: string) : 'T =
        Data.read<'T> name variables.Value variable

    /// `state?stock` is `state.Get "stock"`.
    static member (?)(state: State, variable: string) : 'T = state.Get<'T> variable

    override _.ToString() : string = name
    override _.GetHashCode() : int = name.GetHashCode()

    override _.Equals(other: obj) : bool =
        match other with
        | :? State as that -> that.Name = name
        | _ -> false

/// An action of a file's model, with its arguments. Two are equal if they are written alike.
[<Sealed; StructuredFormatDisplay("{Text}")>]
type Act internal (text: string, name: string, arguments: (string * Datum) list) =
    /// The action with these arguments, as in `Act.Of("order", 5)`. A string is a label.
    static member Of(name: string, [<ParamArray>] arguments: obj[]) : Act =
        let own = [
            for index, value in Seq.indexed arguments -> string index, Data.ofObject value
        ]

        let listed = String.concat ", " [ for _, value in own -> string value ]
        Act((if own.IsEmpty then name else $"{name}({listed})"), name, own)

    /// As the tool prints it: `order(5)`.
    member _.Text: string = text

    /// Without its arguments: `order`.
    member _.Name: string = name

    /// In the model's order.
    member _.Arguments: (string * Datum) list = arguments

    /// One argument, as the type that is needed. Raises an EcrmException if there is none of that name, or it has another type.
    member _.Get<'T>(argument: string) : 'T = Data.read<'T> text arguments argument

    /// `act?amount` is `act.Get "amount"`.
    static member (?)(act: Act, argument: string) : 'T = act.Get<'T> argument

    override _.ToString() : string = text
    override _.GetHashCode() : int = text.GetHashCode()

    override _.Equals(other: obj) : bool =
        match other with
        | :? Act as that -> that.Text = text
        | _ -> false

/// The values that a parameter may take.
[<RequireQualifiedAccess>]
type Latitude =
    | Between of low: float * high: float
    | OneOf of Datum list

/// A `param` of a file, with any value that is set for it.
type Parameter = {
    Name: string
    Value: Datum
    Range: Latitude option
}

/// A state variable of a file.
[<NoEquality; NoComparison>]
type Variable = {
    Name: string
    /// The number of its elements, if it is an array.
    Length: int option
    /// The values of the variable, or of each element.
    Domain: Datum seq
}
