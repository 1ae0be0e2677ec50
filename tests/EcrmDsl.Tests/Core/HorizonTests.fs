module internal EcrmDsl.Tests.HorizonTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Solving
open EcrmDsl.Tests.Cases

let private over (horizon: Horizon) (case: Case) =
    Objective(case.Gamma, case.Alpha, case.Lambda, Horizon = horizon)

let private expectAchieved (solution: Solution) (slack: float) =
    let achieved = Evaluation.Of(solution.Policy, solution.Objective)

    expectWithin
        (solution.ErrorBound + achieved.ErrorBound + slack)
        achieved.Value
        solution.Value
        "what the policy achieves"

let private properties = [
    property "a finite horizon equals the best of all history-dependent policies" 300 tiny (fun case ->
        let case, steps, final, text = finite case

        // Naming the time, or starting in one state, changes how the model is stored but not what it means.
        for extra in [ ""; "terminal when time < 0"; "start s = 0" ] do
            let text = text + extra
            let model = modelOf text
            let solution = solve model

            for state, _ in model.Mdp.Start |> Seq.map _.ToTuple() do
                let best =
                    Enumeration.trees case final steps (int (model.Mdp.States.Value(state, 0)))
                    |> List.map (Enumeration.stepValue case)
                    |> List.min

                expectWithin (solution.ErrorBound + 1e-11 * case.Scale) (solution.ValueAt state) best text

            Expect.isTrue solution.Converged "converged"
            expectAchieved solution 0.0)

    property "a long horizon approaches the discounted value" 60 large (fun case ->
        let case = { case with Gamma = min case.Gamma 0.9 }

        let forEver, long =
            Solver.Solve(case.Mdp, case.Objective), Solver.Solve(case.Mdp, over (Horizon.Of 100_000_000) case)

        expectWithin (forEver.ErrorBound + long.ErrorBound) long.Value forEver.Value "the value"
        expectAchieved long 0.0)

    property "a finite horizon on a grid is never better, and loses at most its bound" 100 small (fun case ->
        let model = modelOf (finite case |> fun (_, _, _, text) -> text)

        let exact, coarse =
            solve model, Solver.Solve(model.Mdp, model.Objective, SolveOptions(Grid = 3))

        let error = exact.ErrorBound + coarse.ErrorBound
        expectAtMost (exact.Value - error) coarse.Value "the grid's value"
        expectAtMost coarse.Value (exact.Value + coarse.DiscretizationBound + error) "the grid's value")

    property "a long horizon with soft minima approaches the regularised value" 40 small (fun case ->
        let case, options =
            { case with Gamma = 0.5 }, SolveOptions(Grid = 3, Tau = 0.3 * case.Scale)

        let forEver, long =
            Solver.Solve(case.Mdp, case.Objective, options), Solver.Solve(case.Mdp, over (Horizon.Of 60) case, options)

        expectWithin
            (forEver.ErrorBound + long.ErrorBound + 1e-12 * case.Magnitude)
            long.Value
            forEver.Value
            "the value")

    property
        "running until the end equals the best policy that ends, or is refused for a true reason"
        400
        looping
        (fun case ->
            let all = Enumeration.endless case 0
            let totals = List.choose snd all

            try
                let solution = Solver.Solve(case.Mdp.StartingAt 0, case.Objective)
                Expect.isTrue solution.Converged "converged"

                expectWithin
                    (solution.ErrorBound + 1e-9 * (case.Scale + abs solution.Value))
                    solution.Value
                    (List.min totals)
                    "the value"

                expectAchieved solution 0.0
            with :? EcrmException as error ->
                match error.Diagnostics[0].Code with
                | "E406" -> Expect.isEmpty totals "no policy ends"
                | "E407" -> Expect.isLessThan (all |> List.map fst |> List.min) 0.0 "some policy gains for ever"
                | _ -> reraise ())

    property "the average equals the best gain from every state" 300 looping (fun case ->
        let solution = Solver.Solve(case.Mdp, over Horizon.Average case)
        Expect.isTrue solution.Converged "converged"

        for state in 0 .. case.States.Length - 1 do
            let best = Enumeration.endless case state |> List.map fst |> List.min

            expectWithin
                (solution.ErrorBound + 1e-10 * case.Scale)
                (solution.ValueAt state)
                best
                $"the gain from {state}"

        expectAchieved solution 0.0)

    property "(1 − γ) times the discounted value approaches the average" 100 large (fun case ->
        let average = Solver.Solve(case.Mdp, over Horizon.Average case)
        let patient = Solver.Solve(case.Mdp, Objective(1.0 - 1e-9, case.Alpha, case.Lambda))
        Expect.isTrue average.Converged "converged"
        expectWithin (1e-3 * case.Magnitude * (1.0 - case.Gamma)) (1e-9 * patient.Value) average.Value "the gain"
        expectAchieved average 0.0)

    property "a discount is a chance to stop, for the mean" 100 large (fun case ->
        let case = { case with Gamma = 0.9; Lambda = 0.0 }

        let leak (branches: Branch list) = [
            for branch in branches do
                {
                    branch with
                        Weight = 9 * branch.Weight
                }

                { branch with To = case.States.Length }
        ]

        let stopping = {
            case with
                Gamma = 1.0
                States = List.map (List.map leak) case.States @ [ [] ]
        }

        let discounted, ending =
            Solver.Solve(case.Mdp, case.Objective), Solver.Solve(stopping.Mdp, stopping.Objective)

        Expect.isTrue ending.Converged "converged"

        for state in 0 .. case.States.Length - 1 do
            expectWithin
                (discounted.ErrorBound + ending.ErrorBound + 1e-13 * case.Magnitude)
                (ending.ValueAt state)
                (discounted.ValueAt state)
                "the value")
]

let private here = "state here in bool\nstart here = true\n"

let private known = [
    "a free loop is not the advice",
    here + "discount 1\naction idle { cost 0 }\naction leave { cost 5; stop }",
    5.0,
    "leave"
    "a loop that nets nothing is not the advice",
    here
    + "discount 1\naction swap { cost if here then 3 else -3; next here = not here }\naction leave { cost if here then 9 else 4; stop }",
    7.0,
    "swap"
    "a trap is avoided",
    here
    + "discount 1\naction dash when here { caught ~ bernoulli(0.1); if caught { next here = false } else { stop } }\naction walk when here { cost 7; stop }\naction squirm when not here { cost 1 }",
    7.0,
    "walk"
    "a rare exit is waited for",
    here
    + "discount 1\naction wait { cost 1; out ~ bernoulli(1e-7); if out { stop } }",
    1e7,
    "wait"
    "a final amount has the weight of one more step",
    here + "horizon 2\ndiscount 0.5\nfinal reward 8\naction wait { reward 1 }",
    3.5,
    "wait"
    "stopping pays no final amount",
    here
    + "horizon 2\nfinal cost 100\naction wait { cost 1 }\naction sell { cost 30; stop }",
    30.0,
    "sell"
    "a terminal state pays its final amount under a discount",
    here
    + "discount 0.5\nterminal when not here\nfinal cost 8\naction go { cost 1; next here = false }",
    5.0,
    "go"
    "amounts after `stop` count, and next values do not",
    "state n in 0..2\nstart n = 2\ndiscount 1\naction go { if n == 0 { stop }; cost 1; next n = n - 1 }",
    3.0,
    "go"
    "a periodic chain has its average",
    here
    + "horizon average\naction swing { cost if here then 1 else 4; next here = not here }",
    2.5,
    "swing"
    "among equal gains the better way wins",
    here
    + "horizon average\naction rest { cost 1 }\naction dear when here { cost 3; next here = false }\naction cheap when here { cost -2; next here = false }",
    1.0,
    "cheap"
    "a way round that loses nothing in the long run is still not taken",
    here
    + "horizon average\naction swap { cost if here then 5 else -1; next here = not here }\naction rest { cost 0 }",
    0.0,
    "rest"
    "only what the horizon allows is explored",
    "state n in 0..3\nstart n = 0\nhorizon 3\naction go { cost n; next n = n + 1 }",
    3.0,
    "go"
    "a final amount need only make sense at the horizon",
    "state n in 0..3\nstart n = 0\nhorizon 2\nfinal cost 1 / n\naction go { next n = n + 1 }",
    0.5,
    "go"
    "released names keep their meaning",
    "param horizon = 3\nlet final = 2\nlet average = 0.5\ndiscount average\nstate time in 0..horizon\nstart time = 0\naction stop { stop ~ {1: 1}; cost final * stop; next time = min(time + 1, horizon) }",
    4.0,
    "stop"
    "a name hides `average`", here + "param average = 2\nhorizon average\naction wait { cost 1 }", 2.0, "wait"
]

[<Tests>]
let tests =
    testList "horizons" [
        yield! properties

        for name, text, value, action in known do
            test name {
                let solution = solve (modelOf text)
                Expect.isTrue solution.Converged "converged"
                expectWithin (solution.ErrorBound + 1e-8 * abs value) solution.Value value "the value"
                Expect.equal solution.FirstAction action "the first action"
                expectAchieved solution 0.0
            }

        test "a model that does not mention time is stored once, and its policy only where it changes" {
            let model =
                modelWith (ModelSettings(Horizon = Horizon.Of 5000)) (IO.File.ReadAllText(Repository.example "pump"))

            Expect.equal model.Mdp.StateCount 21 "the states"
            Expect.isLessThan (solve model).Policy.RuleCount 500 "the rules"
        }
    ]
