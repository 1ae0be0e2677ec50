module internal EcrmDsl.Tests.HelpTests

open System.Text.RegularExpressions
open Expecto

let private commands = [
    for found in Regex.Matches((ecrm [ "--help" ]).Out, @"(?m)^  ([a-z]+)  ") -> found.Groups[1].Value
]

let private exampleOf (command: string list) =
    let found =
        Regex.Match((ecrm (command @ [ "--help" ])).Out, @"Example:\s+ecrm (.*)")

    Expect.isTrue found.Success "the help has an example"
    words found.Groups[1].Value

[<Tests>]
let tests =
    testSequenced (
        testList "help" [
            test "the tool lists its commands" {
                Expect.containsAll commands [ "solve"; "repl"; "examples"; "lsp" ] "the commands"
                Expect.equal (ecrm (exampleOf [])).Exit 0 "its own example"
            }

            test "a near miss is told what was meant" {
                use scratch = new Repository.Scratch()

                scratch.Write(
                    "two.ecrm",
                    "discount 0.5\nstate a in 0..1\nstate b in 0..1\nstart a = 0, b = 0\naction go { cost 1 }"
                )
                |> ignore

                for call, hint in
                    [
                        "two.ecrm", "`ecrm solve two.ecrm`"
                        "solve two", "`two.ecrm`"
                        "learn two.ecrm --policy idle", "`--from`"
                    ] do
                    expectMentions [ hint ] (scratch.Inside(fun () -> ecrm (words call))).Error

                (ecrmWithInput ":why a=0" [ "repl"; scratch.Path "two.ecrm" ]).Error
                |> expectMentions [ "it also needs `b`" ]
            }

            for command in commands do
                test $"the example of {command} works in an empty folder" {
                    let example = exampleOf [ command ]
                    Expect.equal example.Head command "the example's command"

                    // The language server takes over the process's own streams; tests/editor runs it.
                    if command <> "lsp" then
                        use scratch = new Repository.Scratch()
                        let ran = scratch.Inside(fun () -> ecrm example)
                        Expect.equal ran.Exit 0 ran.Error
                }
        ]
    )
