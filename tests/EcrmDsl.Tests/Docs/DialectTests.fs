/// Messages name a setting as their reader would write it.
module internal EcrmDsl.Tests.DialectTests

open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl

[<Tests>]
let tests =
    testList "the spelling of settings" [
        test "the command names a flag where the library names a property" {
            use scratch = new Repository.Scratch()
            let path = scratch.Write("m.ecrm", "state s in 0..1\naction a { cost s }")
            expectMentions [ "--discount 0.95" ] (ecrm [ "solve"; path ]).Error
            let message = string (refusal (fun () -> ModelFile.Load path))
            expectMentions [ "`Discount = 0.95`" ] message
            Expect.isFalse (message.Contains "--d") message
        }

        test "no text in Core or Formats names a flag" {
            let naming = [
                for project in [ "Core"; "Formats" ] do
                    for path in
                        Directory.EnumerateFiles(
                            Repository.path $"src/EcrmDsl.{project}",
                            "*.cs",
                            SearchOption.AllDirectories
                        ) do
                        if Regex.IsMatch(File.ReadAllText path, "(\"|\"[^\"\n]*[ (`])--[a-z]+") then
                            Path.GetFileName path
            ]

            Expect.isEmpty naming (String.concat ", " naming)
        }
    ]
