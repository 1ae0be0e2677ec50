/// A model's properties and the paper's guarantees, for FsCheck and Expecto.
[<RequireQualifiedAccess>]
module EcrmDsl.Testing.ModelTests

open System
open Expecto
open FsCheck
open FsCheck.FSharp
open EcrmDsl
open EcrmDsl.FSharp.Modelling

let private told (faults: Diagnostic list) : string = String.Join("\n\n", faults)

/// The answer, or a failed test that shows the diagnostics.
let orFail (result: Result<'T, Diagnostic list>) : 'T =
    result |> Result.defaultWith (told >> failtest)

let private broken (query: Query) (model: Model<'State, 'Action>) : string list =
    match Model.guarantees query model with
    | Ok checks -> [
        for check in checks do
            if not check.Passed then
                $"{check}: {check.Claim}"
      ]
    | Error faults -> [ told faults ]

/// The FsCheck property that the paper's guarantees and the error bound hold on a model. Its label names those that do not.
let keepsGuarantees (query: Query) (model: Model<'State, 'Action>) : Property =
    let failures = broken query model
    failures.IsEmpty |> Prop.label (String.concat "\n" failures)

/// The same as one test.
let guarantees (query: Query) (model: Model<'State, 'Action>) : Test =
    test $"the guarantees hold under {query}" {
        match broken query model with
        | [] -> ()
        | failures -> failtest (String.concat "\n" failures)
    }

let private expectHolding (found: Checked) : unit =
    match found.Status with
    | Status.Broken counterexample -> failtest $"{found.Property} does not hold.\n{counterexample}"
    | Status.Vacuous -> failtest $"{found.Property} {found.Summary}."
    | Status.Proven
    | Status.Held -> ()

/// The same as `properties`, under a query and with further claims, or other draws.
let propertiesWith (query: Query) (options: VerifyOptions) (file: Model<State, Act>) : Test =
    let found = lazy (orFail (Model.verifyWith query options file))

    // A file that does not parse fails in the last test.
    let declared = [
        for one in Model.syntax file |> Result.defaultValue [] do
            match one.Declaration with
            | Syntax.Declaration.Property(name, _, _, _) -> name
            | _ -> ()
    ]

    let names =
        List.distinct (declared @ [ for claim in options.Claims -> claim.Trim() ])

    let judge (isMeant: string -> bool) () =
        found.Value |> List.filter (_.Property >> isMeant) |> List.iter expectHolding

    testList (IO.Path.GetFileName(string file)) [
        for name in names -> testCase name (judge ((=) name))
        yield testCase "its assertions hold, and it has no error" (judge (fun own -> not (List.contains own names)))
    ]

/// A test for each property of a file, and one for its assertions. A property that cannot fail is a failure.
let properties (file: Model<State, Act>) : Test =
    propertiesWith Query.stated (VerifyOptions()) file
