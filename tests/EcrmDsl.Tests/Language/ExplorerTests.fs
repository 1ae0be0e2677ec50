module internal EcrmDsl.Tests.ExplorerTests

open System
open System.Collections.Generic
open System.IO
open System.Text.RegularExpressions
open Expecto
open FsCheck.FSharp
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Tests.Programs

let private expectSameChances (what: string) (actual: ('Key * float) seq) (expected: ('Key * float) seq) =
    let merged (pairs: ('Key * float) seq) =
        pairs
        |> Seq.groupBy fst
        |> Seq.map (fun (key, all) -> key, Seq.sumBy snd all)
        |> Seq.sortBy fst
        |> List.ofSeq

    Expect.equal (List.map fst (merged actual)) (List.map fst (merged expected)) what
    List.iter2 (fun (_, a) (_, e) -> expectWithin 1e-12 a e what) (merged actual) (merged expected)

/// Low limits, so that a mutation that makes a model huge is refused at once.
let private cramped =
    ModelSettings(
        Limits =
            Limits(
                Dictionary(
                    dict [
                        "states", 500L
                        "choices", 2000L
                        "transitions", 20_000L
                        "list", 2000L
                        "work", 50_000L
                    ]
                )
            )
    )

let private givesModelOrDiagnostic (source: string) =
    try
        let model = modelWith cramped source
        Expect.isTrue (Double.IsFinite (solve model).Value) "a value"

        for rule in model.Policies.Values do
            Expect.isNonEmpty (rule.Invoke 0) "a decision"
    with :? EcrmException as error ->
        Expect.exists error.Diagnostics (fun diagnostic -> diagnostic.Severity = Severity.Error) "an error"

let private tokensOf (source: string) = [|
    for token in Regex.Matches(source, @"\w+|\.\.|[=!<>]=|[ ]+|[^\w]") -> token.Value
|]

let private samples =
    [ "examples"; "tests/EcrmDsl.Tests/Language/Golden" ]
    |> List.map (fun folder ->
        Directory.GetFiles(Repository.path folder, "*.ecrm")
        |> Array.sort
        |> Array.map (File.ReadAllText >> tokensOf))

let private vocabulary =
    let awkward = [|
        "9223372036854775807"
        "-1"
        "0"
        "1e308"
        "0.0"
        "[]"
        "\"\""
        "{}"
        "\000"
        "\uFFFF"
        "😀"
        "\r"
        "^"
        "..10^18"
    |]

    Array.concat [
        yield! Array.concat samples
        Array.ofSeq (Language.Checking.Library.all |> Seq.map _.Name)
        awkward
    ]
    |> Array.distinct

let private mutated (seed: int) =
    let random = Random seed
    let any (items: 'Item[]) = items[random.Next items.Length]

    let kindOf (token: string) =
        Char.IsDigit token[0], Char.IsLetter token[0]

    let mutate (tokens: string[]) _ =
        let at = random.Next tokens.Length

        let alike (pool: string[]) =
            any (pool |> Array.filter (fun token -> kindOf token = kindOf tokens[at]))

        match random.Next 6 with
        | 0 -> Array.removeAt at tokens
        | 1 -> Array.insertAt at (any vocabulary) tokens
        | 2 -> Array.updateAt at (alike vocabulary) tokens
        | 3 -> Array.insertManyAt at tokens[at .. at + random.Next 12] tokens
        | _ -> Array.updateAt at (alike tokens) tokens

    String.Concat(Seq.fold mutate (any samples[if random.Next 4 = 0 then 1 else 0]) (seq { 0 .. random.Next 3 }))

/// Well-formed expressions of any type, which get past the parser to the checker and the evaluator.
let private wild (seed: int) =
    let random = Random seed
    let any (items: 'Item list) = items[random.Next items.Length]

    let rec term (depth: int) =
        let inner () = term (depth - 1)

        match if depth = 0 then 0 else random.Next 9 with
        | 0 -> any (words "0 1 2 -1 0.5 1e308 9223372036854775807 s w w[0] e good true \"ab\" [] 0..2 go(1) bool")
        | 1
        | 2 -> $"""({inner ()} {any (words "+ - * / % ^ .. == < and")} {inner ()})"""
        | 3
        | 4 ->
            $"""{any ("f" :: "go" :: (Language.Checking.Library.all |> List.map _.Name))}({String.Join(", ", List.init (random.Next(1, 3)) (fun _ -> inner ()))})"""
        | 5 -> $"(if {inner ()} then {inner ()} else {inner ()})"
        | 6 -> any [ $"[{inner ()}, {inner ()}]"; $"{inner ()}[{inner ()}]" ]
        | 7 -> $"{{{inner ()}: 0.5, {inner ()}: 0.5}}"
        | _ -> $"[{inner ()} for s in {inner ()}]"

    let expression = term (random.Next(1, 4))

    let body =
        any [
            "cost "
            "let _x = "
            "_x ~ "
            "next s = "
            "next w = "
            "next e ~ "
            "next w ~ "
        ]
        + expression

    let declaration =
        any [
            "policy p = "
            "state z in "
            "terminal when "
            "start w = 0, e = good, s ~ "
            "param _p = "
        ]
        + expression

    let model =
        "discount 0.5\nstate s in 0..1\nstate w[2] in 0..1\nstate e in {good, bad}\nlet f(x) = x\naction go(n in 0..1) { cost n }\n"

    model
    + any [
        $"action a {{ {body} }}"
        declaration
        $"action a(x in {expression}) {{ cost 1 }}"
    ]

[<Tests>]
let tests =
    testList "exploring" [
        property "merged paths equal naive enumeration" 300 programs (fun program ->
            let mdp = (modelOf program.Text).Mdp

            let cellsOf (state: int) =
                List.init 3 (fun cell -> int (mdp.States.Value(state, cell)))

            for choice in 0 .. mdp.ChoiceCount - 1 do
                let state, row, costs = mdp.StateOf choice, mdp.RowOf[choice], mdp.CostsOf[choice]
                let expected = paths program (cellsOf state) (choice - mdp.FirstChoice[state])

                expectSameChances
                    "the next state"
                    (Array.zip
                        (Array.map cellsOf (mdp.Rows.Values(row).ToArray()))
                        (mdp.Rows.Probabilities(row).ToArray()))
                    [ for p, next, _ in expected -> next, p ]

                expectSameChances
                    "the cost"
                    (Array.zip (mdp.Costs.Values(costs).ToArray()) (mdp.Costs.Probabilities(costs).ToArray()))
                    [ for p, _, cost in expected -> float cost, p ]

                expectSameChances "both" [
                    for one in mdp.Outcomes choice -> (cellsOf one.Next, one.Cost), one.Probability
                ] [ for p, next, cost in expected -> (next, float cost), p ])

        property
            "any text gives a model or a diagnostic"
            1000
            (ArbMap.defaults |> ArbMap.arbitrary<FsCheck.UnicodeString>)
            (_.Get >> givesModelOrDiagnostic)

        property
            "any run of the language's words gives a model or a diagnostic"
            1000
            (Gen.elements vocabulary
             |> Gen.listOf
             |> Gen.map (String.concat " ")
             |> Arb.fromGen)
            givesModelOrDiagnostic

        property
            "any mutation of an example gives a model or a diagnostic"
            3000
            (seeds.Generator |> Gen.map mutated |> Arb.fromGen)
            givesModelOrDiagnostic

        property
            "any expression in any place gives a model or a diagnostic"
            5000
            (seeds.Generator |> Gen.map wild |> Arb.fromGen)
            givesModelOrDiagnostic
    ]
