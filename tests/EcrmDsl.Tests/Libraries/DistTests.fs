module internal EcrmDsl.Tests.DistTests

open Expecto
open FsCheck.FSharp
open EcrmDsl.FSharp

let private weights =
    Gen.zip (Gen.choose (-3, 3)) (Gen.choose (1, 9))
    |> Gen.nonEmptyListOf
    |> Gen.resize 5

let private ofWeights (pairs: (int * int) list) =
    Dist.weighted [
        for value, weight in pairs -> value, float weight / float (List.sumBy snd pairs)
    ]

/// A function from integers to distributions, as a table that can be printed.
let private tables = Gen.listOfLength 7 weights

let private ofTable (table: (int * int) list list) (value: int) = ofWeights table[value + 3]

let private outcomes (source: Dist<'T>) =
    Expect.wantOk (Dist.outcomes source) "the outcomes" |> List.sortBy fst

let private expectSame (left: Dist<'T>) (right: Dist<'T>) =
    Expect.equal (List.map fst (outcomes left)) (List.map fst (outcomes right)) "the values"

    for (value, actual), (_, expected) in List.zip (outcomes left) (outcomes right) do
        expectWithin 1e-12 actual expected $"the probability of {value}"

let private fault (source: Dist<'T>) =
    (Expect.wantError (Dist.outcomes source) "a fault").Head.Message

[<Tests>]
let tests =
    testList "distributions in F#" [
        property
            "binding a certain value applies the function"
            200
            (Arb.fromGen (Gen.zip (Gen.choose (-3, 3)) tables))
            (fun (value, table) -> expectSame (Dist.bind (ofTable table) (Dist.certainly value)) (ofTable table value))

        property "binding into certainly changes nothing" 200 (Arb.fromGen weights) (fun pairs ->
            expectSame (Dist.bind Dist.certainly (ofWeights pairs)) (ofWeights pairs))

        property
            "binding is associative"
            200
            (Arb.fromGen (Gen.zip3 weights tables tables))
            (fun (pairs, first, second) ->
                expectSame
                    (ofWeights pairs |> Dist.bind (ofTable first) |> Dist.bind (ofTable second))
                    (ofWeights pairs |> Dist.bind (ofTable first >> Dist.bind (ofTable second))))

        property
            "the expression means bind, and its last draw means map"
            200
            (Arb.fromGen (Gen.zip weights tables))
            (fun (pairs, table) ->
                let written =
                    dist {
                        let! first = ofWeights pairs
                        let! second = ofTable table first
                        return first * second
                    }

                let product first =
                    ofTable table first |> Dist.bind ((*) first >> Dist.certainly)

                expectSame written (Dist.bind product (ofWeights pairs)))

        test "forty merged coins are a binomial" {
            let toss heads =
                Dist.bernoulli 0.3
                |> Dist.map (fun isHead -> if isHead then heads + 1 else heads)

            let coins =
                List.fold (fun sum _ -> sum |> Dist.bind toss |> Dist.merge) (Dist.certainly 0) [ 1..40 ]

            expectSame coins (Dist.binomial 40 0.3)
        }

        for name, source, mean in
            [
                "poisson", Dist.poisson 6.0, 6.0
                "geometric", Dist.geometric 0.2, 4.0
                "negative binomial", Dist.negativeBinomial 3.0 0.25, 9.0
                "normal", Dist.normal -7.0 2.0, -7.0
                "uniform", Dist.uniform [ 1; 1; 7 ], 3.0
            ] do
            test $"the {name} distribution has its mean" {
                expectWithin
                    1e-8
                    (outcomes source |> List.sumBy (fun (value, chance) -> float value * chance))
                    mean
                    "the mean"
            }

        test "a mistake is an Error that names it" {
            expectMentions [ "0.9" ] (fault (Dist.weighted [ 1, 0.5; 2, 0.4 ]))
            expectMentions [ "-0.5" ] (fault (Dist.weighted [ 1, 1.5; 2, -0.5 ]))
            expectMentions [ "NaN" ] (fault (Dist.weighted [ 1, nan ]))
            expectMentions [ "-1" ] (fault (Dist.poisson -1.0))
            expectMentions [ "1.5" ] (fault (Dist.bernoulli 1.5))
            expectMentions [ "no value" ] (fault (Dist.uniform List.empty<int>))
            expectMentions [ "more than" ] (fault (Dist.uniform (Seq.initInfinite id)))
        }

        test "draws with and! are independent" {
            let both =
                dist {
                    let! first = Dist.binomial 2 0.3
                    and! second = Dist.binomial 3 0.3
                    return first + second
                }

            expectSame both (Dist.binomial 5 0.3)
        }
    ]
