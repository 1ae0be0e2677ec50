/// Requirements, tracked amounts, chances, sets and rates together, through the command, against exact linear programs.
module internal EcrmDsl.Tests.TogetherTests

open System
open System.Text.Json.Nodes
open Expecto
open EcrmDsl.Tests.RationalProgram
open EcrmDsl.Tests.Flows

type private Limit = {
    Quantity: Quantity
    IsAtMost: bool
    Level: Fraction
}

let private quantitiesOf (plant: Plant) (span: Span) = [
    for i in 1..trackedCount do
        Amount i
    if not plant.HasRates && span <> LongRun then
        Decisions
    if span.IsSteps || span = UntilEnd then
        Chance
]

let private scaleOf (plant: Plant) (quantity: Quantity) =
    match quantity with
    | Amount i -> plant.Scales[i]
    | Decisions
    | Chance -> 1.0

/// One to four, near the values of some policy, so that most bind and some cannot be met.
let private limitsFor (random: Random) (plant: Plant) (span: Span) (flows: Program) =
    let one, other = anyPolicy random flows, anyPolicy random flows
    let quantities = Array.ofList (quantitiesOf plant span)
    random.Shuffle quantities

    [
        for quantity in Array.truncate (random.Next(1, 5)) quantities do
            let isAtMost = random.Next 2 = 0

            let usual =
                0.7 * (valueAt flows one quantity).Float
                + 0.3 * (valueAt flows other quantity).Float

            let factor = [| 1.001; 1.001; 1.2; 0.9; 0.5 |][random.Next 5]

            {
                Quantity = quantity
                IsAtMost = isAtMost
                Level = decimalOf (if isAtMost then usual * factor else usual / factor)
            }
    ]

let private textOf (plant: Plant) (limit: Limit) =
    $"""{nameOf plant limit.Quantity} {if limit.IsAtMost then "<=" else ">="} {written limit.Level}"""

let private requiring (plant: Plant) (limits: Limit list) = [
    for limit in limits do
        "--require"
        textOf plant limit
]

/// The optimum, with each limit loosened by a share of itself.
let private optimum (flows: Program) (limits: Limit list) (share: float) =
    let row (limit: Limit) =
        let sign = if limit.IsAtMost then one else -one
        Array.map ((*) sign) (flows.Coefficients limit.Quantity), sign * limit.Level + decimalOf share * limit.Level

    match minimise (flows.Coefficients(Amount 0)) flows.Balances (List.map row limits) with
    | Least(value, _) -> value.Float
    | Infeasible -> infinity
    | Unbounded -> -infinity

let private tracked (answer: JsonNode) (i: int) =
    number "total" (answer["tracked"].[$"t{i}"])

let private expectNear (scale: float) (actual: float) (expected: float) (what: string) =
    expectWithin (1e-7 * abs expected + 1e-9 * scale) actual expected what

/// Runs a check on a random plant, and shows the model if it fails.
let private onPlant (seed: int) (hasRates: bool) (isMortal: bool) (check: Random -> Plant -> string -> unit) =
    use scratch = new Repository.Scratch()
    let random = Random seed
    let plant = plant random hasRates isMortal

    try
        check random plant (scratch.Write("plant.ecrm", source plant))
    with :? AssertException as failure ->
        failtest $"{failure.Message}\n{source plant}"

/// The policy's own tracked amounts must be those of some flow that is as good as its value.
let private expectAchieved (plant: Plant) (flows: Program) (answer: JsonNode) =
    let around (i: int) (value: float) (error: float) =
        let slack = error + 1e-6 * abs value + 1e-8 * plant.Scales[i]
        let coefficients = flows.Coefficients(Amount i)

        [
            coefficients, decimalOf (value + slack)
            Array.map (~-) coefficients, decimalOf (slack - value)
        ]

    let rows = [
        yield! around 0 (number "value" answer) (number "error_bound" answer)
        for i in 1..trackedCount do
            yield! around i (tracked answer i) 0.0
    ]

    Expect.isTrue
        (minimise (flows.Coefficients(Amount 0)) flows.Balances rows).IsLeast
        $"no policy has the amounts of {answer}"

let private underRequirements (hasRates: bool) (span: Span) (seed: int) =
    onPlant seed hasRates false (fun random plant file ->
        let flows = program plant span (span.IsSteps || span = UntilEnd)
        let limits = limitsFor random plant span flows
        let call = file :: flagsOf span @ requiring plant limits
        let saved = IO.Path.ChangeExtension(file, ".json")
        let loose, tight = optimum flows limits 1e-8, optimum flows limits -1e-8
        let ran = ecrm ("solve" :: call @ [ "--output"; saved; "--json" ])
        let answer, asked = JsonNode.Parse ran.Out, String.concat " " call

        // The program also counts going round a loop that no policy can enter within the limits.
        let needsClosedLoop =
            ran.Exit = 1 && span = UntilEnd && ran.Error.Contains "no way into it"

        if ran.Exit = 1 && not needsClosedLoop && (tight = infinity || span <> UntilEnd) then
            Expect.equal tight infinity $"{asked} is refused: {ran.Error}"
            expectMentions [ "cannot be met" ] ran.Error
        elif ran.Exit = 1 then
            Expect.isTrue
                (limits |> List.exists (fun limit -> limit.Level.Sign = 0))
                $"{asked} is refused: {ran.Error}"
        else
            Expect.equal ran.Exit 0 $"{asked}: {ran.Error}"

            let value, slack =
                number "value" answer, number "error_bound" answer + 1e-9 * plant.Scales[0]

            expectAtMost (loose - slack) value $"the optimum of {asked}"
            expectAtMost value (tight + slack) $"the value of {asked}"
            expectAchieved plant flows answer
            let judged = json ("evaluate" :: call @ [ "--policy"; saved ])

            expectWithin
                (slack + number "error_bound" judged)
                (number "value" judged)
                value
                $"the saved policy of {asked}"

            for status in Seq.append (answer["requirements"].AsArray()) (judged["requirements"].AsArray()) do
                Expect.isTrue (status["met"].GetValue<bool>()) $"{status} in {asked}")

let private ofGivenPolicy (hasRates: bool) (span: Span) (seed: int) =
    onPlant seed hasRates false (fun random plant file ->
        let flows = program (underLast plant) span (span.IsSteps || span = UntilEnd)
        let x = anyPolicy random flows
        let exact (quantity: Quantity) = (valueAt flows x quantity).Float

        let limits = [
            for quantity in quantitiesOf plant span ->
                {
                    Quantity = quantity
                    IsAtMost = false
                    Level = zero
                }
        ]

        let answer =
            json ([ "evaluate"; file; "--policy"; "last" ] @ flagsOf span @ requiring plant limits)

        expectNear plant.Scales[0] (number "value" answer) (exact (Amount 0)) "the value"

        for i in 1..trackedCount do
            expectNear plant.Scales[i] (tracked answer i) (exact (Amount i)) $"t{i}"

        for limit, status in Seq.zip limits (answer["requirements"].AsArray()) do
            expectNear
                (scaleOf plant limit.Quantity)
                (number "left" status)
                (exact limit.Quantity)
                (textOf plant limit))

let private withoutRequirements (hasRates: bool) (span: Span) (seed: int) =
    onPlant seed hasRates false (fun _ plant file ->
        let flows, answer = program plant span false, json ("solve" :: file :: flagsOf span)

        expectWithin
            (number "error_bound" answer + 1e-11 * plant.Scales[0])
            (number "value" answer)
            (optimum flows [] 0.0)
            "the value"

        expectAchieved plant flows answer)

let private withinSets (span: Span, discount: float, steps: int) (seed: int) =
    onPlant seed false true (fun random plant file ->
        let call = file :: "--radius" :: "0.03" :: flagsOf span

        let solved, judged =
            json ("solve" :: call), json ("evaluate" :: call @ [ "--policy"; "last" ])

        for answer, own in [ solved, plant; judged, underLast plant ] do
            let slack = number "error_bound" answer + 1e-9 * plant.Scales[0]
            expectWithin slack (number "value" answer) (worstCase own discount steps 0.03) "the worst case"

        let flows = program (underLast plant) span false
        let x = anyPolicy random flows

        for i in 1..trackedCount do
            expectNear plant.Scales[i] (tracked judged i) (valueAt flows x (Amount i)).Float $"t{i} as stated")

/// Each step ends such a plant with a chance of at least 1/7, so 200 steps leave less than 1e-13.
let private asLimitOfHorizons (seed: int) =
    onPlant seed false true (fun random plant file ->
        let limits =
            limitsFor random plant UntilEnd (program plant UntilEnd true)
            |> List.truncate (random.Next 3)

        let under (span: Span) (command: string list) =
            let ran = ecrm (command @ file :: "--json" :: flagsOf span @ requiring plant limits)
            ran.Exit, JsonNode.Parse ran.Out

        // Where only an unending run could meet a limit of 0, the two differ.
        if limits |> List.forall (fun limit -> limit.Level.Sign > 0) then
            let (exit, ended), (longExit, long) =
                under UntilEnd [ "solve" ], under (Steps 200) [ "solve" ]

            Expect.equal exit longExit $"the exit codes of {ended} and {long}"

            if exit = 0 then
                let slack =
                    number "error_bound" ended + number "error_bound" long + 1e-7 * plant.Scales[0]

                expectWithin slack (number "value" ended) (number "value" long) "the optimum"

        let followed (span: Span) =
            json ([ "simulate"; file; "--policy"; "last"; "--episodes"; "2" ] @ flagsOf span)

        let ended, long = followed UntilEnd, followed (Steps 200)

        for i in 1..trackedCount do
            for field in [ "total"; "per_step" ] do
                let read (answer: JsonNode) =
                    number field (answer["tracked"].[$"t{i}"])

                expectNear plant.Scales[i] (read ended) (read long) $"the {field} of t{i}")

[<Tests>]
let tests =
    testList "the features together" [
        for hasRates, span, cases in
            [
                false, UntilEnd, 200
                false, Discounted, 40
                false, Steps 3, 40
                false, LongRun, 40
                true, UntilEnd, 40
                true, Discounted, 30
                true, LongRun, 40
            ] do
            let setting = $"""{span}{if hasRates then ", with rates" else ""}"""
            property $"requirements are kept at the least cost: {setting}" cases seeds (underRequirements hasRates span)
            property $"a given policy's amounts and chances are exact: {setting}" 25 seeds (ofGivenPolicy hasRates span)

            property
                $"the optimum's tracked amounts are those of a policy that ends: {setting}"
                25
                seeds
                (withoutRequirements hasRates span)

        for (span, _, _) as horizon in [ UntilEnd, 1.0, 400; Discounted, 0.9, 400; Steps 3, 1.0, 3 ] do
            property
                $"within sets, the worst case and the tracked amounts are exact: {span}"
                20
                seeds
                (withinSets horizon)

        property "running until the end is the limit of long finite horizons" 30 seeds asLimitOfHorizons
    ]
