/// Random models, queries and parameters, each with a shrinker.
[<RequireQualifiedAccess>]
module EcrmDsl.Testing.Generate

open System
open FsCheck
open FsCheck.FSharp
open EcrmDsl.FSharp.Modelling

/// Models of up to so many states, each with up to three actions of up to three outcomes. Some costs are rare and large.
let tablesOf (mostStates: int) : Arbitrary<Table> =
    let amount =
        Gen.frequency [
            8, Gen.choose (-8, 40) |> Gen.map (fun quarters -> float quarters / 4.0)
            1, Gen.elements [ 50.0; 200.0 ]
        ]

    let upTo (most: int) (item: Gen<'Item>) =
        Gen.choose (1, most) |> Gen.bind (fun count -> Gen.listOfLength count item)

    let table =
        gen {
            let! count = Gen.choose (1, mostStates)

            let branch =
                Gen.map3
                    (fun next own weight -> {
                        Next = next
                        Cost = own
                        Weight = weight
                    })
                    (Gen.choose (0, count - 1))
                    amount
                    (Gen.choose (1, 9))

            let actions = upTo 3 (upTo 3 branch)
            let! first = actions

            let! others =
                Gen.listOfLength (count - 1) (Gen.frequency [ 9, actions; 1, Gen.constant [] ])

            return { Branches = first :: others }
        }

    Arb.fromGenShrink (table, Table.shrink)

/// Models of up to six states.
let tables: Arbitrary<Table> = tablesOf 6

/// Queries that the paper answers: a discount, and each step's risk.
let queries: Arbitrary<Query> =
    Gen.map3
        (fun discount alpha lambda -> Query.discounted discount |> Query.risk (Step(alpha, lambda)))
        (Gen.elements [ 0.5; 0.8; 0.9; 0.95 ])
        (Gen.elements [ 0.05; 0.1; 0.3; 0.5 ])
        (Gen.elements [ 0.0; 0.2; 0.5; 0.9; 1.0 ])
    |> Arb.fromGen

/// The ends of a range come up far more often than by chance, since faults gather there.
let private valueOf (parameter: Parameter) (range: Latitude) : Gen<Datum> =
    match range with
    | Latitude.OneOf values -> Gen.elements values
    | Latitude.Between(low, high) ->
        let share =
            Gen.frequency [
                8, Gen.choose (0, 1000) |> Gen.map (fun part -> float part / 1000.0)
                2, Gen.elements [ 0.0; 1.0 ]
            ]

        share
        |> Gen.map (fun own ->
            if parameter.Value.IsInt then
                Datum.Int(int64 (min high (low + floor (own * (high - low + 1.0)))))
            else
                Datum.Real(Math.Clamp(low + own * (high - low), low, high)))

/// The stated value, and then values that go ever less of the way to it.
let private nearer (stated: Datum) (value: Datum) : Datum list =
    let shares = [ for halvings in 1..10 -> 0.5 ** float halvings ]

    let between =
        match stated, value with
        | Datum.Int target, Datum.Int own ->
            [ for share in shares -> Datum.Int(own + int64 (share * float (target - own))) ]
            @ [ Datum.Int(own + int64 (sign (target - own))) ]
        | Datum.Real target, Datum.Real own when abs (target - own) > 1e-9 * abs target -> [
            for share in List.truncate 6 shares -> Datum.Real(own + share * (target - own))
          ]
        | _ -> []

    stated :: between |> List.distinct |> List.filter ((<>) value)

/// Values for those parameters of a file that have a range, to pass to `Model.setAll`. They shrink towards the stated ones. A file with
/// a mistake fails the test that asks.
let parameters (file: Model<State, Act>) : Arbitrary<Map<string, Datum>> =
    let ranged =
        match Model.parameters file with
        | Ok all -> all |> List.filter _.Range.IsSome
        | Error faults -> Expecto.Tests.failtest (String.Join("\n\n", faults))

    let drawn =
        ranged
        |> Gen.collectToList (fun parameter ->
            valueOf parameter parameter.Range.Value
            |> Gen.map (fun value -> parameter.Name, value))
        |> Gen.map Map

    let shrink (values: Map<string, Datum>) =
        seq {
            for parameter in ranged do
                for value in nearer parameter.Value values[parameter.Name] -> values.Add(parameter.Name, value)
        }

    Arb.fromGenShrink (drawn, shrink)
