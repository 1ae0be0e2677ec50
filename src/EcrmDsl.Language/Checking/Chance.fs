/// The expressions that make distributions, and those that measure them.
module internal EcrmDsl.Language.Chance

open System
open EcrmDsl
open EcrmDsl.Language.Typed
open EcrmDsl.Language.Terms
open EcrmDsl.Language.Builtins

[<Literal>]
let private MostRemembered = 4096

/// `{value: probability, ...}`
let weighted (context: Context) (span: Span) (entries: (Term * Term) list) : Term =
    let kind, values = unify context (List.map fst entries)
    let weights = entries |> List.map (snd >> expect context Kind.Real)
    let pairs = List.zip values weights |> Array.ofList

    compound context (Kind.Distribution kind) span (values @ weights) (fun machine ->
        machine.Spend(int64 pairs.Length, span)
        let possible = ResizeArray pairs.Length
        let mutable total = 0.0

        for value, weight in pairs do
            let probability = (weight.Run machine).Real
            total <- total + probability

            // 1 - 0.9 - 0.1 is just below 0, and 1 - 0.7 - 0.3 just above: only the sign is rounding's.
            if probability < -1e-15 then
                Faults.fail weight.Span (BadProbabilities $"this probability is {Numbers.Short probability}")
            elif probability > 0.0 then
                possible.Add(struct (value.Run machine, probability))

        if abs (total - 1.0) > Mdp.ProbabilitySlack then
            Faults.fail span (BadProbabilities $"these probabilities add up to {Numbers.Short total}, not 1")

        Value.ofDistribution (Distribution.Of possible))

let private named (number: int) (family: Families.Family) : Builtin =
    let names =
        family.Parameters
        |> List.map (fun (name, _, _, _) -> name)
        |> String.concat ", "

    let kind =
        if family.Name = Families.bernoulli.Name then
            Kind.Bool
        else
            Kind.Integer

    builtin
        $"{family.Name}({names}): {Types.describe (Kind.Distribution kind)}"
        family.Parameters.Length
        (fun context span arguments ->
            let asReal (_, needed, _, _) argument =
                expect context needed argument |> expect context Kind.Real

            let parts = List.map2 asReal family.Parameters arguments
            let first, second = parts.Head.Run, (List.last parts).Run

            compound context (Kind.Distribution kind) span parts (fun machine ->
                let a, b = first machine, second machine

                match machine.Families.TryGetValue(struct (number, a.Bits, b.Bits)) with
                | true, known -> known
                | _ ->
                    let made = Families.make family machine span a.Real b.Real

                    if machine.Families.Count >= MostRemembered || made.Values.Length > MostRemembered then
                        machine.Families.Clear()

                    machine.Families[struct (number, a.Bits, b.Bits)] <- Value.ofDistribution made
                    Value.ofDistribution made))

let private equallyLikely (context: Context) (span: Span) (arguments: Term list) : Term =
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

/// A number that describes a distribution or a list, from its ascending values, their probabilities and a share.
let private measure (help: string) (arguments: int) (f: float[] -> float[] -> float -> float) : Builtin =
    builtin help arguments (fun context span given ->
        let distribution =
            if given.Head.Type.IsList then
                equallyLikely context given.Head.Span given
            else
                given.Head

        // A bool counts as 0 or 1, so the mean of a bernoulli is its probability.
        let counted =
            if distribution.Type = Kind.Distribution Kind.Bool then
                {
                    distribution with
                        Type = Kind.Distribution Kind.Integer
                }
            else
                distribution

        let share =
            if arguments = 1 then
                constant Kind.Real span (Value.ofReal 1.0)
            else
                expect context Kind.Real given[1]

        let numeric = expect context (Kind.Distribution Kind.Real) counted

        compound context Kind.Real span [ numeric; share ] (fun machine ->
            let distribution, share =
                Value.distribution (numeric.Run machine), (share.Run machine).Real

            machine.Spend(int64 distribution.Values.Length, span)

            if not (share > 0.0 && share <= 1.0) then
                Faults.fail
                    span
                    (BadArgument $"the share is {Numbers.Short share}, but must be above 0 and at most 1")

            let values, probabilities =
                distribution.Values |> Array.map _.Real, Array.copy distribution.Probabilities

            Array.Sort(values, probabilities)
            Operators.finite span (f values probabilities share)))

let private mean (values: float[]) (probabilities: float[]) : float =
    Risk.Mean(ReadOnlySpan values, ReadOnlySpan probabilities)

let private quantile: Builtin =
    let real =
        measure "quantile(d, p): the least value that is not exceeded with probability p" 2 (fun values chances p ->
            Risk.ValueAtRisk(ReadOnlySpan values, ReadOnlySpan chances, 1.0 - p))

    let check (context: Context) (span: Span) (arguments: Term list) =
        match arguments.Head.Type with
        | Kind.Distribution Kind.Integer
        | Kind.List Kind.Integer ->
            map context Kind.Integer span (real.Check context span arguments) (fun _ x ->
                Value.ofInteger (int64 x.Real))
        | _ -> real.Check context span arguments

    { real with Check = check }

let all: Builtin list = [
    yield! List.mapi named Families.all
    builtin "uniform(range or list): each element equally likely" 1 equallyLikely
    builtin "empirical(list): each observation equally likely" 1 equallyLikely
    measure "mean(d): the mean of a distribution or a list" 1 (fun values chances _ -> mean values chances)
    measure "sd(d): the standard deviation of a distribution or a list" 1 (fun values chances _ ->
        let centre = mean values chances
        sqrt (mean (values |> Array.map (fun x -> (x - centre) * (x - centre))) chances))
    quantile
    measure "cvar(d, alpha): the mean of the highest share alpha" 2 (fun values chances alpha ->
        Risk.TailMean(ReadOnlySpan values, ReadOnlySpan chances, alpha))
]
