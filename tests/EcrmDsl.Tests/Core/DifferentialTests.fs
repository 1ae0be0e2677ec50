/// Every pair of a horizon and a measure, through the command, against solvers that share no code with it.
module internal EcrmDsl.Tests.DifferentialTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Measures.Step
open EcrmDsl.Operators
open EcrmDsl.Solvers
open EcrmDsl.Tests.Cases

type private Truth =
    | Between of low: float * high: float
    | Refused of code: string

let private exactly (value: float) =
    if value = infinity then Refused "E424"
    elif value = -infinity then Refused "E407"
    else Between(value, value)

let private table (case: Case) (rows: Literal.Rows) =
    String.concat "\n" [
        yield "state,action,next,probability,cost"
        for state, own in Array.indexed rows do
            for action, outcomes in Array.indexed own do
                for p, next, cost in (if case.States[state].IsEmpty then [] else outcomes) ->
                    $"s{state},a{action},s{next},{p:R},{cost:R}"
    ]

let private aversion (case: Case) =
    [| 0.01; 0.1; 0.3; 2.0; 1000.0 |][case.Seed % 5] / case.Scale

let private risk (measure: string) (case: Case) =
    match measure with
    | "entropic" -> $"--measure entropic --aversion {aversion case:R}"
    | "var"
    | "evar" -> $"--measure {measure} --alpha {case.Alpha:R}"
    | _ -> $"--measure {measure} --alpha {case.Alpha:R} --lambda {case.Lambda:R}"

/// The solve converges, its bound holds the truth, and its saved policy is worth its value.
let private expectAnswer (case: Case) (rows: Literal.Rows) (options: string) (truth: Truth) =
    use scratch = new Repository.Scratch()
    let call = scratch.Write("m.csv", table case rows) :: words $"--start s0 {options}"
    let saved = scratch.Path(if case.Seed % 3 = 0 then "p.csv" else "p.json")
    let what = $"{options} on\n{table case rows}\n"

    let run (exit: int) (arguments: string list) =
        let ran = ecrm (arguments @ [ "--json" ])
        Expect.equal ran.Exit exit $"the exit code of {arguments.Head} {what}for {truth}, after {ran.Out}"
        Text.Json.Nodes.JsonNode.Parse ran.Out

    match truth with
    | Refused code ->
        let errors =
            (run 1 ("solve" :: call)).["diagnostics"].AsArray()
            |> Seq.filter (fun one -> text "severity" one = "error")

        Expect.equal (text "code" (Seq.head errors)) code what
    | Between(low, high) ->
        let solved = run 0 ([ "solve"; "--output"; saved ] @ call)
        let value, bound = number "value" solved, number "error_bound" solved
        let slack = 1e-9 * (case.Scale + abs value)
        Expect.isTrue (solved["converged"].GetValue<bool>()) what
        expectAtMost bound (0.005 * max (abs value) case.Scale) $"the bound of {what}"
        expectWithin (bound + slack) value (Math.Clamp(value, low, max low high)) what

        let achieved = run 0 ([ "evaluate"; "--policy"; saved ] @ call)

        expectWithin
            (bound + number "error_bound" achieved + slack)
            (number "value" achieved)
            value
            $"the policy of {what}"

let private overSteps (measure: string) (case: Case) (steps: int) =
    let rows = case.Outcomes

    match measure with
    | "step" -> exactly (Literal.stepOver case rows steps)
    | "nested" -> exactly (Literal.recursive case rows steps (fun _ -> Enumeration.rho case))
    | "entropic" -> exactly (Literal.entropicOver case rows steps (aversion case))
    | "evar" -> Between(Literal.evarOver case rows steps)
    | _ -> exactly (LiteralBudgets.budgetsOver case rows (measure = "var") steps)

let private discounted (measure: string) (case: Case) =
    match measure with
    | "step" -> exactly (Literal.stepDiscounted case case.Outcomes)
    | "total"
    | "var" -> Between(LiteralBudgets.budgetsDiscounted case case.Outcomes (measure = "var"))
    | _ -> overSteps measure case (int (-26.0 / log case.Gamma))

/// None where a loop nets exactly nothing out of gains and costs. A policy can then gamble until it is ahead, without limit.
let private untilEnd (measure: string) (case: Case) (given: Literal.Rows) =
    match Literal.ending given with
    | None -> Some(Refused "E406")
    | Some rows ->
        let mean = Literal.stepUntilEnd { case with Lambda = 0.0 }

        let cheaper =
            rows
            |> Array.map (Array.map (List.map (fun (p, next, cost) -> p, next, cost - 0.2 * abs cost)))

        match measure with
        | "step" -> Some(exactly (Literal.stepUntilEnd case rows))
        | _ when mean rows = -infinity -> Some(Refused "E407")
        | "nested" -> Some(exactly (Literal.nestedUntilEnd case rows))
        | "entropic" -> Some(exactly (Literal.entropicUntilEnd rows (aversion case)))
        | "evar" ->
            let value = Literal.evarUntilEnd case rows
            Some(Between(value - 1e-5 * (case.Scale + abs value), value))
        | _ when mean cheaper = -infinity -> None
        | _ ->
            let reach = 60 + 12 * int (abs (mean rows) / case.Scale)
            let value = LiteralBudgets.budgetsUntilEnd case rows (measure = "var") reach
            Some(Between(value - 1e-4 * (case.Scale + abs value), value + 1e-4 * (case.Scale + abs value)))

let private pairs (measure: string) = [
    let hasBudget = measure = "total" || measure = "var"

    property $"{measure} over a finite horizon" 40 tangled (fun case ->
        let steps, case =
            1 + case.Seed % 5,
            {
                case with
                    Gamma = (if case.Seed % 2 = 0 then 1.0 else 0.5)
            }

        overSteps measure case steps
        |> expectAnswer case case.Outcomes $"--horizon {steps} --discount {case.Gamma} {risk measure case}")

    property $"{measure} under a discount" 30 tangled (fun case ->
        let usual = if measure = "evar" then [ 0.3; 0.5 ] else [ 0.5; 0.9 ]

        let case = {
            case with
                Gamma = (if hasBudget then 0.5 else usual[case.Seed % 2])
        }

        discounted measure case
        |> expectAnswer case case.Outcomes $"--discount {case.Gamma} {risk measure case}")

    property $"{measure} until the end" 60 tangled (fun case ->
        // With all its weight on the tail, `nested` can dwell in a free loop, and has no one value.
        let case =
            if measure = "nested" then
                {
                    case with
                        Lambda = min case.Lambda 0.9
                }
            else
                case

        untilEnd measure case case.Outcomes
        |> Option.iter (expectAnswer case case.Outcomes $"--discount 1 {risk measure case}"))

    property $"{measure} on average" (if measure = "step" then 60 else 10) tangled (fun case ->
        let isMean = case.Lambda = 0.0 && (measure = "total" || measure = "nested")

        (if measure = "step" || isMean then
             exactly (Literal.stepAverage case case.Outcomes)
         else
             Refused "E423")
        |> expectAnswer case case.Outcomes $"--horizon average {risk measure case}")
]

/// Some outcomes become as rare as failures are in models of reliability.
let private withRareEvents (case: Case) : Literal.Rows =
    let random = Random case.Seed
    let rarity = pown 10.0 -(9 + random.Next 7)

    let rarefy (outcomes: (float * int * float) list) =
        let weights =
            outcomes
            |> List.map (fun (p, _, _) -> if random.Next 2 = 0 then p * rarity else p)

        [
            for weight, (_, next, cost) in List.zip weights outcomes -> weight / List.sum weights, next, cost
        ]

    Array.map (Array.map rarefy) case.Outcomes

[<Tests>]
let tests =
    testList "against literal solvers" [
        yield! List.collect pairs [ "step"; "total"; "nested"; "var"; "entropic"; "evar" ]

        property
            "by components and as a whole, until the end is worth the same from every state"
            300
            tangled
            (fun case ->
                let sign = if case.Seed % 2 = 0 then 1 else -1

                let signed (one: Branch) = {
                    one with
                        Units = sign * abs one.Units
                }

                let case = {
                    case with
                        States = List.map (List.map (List.map signed)) case.States
                        Lambda = 0.0
                }

                let mdp = case.Mdp.StartingAt 0

                // Only the mean's own operator goes by components. One threshold with no weight is the mean too.
                let solved (bellman: BellmanOperator) =
                    try
                        Ok(StochasticShortestPath.Solve bellman)
                    with :? EcrmException as error ->
                        Error error.Diagnostics[0].Code

                match
                    solved (NeutralOperator(mdp, case.Objective, Work.Default)),
                    solved (GridOperator(mdp, case.Objective, [| 0.0 |], Work.Default))
                with
                | Ok parts, Ok whole ->
                    for one, other in Array.zip parts.StateValues whole.StateValues do
                        if Double.IsFinite one then
                            expectWithin (parts.ErrorBound + whole.ErrorBound) one other "the value"
                        else
                            Expect.isTrue (one.Equals other) $"{one} and {other}"
                | Error one, Error other -> Expect.equal one other "the refusal"
                | one, other -> failtest $"{one} and {other}")

        for name, rows, options, value in
            [
                "a chance of exactly alpha under a discount",
                [
                    "0,a,1,1/4,-3"
                    "0,a,1,3/4,1"
                    "1,a,1,1/5,-3"
                    "1,a,1,4/5,-2"
                    "1,b,1,1/2,-3"
                    "1,b,1,1/2,-1"
                ],
                "--discount 0.5 --measure var --alpha 0.75",
                -5.0
                "an idle state that is never reached",
                [
                    "0,a,end,0.5,0"
                    "0,a,end,0.5,5"
                    "1,a,end,0.5,3"
                    "1,a,1,0.5,0"
                    "1,idle,1,1,0"
                ],
                "--discount 1 --measure entropic --aversion 1000",
                5.0 - log 2.0 / 1000.0
                "a state that can idle under evar",
                [ "0,a,end,0.5,3"; "0,a,0,0.5,0"; "0,idle,0,1,0" ],
                "--discount 1 --measure evar --alpha 0.05",
                3.0
                "two regimes that change once in 1e15 steps",
                [
                    "0,a,1,1,2"
                    "1,a,0,1,2"
                    "1,a,2,1e-15,2"
                    "2,a,3,1,10"
                    "3,a,2,1,10"
                    "3,a,0,3e-15,10"
                ],
                "--horizon average",
                4.0
                "a failure that needs two rare events in a row",
                [ "0,a,0,1,0"; "0,a,1,1e-12,0"; "1,a,0,1,0"; "1,a,2,1e-12,0"; "2,a,0,1,1" ],
                "--horizon average",
                1e-24
            ] do
            test $"the value of {name}" {
                use scratch = new Repository.Scratch()

                let file =
                    scratch.Write("m.csv", String.concat "\n" ("state,action,next,probability,cost" :: rows))

                let solved = json ([ "solve"; file; "--start"; "0" ] @ words options)
                expectAtMost (number "error_bound" solved) (0.005 * abs value) "the bound"
                expectWithin (number "error_bound" solved + 1e-9 * abs value) (number "value" solved) value "the value"
            }

        property "the average with rare events" 150 tangled (fun case ->
            let rows = withRareEvents case

            exactly (Literal.stepAverage case rows)
            |> expectAnswer case rows $"""--horizon average {risk "step" case}""")

        property "costs until the end with rare events" 150 tangled (fun case ->
            let rows =
                withRareEvents case
                |> Array.map (Array.map (List.map (fun (p, next, cost) -> p, next, abs cost)))

            untilEnd "step" case rows
            |> Option.iter (expectAnswer case rows $"""--discount 1 {risk "step" case}"""))
    ]
