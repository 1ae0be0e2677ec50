/// `verify` on a model's own properties, and what the other commands show of them.
module internal EcrmDsl.Tests.ClaimCommandTests

open System.IO
open System.Text.Json.Nodes
open Expecto

let private withModel (source: string) (job: string -> unit) =
    use scratch = new Repository.Scratch()
    File.WriteAllText(scratch.Path "model.ecrm", source)
    job (scratch.Path "model.ecrm")

let private verdicts (model: string) (options: string list) (claims: string list) =
    let ran =
        ecrm (
            [ "verify"; model; "--only"; "properties"; "--json" ]
            @ options
            @ List.collect (fun claim -> [ "--claim"; claim ]) claims
        )

    let found = (JsonNode.Parse ran.Out).["properties"]
    Expect.isNotNull found ran.Error
    let all = List.ofSeq (found.AsArray())

    Expect.equal
        ran.Exit
        (if all |> List.forall (fun one -> one["holds"].GetValue<bool>()) then
             0
         else
             1)
        "the exit code"

    all |> List.filter (fun one -> List.contains (text "name" one) claims)

let private holds (verdict: JsonNode) = verdict["holds"].GetValue<bool>()

let private expectVerdicts (model: string) (options: string list) (expected: (string * bool) list) =
    let found = verdicts model options (List.map fst expected)

    Expect.equal
        [ for one in found -> text "name" one, holds one ]
        expected
        $"{[ for one in found -> one.ToJsonString() ]}"

/// A walk that ends at 3. `safe` and `twin` are the same; `bold` is never better before the end, whatever the measure.
let private walk =
    """state x in 0..3
start x = 0
terminal when x == 3
step go(fee) { slips ~ bernoulli(0.5); cost fee + 2 * int(slips); track moves 1; next x = x + 1 }
action safe { do go(1) }
action twin { do go(1) }
action bold { do go(2) }
policy rash = bold
"""

let private measures = [
    ""
    "--measure step --alpha 0.3 --lambda 0.5"
    "--measure total --alpha 0.3 --lambda 0.5"
    "--measure nested --alpha 0.3 --lambda 0.5"
    "--measure var --alpha 0.3"
    "--measure entropic --aversion 0.5"
    "--measure evar --alpha 0.3"
    "--radius 0.1 --alpha 0.3 --lambda 0.5"
    "--require moves<=9"
]

let private hire =
    "param fee = 2 in 0..100\nhorizon 1\nstate s in 0..0\naction hire { cost fee }\naction buy { cost 37 }\npolicy hiring = hire\n"

let private everywhere = [
    for horizon in [ "--discount 0.5"; "--horizon 4"; "--discount 1" ] do
        for measure in measures do
            test $"ecrm verify judges ties, states and results under {horizon} {measure}" {
                withModel walk (fun model ->
                    expectVerdicts model (words $"{horizon} {measure}") [
                        "always best is safe", true
                        "always best is twin", true
                        "always best is bold when x == 0", false
                        "always x < 3 under best", false
                        "always x <= 3 under rash", true
                        "loss(rash) > 0.1", true
                        "value(rash) <= value", false
                        "total(moves, rash) >= 1.5", true
                        "best is twin", true
                        if not (measure.Contains "require" || horizon.Contains "horizon") then
                            "value falls with x", true
                            "value rises with x", false
                    ])
            }

    test "ecrm verify works under the average, and with rates" {
        expectVerdicts "example:admission" [] [
            "always best.open when jobs == 0", true
            "always best.open when jobs < 30", false
        ]

        let queue =
            "state n in 0..4\nstart n = 0\naction serve(fast in bool) { cost 3 * n + 2 * int(fast)\n at rate 1 { next n = min(n + 1, 4) }\n at rate 1 + int(fast) { next n = max(n - 1, 0) } }"

        withModel queue (fun model ->
            for question in [ "--horizon average"; "--discount 0.9" ] do
                expectVerdicts model (words question) [ "best.fast rises with n", true; "always best.fast", false ]

            let ran = ecrm [ "verify"; model; "--discount"; "0.9"; "--claim"; "always n <= 4" ]
            Expect.equal ran.Exit 0 ran.Error
            expectMentions [ "guarantees are left out" ] ran.Out)
    }
]

let private claims = [
    test "ecrm verify looks at every memory, and not only at a state's first action" {
        let found =
            verdicts "example:insurance" [] [
                "always best is insure when place == depot"
                "always best is wing_it when place == depot"
            ]

        Expect.equal (List.map holds found) [ false; false ] "the action at the depot depends on the road"

        Expect.exists
            found
            (fun one -> (text "reason" one["counterexample"]).Contains "threshold")
            "the memory is named"
    }

    test "ecrm verify looks at every time, and reads it without putting it into the states" {
        let found =
            verdicts "example:pump" (words "--horizon 12") [
                "always best is renew when age >= 6 and time <= 6"
                "always best is renew when age >= 6"
                "always age <= time"
            ]

        Expect.equal (List.map holds found) [ true; false; true ] "near the end it no longer pays to renew"
        expectRefused [ "verify"; "example:pump"; "--claim"; "always time < 3" ] [ "E214" ]
    }

    test "ecrm verify finds no counterexample within the error bound" {
        expectVerdicts "example:forest" [] [
            "value == 26.244", true
            "value < 26.244 and value > 26.244", true
            "value == 26.2441", false
            "not (value <= 26.245)", false
        ]
    }

    test "ecrm verify gives a policy that breaks a requirement no finite loss" {
        let source =
            "horizon 1\nstate s in 0..0\naction cheap { cost 1; track harm 1 }\naction clean { cost 5 }\nrequire harm <= 0.25\n"

        withModel (source + "policy reckless = cheap\npolicy careful = clean") (fun model ->
            expectVerdicts model [] [ "loss(reckless) <= 100", false; "loss(careful) <= 1", true ]

            expectMentions
                [ "breaks the requirement `harm" ]
                (ecrm [ "verify"; model; "--claim"; "loss(reckless) <= 1" ]).Out)
    }

    test "ecrm verify checks what does not read the best action also where no decision is made" {
        withModel
            "discount 1\nstate x in 0..1\nstart x = 0\nterminal when x == 1\naction go(n in 0..0) { cost 1; next x = 1 }"
            (fun model ->
                for horizon in [ []; words "--horizon 1" ] do
                    expectVerdicts model horizon [
                        "always best is go and x == 0", false
                        "always not (x == 1 or best.n > 0)", false
                        "always best.n < 1 - x", true
                        "always x == 0 when best is go", true
                    ])
    }

    test "ecrm verify proves nothing by a tie or a rounding alone" {
        withModel
            "discount 0.9\nstate x in 0..1\naction a { cost 1; if x > 5 { assert false } }\naction b { cost 1 }\npolicy p = a"
            (fun model ->
                let found =
                    verdicts model [] [
                        "always false when best is a"
                        "value(p) < value"
                        "value != 10"
                        "always best is b"
                    ]

                Expect.equal
                    [ for one in found -> one["proven"].GetValue<bool>() ]
                    [ false; false; false; true ]
                    "what is proven"

                Expect.all found holds "none is refuted"
                expectMentions [ "another action" ] (text "summary" found[3])
                expectMentions [ "empty assert false"; "no path gets to it" ] (ecrm [ "verify"; model ]).Out)
    }

    test "ecrm verify follows the policy that a claim is under" {
        let actions =
            "action walk { cost 2; next x = min(x + 1, 2) }\naction jump { cost 1; next x = 2 }"

        withModel $"discount 0.9\nstate x in 0..2\nstart x = 0\n{actions}\npolicy slow = walk" (fun model ->
            let ran =
                ecrm [ "verify"; model; "--claim"; "always best is walk when x == 2 under slow" ]

            expectMentions [ "x=0: walk; x=1: walk; x=2" ] ran.Out)
    }

    test "ecrm verify says what it did" {
        withModel hire (fun model ->
            let summary (options: string) =
                text "summary" (verdicts model (words options) [ "value <= 37" ]).Head

            expectMentions [ "proven for all 101 settings of `fee`" ] (summary "")
            expectMentions [ "held on 20 draws of `fee`" ] (summary "--draws 20")
            Expect.isFalse ((summary "--set fee=9").Contains "fee") "a parameter that is set stays")

        expectMentions [ "Proven on all 21 states" ] (ecrm [ "verify"; "example:pump" ]).Out
    }

    test "ecrm verify says so if a property cannot fail" {
        let ran =
            ecrm [
                "verify"
                "example:pump"
                "--claim"
                "always best is renew when age > 30"
                "--json"
            ]

        let found = (JsonNode.Parse ran.Out).["properties"].[1]

        Expect.equal
            (ran.Exit, found["can_fail"].GetValue<bool>(), found["proven"].GetValue<bool>())
            (0, false, false)
            "the verdict"

        expectMentions [ "W490"; "`age > 30` never holds" ] ran.Error
    }

    test "ecrm verify compares along a parameter, also state by state, and shrinks both ends" {
        withModel hire (fun model ->
            expectVerdicts model [] [
                "value rises with fee", true
                "best is buy rises with fee", true
                "loss(hiring) falls with fee", false
            ]

            let found =
                (verdicts model [] [ "best is hire rises with fee" ]).Head.["counterexample"]

            Expect.equal
                (number "fee" found.["before"].["parameters"], number "fee" found["parameters"])
                (2.0, 38.0)
                "37 is a tie")
    }

    test "ecrm verify tries each listed value of a parameter" {
        withModel
            "param plan = \"a\" in [\"a\", \"bbb\"]\nhorizon 1\nstate s in 0..0\naction x { cost len(plan) }"
            (fun model ->
                let found = (verdicts model [] [ "value < 2" ]).Head
                Expect.equal (text "plan" found.["counterexample"].["parameters"]) "bbb" "the parameter")
    }

    test "ecrm verify finds where the model itself breaks within its ranges" {
        withModel
            "param size = 3 in 1..20\nhorizon 1\nstate s in 0..9\nstart s = 0\naction x { next s = size; cost 1 }\nproperty p = always s <= 9"
            (fun model ->
                let ran = ecrm [ "verify"; model; "--only"; "properties" ]
                Expect.equal ran.Exit 1 "the exit code"
                expectMentions [ "FAIL  the model has no error"; "With size=10"; "E301"; "9 of 20 settings" ] ran.Out)
    }

    test "ecrm verify warns where a setting has no answer" {
        withModel
            "param most = 2 in 0..3\nhorizon 1\nstate s in 0..0\naction x { cost 1; track harm 1 }\nrequire harm <= most\nproperty p = value > 0"
            (fun model ->
                let ran = ecrm [ "verify"; model; "--json" ]

                Expect.equal
                    (ran.Exit, (JsonNode.Parse ran.Out).["properties"].[0].["proven"].GetValue<bool>())
                    (0, false)
                    "not proven"

                expectMentions [ "W491"; "most=0" ] ran.Error)
    }

    test "ecrm verify gives the same verdicts on any number of threads" {
        withModel
            (hire.Replace("2 in", "2.0 in")
             + "property p = loss(hiring) < 9\nproperty q = value falls with fee")
            (fun model ->
                let found (threads: string) =
                    (jsonExiting 1 [ "verify"; model; "--threads"; threads ]).["properties"].ToJsonString()

                Expect.equal (found "3") (found "1") "the verdicts")
    }

    test "ecrm verify asks for `when` where the best action lacks an argument" {
        withModel
            "discount 0.5\nstate s in 0..1\naction buy(n in 1..2) when s == 0 { cost n; next s = 1 }\naction wait when s == 1 { cost 0 }"
            (fun model ->
                expectRefused [ "verify"; model; "--claim"; "best.n falls with s" ] [
                    "E216"
                    "in state s=1"
                    "add `when best is buy`"
                ])
    }

    test "ecrm verify refuses a claim about a table, and options that would be ignored" {
        withModel walk (fun model ->
            let table = model + ".csv"
            Expect.equal (ecrm [ "export"; model; "--discount"; "0.9"; "--output"; table ]).Exit 0 "the export"
            expectRefused [ "verify"; table; "--discount"; "0.9"; "--claim"; "value > 0" ] [ "E216" ])

        Expect.equal (ecrm [ "verify"; "example:pump"; "--only"; "guarantees"; "--draws"; "3" ]).Exit 2 "a wrong call"
    }

    test "ecrm verify --suggest gives lines that can be pasted, and that hold" {
        let source =
            File.ReadAllText(Repository.example "forest").Replace("fire = 0.1", "fire = 0.1 in 0..0.5")

        withModel source (fun model ->
            let lines = [
                for one in (json [ "verify"; model; "--suggest" ]).["suggestions"].AsArray() -> text "declaration" one
            ]

            Expect.containsAll
                lines
                [
                    "property value_rises_age = value rises with age"
                    "property value_falls_fire = value falls with fire"
                ]
                "the lines"

            File.AppendAllLines(model, lines)
            Expect.equal ((json [ "verify"; model ]).["properties"].AsArray().Count) lines.Length "all hold"

            Expect.isEmpty
                ((json [ "verify"; model; "--suggest" ]).["suggestions"].AsArray())
                "none is suggested twice")
    }

    test "ecrm report shows the properties, and only warns of one that fails" {
        withModel
            (hire
             + "property cheap = value <= 37\nproperty always_hire = always best is hire")
            (fun model ->
                let ran = ecrm [ "report"; model; "--output"; model + ".html" ]
                Expect.equal ran.Exit 0 ran.Error
                expectMentions [ "W492"; "always_hire" ] ran.Error

                expectMentions
                    [ "What the model claims"; "Proven for all 101 settings"; "With fee=38" ]
                    (File.ReadAllText(model + ".html")))
    }

    test "ecrm check alone warns of a variable that is never set, and of a policy that cannot be followed" {
        let source =
            "discount 0.5\nstate s in 0..1\nstate t in 0..1\nstart s = 0, t = 0\naction a { cost t + 1; next s = 1 }\naction b when s == 0 { cost 2 }\npolicy p = if s == 0 then a else b"

        withModel source (fun model ->
            let ran = ecrm [ "check"; model ]
            Expect.equal ran.Exit 0 "they are warnings"
            expectMentions [ "W208"; "`t`"; "W304"; "`p`"; "s=1"; "model.ecrm:7" ] ran.Error
            Expect.equal (ecrm [ "solve"; model ]).Error "" "a solve is as it was")
    }
]

let private looking = [
    let said (inputs: string list) =
        let ran = ecrmWithInput (String.concat "\n" inputs + "\n") []
        ran.Out + ran.Error

    test "ecrm repl works an expression out in a state, lists states, and shows a step" {
        said [
            ":load example:pump"
            ":at age=3 2 * age + 1"
            ":at 5 best"
            ":at age=0 round(value)"
            ":states where best is run"
            ":step age=10 run"
        ]
        |> expectMentions [
            "\n7\n"
            "\nrenew\n"
            "\n133\n"
            "age=3\n4 of 21 states."
            "98%     1  age=11"
            "2%   200  age=0"
            "On average: cost 4.98."
        ]
    }

    test "ecrm repl reads states with several variables, and with a time" {
        said [
            ":load example:four-by-three"
            ":at x=1, y=1 x + y == 2"
            ":load example:pump --horizon 3"
            ":at age=1, time=2 value"
            ":states where time == 1"
        ]
        |> expectMentions [ "true"; "\n2.9104\n"; "age=1, time=1\n2 of" ]
    }

    test "ecrm repl declares and checks a property, and undoes changes one by one" {
        said [
            ":load example:pump"
            "property young = always age <= 4 under best"
            ":verify value falls with age --only properties"
            ":set lambda=0"
            ":undo"
            ":undo"
            ":show young"
            ":undo"
            ":undo"
        ]
        |> expectMentions [
            "pass  young"
            "FAIL  value falls with age"
            "Undone: the risk."
            "Undone: property young."
            "`young` is not declared"
            "nothing to undo"
        ]
    }

    test "ecrm repl takes the new words as names at the start of an expression" {
        said [
            "let step = 2"
            "let import = 3"
            "let property = 4"
            "step * import"
            "import + 1"
            "property - step"
        ]
        |> expectMentions [ "6\n4\n2\n" ]
    }

    test "ecrm repl gives a factored model's action values as the listed one has them" {
        let why (options: string) =
            (said [
                $":load example:lead-time --horizon infinite --discount 0.9 --set lead=5 {options}"
                ":why stock=9, coming=[4, 5, 4, 3]"
            ])
                .Split
                '\n'
            |> Array.filter _.Contains("order(")
            |> Array.map (fun line -> (words line)[0], (words line).[1].Substring(0, 5))

        Expect.isNonEmpty (why "") "the actions"
        Expect.equal (why "") (why "--limit states=4999999") "the values"
    }

    test "ecrm solve --where takes any condition, also beside a time" {
        let shown (options: string list) =
            (ecrm ([ "solve"; "example:pump" ] @ options)).Out

        expectMentions [ "age=2..3"; "age=4..5" ] (shown [ "--where"; "age > 1 and min(age, 9) < 6" ])
        Expect.isFalse ((shown [ "--where"; "best is run" ]).Contains "renew") "only those states"
        expectMentions [ "age=2" ] (shown [ "--horizon"; "4"; "--where"; "age >= 2, time=2" ])
        expectRefused [ "solve"; "example:pump"; "--where"; "agee > 1" ] [ "did you mean `age`?" ]
    }
]

[<Tests>]
let tests = testList "properties in the commands" (everywhere @ claims @ looking)
