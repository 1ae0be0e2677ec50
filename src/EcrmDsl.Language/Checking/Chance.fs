/// The expressions that make distributions.
module internal EcrmDsl.Language.Checking.Chance

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms
open EcrmDsl.Language.Checking.Builtins

[<Literal>]
let private MostRemembered = 4096

/// Below this sd, rounding to integers leaves little of a normal distribution.
[<Literal>]
let private NarrowestNormal = 0.5

/// Checks probabilities, and works out only the values that are possible.
let inline private ofProbabilities
    (span: Span)
    (count: int)
    ([<InlineIfLambda>] probabilityAt: int -> float)
    ([<InlineIfLambda>] valueAt: int -> Value)
    ([<InlineIfLambda>] negative: int -> string -> Span * string)
    (fault: string -> Fault)
    : Value =
    let possible = ResizeArray count
    let mutable total = 0.0

    for i in 0 .. count - 1 do
        let probability = probabilityAt i
        total <- total + probability

        // 1 - 0.9 - 0.1 is just below 0, and 1 - 0.7 - 0.3 just above: only the sign is rounding's.
        if probability < -Mdp.ProbabilitySlack then
            let place, cause = negative i (Numbers.Short probability)
            Faults.fail place (fault cause)
        elif probability > 0.0 then
            possible.Add(struct (valueAt i, probability))

    if abs (total - 1.0) > Mdp.ProbabilitySlack then
        Faults.fail span (fault $"these probabilities add up to {Numbers.Short total}, not 1")

    Value.ofDistribution (Distribution.Of possible)

/// Whether the values of `{value: probability, ...}` look more like probabilities than the probabilities do.
let private looksSwapped (kind: Kind) (values: Term list) (weights: Term list) : bool =
    let isPlausible (weight: Term) =
        weight.Type.IsReal
        && weight.Known |> ValueOption.forall (fun p -> p.Real >= 0.0 && p.Real <= 1.0)

    if not kind.IsReal || values.Length < 2 || List.forall isPlausible weights then
        false
    elif values |> List.forall _.Known.IsSome then
        abs (List.sumBy (fun (value: Term) -> value.Known.Value.Real) values - 1.0)
        <= Mdp.ProbabilitySlack
    else
        weights
        |> List.forall (fun weight -> not (weight.Type.IsReal || weight.Type.IsUnknown))

/// `rest`: what the other probabilities leave of 1.
let rest (context: Context) (span: Span) (others: Term list) : Term =
    let weights =
        others
        |> List.filter (fun other -> (Types.common Kind.Real other.Type).IsSome)
        |> List.map (expect context Kind.Real)

    context.Mentions.Add {
        Place = span
        Definition = span
        Meaning = lazy "rest: 1 less the other probabilities"
    }

    compound context Kind.Real span weights (fun machine ->
        match weights |> List.sumBy (fun weight -> (weight.Run machine).Real) with
        | total when total > 1.0 + Mdp.ProbabilitySlack ->
            Faults.fail
                span
                (BadProbabilities
                    $"the other probabilities add up to {Numbers.Short total}, which leaves less than 0 for `rest`")
        | total -> Value.ofReal (if 1.0 - total < 1e-15 then 0.0 else 1.0 - total))

/// `{value: probability, ...}`
let weighted (context: Context) (span: Span) (entries: (Term * Term) list) : Term =
    let kind, values = unify context (List.map fst entries)
    let written = List.map snd entries
    let isSwapped = looksSwapped kind values written
    let fault = if isSwapped then SwappedProbabilities else BadProbabilities

    if isSwapped then
        context.Swapped.Add span |> ignore

    match
        written
        |> List.tryFind (fun weight -> (Types.common Kind.Real weight.Type).IsNone)
    with
    | Some weight when isSwapped ->
        mistake context weight.Span (WrongType("a probability", Types.describe weight.Type, [ Faults.valueComesFirst ]))
    | _ ->
        let weights = written |> List.map (expect context Kind.Real)
        let valueAt, weightAt = Array.ofList values, Array.ofList weights

        compound context (Kind.Distribution kind) span (values @ weights) (fun machine ->
            machine.Spend(valueAt.LongLength, span)

            ofProbabilities
                span
                valueAt.Length
                (fun i -> (weightAt[i].Run machine).Real)
                (fun i -> valueAt[i].Run machine)
                (fun i shown -> weightAt[i].Span, $"this probability is {shown}")
                fault)

let private categorical (context: Context) (span: Span) (arguments: Term list) : Term =
    let ofLists (machine: Machine) (weights: Term) (items: Items) (chances: Items) (place: int -> string) =
        machine.Allot(chances.Length, span)

        if items.Length <> chances.Length then
            let counted = Numbers.Count(items.Length, "value")

            Faults.fail
                span
                (BadArgument
                    $"each value needs one probability, but there are {Numbers.Grouped chances.Length} for {counted}")

        ofProbabilities
            weights.Span
            (int chances.Length)
            (fun i -> chances[int64 i].Real)
            (fun i -> items[int64 i])
            (fun i shown -> weights.Span, $"the probability {place i} is {shown}")
            BadProbabilities

    match arguments with
    | [ { Type = Kind.Lookup(key, _) } as lookup ] ->
        let weights = expect context (Kind.Lookup(key, Kind.Real)) lookup

        map context (Kind.Distribution key) span weights (fun machine value ->
            let held = Value.lookup value

            ofLists machine weights (Items held.Keys) (Items held.Values) (fun i ->
                "of " + Types.show context.Labels 1 key held.Keys[i]))
    | _ ->
        let weights = expect context (Kind.List Kind.Real) (List.last arguments)

        let values =
            if arguments.Length = 2 then
                Some(expectList context arguments.Head)
            else
                None

        compound
            context
            (Kind.Distribution(values |> Option.fold (fun _ -> fst) Kind.Integer))
            span
            (weights :: List.map snd (Option.toList values))
            (fun machine ->
                let chances = Value.items (weights.Run machine)

                let items =
                    match values with
                    | Some(_, values) -> Value.items (values.Run machine)
                    | None -> Items(0L, chances.Length)

                ofLists machine weights items chances (fun i -> $"at index {string i}"))

/// Every form of every named law. Its place here is its number.
let private families: Families.Family list = Families.all @ Laws.all @ Moments.all

let named (family: Families.Family) : Builtin =
    let number = families |> List.findIndex (LanguagePrimitives.PhysicalEquality family)

    let names =
        family.Parameters
        |> List.map (fun (name, _, _, _) -> name)
        |> String.concat ", "

    let kind = Kind.Distribution family.Gives

    let meaning =
        if family.Gives.IsReal then
            "n equally likely reals"
        else
            Types.describe kind

    builtin $"{family.Name}({names}): {meaning}" family.Parameters.Length (fun context span arguments ->
        let asReal (_, needed, _, _) argument =
            expect context needed argument |> expect context Kind.Real

        let parts = List.map2 asReal family.Parameters arguments
        let runs = [| for part in parts -> part.Run |]

        let isRegridded = family.Gives.IsReal && not (isNull context.Settings.Regridding)

        if isRegridded then
            let written = Array.last runs

            runs[runs.Length - 1] <-
                fun machine -> Value.ofReal (context.Settings.Regridding.Slices (written machine).Real)

        match (List.last parts).Known with
        | ValueSome _ when family.Gives.IsReal ->
            context.Sliced.Add((span.Original, int64 (Array.last runs context.Machine).Real))
        | ValueNone when family.Gives.IsReal -> context.Sliced.Add((span.Original, 0L))
        | ValueSome sd when family.Name = "normal" && sd.Real > 0.0 && sd.Real < NarrowestNormal ->
            context.Report(span, NarrowNormal sd.Real)
        | _ -> ()

        let law (machine: Machine) (a: Value) (b: Value) (c: Value) (d: Value) =
            let key = struct (number, a.Bits, b.Bits, c.Bits, d.Bits)

            match machine.Families.TryGetValue key with
            | true, known -> known
            | _ ->
                let made =
                    Families.make family machine span (Array.truncate runs.Length [| a.Real; b.Real; c.Real; d.Real |])

                if machine.Families.Count >= MostRemembered || made.Values.Length > MostRemembered then
                    machine.Families.Clear()

                machine.Families[key] <- Value.ofDistribution made
                Value.ofDistribution made

        let ofValues (machine: Machine) (values: Value[]) =
            let inline at (i: int) =
                if i < values.Length then values[i] else Value()

            law machine (at 0) (at 1) (at 2) (at 3)

        compound context kind span parts (fun machine ->
            let inline at (i: int) =
                if i < runs.Length then runs[i] machine else Value()

            let a, b, c, d = at 0, at 1, at 2, at 3
            law machine a b c d)
        |> (if isRegridded then id else strict parts ofValues))

let formsOf (name: string) : Families.Family list =
    families |> List.filter (fun family -> family.Name = name)

let equallyLikely (context: Context) (span: Span) (arguments: Term list) : Term =
    let kind, list = expectList context arguments.Head

    map context (Kind.Distribution kind) span list (fun machine list ->
        let items = Value.items list
        machine.Allot(items.Length, span)

        if items.Length = 0L then
            Faults.fail span (BadArgument "there is no value to draw: the range or list is empty")
        elif items.IsRange then
            Value.ofDistribution (
                Distribution(items.ToArray(), Array.create (int items.Length) (1.0 / float items.Length))
            )
        else
            Value.ofDistribution (Distribution.Of(items.ToArray() |> Seq.map (fun value -> struct (value, 1.0)))))

/// Builtins of one name, told apart by how many arguments they take.
let private overloaded (forms: Builtin list) : Builtin = {
    forms.Head with
        Help = forms |> List.map _.Help |> String.concat "; "
        Least = forms |> List.map _.Least |> List.min
        Most = forms |> List.map _.Most |> List.max
        Takes = fun count -> forms |> List.exists (fun form -> form.Takes count)
        Check =
            fun context span arguments ->
                (forms |> List.find (fun form -> form.Takes arguments.Length)).Check context span arguments
}

let all: Builtin list =
    [
        builtin "uniform(range or list): each element equally likely" 1 equallyLikely
        yield! List.map named (Families.all @ Laws.all)
        builtin "categorical(probabilities): an index from 0, or a lookup's key" 1 categorical
        builtin "categorical(values, probabilities): a value" 2 categorical
        builtin "empirical(list): each observation equally likely" 1 equallyLikely
    ]
    |> List.groupBy _.Name
    |> List.map (snd >> overloaded)
