module EcrmDsl.Tests.Program

open System.Reflection
open Expecto
open Expecto.Impl

/// Test modules are internal, like the code they test, so Expecto's own discovery would miss them.
let private discovered () = [
    for holder in Assembly.GetExecutingAssembly().GetTypes() do
        for property in holder.GetProperties(BindingFlags.Static ||| BindingFlags.Public ||| BindingFlags.NonPublic) do
            if property.IsDefined(typeof<TestsAttribute>) then
                property.GetValue null :?> Test
]

/// The few slow tests run on their own, so that the others stay quick to wait for.
let rec private only (slow: bool) (name: string) (test: Test) =
    match test with
    | TestCase _ when name.EndsWith "(slow)" <> slow -> TestList([], Normal)
    | TestCase _ -> test
    | TestList(tests, focus) -> TestList(List.map (only slow name) tests, focus)
    | TestLabel(label, inner, focus) -> TestLabel(label, only slow label inner, focus)
    | Test.Sequenced(method, inner) -> Test.Sequenced(method, only slow name inner)

let private closingLine (summary: TestRunSummary) =
    let failed = summary.failed.Length + summary.errored.Length
    let skipped = summary.ignored.Length

    $"{summary.passed.Length} passed, {failed} failed"
    + (if skipped = 0 then "" else $", {skipped} skipped")

[<EntryPoint>]
let main arguments =
    let outcome = ref None

    let keep =
        Append_Summary_Handler(SummaryHandler(fun summary -> outcome.Value <- Some summary))

    let chosen =
        TestList(discovered (), Normal) |> only (Array.contains "--slow" arguments) ""

    let code =
        runTestsWithCLIArgs [ No_Spinner; keep ] (Array.filter ((<>) "--slow") arguments) chosen

    match outcome.Value with
    | Some summary ->
        printfn $"\n{closingLine summary}"
        // A filter that matches nothing must not look like success.
        if summary.passed.IsEmpty then 1 else code
    | None -> code
