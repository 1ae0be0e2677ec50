/// Seeded properties. ECRM_LONG_RUN=SEED runs twenty times as many cases, from that seed.
[<AutoOpen>]
module internal EcrmDsl.Tests.Properties

open System
open Expecto
open FsCheck
open FsCheck.FSharp

let private longRun =
    Environment.GetEnvironmentVariable "ECRM_LONG_RUN"
    |> Option.ofObj
    |> Option.map uint64

let configFor (name: string) (cases: int) =
    let seed =
        name
        |> Seq.fold (fun hash letter -> 31UL * hash + uint64 letter) (defaultArg longRun 0UL)

    Config.QuickThrowOnFailure
        .WithMaxTest(if longRun.IsSome then 20 * cases else cases)
        .WithReplay(seed, 0x9E3779B97F4A7C15UL)
        .WithQuietOnSuccess(true)

let property (name: string) (cases: int) (arbitrary: Arbitrary<'Case>) (holds: 'Case -> unit) =
    test name { Check.One(configFor name cases, Prop.forAll arbitrary holds) }

/// For properties whose case is simplest to make from a random source.
let seeds: Arbitrary<int> = Arb.fromGen (Gen.choose (0, Int32.MaxValue - 1))
