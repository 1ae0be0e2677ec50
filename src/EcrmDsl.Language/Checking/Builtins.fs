/// The built-in functions on numbers and lists: for each, its type rule and its meaning.
module internal EcrmDsl.Language.Checking.Builtins

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<NoEquality; NoComparison>]
type Builtin = {
    Name: string
    /// How it is called and what it gives, for editors and the REPL.
    Help: string
    Least: int
    Most: int
    /// Whether it takes this many arguments.
    Takes: int -> bool
    Check: Context -> Span -> Term list -> Term
}

let builtin (help: string) (arguments: int) (check: Context -> Span -> Term list -> Term) : Builtin = {
    Name = help.Substring(0, help.IndexOf '(')
    Help = help
    Least = arguments
    Most = arguments
    Takes = (=) arguments
    Check = check
}

let private ofReal (help: string) (need: string) (holds: float -> bool) (f: float -> float) : Builtin =
    builtin help 1 (fun context span arguments ->
        map context Kind.Real span (expect context Kind.Real arguments.Head) (fun _ x ->
            if holds x.Real then
                Operators.finite span (f x.Real)
            else
                Faults.fail span (BadArgument $"the argument is {Numbers.Short x.Real}, but must be {need}")))

let private rounding (help: string) (f: float -> float) : Builtin =
    builtin help 1 (fun context span arguments ->
        if arguments.Head.Type.IsInteger then
            { arguments.Head with Span = span }
        else
            map context Kind.Integer span (expect context Kind.Real arguments.Head) (fun _ x ->
                if abs x.Real < 9.2e18 then
                    Value.ofInteger (int64 (f x.Real))
                else
                    Operators.overflow span))

let private isBelow (isReal: bool) (a: Value) (b: Value) : bool =
    if isReal then a.Real < b.Real else a.Bits < b.Bits

let private numberList (context: Context) (term: Term) : Kind * Term =
    match expectList context term with
    | (Kind.Integer | Kind.Real | Kind.Unknown), _ as list -> list
    | _ -> Kind.Unknown, wrongType context "a list of numbers" term

/// Folds the elements of a list from the first on.
let private reduce
    (context: Context)
    (kind: Kind)
    (span: Span)
    (list: Term)
    (operation: Operation, ofEmpty: unit -> Value)
    step
    : Term =
    let step = OptimizedClosures.FSharpFunc<Value, Value, Value>.Adapt step

    map context kind span list (fun machine list ->
        let items = Value.items list
        machine.Spend(items.Length, span)
        let mutable result = if items.Length = 0L then ofEmpty () else items[0L]

        for i in 1L .. items.Length - 1L do
            result <- step.Invoke(result, items[i])

        result)
    |> withForm (Reduced(list, ofEmpty, (fun a b -> step.Invoke(a, b)), operation))

let private extreme (help: string) (least: bool) : Builtin =
    let operation = if least then Operation.Least else Operation.Greatest

    let check (context: Context) (span: Span) (arguments: Term list) =
        match arguments with
        | [ list ] ->
            let kind, list = numberList context list

            let ofEmpty () =
                Faults.fail span (BadArgument "an empty list has no least or greatest value")

            reduce context kind span list (operation, ofEmpty) (fun a b ->
                if isBelow kind.IsReal a b = least then a else b)
        | _ ->
            arguments
            |> List.reduce (fun left right ->
                let kind, both = Operators.numbers context left right
                let isReal = kind.IsReal

                Operators.combine context kind span both (fun a b -> if isBelow isReal a b = least then a else b)
                |> applying operation)

    {
        builtin help 1 check with
            Most = Int32.MaxValue
            Takes = fun count -> count >= 1
    }

/// The first place of the extreme: an index of a list, or a key of a lookup.
let private placeOfExtreme (help: string) (least: bool) : Builtin =
    builtin help 1 (fun context span arguments ->
        let place (machine: Machine) (isReal: bool) (items: Items) =
            machine.Spend(items.Length, span)

            if items.Length = 0L then
                Faults.fail span (BadArgument "an empty list has no least or greatest value")

            let mutable best = 0L

            for i in 1L .. items.Length - 1L do
                if
                    (if least then
                         isBelow isReal items[i] items[best]
                     else
                         isBelow isReal items[best] items[i])
                then
                    best <- i

            best

        match arguments.Head.Type with
        | Kind.Lookup(key, (Kind.Integer | Kind.Real as element)) ->
            map context key span arguments.Head (fun machine value ->
                let lookup = Value.lookup value
                lookup.Keys[int (place machine element.IsReal (Items lookup.Values))])
        | Kind.Unknown -> unknown span
        | _ ->
            let kind, list = numberList context arguments.Head

            map context Kind.Integer span list (fun machine items ->
                Value.ofInteger (place machine kind.IsReal (Value.items items))))

let private sorted (context: Context) (span: Span) (arguments: Term list) : Term =
    let kind, list = numberList context arguments.Head

    map context list.Type span list (fun machine value ->
        let items = Value.items value
        machine.Allot(items.Length, span)

        if kind.IsReal then
            Value.ofItems (items.ToArray() |> Array.sortBy _.Real)
        else
            Value.ofItems (items.ToArray() |> Array.sortBy _.Bits))

let private sum (context: Context) (span: Span) (arguments: Term list) : Term =
    let kind, list = numberList context arguments.Head

    let kind =
        if kind.IsUnknown && not list.Type.IsUnknown then
            Kind.Integer
        else
            kind

    reduce context kind span list (Operation.Add, fun () -> Value.ofInteger 0L) (fun a b ->
        if kind.IsReal then
            Operators.finite span (a.Real + b.Real)
        else
            Value.ofInteger (Operators.add span a.Bits b.Bits))

let private quantifier (help: string) (every: bool) : Builtin =
    builtin help 1 (fun context span arguments ->
        let list = expect context (Kind.List Kind.Bool) arguments.Head

        let operation = if every then Operation.Least else Operation.Greatest

        reduce context Kind.Bool span list (operation, fun () -> Value.ofBool every) (fun a b ->
            if a.IsTrue = every then b else a))

let private clamp (context: Context) (span: Span) (arguments: Term list) : Term =
    let kind, parts = arguments |> List.map (expectNumber context) |> unify context
    let value, low, high, isReal = parts[0].Run, parts[1].Run, parts[2].Run, kind.IsReal

    let clamped (x: Value) (least: Value) (greatest: Value) =
        if isBelow isReal greatest least then
            Faults.fail span (BadArgument "the low end of clamp is above its high end")
        elif isBelow isReal x least then
            least
        elif isBelow isReal greatest x then
            greatest
        else
            x

    compound context kind span parts (fun machine ->
        let x = value machine
        let least = low machine
        clamped x least (high machine))
    |> strict parts (fun _ values -> clamped values[0] values[1] values[2])
    |> applying Operation.Clamp

let private absolute (context: Context) (span: Span) (arguments: Term list) : Term =
    let x = expectNumber context arguments.Head
    let isReal = x.Type.IsReal

    map context x.Type span x (fun _ x ->
        if isReal then
            Value.ofReal (abs x.Real)
        elif x.Bits < 0L then
            Value.ofInteger (Operators.subtract span 0L x.Bits)
        else
            x)

let private length (context: Context) (span: Span) (arguments: Term list) : Term =
    match arguments.Head.Type with
    | Kind.Text ->
        map context Kind.Integer span arguments.Head (fun _ text ->
            Value.ofInteger (Operators.characters (Value.text text)).LongLength)
    | Kind.List _ ->
        map context Kind.Integer span arguments.Head (fun _ list -> Value.ofInteger (Value.items list).Length)
    | _ -> wrongType context "a list or a string" arguments.Head

let private indicator (context: Context) (span: Span) (arguments: Term list) : Term =
    match arguments.Head.Type with
    | Kind.Real -> expect context Kind.Integer arguments.Head
    | Kind.Integer -> { arguments.Head with Span = span }
    | Kind.Distribution Kind.Bool -> {
        arguments.Head with
            Type = Kind.Distribution Kind.Integer
            Span = span
      }
    | _ -> {
        expect context Kind.Bool arguments.Head with
            Type = Kind.Integer
            Span = span
      }

let all: Builtin list = [
    extreme "min(a, b, ...), min(list): the least" true
    extreme "max(a, b, ...), max(list): the greatest" false
    placeOfExtreme "argmin(list): the first index of the least, or a lookup's key" true
    placeOfExtreme "argmax(list): the first index of the greatest, or a lookup's key" false
    builtin "sorted(list): the numbers in ascending order" 1 sorted
    builtin "abs(x): the size of a number" 1 absolute
    rounding "floor(x): the integer at or below x" floor
    rounding "ceil(x): the integer at or above x" ceil
    rounding "round(x): the nearest integer; halves go away from 0" (fun x ->
        Math.Round(x, MidpointRounding.AwayFromZero))
    builtin "clamp(x, low, high): x kept within low..high" 3 clamp
    ofReal "sqrt(x): the square root" "0 or more" (fun x -> x >= 0.0) sqrt
    ofReal "exp(x): e to the power x" "a number" Double.IsFinite exp
    ofReal "log(x): the natural logarithm" "above 0" (fun x -> x > 0.0) log
    builtin "len(list): the number of elements or characters" 1 length
    builtin "sum(list): the total" 1 sum
    quantifier "all(list): whether every element is true" true
    quantifier "any(list): whether some element is true" false
    builtin "int(condition): 1 if it holds, else 0" 1 indicator
]
