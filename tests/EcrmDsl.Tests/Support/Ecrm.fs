/// Ways to run the product from a test.
[<AutoOpen>]
module internal EcrmDsl.Tests.Ecrm

open System
open System.Diagnostics
open System.IO
open System.Net
open System.Text.Json.Nodes
open System.Text.RegularExpressions
open Expecto
open EcrmDsl
open EcrmDsl.Sources
open EcrmDsl.Solving
open EcrmDsl.Tool
open EcrmDsl.Tool.Terminals

type Ran = {
    Exit: int
    Out: string
    Error: string
}

let private inProcess (input: string) (arguments: string list) =
    use out = new StringWriter(NewLine = "\n")
    use error = new StringWriter(NewLine = "\n")

    let exit =
        Cli.Run(Array.ofList arguments, Terminal(new StringReader(input), out, error))

    {
        Exit = exit
        Out = string out
        Error = string error
    }

let number (field: string) (node: JsonNode) = node[field].GetValue<float>()

let text (field: string) (node: JsonNode) = node[field].GetValue<string>()

let words (line: string) =
    List.ofArray (line.Split(' ', StringSplitOptions.RemoveEmptyEntries))

/// The built tool, for tests that need a real process.
let toolPath = Path.Combine(AppContext.BaseDirectory, "ecrm.dll")

let startProcess (program: string) (arguments: string list) (environment: (string * string) list) =
    let start =
        ProcessStartInfo(
            program,
            arguments,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            RedirectStandardInput = true
        )

    for name, value in environment do
        start.Environment[name] <- value

    Process.Start start

let finish (running: Process) =
    running.StandardInput.Close()

    let out, error =
        running.StandardOutput.ReadToEndAsync(), running.StandardError.ReadToEndAsync()

    if not (running.WaitForExit(TimeSpan.FromMinutes 5.0)) then
        running.Kill true
        failtest $"{running.StartInfo.FileName} did not end"

    {
        Exit = running.ExitCode
        Out = out.Result
        Error = error.Result
    }

let runProcess program arguments environment =
    use running = startProcess program arguments environment
    finish running

/// Runs the command in this process, unless ECRM_TOOL names an installed one to test.
let ecrmWithInput (input: string) (arguments: string list) =
    match Environment.GetEnvironmentVariable "ECRM_TOOL" with
    | null -> inProcess input arguments
    | installed ->
        use running = startProcess installed arguments []
        running.StandardInput.Write input
        finish running

let ecrm (arguments: string list) = ecrmWithInput "" arguments

/// The object that a call prints, which must end with the given exit code.
let jsonExiting (exit: int) (arguments: string list) =
    let ran = ecrm (arguments @ [ "--json" ])
    Expect.equal ran.Exit exit $"the exit code, after:\n{ran.Error}"
    JsonNode.Parse ran.Out

let json (arguments: string list) = jsonExiting 0 arguments

let visibleText (page: string) =
    let body = Regex.Replace(File.ReadAllText page, "(?s)<(script|style).*?</\\1>", "")
    WebUtility.HtmlDecode(Regex.Replace(body, "<[^>]*>", " "))

let findOnPath (program: string) =
    (Environment.GetEnvironmentVariable "PATH").Split Path.PathSeparator
    |> Array.map (fun folder -> Path.Combine(folder, program))
    |> Array.tryFind File.Exists

let require (program: string) =
    findOnPath program
    |> Option.defaultWith (fun () -> skiptest $"{program} is not installed")

let modelWith (settings: ModelSettings) (source: string) =
    Language.Pipeline.fromText "model.ecrm" source settings Work.Default

let modelOf (source: string) = modelWith (ModelSettings()) source

let exampleModel (name: string) =
    let path = Repository.example name
    Language.Pipeline.fromText path (File.ReadAllText path) (ModelSettings()) Work.Default

let solve (model: Model) =
    Solver.Solve(model.Mdp, model.Objective)

/// The first error of something that must be refused.
let refusal (job: unit -> 'Result) =
    try
        job () |> ignore
        failtest "this should have been refused"
    with :? EcrmException as error ->
        error.Diagnostics
        |> Seq.find (fun diagnostic -> diagnostic.Severity = Severity.Error)

let expectWithin (allowed: float) (actual: float) (expected: float) (what: string) =
    if not (abs (actual - expected) <= allowed) then
        failtest $"{what}: {actual:R} is not within {allowed:G3} of {expected:R}"

let expectAtMost (actual: float) (bound: float) (what: string) =
    if not (actual <= bound) then
        failtest $"{what}: {actual:R} is above {bound:R}"

let expectMentions (parts: string list) (actual: string) =
    for part in parts do
        Expect.stringContains actual part "the text"

/// A call must give this value, with diagnostics that hold these words.
let expectRead (call: string list) (value: float) (notes: string list) =
    let answer = json call
    expectWithin 1e-6 (number "value" answer) value "the value"
    expectMentions notes (answer["diagnostics"].ToJsonString())

/// A call must refuse its input, with these words.
let expectRefused (call: string list) (parts: string list) =
    let ran = ecrm call
    Expect.equal ran.Exit 1 (ran.Out + ran.Error)
    expectMentions parts ran.Error
