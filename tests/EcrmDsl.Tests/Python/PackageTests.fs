/// Runs tests/python on the package as it is installed. Building it takes minutes, so that is left to `.ci/python`.
module internal EcrmDsl.Tests.PackageTests

open System
open Expecto

let private hasPackage (python: string) =
    (runProcess python [ "-c"; "import ecrm, pytest; ecrm.__version__" ] []).Exit = 0

[<Tests>]
let tests =
    test "the Python package passes its tests" {
        let python =
            Option.ofObj (Environment.GetEnvironmentVariable "ECRM_PYTHON")
            |> Option.orElseWith (fun () -> findOnPath "python3" |> Option.filter hasPackage)
            |> Option.defaultWith (fun () -> skiptest "no Python has the package ecrm and pytest")

        let ran =
            runProcess python [
                "-m"
                "pytest"
                "-q"
                "-p"
                "no:cacheprovider"
                Repository.path "tests/python"
            ] []

        Expect.equal ran.Exit 0 (ran.Out + ran.Error)
    }
