// Tests for a model of your own. From a clone: dotnet pack src/Libraries.slnf -o artifacts && dotnet run --project examples/testing
open Expecto
open FsCheck
open FsCheck.FSharp
open EcrmDsl.FSharp.Modelling
open EcrmDsl.Testing

let kiosk = Model.load (__SOURCE_DIRECTORY__ + "/kiosk.ecrm")

let cautionNeverGains (values: Map<string, Datum>) =
    let valueUnder attitude =
        let query = Query.stated |> Query.risk attitude
        kiosk |> Model.setAll values |> Model.solve query |> ModelTests.orFail

    let neutral, cautious = valueUnder Mean, valueUnder (Nested(0.2, 0.5))
    cautious.Value <= neutral.Value + neutral.ErrorBound + cautious.ErrorBound

let tests =
    testList "kiosk" [
        ModelTests.properties kiosk
        ModelTests.guarantees Query.stated kiosk

        test "caution never raises the value" {
            Check.QuickThrowOnFailure(Prop.forAll (Generate.parameters kiosk) cautionNeverGains)
        }
    ]

[<EntryPoint>]
let main arguments = runTestsWithCLIArgs [] arguments tests
