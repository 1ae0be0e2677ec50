/// The type rule and the meaning of each operator.
module internal EcrmDsl.Language.Checking.Operators

open System
open EcrmDsl
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

let overflow (span: Span) : 'Never =
    Faults.fail span (Arithmetic("the result is too large for an integer", [ "compute with reals: write 2.0 for 2" ]))

let private notFinite (span: Span) (value: float) : Value =
    Faults.fail
        span
        (Arithmetic(
            (if Double.IsNaN value then
                 "the result is not a number"
             else
                 "the result is infinite"),
            []
        ))

let finite (span: Span) (value: float) : Value =
    if Double.IsFinite value then
        Value.ofReal value
    else
        notFinite span value

let private byZero (span: Span) : 'Never =
    Faults.fail span (Arithmetic("division by zero", [ "guard it, as in `if n == 0 then 0 else 1 / n`" ]))

let add (span: Span) (a: int64) (b: int64) : int64 =
    let sum = a + b

    if ((a ^^^ sum) &&& (b ^^^ sum)) < 0L then
        overflow span
    else
        sum

let subtract (span: Span) (a: int64) (b: int64) : int64 =
    let difference = a - b

    if ((a ^^^ b) &&& (a ^^^ difference)) < 0L then
        overflow span
    else
        difference

let private multiply (span: Span) (a: int64) (b: int64) : int64 =
    let mutable low = 0L

    if Math.BigMul(a, b, &low) <> (low >>> 63) then
        overflow span
    else
        low

/// The remainder has the sign of the divisor, so that (i - 1) % n wraps around.
let private remainder (span: Span) (a: int64) (b: int64) : int64 =
    let truncated =
        if b = 0L then byZero span
        elif b = -1L then 0L
        else a % b

    if truncated <> 0L && (truncated < 0L) <> (b < 0L) then
        truncated + b
    else
        truncated

let rec private power (span: Span) (a: int64) (b: int64) : int64 =
    if b < 0L then
        Faults.fail span (Arithmetic("an integer is raised to a negative power", [ "make the base a real: 2.0 for 2" ]))
    elif b = 0L then
        1L
    else
        let half = power span a (b / 2L)
        multiply span (multiply span half half) (if b % 2L = 1L then a else 1L)

let inline combine
    (context: Context)
    (kind: Kind)
    (span: Span)
    (left: Term, right: Term)
    ([<InlineIfLambda>] operation: Value -> Value -> Value)
    : Term =
    let first, second = left.Run, right.Run

    compound context kind span [ left; right ] (fun machine ->
        let a = first machine
        operation a (second machine))
    |> strict [ left; right ] (fun _ values -> operation values[0] values[1])

let private unifyTwo (context: Context) (left: Term) (right: Term) : Kind * (Term * Term) =
    let kind, both = unify context [ left; right ]
    kind, (both[0], both[1])

/// Two numbers as one type, which is unknown if either is a mistake.
let numbers (context: Context) (left: Term) (right: Term) : Kind * (Term * Term) =
    // Two labels are one mistake.
    let right =
        if left.Type.IsLabel && right.Type.IsLabel then
            unknown right.Span
        else
            right

    let kind, (left, right) =
        unifyTwo context (expectNumber context left) (expectNumber context right)

    (if left.Type.IsUnknown || right.Type.IsUnknown then
         Kind.Unknown
     else
         kind),
    (left, right)

let private arithmetic (context: Context) (span: Span) (operator: string) (left: Term) (right: Term) : Term =
    let isReal =
        operator = "/"
        || (operator = "^" && right.Known |> ValueOption.exists (fun b -> b.Bits < 0L))

    let kind, both =
        numbers context (if isReal then expect context Kind.Real left else left) right

    let inline integers f =
        combine context kind span both (fun a b -> Value.ofInteger (f a.Bits b.Bits))

    let inline reals f =
        combine context kind span both (fun a b -> finite span (f a.Real b.Real))

    match kind, operator with
    | Kind.Integer, "+" -> integers (fun a b -> add span a b) |> applying Operation.Add
    | Kind.Integer, "-" -> integers (fun a b -> subtract span a b) |> applying Operation.Subtract
    | Kind.Integer, "*" -> integers (fun a b -> multiply span a b) |> applying Operation.Multiply
    | Kind.Integer, "%" -> integers (fun a b -> remainder span a b)
    | Kind.Integer, _ -> integers (fun a b -> power span a b)
    | _, "+" -> reals (+) |> applying Operation.Add
    | _, "-" -> reals (-) |> applying Operation.Subtract
    | _, "*" -> reals (*) |> applying Operation.Multiply
    | _, "/" ->
        reals (fun a b -> if b = 0.0 then byZero span else a / b)
        |> applying Operation.Divide
    | _, "%" ->
        reals (fun a b ->
            if b = 0.0 then byZero span
            elif a % b * float (sign b) < 0.0 then a % b + b
            else a % b)
    | _ -> reals (fun a b -> Math.Pow(a, b))

let private isRandomNumber (term: Term) : bool =
    term.Type = Kind.Distribution Kind.Integer
    || term.Type = Kind.Distribution Kind.Real

/// A distribution shifted or scaled by a number, value by value.
let private pointwise (context: Context) (span: Span) (operator: string) (left: Term) (right: Term) : Term =
    let isLeft = isRandomNumber left

    let random, number =
        if isLeft then
            left, expectNumber context right
        else
            right, expectNumber context left

    let valueSlot, numberSlot = context.NewTemporary(), context.NewTemporary()

    let read (kind: Kind) (from: Term) (slot: int) =
        leaf kind from.Span (fun machine -> machine.Temporaries[slot])

    let value =
        read
            (if random.Type = Kind.Distribution Kind.Real then
                 Kind.Real
             else
                 Kind.Integer)
            random
            valueSlot

    let other = read number.Type number numberSlot

    let each =
        if isLeft then
            arithmetic context span operator value other
        else
            arithmetic context span operator other value

    compound context (Kind.Distribution each.Type) span [ random; number ] (fun machine ->
        let distribution, given =
            Value.distribution (random.Run machine), number.Run machine

        let moved = ResizeArray distribution.Values.Length
        machine.Spend(distribution.Values.LongLength, span)
        machine.Temporaries[numberSlot] <- given

        for i in 0 .. distribution.Values.Length - 1 do
            machine.Temporaries[valueSlot] <- distribution.Values[i]
            moved.Add(struct (each.Run machine, distribution.Probabilities[i]))

        Value.ofDistribution (Distribution.Of moved))

let private joined (context: Context) (span: Span) (left: Term) (right: Term) : Term =
    let kind, (left, right) = unifyTwo context left right

    let join (machine: Machine) (first: Value) (second: Value) =
        machine.Allot(add span (Value.items first).Length (Value.items second).Length, span)
        machine.ListOf(Array.append ((Value.items first).ToArray()) ((Value.items second).ToArray()), span)

    compound context kind span [ left; right ] (fun machine ->
        let first = left.Run machine
        join machine first (right.Run machine))
    |> strict [ left; right ] (fun machine values -> join machine values[0] values[1])

let private order (context: Context) (span: Span) (operator: string) (left: Term) (right: Term) : Term =
    let kind, both = numbers context left right
    let isReal = kind.IsReal

    let inline test holds =
        combine context Kind.Bool span both (fun a b ->
            Value.ofBool (
                holds (
                    if isReal then
                        a.Real.CompareTo b.Real
                    else
                        a.Bits.CompareTo b.Bits
                )
            ))

    match operator with
    | "<" -> test (fun sign -> sign < 0)
    | "<=" -> test (fun sign -> sign <= 0)
    | ">" -> test (fun sign -> sign > 0)
    | _ -> test (fun sign -> sign >= 0)
    |> applying (Operation.Compare operator)

let private equality (context: Context) (span: Span) (wanted: bool) (left: Term) (right: Term) : Term =
    // Inside a function, `x == worn` may meet an argument that is known to be another label.
    let hopeless =
        not (overlap left.Type right.Type)
        && context.Calls.IsEmpty
        && not (left.Known.IsSome && right.Known.IsSome)

    let right =
        if hopeless then
            wrongType context (Types.describe left.Type) right
        else
            right

    let kind, (left, right) = unifyTwo context left right

    let charged (machine: Machine) (list: Value) =
        machine.Spend((Value.items list).Size, span)
        list

    let left =
        if kind.IsList then
            map context kind left.Span left charged
        else
            left

    combine context Kind.Bool span (left, right) (fun a b -> Value.ofBool (a.Same b = wanted))
    |> applying (Operation.Compare(if wanted then "==" else "!="))

let conditional (context: Context) (span: Span) (condition: Term) (yes: Term) (no: Term) : Term =
    let condition = expect context Kind.Bool condition
    let kind, (yes, no) = unifyTwo context yes no
    let test, first, second = condition.Run, yes.Run, no.Run

    compound context kind span [ condition; yes; no ] (fun machine ->
        if (test machine).IsTrue then
            first machine
        else
            second machine)
    |> withForm (Chosen(condition, yes, no))

let binary (context: Context) (span: Span) (operator: string) (left: Term) (right: Term) : Term =
    let truth (value: bool) =
        constant Kind.Bool span (Value.ofBool value)

    match operator with
    | "and" -> conditional context span left (expect context Kind.Bool right) (truth false)
    | "or" -> conditional context span left (truth true) (expect context Kind.Bool right)
    | "==" -> equality context span true left right
    | "!=" -> equality context span false left right
    | "<"
    | "<="
    | ">"
    | ">=" -> order context span operator left right
    | ".." ->
        let whole (term: Term) =
            if term.Type.IsReal then
                mistake
                    context
                    term.Span
                    (RealForInteger(term.Span.Text, [ $"or give the range a step, as in {span.Text} by 0.5" ]))
            else
                expect context Kind.Integer term

        let ends = whole left, whole right

        combine context (Kind.List Kind.Integer) span ends (fun a b ->
            Value(
                0L,
                Items(
                    a.Bits,
                    (if b.Bits < a.Bits then
                         0L
                     else
                         add span (subtract span b.Bits a.Bits) 1L)
                )
            ))
        |> applying Operation.Range
    | "+" when left.Type.IsList && (right.Type.IsList || right.Type.IsUnknown) -> joined context span left right
    | "+" when left.Type.IsUnknown && right.Type.IsList -> joined context span left right
    | "+"
    | "-"
    | "*"
    | "/" when isRandomNumber left <> isRandomNumber right -> pointwise context span operator left right
    | _ -> arithmetic context span operator left right

let unary (context: Context) (span: Span) (operator: string) (operand: Term) : Term =
    if operator = "not" then
        map context Kind.Bool span (expect context Kind.Bool operand) (fun _ value -> Value.ofBool (not value.IsTrue))
    else
        binary context span operator (constant Kind.Integer span (Value.ofInteger 0L)) operand

let checkIndex (span: Span) (index: int64) (length: int64) : int64 =
    if uint64 index < uint64 length then
        index
    else
        Faults.fail span (BadIndex(index, length))

/// A string's characters are its code points.
let characters (text: string) : string[] = [| for rune in text.EnumerateRunes() -> rune.ToString() |]

let index (context: Context) (span: Span) (list: Term) (position: Term) : Term =
    let both = list, expect context Kind.Integer position

    match list.Type with
    | Kind.Text ->
        combine context Kind.Text span both (fun text at ->
            let text = Value.text text

            if text.AsSpan().ContainsAnyInRange('\uD800', '\uDFFF') then
                let all = characters text
                Value.ofText all[int (checkIndex span at.Bits all.LongLength)]
            else
                Value.ofText (text.Substring(int (checkIndex span at.Bits (int64 text.Length)), 1)))
    | Kind.List element ->
        combine context element span both (fun items at ->
            let items = Value.items items
            items[checkIndex span at.Bits items.Length])
        |> applying Operation.Index
    | _ -> wrongType context "a list, a lookup or a string" list
