/// Runs the manual. A fenced block that names a file is written to it; an `ecrm` block must be a model without
/// warnings; in a `console` block each `$ ecrm` line is run, and must print what follows it. A line of `...` stands
/// for any lines.
module internal EcrmDsl.Tests.DocsTests

open System
open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl.Tool
open EcrmDsl.Tool.Terminals

let private blocks (page: string) = [
    for found in
        Regex.Matches(page, @"^```(\w*) ?(\S*)\n(.*?)^```$", RegexOptions.Multiline ||| RegexOptions.Singleline) ->
        found.Groups[1].Value, found.Groups[2].Value, found.Groups[3].Value
]

let private arguments (line: string) = [
    for word in Regex.Matches(line, "\"(?<text>[^\"]*)\"|'(?<text>[^']*)'|(?<text>\\S+)") -> word.Groups["text"].Value
]

/// Error bounds and times depend on the processor, so any number may stand where the page shows one.
let private expectPrinted (shown: string) (printed: string) =
    let pattern (line: string) =
        if line.Trim() = "..." then
            @"(?:.*\n)*?"
        else
            Regex.Replace(
                Regex.Escape(line.TrimEnd()),
                @"(?<=within\\ |bound"":\\ )[0-9.\\eE-]+|(?<=[0-9]\\\.[0-9]{8})[0-9]+",
                "[0-9.eE-]+"
            )
            + @" *\n"

    let lines = shown.Split('\n') |> Array.filter (fun line -> line.Trim() <> "")
    let compact = Regex.Replace(printed, @"^\s*\n", "", RegexOptions.Multiline)

    if not (Regex.IsMatch(compact, @"\A" + String.Concat(Array.map pattern lines) + @"\z")) then
        failtest $"the page shows:\n{shown}\nbut the tool prints:\n{printed}"

let private runCommands (block: string) =
    for command in Regex.Split(block, @"^\$ ", RegexOptions.Multiline)[1..] do
        let line, shown = command.Split('\n', 2)[0], command.Split('\n', 2)[1]

        match arguments line with
        | "ecrm" :: rest ->
            let ran = ecrm rest
            expectPrinted shown (ran.Error + ran.Out)
        | [ "cat"; file ] -> expectPrinted shown (File.ReadAllText file)
        | _ -> failtest $"a console block can only run ecrm and cat, not: {line}"

/// All `repl` blocks of a page are one conversation.
let private runConversation (lines: string[]) =
    let isTyped (line: string) =
        line.StartsWith "ecrm> " || line.StartsWith "  ... "

    let typed, shown = Array.partition isTyped lines
    use screen = new StringWriter(NewLine = "\n")
    let input = new StringReader(String.Join('\n', typed |> Array.map _.Substring(6)))

    Cli.Run([||], Terminal(input, screen, screen)) |> ignore

    expectPrinted (String.Join('\n', shown)) (string screen)

/// .ci/packages runs these against the packed packages.
let private programs =
    Map [
        "csharp", [ "csharp/Program.cs" ]
        "fsharp", [ "inventory.fsx"; "repair.fsx"; "inspect.fsx"; "testing/Program.fs" ]
    ]

let private runPage (page: string) =
    use scratch = new Repository.Scratch()
    Directory.CreateDirectory(scratch.Path "examples") |> ignore

    for file in Directory.GetFiles(Repository.path "examples") do
        File.Copy(file, scratch.Path $"examples/{Path.GetFileName file}")

    scratch.Inside(fun () ->
        runConversation [|
            for kind, _, body in blocks page do
                if kind = "repl" then
                    yield! body.Split '\n'
        |]

        for kind, file, body in blocks page do
            if file <> "" then
                File.WriteAllText(file, body)
            elif kind = "ecrm" then
                Expect.isEmpty (modelOf body).Diagnostics $"warnings about:\n{body}"
            elif kind = "console" then
                runCommands body
            elif programs.ContainsKey kind then
                let holds (name: string) =
                    File.ReadAllText(Repository.path $"examples/{name}").Contains body

                Expect.exists programs[kind] holds $"a part of an example:\n{body}")

let private pages =
    Repository.path "README.md"
    :: List.ofArray (Directory.GetFiles(Repository.path "docs", "*.md"))

[<Tests>]
let tests =
    testSequenced (
        testList "the manual" [
            for path in pages do
                test $"the examples and links of {Path.GetFileName path} hold" {
                    let page = File.ReadAllText path
                    runPage page

                    for link in Regex.Matches(page, @"\]\((?!https?:)([^)#]+)") do
                        Expect.isTrue
                            (Path.Exists(Path.Combine(Path.GetDirectoryName path, link.Groups[1].Value)))
                            link.Value
                }

            test "the whole is under 45,000 words, as `wc -w` counts them" {
                let count (path: string) =
                    Regex.Count(File.ReadAllText path, @"\S+")

                Expect.isLessThan (List.sumBy count pages) 45_000 "the words of the README and of docs/"
            }
        ]
    )
