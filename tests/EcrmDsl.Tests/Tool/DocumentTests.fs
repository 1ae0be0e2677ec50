/// Each figure that a screen or a page shows is in the JSON of the same call.
module internal EcrmDsl.Tests.DocumentTests

open System
open System.IO
open System.Text.Json
open System.Text.Json.Nodes
open System.Text.RegularExpressions
open Expecto

let private numeral = @"\d[\d,]*(?:\.\d+)?(?:e-?\d+)?"

let private parse (text: string) = float (text.Replace(",", ""))

/// The sizes of an answer's numbers, also of those inside its texts. A saved policy is left out, since it would match anything.
let rec private numbersOf (node: JsonNode) : float list =
    match node with
    | null -> []
    | :? JsonObject as fields when fields.ContainsKey "format" -> []
    | :? JsonObject as fields -> [
        for field in fields do
            if not (List.contains field.Key [ "seconds"; "diagnostics" ]) then
                yield! numbersOf field.Value
      ]
    | :? JsonArray as items -> List.collect numbersOf (List.ofSeq items)
    | _ when node.GetValueKind() = JsonValueKind.Number -> [ abs (node.GetValue<float>()) ]
    | _ -> [ for found in Regex.Matches(string node, numeral) -> parse found.Value ]

/// The place of a figure's last digit that is not a trailing zero of a whole number.
let private lastPlace (figure: string) =
    let parts = figure.Replace(",", "").Split 'e'
    let exponent = if parts.Length > 1 then int parts[1] else 0

    match parts[0].Split '.' with
    | [| _; decimals |] -> 10.0 ** float (exponent - decimals.Length)
    | _ -> 10.0 ** float (exponent + parts[0].Length - parts[0].TrimEnd('0').Length)

let private coin = @"\[[\d.]+%\]"

/// Without the policy and the plot, whose numbers are states, actions and the ends of axes.
let private prose (screen: string) =
    [
        @"(?ms)^Policy(?:, | where| \(|$).*?(?:^$|\z)"
        @"(?m)^.*│.*\n|^.*└.*\n.*\n"
        @"--[a-z]+ [\d.:=a-z]+"
        coin
    ]
    |> List.fold (fun (text: string) pattern -> Regex.Replace(text, pattern, "")) screen

/// The figures of a text that are not the answer's. A share may be a ratio of two of its numbers, and a figure that the text
/// calls a difference, a margin or the end of an interval may be their difference or sum.
let private foreign (answer: JsonNode) (shown: string) : string list =
    let own = Array.ofList (List.distinct (numbersOf answer))


    let combined (combine: float -> float -> float list) =
        Seq.collect (fun a -> Seq.collect (combine a) own) own

    // A difference of two values with wide bounds is shown as an interval around it.
    let holdsDifference (found: Match) =
        combined (fun a b -> [ a - b ])
        |> Seq.exists (fun difference ->
            parse found.Groups[1].Value <= difference
            && difference <= parse found.Groups[2].Value)

    let text =
        Regex.Replace(
            Regex.Replace(shown, @"\s+", " "),
            $"(?<=gains |It is | and )({numeral}) to ({numeral})",
            fun (found: Match) -> if holdsDifference found then "x" else found.Value
        )

    [
        for found in Regex.Matches(text, $@"(?<![\w.=(]){numeral}(?![\w.]\d)%%?|(?<= \(){numeral}%%") do
            let figure = found.Value.TrimEnd('%', ',')
            let before, after = text[.. found.Index - 1], text[found.Index + found.Length ..]

            let candidates =
                if found.Value.EndsWith '%' && before.EndsWith '(' then
                    combined (fun a b -> [ 100.0 * a / b; 100.0 * abs (a - b) / b ])
                elif found.Value.EndsWith '%' then
                    Seq.collect (fun share -> [ 100.0 * share; 100.0 - 100.0 * share ]) (Seq.append [ 0.95; 0.01 ] own)
                elif
                    Regex.IsMatch(
                        before,
                        @"(?:costs|gains|gives up|missed by|difference of|±| to|at most|optimal, to within) -?$"
                    )
                    || Regex.IsMatch(after, @"^ to |^(?: \(\S+\))? (?:better|worse)")
                then
                    Seq.append own (combined (fun a b -> [ abs (a - b); a + b ]))
                else
                    own

            let isCount = Regex.IsMatch(found.Value.TrimEnd ',', @"^\d\d?$")

            if
                not isCount
                && not (Seq.exists (fun number -> abs (number - parse figure) <= 1.001 * lastPlace figure) candidates)
            then
                before[max 0 (before.Length - 40) ..] + found.Value
    ]

let private explained (call: string list) =
    JsonNode.Parse (ecrm (call @ [ "--json"; "--explain" ])).Out

let private log = Repository.path "examples/inspections.csv"

let private calls = [
    words "check example:inventory"
    words "solve example:pump"
    words "solve example:gambler"
    words "solve example:salmon"
    words "solve example:spares"
    words "solve example:ward"
    words "solve example:bridges --horizon 10"
    words "solve example:parts"
    words "solve example:bearing --lambda 0.3"
    words "solve example:screening --require screens<=3"
    words "evaluate example:bearing --policy run_to_failure"
    words "simplify example:bearing"
    words "solve example:pump --radius 0.1"
    words "solve example:pump --horizon 6 --measure total"
    words "solve example:pump --tau 0.1 --grid 3"
    [
        "solve"
        log
        "--log"
        "--columns"
        "state=grade"
        "--discount"
        "0.9"
        "--confidence"
        "0.9"
    ]
    words "evaluate example:inventory --policy top_up --radius 0.05"
    words "evaluate example:spares --policy refill"
    words "tune example:lead-time-rules --set lead=3 --policy capped --horizon 5 --candidates 12"
    words "tune example:lead-time-rules --set lead=9 --policy base_stock --horizon 12 --method sampled --episodes 500"
    words "evaluate example:lead-time-rules --set lead=9 --policy capped(50,5) --episodes 500"
    words "compare example:pump --horizon 8"
    words "frontier example:spares --require none --against lost --at 3"
    words "simplify example:pump"
    words "simulate example:pump --horizon 20 --measure total --episodes 300"
    words "simulate example:ward --episodes 100"
    words "sensitivity example:boiler --samples 30"
    words "sweep example:spares --vary discount=0.9,0.95"
    words "verify example:forest"
    words "learn example:forest --episodes 50 --runs 2"
    words "learn example:forest --method sampled --samples 20"
]

[<Tests>]
let tests =
    testList "documents" [
        for call in calls do
            test
                $"""the figures of `{call.Head} {Path.GetFileName call[1]} {String.Join(' ', call[2..])}` are its answer's""" {
                let screen = (ecrm call).Out
                Expect.isMatch screen @"\d\.\d|\d\d" "it shows figures"

                Expect.isEmpty
                    (foreign (explained call) (prose screen))
                    $"""{foreign (explained call) (prose screen) |> String.concat " | "} in {screen}"""
            }

        test "a figure that is one digit off, or that the JSON lacks, is found" {
            let call = words "solve example:pump"
            let screen = prose (ecrm call).Out
            Expect.hasLength (foreign (explained call) (screen.Replace("132.9163", "132.9173"))) 1 "a wrong digit"
            Expect.isNonEmpty (foreign (json call) screen) "the cost of caution is only there on request"
        }

        for call in
            [
                "frontier example:spares --require none --against lost"
                "sensitivity example:boiler --samples 30"
                "sweep example:pump --vary lambda=0,0.5"
                "report example:pump"
                "report example:spares"
            ] do
            test $"the figures on the page of `{call}` are its answer's" {
                use scratch = new Repository.Scratch()
                let page = scratch.Path "page.html"
                let answer = explained (words call @ [ "--output"; page ])

                // The report's table of the policy has a value for each state.
                let text =
                    Regex.Replace(
                        visibleText page,
                        "(?s) The policy\\s*\\n.*?(?= What can happen)|Made with ecrm \\S+|discounted by \\S+|"
                        + coin,
                        ""
                    )

                Expect.isEmpty (foreign answer text) (String.concat " | " (foreign answer text))
            }

        test "a frontier's page has the prices of its screen" {
            use scratch = new Repository.Scratch()
            let page = scratch.Path "page.html"

            let ran =
                ecrm (
                    words "frontier example:spares --require none --against lost --output"
                    @ [ page ]
                )

            let row = Regex.Match(ran.Out, @"(?m)^  3 .*$").Value
            Expect.hasLength (words row) 4 "a corner, its place and its price"
            expectMentions [ String.Join(' ', words row) ] (Regex.Replace(visibleText page, @"\s+", " "))
        }

        test "the dear findings are in the JSON only on request" {
            let fields (answer: JsonNode) =
                set [ for field in answer.AsObject() -> field.Key ]

            for model, expected in [ "pump", [ "caution" ]; "gambler", [ "ties" ]; "salmon", [ "coarse" ] ] do
                let call = [ "solve"; "example:" + model ]
                Expect.equal (fields (explained call) - fields (json call)) (set ("policy" :: expected)) model
        }

        test "the cost of caution is what two plain solves give" {
            for model in [ "pump"; "inventory" ] do
                let cautious = explained [ "solve"; "example:" + model ]
                let neutral = json [ "solve"; "example:" + model; "--lambda"; "0" ]
                let cost = abs (number "expected" cautious - number "value" neutral)
                expectWithin 1e-6 (number "cost" cautious["caution"]) cost "the cost"

                let gain =
                    abs (number "value" cautious - number "neutral_value" cautious["caution"])

                expectWithin 1e-6 (number "gain" cautious["caution"]) gain "the gain"
        }

        test "each point of a frontier has its price, and a policy that achieves it" {
            use scratch = new Repository.Scratch()
            let model = words "example:spares --require none"

            let points =
                (explained ("frontier" :: model @ [ "--against"; "lost" ])).["points"].AsArray()

            Expect.isNull points[0].["price"] "the first price"

            for before, point in Seq.pairwise points do
                let slope =
                    (number "value" before - number "value" point)
                    / (number "against" point - number "against" before)

                expectWithin (1e-9 * slope) (number "price" point) slope "the price"

            for point in points do
                let saved = scratch.Write("policy.json", point["policy"].ToJsonString())
                let judged = json ("evaluate" :: model @ [ "--policy"; saved ])
                expectWithin 1e-3 (number "value" judged) (number "value" point) "the value"
                expectAtMost (number "total" judged["tracked"].["lost"]) (number "against" point + 1e-6) "the terms"
        }
    ]
