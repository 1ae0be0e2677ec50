/// Tuning and rollouts against a stock problem that is solved here by plain iteration.
module internal EcrmDsl.Tests.TuneTests

open System
open Expecto
open EcrmDsl

[<Literal>]
let private Shelf = 9

type private Shop = {
    Chances: float[]
    Fee: float
    Penalty: float
    /// The most that may be lost in the long run, if anything is required.
    Limit: float option
}

let private shopOf (seed: int) =
    let random = Random seed
    let weights = Array.init 5 (fun _ -> float (random.Next(1, 9)))

    {
        Chances = weights |> Array.map (fun weight -> weight / Array.sum weights)
        Fee = float (random.Next(0, 8))
        Penalty = float (random.Next(2, 12))
        Limit = if seed % 3 = 0 then Some 0.5 else None
    }

/// A candidate with `up` above the shelf can order too much, and one with `low` above `up` too little.
let private textOf (shop: Shop) (question: string) =
    let chances =
        shop.Chances |> Array.map (fun chance -> $"{chance:R}") |> String.concat ", "

    $"{question}
      state stock in 0..{Shelf}; start stock = 0
      action order(units in 0..{Shelf} - stock) {{
        demand ~ categorical([{chances}])
        let left = max(stock + units - demand, 0)
        cost {shop.Fee} * int(units > 0) + left + {shop.Penalty} * max(demand - stock - units, 0)
        track lost max(demand - stock - units, 0)
        next stock = left
      }}
      policy refill(low in 0..6, up in 1..11) = order(if stock <= low then up - stock else 0)
      "
    + (shop.Limit |> Option.fold (fun _ limit -> $"require lost <= {limit}") "")

/// The cost and the loss of a rule over some weighted steps; None if it orders what it cannot.
let private byIteration (shop: Shop) (weight: int -> float) (steps: int) (low: int, up: int) =
    let mutable shares =
        Array.init (Shelf + 1) (fun stock -> if stock = 0 then 1.0 else 0.0)

    let mutable cost, lost, isValid = 0.0, 0.0, true

    for time in 0 .. steps - 1 do
        let next = Array.zeroCreate (Shelf + 1)

        for stock in 0..Shelf do
            let level = if stock <= low then up else stock
            isValid <- isValid && (shares[stock] = 0.0 || (level >= stock && level <= Shelf))

            for demand in 0..4 do
                let share, left, short =
                    shares[stock] * shop.Chances[demand], max (level - demand) 0, max (demand - level) 0

                cost <-
                    cost
                    + weight time
                      * share
                      * ((if level > stock then shop.Fee else 0.0)
                         + float left
                         + shop.Penalty * float short)

                lost <- lost + weight time * share * float short
                next[min left Shelf] <- next[min left Shelf] + share

        shares <- next

    if isValid then Some(cost, lost) else None

let private questions = [|
    "horizon average", (fun time -> if time = 399 then 1.0 else 0.0), 400
    "discount 0.8", (fun time -> 0.8 ** float time), 150
    "horizon 5", (fun _ -> 1.0), 5
|]

let private candidates = List.allPairs [ 0..6 ] [ 1..11 ]

let private valuesOf (shop: Shop) (question: int) =
    let _, weight, steps = questions[question]

    Map [
        for candidate in candidates do
            match byIteration shop weight steps candidate with
            | Some(cost, lost) when shop.Limit |> Option.forall (fun limit -> lost <= limit) -> candidate, cost
            | _ -> ()
    ]

let private fileOf (shop: Shop) (question: int) =
    let text, _, _ = questions[question]
    ModelFile.Parse(textOf shop text)

let private bestOf (tuned: TunedRule) =
    int (unbox<int64> tuned.Best["low"]), int (unbox<int64> tuned.Best["up"])

let private covers (low: float) (high: float) (value: float) = low <= value && value <= high

/// Of 200 intervals that hold 95 times in 100, fewer than 179 hold about once in 2,000 times.
let private expectCoverage (holds: int -> bool) =
    let count = Seq.init 200 holds |> Seq.filter id |> Seq.length
    Expect.isGreaterThanOrEqual count 179 "the intervals that hold the value"

let private plain = { shopOf 1 with Limit = None }

let private exactly (file: ModelFile) (policy: LearnedPolicy) =
    file.Follow(policy).Evaluate(file.Objective).Value

[<Tests>]
let tests =
    testList "tuning" [
        property "finds what trying every candidate finds, and says so" 24 seeds (fun seed ->
            let shop, question = shopOf seed, seed / 3 % 3
            let values, tuned = valuesOf shop question, (fileOf shop question).Tune "refill"
            expectWithin 1e-6 tuned.Value (Seq.min values.Values) "the best value"
            expectWithin 1e-6 tuned.Value values[bestOf tuned] "the winner's own"
            Expect.isTrue (tuned.IsExhaustive && tuned.IsExact) "how it was found"
            expectAtMost tuned.Optimum.Value (tuned.Value + 1e-6) "the optimum")

        property "a search from a few candidates finds the same" 24 seeds (fun seed ->
            let shop, question = { shopOf seed with Limit = None }, seed % 3
            let tuned = (fileOf shop question).Tune("refill", TuneOptions(Candidates = 20))
            Expect.isFalse tuned.IsExhaustive "it was a search"
            expectWithin 1e-6 tuned.Value (Seq.min (valuesOf shop question).Values) "the best value")

        property "episodes alone pick a candidate that loses next to nothing" 6 seeds (fun seed ->
            let shop, question = { shopOf seed with Limit = None }, seed % 3

            let tuned =
                (fileOf shop question).Tune("refill", TuneOptions(Method = TuningMethod.Sampled, Episodes = 500))

            let values = valuesOf shop question
            Expect.isFalse tuned.IsExact "it was sampled"
            expectAtMost values[bestOf tuned] (1.004 * Seq.min values.Values) "the winner's true value")

        for question in 0..2 do
            let text, _, _ = questions[question]

            test $"intervals cover as often as they claim: {text}" {
                let file, value = fileOf plain question, (valuesOf plain question)[(2, 6)]

                expectCoverage (fun seed ->
                    let found =
                        file.Estimate("refill(2, 6)", SimulationOptions(Episodes = 100, Seed = seed))

                    covers found.Low found.High value)
            }

        test "so does the interval of a search's winner, among candidates that are all alike (slow)" {
            let file =
                ModelFile.Parse
                    "horizon 1; state x in 0..0; action bet(on in 0..39) { ball ~ uniform(0..39); reward 40 * int((ball - on) % 40 < 20) }
                     policy pick(number in 0..39) = bet(number)"

            expectCoverage (fun seed ->
                let tuned =
                    file.Tune(
                        "pick",
                        TuneOptions(Method = TuningMethod.Sampled, Episodes = 400, Seed = seed),
                        Work(Threads = 1)
                    )

                covers tuned.Low tuned.High 20.0)
        }

        test "gives the same on any number of threads" {
            let file = fileOf (shopOf 3) 0

            for method in [ TuningMethod.Automatic; TuningMethod.Sampled ] do
                let run (threads: int) =
                    let tuned =
                        file.Tune(
                            "refill",
                            TuneOptions(Method = method, Candidates = 30, Episodes = 300),
                            Work(Threads = threads)
                        )

                    tuned.Call, tuned.Value, tuned.Low, tuned.High, tuned.Looks.Count

                Expect.equal (run 5) (run 1) $"{method}"
        }

        test "takes a family of functions, over a file's variables or a program's own states" {
            let file, best = fileOf plain 1, Seq.min (valuesOf plain 1).Values

            let parameters = [
                TunedParameter.Range("low", 0, 6)
                TunedParameter.Among("up", [ 1.0 .. 11.0 ])
            ]

            let order (numbers: Collections.Generic.IReadOnlyList<float>) (stock: float) =
                $"order({if stock <= numbers[0] then numbers[1] - stock else 0.0})"

            let named =
                file.Tune(parameters, fun numbers state -> order numbers (float (unbox<int64> state["stock"])))

            let typed =
                file.Process.Tune(
                    file.Objective,
                    parameters,
                    fun numbers (state: string) -> order numbers (float state[6..])
                )

            expectWithin 1e-6 named.Value best "by variables"
            expectWithin 1e-6 typed.Value best "by states"

            let found =
                file.Estimate(fun state -> order [| 2.0; 6.0 |] (float (unbox<int64> state["stock"])))

            expectWithin (found.High - found.Low) found.Value (valuesOf plain 1).[(2, 6)] "one function's estimate"
        }

        test "searches a real interval and an array" {
            let file =
                ModelFile.Parse
                    "horizon 3; state x in 0..0
                     action set(a in 0..40) { cost (a - [7, 30, 18][time]) ^ 2 }
                     policy daily(levels[3] in 0..40) = set(levels[time])
                     policy coin(p in 0.0..1.0) = {set(floor(40 * p)): 0.5, set(18): 0.5}"

            Expect.equal (file.Tune "daily").Call "daily([7, 30, 18])" "the array"
            Expect.equal (floor (40.0 * unbox (file.Tune "coin").Best["p"])) 18.0 "the interval"
        }

        for question in
            [
                "horizon average"
                "horizon 6"
                "discount 0.9\nrisk alpha = 0.2, lambda = 0.5"
            ] do
            test $"rollouts come close to the optimum from a poor rule: {question.Replace('\n', ';')} (slow)" {
                let file = ModelFile.Parse(textOf plain question)

                let learned =
                    file.Learn(LearnOptions(From = "refill(5, 9)", Rollouts = true, Episodes = 800, Width = 16))

                let optimum = file.Process.Solve(file.Objective).Value

                Expect.isGreaterThan
                    (file.DeclaredPolicy("refill(5, 9)").Evaluate(file.Objective).Value)
                    (1.05 * optimum)
                    "the rule"

                expectAtMost (exactly file learned) (1.02 * optimum) "what was learned"
            }

        test "rollouts learn the average from nothing, and the same on any number of threads" {
            let file = fileOf plain 0

            let learn (threads: int) =
                file.Learn(LearnOptions(Episodes = 500, Width = 16), Work(Threads = threads))

            let weights (policy: LearnedPolicy) =
                (policy.Networks :?> Rollouts.PerceptronPolicy).Logits.Weights

            let learned = learn 3
            expectAtMost (exactly file learned) (1.02 * file.Process.Solve(file.Objective).Value) "what was learned"
            Expect.equal (weights (learn 1)) (weights learned) "the weights"
        }
    ]
