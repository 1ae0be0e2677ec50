module internal EcrmDsl.Tests.MeaningTests

open Expecto
open EcrmDsl

/// The cost that an expression gives, worked out once as a constant and once at run time.
let private valueOf (declarations: string) (expression: string) =
    let costOf (one: string) =
        (modelOf
            $"discount 0.5\nstate s in 1..1\nlet one = {one}\n{declarations}\naction a {{ cost one * ({expression}) }}")
            .Mdp.MeanCost[0]

    Expect.equal (costOf "s") (costOf "1") "folded and run"
    costOf "1"

let private outcomes (source: string) =
    let mdp = (modelOf ("discount 0.5\n" + source)).Mdp
    let struct (state, _) = mdp.Start[0]

    [
        for outcome in mdp.Outcomes mdp.FirstChoice[state] ->
            mdp.StateName outcome.Next, outcome.Cost, round (outcome.Probability * 1e9) / 1e9
    ]
    |> List.sort

let private choices (source: string) =
    let mdp = (modelOf ("discount 0.5\n" + source)).Mdp
    [ for choice in mdp.Choices 0 -> mdp.ActionName choice ]

let private expressions = [
    "one + 2 * 3 - 4 / 8", 6.5
    "-2 ^ 2 * one", -4.0
    "2 ^ 3 ^ 2", 512.0
    "10 ^ -2", 0.01
    "(one - 2) % 5", 4.0
    "-7.5 % 2", 0.5
    "if not one == 2 and (false or one < 2) then 1 else 0", 1.0
    "if one == 1 or 1 / (one - 1) > 0 then 3 else 1 / 0", 3.0
    "1 + if one > 5 then 1 else 2 + 3", 6.0
    "round(2.5) + round(-2.5) + floor(-0.5 * one) + ceil(0.2)", 0.0
    "clamp(7 * one, 0, 5) + abs(-2) + min(3, 1.5, 2) + max([1, 9, 4,])", 17.5
    "sqrt(16) + log(exp(2))", 6.0
    "sum(i * i for i in one..4 if i % 2 == 0)", 20.0
    "sum(i * j for i in 1..3 for j in one..i)", 25.0
    "sum(i for i in 1..0) + len(3..7) + len(\"añ😀\")", 8.0
    "[[1, 2], [3, 4.5]][one][1]", 4.5
    "if [\"ab\", \"c#\"][one][1] == \"#\" and [1, 2] == 1..2 then 1 else 0", 1.0
    "if any([4, 5][i] == 4 for i in 0..9 * one) and all(i > 0 for i in 1..3) then 1 else 0", 1.0
    "1_000 + 2.5e-1 + .5", 1000.75
    "if 3 ≤ 4 and 2 ≠ 3 then 6 × 2 − 1 else 0", 11.0
    "mean({1: 0.25, 3: 0.5, one: 0.25})", 2.0
    "mean(poisson(6 * one)) + sd(poisson(9))", 9.0
    "mean(poisson(5000)) / 5000", 1.0
    "mean(binomial(10, 0.3)) + mean(binomial(4, 1)) + mean(binomial(4, 0))", 7.0
    "mean(geometric(0.2))", 4.0
    "mean(negative_binomial(2.5, 0.5)) + sd(negative_binomial(8, 0.5))", 6.5
    "mean(normal(-3.25, 4)) + mean(normal(7, 0))", 3.75
    "sd(normal(0, 10)) ^ 2 - 1 / 12", 100.0
    "mean(bernoulli(0.3)) + mean(empirical([1, 1, 4]))", 2.3
    "mean(categorical([[1, 0, 0], [0.25, 0.25, 0.5]][one]))", 1.25
    "mean(categorical([4, 8.5, 4 * one], [0.25, 0.5, 0.25]))", 6.25
    "mean(categorical(1..4, [i / 10 for i in one..4]))", 3.0
    "mean(categorical([0.8, 0.2, one - 0.8 - 0.2]))", 0.2
    "mean(bernoulli(one - 0.8 - 0.2)) + mean(binomial(4, one + 1e-10)) + mean(geometric(one + 1e-10))", 4.0
    "cvar(uniform(1..3), one + 1e-10) + quantile(uniform(1..3), one + 1e-10)", 5.0
    "cvar(uniform(1..10), 0.25) + quantile(uniform(1..10), 0.9)", 18.2
]

[<Tests>]
let tests =
    testList "the language" [
        for expression, expected in expressions do
            test $"{expression} is {expected}" { expectWithin 1e-8 (valueOf "" expression) expected "the value" }

        test "Unicode's line ends end a comment and a statement" {
            for lineEnd in [ "\u0085"; "\u2028"; "\u2029" ] do
                let lines = [ "# a note"; "state s in 0..0"; "action a { cost 1"; "cost 2 }" ]
                Expect.equal (outcomes (String.concat lineEnd lines)) [ "s=0", 3.0, 1.0 ] "the outcomes"
        }

        test "a function serves several types, and may be its own argument" {
            Expect.equal (valueOf "let minus(a, b) = a - b" "minus(minus(9, one), minus(2.5, 1))") 6.5 "nested calls"
        }

        test "a user's name hides a built-in one, and keywords are names elsewhere" {
            Expect.equal
                (valueOf "let min(a, b) = 42\nlet cost = 1\nlet next = 2\nlet when = 3" "min(1, 2) + cost + next + when")
                48.0
                "names"
        }

        test "a line goes on inside brackets, after an operator, and before then or else" {
            let source =
                "let a =\n  1 +\n  2\nlet b = if a > 1\n  then [1,\n 2][1]\n\n  # why\n  else (0\n + 1)\nlet c = mean({1:\n 0.5\n , 3: 0.5})"

            Expect.equal (valueOf source "a + b + c") 7.0 "continued lines"
        }

        test "a state variable keeps its current value after next, and what is not set stays" {
            let source =
                "state a in 0..3\nstate b in 0..3\nstate c in 0..3\nstart a = 1, b = 2, c = 3\naction swap { next a = b; next b = a; cost a }"

            Expect.equal (outcomes source) [ "a=2, b=1, c=3", 1.0, 1.0 ] "swapped"
        }

        test "outcomes merge only when the next state and the cost both agree" {
            let source =
                "state up in bool\nstart up = false\naction a {\n d ~ uniform(1..4)\n cost min(d, 2)\n next up = d == 4\n}"

            Expect.equal
                (outcomes source)
                [ "up=false", 1.0, 0.25; "up=false", 2.0, 0.5; "up=true", 2.0, 0.25 ]
                "outcomes"
        }

        test "a value of probability 0 is never reached" {
            Expect.equal
                (outcomes "state n in 0..1\nstart n = 0\naction a { next n ~ {9: 0, 1: 1} }")
                [ "n=1", 0.0, 1.0 ]
                "outcomes"
        }

        test "an endless tail is cut below 1e-12, and the rest goes to the last value" {
            let mdp =
                (modelOf "discount 0.5\nstate s in 0..0\naction a {\n n ~ geometric(0.5)\n cost n\n}").Mdp

            let chances = mdp.Costs.Probabilities(mdp.CostsOf[0]).ToArray()
            Expect.equal mdp.GreatestCost 39.0 "2^-40 is the first tail below 1e-12"
            expectWithin 1e-25 chances[39] chances[38] "the last value holds the rest"
        }

        test "choices are named as they are written, and domains may depend on the state and on each other" {
            let source =
                "state s in 2..2\naction run(n in 1..s, rush in bool, to in n..1) when n > 0 { cost 1 }\naction sell(at in [0.5, 2], how in {fast, slow}) when how == slow { cost 1 }"

            Expect.equal
                (choices source)
                [ "run(1, false, 1)"; "run(1, true, 1)"; "sell(0.5, slow)"; "sell(2, slow)" ]
                "names"
        }

        test "a label and an action may share a name" {
            let model =
                modelOf
                    "discount 0.5\nstate last in {rest, work}\naction rest { next last = rest }\naction work { next last = work }\npolicy flip = if last == rest then work else rest"

            let struct (choice, _) = (model.Policies["flip"].Invoke 0)[0]
            Expect.equal (model.Mdp.StateName 0, model.Mdp.ActionName choice) ("last=rest", "work") "the policy"
        }

        test "the start may be drawn, and with none all states are equally likely" {
            let worth (start: string) =
                (solve (
                    modelOf
                        $"discount 0.5\nstate n in 0..3\nstate w[2] in 0..1\n{start}\naction a {{ cost n + sum(w) }}"
                ))
                    .Value

            expectWithin 1e-8 (worth "") 5.0 "uniform"
            expectWithin 1e-8 (worth "start n ~ {0: 0.75, 2: 0.25}, w = [1, 0]") 3.0 "drawn"
            expectWithin 1e-8 (worth "start n = 0, w ~ binomial(1, 0.25)") 1.0 "each element drawn"
        }

        test "states wider than one word stay apart" {
            let model =
                modelOf
                    "discount 0.5\nstate b[70] in bool\nstart b = false\naction set(i in [0, 63, 69]) { next b[i] = true }"

            Expect.equal model.Mdp.StateCount 8 "states"
        }

        test "a terminal state only stays, at no cost, and any reward makes a model of rewards" {
            let model =
                modelOf
                    "discount 0.5\nstate n in 0..9\nstart n = 0\nterminal when n == 2\nterminal when n == 7\naction a {\n reward 4\n cost 1\n next n = n + 1\n}"

            Expect.equal
                (model.Mdp.StateCount, model.Mdp.ActionName 2, model.Mdp.Sense)
                (3, "stay", Sense.Reward)
                "the model"

            expectWithin 1e-8 (solve model).Value 4.5 "3 + 1.5"
        }

        test "a parameter takes a number of either kind, a list, or a string without quotes" {
            let source =
                "discount 0.5\nparam a = 1\nparam b = [1.5]\nparam c = \"x\"\nstate s in 0..0\naction act { cost a + sum(b) + len(c) }"

            let settings =
                ModelSettings().With("a", "0.25").With("b", "[1, 2]").With("c", "sales.csv")

            Expect.equal (modelWith settings source).Mdp.MeanCost[0] 12.25 "the cost"

            Expect.equal
                (refusal (fun () -> modelWith (settings.With("a", "true")) source)).Code
                "E204"
                "a bool for a number"
        }

        test "a parameter with a range or a law has its stated value, and both are checked" {
            let source (declared: string) =
                $"discount 0.5\nparam a = {declared}\nstate s in 0..0\naction act {{ cost a }}"

            for declared in
                [
                    "2.5 in 1..4"
                    "2.5 in -0.5..2.5"
                    "2.5 ~ gamma(84, 0.03)"
                    "2.5 ~ lognormal(log(2.5), 0.2)"
                ] do
                Expect.equal (modelOf (source declared)).Mdp.MeanCost[0] 2.5 declared
                Expect.equal (modelWith (ModelSettings().With("a", "7")) (source declared)).Mdp.MeanCost[0] 7.0 "--set"

            for declared, code in
                [
                    "2.5 in 3..4", "E470"
                    "2.5 ~ gamma(1)", "E206"
                    "2.5 ~ poisson(2)", "E204"
                    "2.5 ~ gamma(b, 1)", "E201"
                ] do
                Expect.equal (refusal (fun () -> modelOf (source declared))).Code code declared

            Expect.equal
                (modelOf ((source "2 in 1..4").Replace("cost a", "cost int(a)"))).Mdp.MeanCost[0]
                1.0
                "an integer is tested"
        }

        test "column reads a table beside the model" {
            use scratch = new Repository.Scratch()
            scratch.Write("sales.csv", "week,units\n1,2\n2,2\n3,5\n") |> ignore

            let path =
                scratch.Write(
                    "m.ecrm",
                    "discount 0.5\nstate s in 0..5\nstart s = 0\naction a {\n next s ~ empirical(column(\"sales.csv\", \"units\"))\n cost s\n}"
                )

            expectWithin 1e-8 (number "value" (json [ "solve"; path ])) 3.0 "the mean of 3, from the second step on"
        }

        test "forty draws that are added up are merged, not enumerated" {
            let mdp =
                (modelOf
                    "discount 0.5\nstate s in 0..0\naction a {\n for i in 1..40 {\n  hit ~ bernoulli(0.5)\n  if hit { cost 1 }\n }\n}")
                    .Mdp

            Expect.equal (mdp.Costs.Length mdp.CostsOf[0], mdp.MeanCost[0]) (41, 20.0) "a binomial"
        }

        test "choices with the same next states share a row" {
            Expect.equal (exampleModel "inventory").Mdp.Rows.Count 21 "a row for each level of the shelf"
        }
    ]
