/// Fleets against dynamic programming over all joint states.
module internal EcrmDsl.Tests.FleetTests

open System
open Expecto
open EcrmDsl
open EcrmDsl.Tests.SmallFleets

let private solved (relax: bool) (source: string) =
    FleetFile.Parse(source, ModelSettings(Relax = relax)).Solve(SimulationOptions(Episodes = 400))

/// What a saved policy does at a time, in the states of all units. A state that its unit cannot reach takes action 0.
let private acting (fleet: Fleet) (policy: FleetPolicy) =
    let run = policy.NewController()
    let fresh = run.Save()

    fun (time: int) (states: int list) ->
        run.Restore(fresh.Replace("\"time\":0", $"\"time\":{time}"))

        try
            let actions = [
                for action in run.Act(List.map string states) -> int (action.Substring(3, 1))
            ]

            expectAtMost (used fleet states actions) fleet.Capacity "what a step uses"
            [ actions ]
        with :? EcrmException as error when List.contains error.Diagnostics[0].Code [ "E414"; "E601" ] -> [
            List.map (fun _ -> 0) states
        ]

let private throughAFile (policy: FleetPolicy) =
    use scratch = new Repository.Scratch()
    FleetPolicyFiles.Save(policy, scratch.Path "policy.json")
    FleetPolicyFiles.Load(scratch.Path "policy.json")

let private questions = [
    "discount 0.75"
    "horizon 4"
    "horizon average"
    "discount 0.75\nrisk alpha = 0.25, lambda = 0.5"
    "horizon 4\nrisk alpha = 0.25, lambda = 0.5"
]

let private asking (question: string) (source: string) =
    source.Replace("discount 0.75", question)

let private endless (seed: int) = {
    generate seed 3 2 with
        Steps = None
        Discount = 0.75
}

[<Tests>]
let tests =
    testList "fleets" [
        property "a small fleet is solved exactly, and its saved policy has that value" 25 seeds (fun seed ->
            let fleet = generate seed 3 3
            let best, solution = optimum fleet, solved false (text fleet)
            Expect.isTrue solution.Worth.IsExact "exact"
            expectWithin (solution.Worth.Margin + 1e-7) solution.Worth.Value best "the value"

            expectWithin
                1e-5
                (valueAmong (acting fleet (throughAFile solution.Policy)) fleet)
                best
                "the policy's value")

        property
            "the optimum lies between the bound and the policy, which keeps the limit in every state"
            25
            seeds
            (fun seed ->
                let fleet = generate seed 3 3
                let best, solution = optimum fleet, solved true (text fleet)
                let achieved = valueAmong (acting fleet (throughAFile solution.Policy)) fleet
                expectAtMost solution.Bound (best + 1e-7) "the bound"
                expectAtMost best (achieved + 1e-7) "the optimum"

                expectWithin
                    (2.5 * solution.Worth.Margin + 1e-4 * achieved)
                    solution.Worth.Value
                    achieved
                    "the estimate")

        property "the policy is no worse than Whittle's, to within its choice by sampling" 15 seeds (fun seed ->
            let fleet = {
                generate seed 2 1 with
                    Steps = None
                    Discount = 0.75
            }

            let indices = List.choose (whittle fleet.Discount) fleet.Members

            let byIndex _ (states: int list) =
                let own = List.map2 (fun (index: float[]) (s: int) -> index[s]) indices states
                let first = List.findIndex ((=) (List.max own)) own
                [ List.mapi (fun i index -> if i = first && index > 0.0 then 1 else 0) own ]

            if indices.Length = fleet.Members.Length then
                let ours = valueAmong (acting fleet (solved true (text fleet)).Policy) fleet
                expectAtMost ours (1.001 * valueAmong byIndex fleet) "our value")

        for question in questions do
            let name = question.Replace("\n", ", ")

            property $"a fleet of one unit is that unit, under {name}" 8 seeds (fun seed ->
                let source header =
                    asking question (textWith header (endless seed))

                let alone = solve (modelOf (source "let u = 0"))
                let worth = (solved false (source "fleet u in 0..0")).Worth
                expectWithin (worth.Margin + alone.ErrorBound + 1e-9) worth.Value alone.Value "the value")

            property
                $"the bound and the sampled policy enclose the joint model's optimum, under {name}"
                6
                seeds
                (fun seed ->
                    let fleet = endless seed

                    let source =
                        asking
                            question
                            (text {
                                fleet with
                                    Members = List.take 2 fleet.Members
                            })

                    let exact, relaxed = (solved false source).Worth, solved true source

                    let start =
                        if question = "horizon average" then
                            0.01 * exact.Value
                        else
                            0.0

                    Expect.isTrue exact.IsExact "exact"
                    expectAtMost relaxed.Bound (exact.Value + exact.Margin + 1e-9) "the bound"

                    expectAtMost
                        exact.Value
                        (relaxed.Worth.Value + 2.5 * relaxed.Worth.Margin + 1e-4 * exact.Value + start)
                        "the optimum")

        test "the order of the rows changes no value" {
            use scratch = new Repository.Scratch()
            let lines = IO.File.ReadAllLines(Repository.path "examples/bridges.csv")
            let rows = lines[1..12]

            let answer (name: string) (rows: string[]) =
                let register = scratch.Write(name, String.Join('\n', Array.append lines[..0] rows))

                let found =
                    json [
                        "solve"
                        Repository.example "bridges"
                        "--set"
                        $"register={register}"
                        "--set"
                        "crews=2"
                    ]

                number "bound" found, number "sampled_value" found

            Expect.equal (answer "back.csv" (Array.rev rows)) (answer "forth.csv" rows) "the bound and the value"
        }

        property "a knapsack keeps its capacities, and with one of them is optimal" 300 seeds (fun seed ->
            let random = Random seed
            let dimensions = random.Next(1, 4)

            let usesOf option =
                Array.init dimensions (fun _ -> float (min option 1 * random.Next 5))

            let classes =
                List.init (random.Next(1, 7)) (fun _ ->
                    Array.init (random.Next(1, 4)) (fun option -> random.NextDouble(), usesOf option))

            let capacities = Array.init dimensions (fun _ -> float (random.Next 8))
            let knapsack = Numerics.Knapsack dimensions

            for options in classes do
                (Array.map fst options)
                    .CopyTo(knapsack.AddClass(options.Length, ReadOnlySpan(Array.collect snd options)))

            Expect.isTrue (knapsack.Solve(ReadOnlySpan capacities, ReadOnlySpan(Array.create dimensions 1.0))) "solved"
            let add (score, uses) (own, more) = score + own, Array.map2 (+) uses more
            let nothing = 0.0, Array.create dimensions 0.0
            let fits (_, uses) = Array.forall2 (<=) uses capacities

            let picked =
                classes
                |> List.mapi (fun i options -> options[knapsack.Pick i])
                |> List.fold add nothing

            let all =
                classes
                |> List.fold
                    (fun sums options -> [
                        for sum in sums do
                            for option in options -> add sum option
                    ])
                    [ nothing ]

            Expect.isTrue (fits picked) "the capacities"

            if dimensions = 1 then
                expectWithin 1e-6 (fst picked) (all |> List.filter fits |> List.map fst |> List.min) "the score")
    ]
