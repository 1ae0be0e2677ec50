/// What the solver for hidden states guarantees.
module internal EcrmDsl.Tests.HiddenTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Hidden
open EcrmDsl.PointBased
open EcrmDsl.Tests.SmallPomdps

let private observing = text true "observe signal"

let private questionOf (source: Random) : Question = {
    Discount = [ 0.6; 0.9; 1.0 ].[source.Next 3]
    Alpha = [ 0.1; 0.35 ].[source.Next 2]
    Lambda = [ 0.0; 0.4; 1.0 ].[source.Next 3]
}

let private settingsOf (asked: Question) (horizon: Horizon) =
    ModelSettings(Discount = asked.Discount, Alpha = asked.Alpha, Lambda = asked.Lambda, Horizon = horizon)

/// Under a discount, over a few steps, or for the mean until the end of a model in which every step can end it.
let private anyCase (source: Random) : Small * ModelSettings =
    let small, asked = random 0.1 (source.Next 2 = 0) source, questionOf source

    let ending (outcomes: Outcome list) =
        outcomes |> List.mapi (fun i one -> { one with Stops = (i = 1) })

    match source.Next 3 with
    | 0 -> small, settingsOf { asked with Discount = 0.7 } Horizon.Infinite
    | 1 -> small, settingsOf asked (Horizon.Of(source.Next(1, 7)))
    | _ ->
        {
            small with
                Outcomes = Array.map (Array.map (Array.map ending)) small.Outcomes
        },
        settingsOf
            {
                asked with
                    Discount = 1.0
                    Lambda = 0.0
            }
            Horizon.Infinite

let private solved (settings: ModelSettings) (source: string) =
    PomdpFile.Parse(source, settings).Solve(SolveOptions(Tolerance = 0.02))

let private expectHolds (found: PomdpSolution) (optimum: float) =
    expectAtMost found.Bound (optimum + 1e-9) "the bound on all policies"
    expectAtMost optimum (found.Value + 1e-9) "the optimum"

[<Tests>]
let tests =
    testList "hidden states" [
        property "on tiny models, the bounds hold the best of all plans, and close on it" 60 seeds (fun seed ->
            let source = Random seed
            let hasVisible = source.Next 2 = 0
            let small, asked = random 0.15 hasVisible source, questionOf source
            let steps = source.Next(1, (if hasVisible then 3 else 4))
            let optimum, settings = best asked steps small, settingsOf asked (Horizon.Of steps)
            let listed = solved settings (observing small)
            expectHolds listed optimum
            expectAtMost listed.ErrorBound 1e-6 "the gap with all beliefs listed"

            let problem = PomdpProblem(modelWith settings (observing small), Work.Default)

            let search =
                HeuristicSearch(problem.Pomdp, problem.Costs, (fun () -> false), Work.Default)

            for _ in 1..40 do
                expectAtMost search.Floor (optimum + 1e-9) "the search's lower bound"
                expectAtMost optimum (search.Best.Cost + 1e-9) "the optimum against the search's policy"
                search.Round()

            expectAtMost (search.Best.Cost - search.Floor) 1e-6 "the search's gap")

        property "with everything observed, the value is that of the fully seen model" 40 seeds (fun seed ->
            let small, settings = anyCase (Random seed)

            // The start must be seen too.
            let fromOne (source: string) =
                Text.RegularExpressions.Regex.Replace(source, @"h ~ uniform\S+", "h = 1")

            let seen = solve (modelWith settings (fromOne (text false "" small)))
            let found = solved settings (fromOne (text true "observe after" small))
            expectAtMost found.Bound (seen.Value + seen.ErrorBound) "the bound"
            expectAtMost (seen.Value - seen.ErrorBound) found.Value "the fully seen optimum"
            expectAtMost found.ErrorBound 0.02 "the gap")

        property "observing more never hurts" 25 seeds (fun seed ->
            let small, settings = anyCase (Random seed)

            let found = [
                for seen in [ ""; "observe signal"; "observe signal; observe after == 0" ] ->
                    solved settings (text true seen small)
            ]

            for less, more in List.pairwise found do
                expectAtMost more.Bound less.Value "the bound with more to see"
                expectAtMost more.FullySeen.Value (more.Value + 1e-6) "the optimum with all to see"
                expectAtMost more.ErrorBound 0.02 "the gap")

        property "the saved policy achieves its value" 25 seeds (fun seed ->
            use scratch = new Repository.Scratch()
            let small, settings = anyCase (Random seed)
            let model = PomdpFile.Parse(observing small, settings)
            let found = model.Solve(SolveOptions(Tolerance = 0.02))
            found.Policy.Save(scratch.Path "policy.json")
            let saved = PomdpPolicyFiles.Load(scratch.Path "policy.json")
            let worth = model.Evaluate saved
            expectAtMost worth.Value (found.Value + worth.ErrorBound + 1e-9) "its value"
            expectAtMost found.Bound (worth.Value + worth.ErrorBound) "the bound"

            // The controller runs on the tables, and hears only what can be seen.
            let source = Random seed

            let pick (options: ('Item * float) list) =
                let at = source.NextDouble()

                options
                |> List.scan (fun (_, sum) (item, chance) -> Some item, sum + chance) (None, 0.0)
                |> List.tryFind (fun (_, sum) -> sum > at)
                |> Option.bind fst
                |> Option.defaultValue (fst options.Head)

            let rec total (run: PomdpController) (visible: int, hidden: int) (weight: float) =
                match run.Action with
                | null -> weight * small.Finals[hidden]
                | _ when weight < 1e-4 -> 0.0
                | action ->
                    Expect.isGreaterThan run.Belief[$"h={hidden}"] 0.0 "the belief in the true state"

                    let one =
                        pick [
                            for own in small.Outcomes[visible].[hidden].[int (action.Substring(4, 1))] ->
                                own, own.Chance
                        ]

                    if one.Stops then
                        weight * one.Cost
                    else
                        run.Observe $"v={fst one.Next}; {one.Observed}" |> ignore
                        weight * one.Cost + total run one.Next (weight * settings.Discount.Value)

            let totals = [
                for _ in 1..150 do
                    let start = pick small.Start
                    total (saved.Start $"v={fst start}") start 1.0
            ]

            let mean = List.average totals

            let error =
                sqrt (totals |> List.averageBy (fun one -> (one - mean) ** 2.0)) / sqrt 150.0

            expectWithin (5.0 * error + 0.3) mean worth.Expected "the mean of the controller's runs")

        property "under a requirement, the bounds hold the best mix of all plans" 30 seeds (fun seed ->
            let source = Random seed
            let small, asked = random 0.1 false source, questionOf source
            let steps, limit = source.Next(1, 4), 0.05 + 0.9 * source.NextDouble()
            let plans = List.exactlyOne (allPlans asked steps small) |> List.distinct

            let optimum =
                List.min [
                    for value, used in plans |> List.filter (fun (_, used) -> used <= limit) do
                        value

                        for other, more in plans |> List.filter (fun (_, more) -> more > limit) do
                            value + (other - value) * (limit - used) / (more - used)
                ]

            let found =
                solved (settingsOf asked (Horizon.Of steps)) $"{observing small}\nrequire uses <= {limit}"

            expectHolds found optimum
            expectAtMost found.ErrorBound 0.02 "the gap"
            expectAtMost found.Worth.Requirements[0].Left (limit + 1e-9) "the uses")

        property "a simplified policy has the value that is claimed, and beats no bound" 10 seeds (fun seed ->
            let small, settings = anyCase (Random seed)
            let model = PomdpFile.Parse(observing small, settings)
            let found = model.Solve(SolveOptions(Tolerance = 0.02))
            let simpler = PomdpSimplification.Of(found, Nullable())

            for size in simpler.Sizes do
                let worth = model.Evaluate(PomdpPolicy.Of size)
                expectAtMost worth.Value (size.Value + 1e-7) "its value"
                expectAtMost found.Bound (worth.Value + 1e-7) "the bound"

            expectAtMost simpler.Chosen.Value (found.Value + 0.01 * abs found.Value + 1e-7) "the chosen one")

        test "the result does not depend on the threads" {
            let small = random 0.0 true (Random 5)

            let model =
                PomdpFile.Parse(observing small, ModelSettings(Discount = 0.9, Lambda = 0.3, Alpha = 0.2))

            let results = [
                for threads in [ 1; 4 ] do
                    let found =
                        model.Solve(SolveOptions(Tolerance = 0.05), work = Work(Threads = threads))

                    found.Value, found.Bound, string found.Policy, found.Found.Rounds
            ]

            Expect.equal results[0] results[1] "the results"

            Expect.isGreaterThan
                (results |> List.map (fun (_, _, _, rounds) -> rounds)).Head
                1
                "the rounds of the search"
        }

        test "where waiting is free, a policy must still end" {
            let model =
                "discount 1
                 hidden state left in bool
                 action wait { cost 0 }
                 action look { cost 1; hint ~ bernoulli(if left then 0.8 else 0.3); observe hint }
                 action go(side in bool) { cost if side == left then 2 else 4; stop }"

            let found = PomdpFile.Parse(model).Solve()
            expectWithin 1e-6 found.Value 3.0 "going at once, since a look gains less than it costs"
            expectWithin 1e-3 found.Bound 3.0 "the bound"
        }

        test "with more costs than thresholds, the gap allows for the others" {
            let model =
                "horizon 2
                 risk alpha = 0.3, lambda = 0.5
                 hidden state high in bool
                 action wait { size ~ uniform(0..999); cost size * (1 + int(high)) / 100; observe size > 499 and high }
                 action pay { size ~ uniform(0..999); cost 7 + size / 300 }"

            let exact = PomdpFile.Parse(model).Solve()
            let problem = PomdpProblem(modelOf model, Work.Default)

            let search =
                HeuristicSearch(problem.Pomdp, problem.Costs, (fun () -> false), Work.Default)

            for _ in 1..100 do
                search.Round()

            Expect.isGreaterThan search.Grid.StepLoss 0.0 "the allowance"
            expectAtMost (search.Floor - 3.0 * search.Grid.StepLoss) exact.Value "the bound with its allowance"
            expectAtMost exact.Bound search.Best.Cost "the optimum"
        }
    ]
