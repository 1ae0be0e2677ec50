/// The optimum under requirements, against an enumeration of the mixes of all policies of tiny models.
module internal EcrmDsl.Tests.ConstrainedTests

open System
open Expecto
open FsCheck.FSharp
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Policies
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Requirements
open EcrmDsl.Tests.Cases
open EcrmDsl.Tests.Mixes

let private moderate (case: Case) = {
    case with
        Scale = (if case.Scale = 0.1 then 0.1 else 1.0)
        States =
            case.States
            |> List.map (List.map (List.map (fun one -> { one with Weight = 1 + one.Weight % 3 })))
}

let private forEver (case: Case) =
    if case.Seed % 2 = 0 then
        Objective 0.9
    else
        Objective(1.0, Horizon = Horizon.Average)

let private tables (case: Case) =
    Enumeration.product [ for own in case.Outcomes -> [ 0 .. own.Length - 1 ] ]

let private meanCost (case: Case) (state: int) (action: int) =
    case.Outcomes[state][action] |> List.sumBy (fun (p, _, cost) -> p * cost)

/// Every step may be the last, so that every policy ends.
let private mortal (case: Case) =
    let stop = {
        Weight = 2
        To = case.States.Length
        Units = 1
    }

    {
        case with
            States = List.map (List.map (fun branches -> stop :: branches)) case.States @ [ [] ]
    }

let private endless (case: Case) (objective: Objective) (count: int) =
    let random, names = Random case.Seed, List.take count [ "harm"; "waste" ]

    let points =
        tables case
        |> List.map (fun table ->
            tableValue case objective table (meanCost case),
            [ for name in names -> tableValue case objective table (amountOf case name) ])

    let levels = [
        for i in 0 .. count - 1 -> levelAmong random (points |> List.map (fun (_, amounts) -> amounts[i]))
    ]

    let shifted (slack: float) =
        bestMix [
            for goal, amounts in points ->
                Math.Round(goal, 11),
                List.map2 (fun amount level -> Math.Round(amount - level - slack, 12)) amounts levels
        ]

    // On the very edge of what can be met, rounding decides.
    if (shifted 1e-7 = infinity) = (shifted 0.0 = infinity) then
        expectOptimum
            case
            objective
            (List.map2 (fun name -> atMost (Quantity.Tracked name)) names levels)
            (Some(shifted 0.0))
    else
        None

let private fiveStates =
    Arb.filter (fun (case: Case) -> case.States.Length <= 5) tangled

[<Tests>]
let tests =
    testList "requirements in the core" [
        property "for ever, the optimum is the best mix of tables" 300 fiveStates (fun case ->
            endless case (forEver case) (1 + case.Seed / 2 % 2) |> ignore)

        property "until the end, the optimum is the best mix of tables" 150 fiveStates (fun case ->
            endless (mortal case) (Objective 1.0) (1 + case.Seed % 2) |> ignore)

        property "under a discount, k requirements take at most k coins" 200 fiveStates (fun case ->
            let count = 1 + case.Seed % 2

            endless case (Objective 0.9) count
            |> Option.iter (fun kept -> Expect.isLessThanOrEqual (coins kept.Optimal) count "the coins"))

        property
            "over a finite horizon, the optimum is the best mix of history-dependent policies"
            400
            tiny
            (fun case ->
                let random = Random case.Seed

                let quantity: Quantity =
                    [|
                        harm
                        Quantity.Reaching "last"
                        Quantity.Passing(0.25 * (moderate case).Scale, true, false)
                    |][random.Next 3]

                let case = {
                    moderate case with
                        Gamma =
                            (if quantity.NeedsTotal || random.Next 2 = 0 then
                                 1.0
                             else
                                 0.5)
                }

                let steps, lambda = 1 + random.Next 3, (if random.Next 2 = 0 then 0.0 else 0.5)
                let all = runs case steps 0
                let level = levelAmong random [ for paths in all -> valueOver case paths quantity ]
                let objective = Objective(case.Gamma, 0.3, lambda, Horizon = Horizon.Of steps)

                let best =
                    bestMix [
                        for paths in all ->
                            valueOver case paths (Quantity.Total()), [ valueOver case paths quantity - level ]
                    ]

                let kept =
                    expectOptimum
                        case
                        objective
                        [ atMost quantity level ]
                        (if lambda = 0.0 || best = infinity then Some best else None)

                kept
                |> Option.iter (fun found ->
                    expectAtMost
                        (best - 1e-8)
                        (found.Solution.Value + found.Solution.ErrorBound)
                        "the mean is no worse than any risk"))

        property "a CVaR in a requirement or in the objective is the best over every threshold" 200 tiny (fun case ->
            let random, case = Random case.Seed, { moderate case with Gamma = 1.0 }
            let steps, alpha = 1 + random.Next 3, 0.3
            let all = runs case steps 0
            let totals paths = [ for p, path in paths -> p, List.sumBy (fun (_, _, cost, _) -> cost) path ]

            let tail (z: float) paths =
                z
                + List.sumBy (fun (p, total) -> p * max 0.0 (total - z)) (totals paths) / alpha

            let overThresholds (point: float -> _ -> float * float list) =
                List.min [ for z in -3 .. 3 -> bestMix (List.map (point (float z * case.Scale)) all) ]

            if random.Next 2 = 0 then
                let level =
                    levelAmong random [ for paths in all -> Enumeration.cvar alpha (totals paths) ]

                overThresholds (fun z paths -> Enumeration.mean (totals paths), [ tail z paths - level ])
                |> Some
                |> expectOptimum case (Objective(1.0, Horizon = Horizon.Of steps)) [
                    atMost (Quantity.Cvar alpha) level
                ]
            else
                let level = levelAmong random [ for paths in all -> valueOver case paths harm ]

                let objective =
                    Objective(1.0, alpha, 0.6, Horizon = Horizon.Of steps, Measure = RiskMeasure.Total)

                overThresholds (fun z paths ->
                    0.4 * Enumeration.mean (totals paths) + 0.6 * tail z paths, [ valueOver case paths harm - level ])
                |> Some
                |> expectOptimum case objective [ atMost harm level ]
            |> ignore)

        property
            "under `step`, a tighter limit never helps, and a loose one changes nothing"
            120
            fiveStates
            (fun case ->
                let case, plain =
                    if case.Seed % 3 = 0 then
                        mortal case, Objective 1.0
                    else
                        case, forEver case

                let objective = Objective(plain.Discount, case.Alpha, 0.5, Horizon = plain.Horizon)

                let amounts = [
                    for table in tables case -> tableValue case plain table (amountOf case "harm")
                ]

                let free = Solving.Solver.Solve(withAmounts case, objective)

                let values = [
                    for share in [ 1.1; 0.6; 0.3; 0.05 ] ->
                        let level = List.min amounts + share * (List.max amounts - List.min amounts) + 1e-6

                        (expectOptimum
                            case
                            objective
                            [ atMost harm level ]
                            (if share > 1.0 then Some free.Value else None))
                            .Value.Solution
                ]

                for loose, tight in List.pairwise values do
                    expectAtMost (loose.Value - loose.ErrorBound) (tight.Value + tight.ErrorBound) "the looser optimum")

        property "a frontier passes through the optimum at each level" 80 fiveStates (fun case ->
            let objective = forEver case

            let points = [
                for table in tables case ->
                    tableValue case objective table (meanCost case),
                    tableValue case objective table (amountOf case "waste")
            ]

            let frontier =
                Frontier(
                    Planning.Plan.For(withAmounts case, Query(objective, Against = Terms.Of("waste", waste))),
                    Nullable(),
                    Work.Default
                )

            let at (level: float) =
                bestMix [ for goal, amount in points -> goal, [ amount - level - 1e-9 ] ]

            let slack = frontier.ErrorBound + 1e-5 * case.Scale
            Expect.isTrue frontier.Converged "converged"
            expectWithin 1e-7 frontier.Corners[0].Against (points |> List.map snd |> List.min) "the least level"
            expectWithin slack (Seq.last frontier.Corners).Value (points |> List.map fst |> List.min) "the best value"

            for one, next in Seq.pairwise frontier.Corners do
                expectWithin slack one.Value (at one.Against) "a corner"
                expectWithin slack ((one.Value + next.Value) / 2.0) (at ((one.Against + next.Against) / 2.0)) "a chord")

        test "a requirement can make a policy go round a loop that it would leave at once" {
            let model =
                modelOf
                    "discount 1\nstate s in 0..1\nstart s = 0\naction make { cost 2; track made 1; next s = 1 - s }\naction quit when s == 0 { cost 1; stop }"

            let enough =
                Requirement("made >= 7", Terms.Of("made", Quantity.Tracked "made"), false, Terms.Of 7.0)

            let kept =
                Constraints.Keep(model.Plan.Requiring [| enough |], SolveOptions(), Work.Default)

            Expect.isTrue (kept.Solution.Converged && kept.Statuses[0].Met) "converged and met"
            expectWithin (kept.Solution.ErrorBound + 1e-9) kept.Solution.Value 15.0 "the value"
            expectWithin 1e-4 kept.Statuses[0].Price.Value 2.0 "the price"
        }

        test "amounts that share no unit are rounded more finely until the bound is narrow, and it covers the truth" {
            let model =
                modelOf
                    "horizon 12\nstate s in 0..0\nstart s = 0\naction safe { cost sqrt(2); next s = 0 }\naction bet { hit ~ bernoulli(0.5); cost if hit then 300 * sqrt(3) else 0; track bets 1; next s = 0 }"

            let none =
                Requirement("bets <= 0", Terms.Of("bets", Quantity.Tracked "bets"), true, Terms.Of 0.0)

            let objective =
                Objective(1.0, 0.2, 0.5, Horizon = model.Objective.Horizon, Measure = RiskMeasure.Total)

            let kept =
                Constraints.Keep((model.Asking objective).Plan.Requiring [| none |], SolveOptions(), Work.Default)

            Expect.isTrue
                (kept.Solution.Converged
                 && Seq.exists (fun (one: Diagnostic) -> one.Code = "N450") kept.Solution.Findings)
                "converged on a grid"

            expectWithin kept.Solution.ErrorBound kept.Solution.Value (12.0 * sqrt 2.0) "the value"
        }

        test "the simplex method gives a vertex, its cost and its multipliers" {
            let best =
                Simplex.Minimise(
                    [| -3.0; -5.0; 0.0 |],
                    [|
                        LinearRow([| 0.0; 2.0; 0.0 |], 12.0)
                        LinearRow([| 3.0; 2.0; 0.0 |], 18.0)
                        LinearRow([| -1.0; 0.0; -1.0 |], -4.0, true)
                    |]
                )

            Expect.equal
                (best.X, best.Duals, best.Cost)
                ([| 2.0; 6.0; 2.0 |], [| -1.5; -1.0; 0.0 |], -36.0)
                "the optimum"

            Expect.isNull (Simplex.Minimise([| 1.0 |], [| LinearRow([| 1.0 |], -1.0) |])) "nothing fits"
        }
    ]
