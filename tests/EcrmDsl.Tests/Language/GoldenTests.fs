/// Each .ecrm file in Golden/ is named after the code that it must draw, and the .txt beside it holds the full text.
module internal EcrmDsl.Tests.GoldenTests

open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl

let private folder = Repository.path "tests/EcrmDsl.Tests/Language/Golden"

let private diagnosticsOf (path: string) =
    let source = File.ReadAllText path
    let set = Regex.Match(source, @"--set (\w+)=(\S+)")

    let settings =
        if set.Success then
            ModelSettings().With(set.Groups[1].Value, set.Groups[2].Value)
        else
            ModelSettings(Refine = (if source.StartsWith "# --refine 2" then 2 else 1)).TakingUnits()

    try
        let model =
            Language.Pipeline.fromText (Path.GetFileName path) source settings Work.Default

        let remarks =
            if path.Contains "W208" then
                List.ofSeq model.Remarks
            else
                []

        List.ofSeq model.Diagnostics @ remarks
    with :? EcrmException as error ->
        List.ofSeq error.Diagnostics

let private codesIn (relative: string) (pattern: string) =
    Directory.GetFiles(Repository.path relative, pattern, SearchOption.AllDirectories)
    |> Seq.filter (fun file -> not (Regex.IsMatch(file, @"[/\\](obj|bin|node_modules)[/\\]")))
    |> Seq.collect (fun file -> Regex.Matches(File.ReadAllText file, "[\"`]([EWN][0-9]{3})[\"`]"))
    |> Seq.map _.Groups[1].Value
    |> Set

[<Tests>]
let tests =
    testList "diagnostics" [
        for path in Directory.GetFiles(folder, "*.ecrm") do
            test $"{Path.GetFileName path} is explained as recorded" {
                let diagnostics =
                    EcrmDsl.Tool.Terminals.FlagDialect.Instance.Speaking<Diagnostic list>(fun () -> diagnosticsOf path)

                let actual = String.concat "\n\n" (Seq.map string diagnostics) + "\n"
                let recorded = Path.ChangeExtension(path, ".txt")
                Expect.contains (diagnostics |> Seq.map _.Code) (Path.GetFileName(path).Substring(0, 4)) actual

                if not (File.Exists recorded && File.ReadAllText recorded = actual) then
                    File.WriteAllText(recorded + ".actual", actual)

                    failtest
                        $"the text changed; if it is right, move {recorded}.actual over the recorded one:\n{actual}"
            }

        test "every code of the language has a golden file" {
            let golden =
                Directory.GetFiles(folder, "*.ecrm")
                |> Seq.map (fun path -> Path.GetFileName(path).Substring(0, 4))

            let codes =
                codesIn "src/EcrmDsl.Language" "*.fs"
                + codesIn "src/EcrmDsl.Core" "Objective.cs"
                |> Set.filter (fun code -> code[1] <> '8' && code <> "N480") // PRISM's are in PrismTests, as no .ecrm file can have them.

            Expect.isEmpty (codes - Set golden) "codes without a golden file"
        }

        test "the manual lists exactly the codes that exist" {
            Expect.equal
                (codesIn "docs" "diagnostics.md")
                (codesIn "src" "*.?s" + codesIn "src/python/ecrm" "*.py")
                "the codes"
        }
    ]
