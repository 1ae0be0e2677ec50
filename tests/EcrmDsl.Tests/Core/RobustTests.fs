/// The worst case within a set of laws, against a solver that lists the sets' corners.
module internal EcrmDsl.Tests.RobustTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Ambiguity
open EcrmDsl.Numerics
open EcrmDsl.Solving
open EcrmDsl.Tests.Cases

let private radiusOf (case: Case) =
    [| 0.02; 0.1; 0.26; 0.55; 1.0 |][case.Seed / 2 % 5]

let private merged (rows: Literal.Rows) : Literal.Rows =
    rows
    |> Array.map (
        Array.map (
            List.groupBy (fun (_, next, cost) -> next, cost + 0.0)
            >> List.map (fun ((next, cost), same) -> List.sumBy (fun (p, _, _) -> p) same, next, cost)
        )
    )

/// Odd seeds give a table with intervals, and even ones a radius.
let private posed (case: Case) (rows: Literal.Rows) =
    let radius, hasIntervals = radiusOf case, case.Seed % 2 = 1

    let around (p: float) =
        max 0.0 (p - radius), min 1.0 (p + 0.7 * radius)

    let lines = [
        yield
            if hasIntervals then
                "state,action,next,probability_min,probability_max,cost"
            else
                "state,action,next,probability,cost"
        for state, own in Array.indexed rows do
            for action, outcomes in Array.indexed own do
                for p, next, cost in outcomes ->
                    let chance =
                        if hasIntervals then
                            $"{fst (around p):R},{snd (around p):R}"
                        else
                            $"{p:R}"

                    $"s{state},a{action},s{next},{chance},{cost:R}"
    ]

    let choice (outcomes: (float * int * float) list) : Corners.Choice =
        let law = [| for p, _, _ in outcomes -> p |]

        {
            Outcomes = [| for _, next, cost in outcomes -> next, cost |]
            Laws =
                if hasIntervals then
                    Corners.ofIntervals (Array.map around law)
                else
                    Corners.ofBall radius law
        }

    String.concat "\n" lines, (if hasIntervals then "" else $"--radius {radius:R}"), Array.map (Array.map choice) rows

let private risk (measure: string) (case: Case) =
    if measure = "mean" then
        ""
    else
        $"--measure {measure} --alpha {case.Alpha:R} --lambda {case.Lambda:R}"

let private expectValue (case: Case) (table: string) (options: string) (truth: float) =
    use scratch = new Repository.Scratch()
    let call = scratch.Write("m.csv", table) :: words $"--start s0 {options}"

    let saved, what =
        scratch.Path(if case.Seed % 3 = 0 then "p.csv" else "p.json"), $"{options} on\n{table}\n"

    let ran = ecrm ([ "solve"; "--json"; "--output"; saved ] @ call)
    let solved = Text.Json.Nodes.JsonNode.Parse ran.Out

    if truth = infinity && ran.Exit = 0 then
        // The literal solver cannot tell a value from infinity once it passes the price of giving up.
        let values = [
            for state in 0 .. case.States.Length - 1 ->
                ecrm (
                    [ "solve"; "--json" ]
                    @ (call |> List.map (fun word -> if word = "s0" then $"s{state}" else word))
                )
        ]

        let largest =
            values
            |> List.filter (fun one -> one.Exit = 0)
            |> List.map (_.Out >> Text.Json.Nodes.JsonNode.Parse >> number "value")
            |> List.max

        expectAtMost (0.5 * Corners.Price * case.Scale) largest $"the largest value of {what}"
    elif Double.IsFinite truth then
        let again = ecrm ([ "evaluate"; "--json"; "--policy"; saved ] @ call)

        Expect.equal
            (ran.Exit, again.Exit)
            (0, 0)
            $"the exit codes of {what}for {truth}, after {ran.Out} and {again.Out}"

        let achieved = Text.Json.Nodes.JsonNode.Parse again.Out
        let bound, slack = number "error_bound" solved, 1e-8 * (case.Scale + abs truth)
        expectAtMost bound (1e-5 * (case.Scale + abs truth)) $"the bound of {what}"
        expectWithin (bound + slack) (number "value" solved) truth what

        expectWithin
            (2.0 * bound + number "error_bound" achieved + slack)
            (number "value" achieved)
            truth
            $"the policy of {what}"
    else
        Expect.isTrue
            (([ "E406"; "E407" ] @ (if truth > 0.0 then [ "E424" ] else []))
             |> List.exists ran.Out.Contains)
            $"{what}for {truth}: {ran.Out}"

let private horizons (measure: string) = [
    property $"{measure} over a finite horizon" 25 tangled (fun case ->
        let steps, case =
            1 + case.Seed % 7,
            {
                case with
                    Gamma = [| 1.0; 1.0; 0.5 |][case.Seed % 3]
            }

        let table, set, model = posed case (merged case.Outcomes)

        expectValue
            case
            table
            $"--horizon {steps} --discount {case.Gamma} {set} {risk measure case}"
            (Corners.over measure case model steps true))

    property $"{measure} under a discount" 25 tangled (fun case ->
        let case = {
            case with
                Gamma = [| 0.5; 0.8; 0.9 |][case.Seed % 3]
        }

        let table, set, model = posed case (merged case.Outcomes)

        expectValue
            case
            table
            $"--discount {case.Gamma} {set} {risk measure case}"
            (Corners.over measure case model (int (-26.0 / log case.Gamma)) false))

    property $"{measure} until the end" 60 tangled (fun case ->
        // With lambda = 1, `nested` can ignore the way out of a free loop even without a set.
        let case = {
            case with
                Lambda = min case.Lambda 0.9
        }

        let sign = if measure = "mean" && case.Seed % 3 = 0 then id else abs

        let rows =
            case.Outcomes
            |> Array.map (Array.map (List.map (fun (p, next, cost) -> p, next, sign cost)))
            |> merged

        let table, set, model = posed case rows
        let truth = Corners.untilEnd measure case model (Literal.ended rows)

        // A loop that gains whatever nature does is refused, even if nature could keep the start away from it.
        let gains (start: int) =
            let swap (state: int) =
                if state = 0 then start
                elif state = start then 0
                else state

            let rename (choice: Corners.Choice) = {
                choice with
                    Outcomes = [| for next, cost in choice.Outcomes -> swap next, cost |]
            }

            Corners.untilEnd
                measure
                case
                (Array.init model.Length (fun state -> Array.map rename model[swap state]))
                (Set.map swap (Literal.ended rows))
                =
                -infinity

        if
            not (
                Double.IsFinite truth
                && measure = "mean"
                && List.exists gains (Literal.statesOf rows)
            )
        then
            expectValue case table $"--discount 1 {set} {risk measure case}" truth)
]

let private objectiveOf (case: Case) (radius: float) =
    Objective(
        0.8,
        case.Alpha,
        case.Lambda,
        Radius = Nullable radius,
        Measure =
            (if case.Seed % 2 = 0 then
                 RiskMeasure.Step
             else
                 RiskMeasure.Nested)
    )

let private oneChoice (bounds: (float * float)[]) =
    use scratch = new Repository.Scratch()

    let lines =
        bounds |> Array.mapi (fun i (low, high) -> $"0,a,{i},{low:R},{high:R},0")

    let path =
        scratch.Write("m.csv", "state,action,next,p_min,p_max,cost\n" + String.concat "\n" lines)

    Formats.Tables.TransitionTable.Read(path, ModelSettings(Discount = Nullable 0.5), Work.Default)

[<Tests>]
let tests =
    testList "the worst case" [
        yield! List.collect horizons [ "mean"; "step"; "nested" ]

        property "a radius of 0 is the plain solve, and a tiny one is next to it" 30 tangled (fun case ->
            let mdp = (modelOf { case with Gamma = 0.8 }.Text).Mdp
            let plain = Solver.Solve(mdp, (objectiveOf case 0.0).Nominal)
            Expect.equal (Solver.Solve(mdp, objectiveOf case 0.0)).Value plain.Value "the value"
            let near = Solver.Solve(mdp, objectiveOf case 1e-12)
            expectWithin (plain.ErrorBound + near.ErrorBound + 1e-7 * case.Scale) near.Value plain.Value "the value")

        property "a wider set never helps" 30 tangled (fun case ->
            let mdp = (modelOf { case with Gamma = 0.8 }.Text).Mdp

            for narrow, wide in
                [ 0.0; 0.01; 0.2; 0.6; 1.0 ]
                |> List.map (fun radius -> Solver.Solve(mdp, objectiveOf case radius))
                |> List.pairwise do
                expectAtMost
                    narrow.Value
                    (wide.Value + narrow.ErrorBound + wide.ErrorBound)
                    "the value with the narrower set")

        property "nature's step agrees with a list of the set's corners" 200 seeds (fun seed ->
            let random = Random seed
            let weights = Array.init (random.Next(2, 7)) (fun _ -> float (random.Next(1, 9)))

            let bounds = [|
                for weight in weights ->
                    weight / Array.sum weights
                    |> fun p -> p * random.NextDouble(), min 1.0 (p + 0.3 * random.NextDouble())
            |]

            let amounts, radius, mdp =
                Array.init weights.Length (fun _ -> float (random.Next(-3, 4))),
                random.NextDouble() ** 2.0,
                (oneChoice bounds).Mdp

            let centre = mdp.Rows.Probabilities(mdp.RowOf[0]).ToArray()

            for objective, corners in
                [
                    Objective 0.5, Corners.ofIntervals bounds
                    Objective(0.5, Radius = Nullable radius), Corners.ofBall radius centre
                ] do
                let sets, law, spare =
                    AmbiguitySets.Of(mdp, objective, Work.Default),
                    Array.zeroCreate amounts.Length,
                    Array.zeroCreate 99

                sets.WorstLaw(0, ReadOnlySpan amounts, Span law, Span spare)
                expectWithin 1e-13 (Array.sum law) 1.0 "the mass"

                expectWithin
                    1e-13
                    (Corners.worst [| law |] amounts)
                    (Corners.worst corners amounts)
                    "the worst law's mean"

                let mean =
                    sets.WorstMean(0, Span(Array.copy amounts), Corners.worst [| centre |] amounts, Span spare)

                expectWithin 1e-13 mean (Corners.worst corners amounts) "the worst mean")

        property "the tail of unsorted costs is that of sorted ones" 100 seeds (fun seed ->
            let random = Random seed

            let costs =
                Array.init (random.Next(1, 90)) (fun _ ->
                    if seed % 2 = 0 then
                        float (random.Next 30)
                    else
                        0.5 ** float (random.Next 200))

            let law, alpha =
                costs |> Array.map (fun _ -> 1.0 / float costs.Length), 0.001 + 0.999 * random.NextDouble() ** 3.0

            let struct (mean, _) = Tails.Of(ReadOnlySpan costs, ReadOnlySpan law, alpha)

            expectWithin 1e-10 mean (Risk.TailMean(ReadOnlySpan(Array.sort costs), ReadOnlySpan law, alpha)) "the CVaR")

        test "Clopper–Pearson intervals have their closed forms, and keep their digits for large counts" {
            expectWithin 1e-12 (BetaLaw.ClopperPearson(0.0, 10.0, 0.05)).High (1.0 - 0.025 ** 0.1) "no hit"
            expectWithin 1e-12 (BetaLaw.ClopperPearson(10.0, 10.0, 0.05)).Low (0.025 ** 0.1) "all hits"

            expectWithin
                1e-7
                (BetaLaw.ClopperPearson(5e6, 1e7, 0.05)).Low
                (0.5 - 1.959964 * sqrt (0.25 / 1e7) - 0.5e-7)
                "ten million trials"
        }

        test "a guarantee from a log holds at least as often as promised" {
            use scratch = new Repository.Scratch()

            let truth = [
                "ok,run", "ok", "worn", 0.8, 0
                "worn,run", "worn", "bad", 0.7, 2
                "worn,fix", "ok", "worn", 0.9, 5
                "bad,fix", "ok", "bad", 0.6, 20
            ]

            let rows =
                truth
                |> List.collect (fun (choice, usual, other, p, cost) -> [
                    $"{choice},{usual},{p},{cost}"
                    $"{choice},{other},{1.0 - p},{cost}"
                ])

            let model, policy =
                scratch.Write("true.csv", String.concat "\n" ("state,action,next,probability,cost" :: rows)),
                scratch.Path "p.json"

            let holds (options: string) (seed: int) =
                let random = Random seed

                let steps = [
                    for choice, usual, other, p, cost in truth do
                        for _ in 1..60 -> $"{choice},{(if random.NextDouble() < p then usual else other)},{cost}"
                ]

                let log =
                    scratch.Write("log.csv", String.concat "\n" ("state,action,next,cost" :: steps))

                let promised =
                    json (
                        [ "solve"; log; "--output"; policy ]
                        @ words $"--log --start ok --discount 0.9 {options}"
                    )

                number "value" (json ([ "evaluate"; model; "--policy"; policy ] @ words "--start ok --discount 0.9"))
                <= number "value" promised

            let share (options: string) =
                [ 1..40 ]
                |> List.averageBy (fun seed -> if holds options seed then 1.0 else 0.0)

            expectAtMost 0.8 (share "--confidence 0.8") "the promised share"
            expectAtMost (share "") 0.75 "the share without a confidence"
        }

        property "with amounts that vary for one next state, `nested` finds the saddle point" 60 seeds (fun seed ->
            use scratch = new Repository.Scratch()
            let random = Random seed

            let steps = [
                for next in [ "x"; "y" ] do
                    for cost in List.distinct [ for _ in 1..3 -> random.Next 20 ] ->
                        next, float cost, float (random.Next(1, 9))
            ]

            let log =
                scratch.Write(
                    "log.csv",
                    String.concat
                        "\n"
                        ("state,action,next,cost,count"
                         :: [ for next, cost, count in steps -> $"s,a,{next},{cost},{count}" ])
                )

            let case = {
                States = []
                Scale = 1.0
                Gamma = 1.0
                Alpha = 0.1 + 0.5 * random.NextDouble()
                Lambda = random.NextDouble()
                Seed = seed
            }

            let seen (wanted: string) =
                steps
                |> List.sumBy (fun (next, _, count) -> if next = wanted then count else 0.0)

            let range = BetaLaw.ClopperPearson(seen "x", seen "x" + seen "y", 0.1)

            let at (p: float) =
                Enumeration.rho case [
                    for next, cost, count in steps -> (if next = "x" then p else 1.0 - p) * count / seen next, cost
                ]

            // The measure is concave in the law, so thirds close in on its maximum.
            let low, _ =
                [ 1..90 ]
                |> List.fold
                    (fun (low, high) _ ->
                        let third = (high - low) / 3.0 in

                        if at (low + third) < at (high - third) then
                            low + third, high
                        else
                            low, high - third)
                    (range.Low, range.High)

            let found =
                json (
                    [ "solve"; log ]
                    @ words $"""--log --terminal x --terminal y --discount 1 --confidence 0.8 {risk "nested" case}"""
                )

            expectWithin 1e-9 (number "value" found) (at low) "the value")

        property "a policy with coins has the worst case of its definition" 30 tangled (fun case ->
            use scratch = new Repository.Scratch()

            let case, rows =
                {
                    case with
                        Gamma = 0.8
                        Seed = case.Seed / 2 * 2
                },
                merged case.Outcomes

            let table, _, _ = posed case rows

            let coins = [
                for state, own in Array.indexed rows do
                    for action in 0 .. own.Length - 1 -> $"s{state},a{action},{1.0 / float own.Length:R}"
            ]

            let call = [
                "evaluate"
                scratch.Write("m.csv", table)
                "--policy"
                scratch.Write("p.csv", String.concat "\n" ("state,action,probability" :: coins))
            ]

            for measure in [ "mean"; "step"; "nested" ] do
                let value (set: string) =
                    number "value" (json (call @ words $"--start s0 --discount 0.8 {set} {risk measure case}"))

                expectWithin (1e-6 * case.Scale) (value "--radius 1e-12") (value "") $"{measure} with a tiny radius"

            let _, set, model = posed case rows

            let backup (x: float[]) _ =
                model
                |> Array.map (
                    Array.averageBy (fun choice ->
                        Corners.worst choice.Laws [| for next, cost in choice.Outcomes -> cost + 0.8 * x[next] |])
                )

            let truth = Array.head (List.fold backup (Array.zeroCreate rows.Length) [ 1..120 ])

            expectWithin
                (1e-6 * case.Scale)
                (number "value" (json (call @ words $"--start s0 --discount 0.8 {set}")))
                truth
                "the mean")
    ]
