/// Runaway inputs and failing outputs, each in a real process.
module internal EcrmDsl.Tests.LimitsTests

open System
open System.IO
open Expecto

let private small = "state s in 0..1\n"
let private endless = "state x in 0..10^12\nstart x = 0\n"

let private doubling (name: string) (body: string -> string) =
    String.Concat [
        for i in 1..60 -> "let " + body $"{name}{i - 1}" |> _.Replace("#", $"{name}{i}")
    ]

let private runaways = [
    "source", small + "#" + String('x', 10_000_000), ""
    "nesting", small + "action a { cost " + String('(', 100_000) + " }", ""
    "nesting", small + "action a { cost " + String.replicate 100_000 "s + " + "1 }", ""
    "nesting", small + "action a { " + String.replicate 100_000 "if true { " + " }", ""
    "list", small + "action a { cost sum(0.5 for i in 0..10^12) }", ""
    "list", small + "action a { d ~ poisson(1e13); cost d }", ""
    "list",
    small
    + "let l0 = [1]\n"
    + doubling "l" (fun last -> $"# = [{last}, {last}]\n")
    + "action a { cost len(l60) }",
    ""
    "work", small + "action a { for i in 0..10^6 { for j in 0..10^6 { cost 1 } } }", ""
    "work",
    small
    + "let f0(x) = x\n"
    + doubling "f" (fun last -> $"#(x) = {last}(x) + {last}(x)\n")
    + "action a { cost f60(s) }",
    ""
    "paths", "state b[40] in bool\nstart b = false\naction a { for i in 0..39 { next b[i] ~ bernoulli(0.5) } }", ""
    "states", "state x in 0..10^12\naction a { cost 1 }", ""
    "states", endless + "action a { next x = x + 1 }", "--limit states=300000"
    "actions", small + "action a(i in 0..10^5, j in 0..10^5) { cost 1 }", ""
    "choices", endless + "action a(i in 1..1000) { next x = x + i }", "--limit choices=300000"
    "transitions", endless + "action a { next x ~ uniform(x..x + 1000) }", "--limit transitions=1e6"
]

let private checkWithin (gigabytes: float) (source: string) (options: string) =
    use scratch = new Repository.Scratch()

    let call =
        [ toolPath; "check"; scratch.Write("m.ecrm", "discount 0.9\n" + source) ]
        @ words options

    runProcess "dotnet" call [ "DOTNET_GCHeapHardLimit", (int64 (gigabytes * 1e9)).ToString "X" ]

let private inShell (script: string) (arguments: string list) =
    runProcess (require "bash") ([ "-c"; script; "bash"; "dotnet"; toolPath ] @ arguments) []

let private bigExport (path: string) = [ "export"; Repository.example "car-rental"; "--output"; path ]

[<Tests>]
let tests =
    testList "limits" [
        for i, (limit, source, options) in List.indexed runaways do
            test $"runaway model {i} is refused by the limit on {limit}, within 1 GB" {
                let ran = checkWithin 1.0 source options
                Expect.equal ran.Exit 1 ran.Error
                expectMentions [ "E430"; $"--limit {limit}=" ] ran.Error
            }

        test "running out of memory is an error, not a kill" {
            let ran =
                checkWithin 0.15 (endless + "action a { next x ~ uniform(x..x + 1000) }") ""

            Expect.equal ran.Exit 1 ran.Error
            expectMentions [ "E431" ] ran.Error
        }

        test "the deepest nesting that is allowed runs" {
            let sum = small + "action a { cost " + String.replicate 3990 "s + " + "1 }"

            let blocks =
                small
                + "action a { "
                + String.replicate 1500 "if s == 0 { "
                + "x ~ poisson(1); cost x"
                + String.replicate 1501 " }"

            for source in [ sum; blocks ] do
                let ran = checkWithin 1.0 source "--limit nesting=4000"
                Expect.equal ran.Exit 0 ran.Error
        }

        test "a file that cannot be written whole leaves the old one, and nothing else" {
            use scratch = new Repository.Scratch()
            let path = scratch.Write("out.csv", "old")

            let ran =
                inShell "export DOTNET_EnableWriteXorExecute=0; ulimit -f 2000; exec \"$@\"" (bigExport path)

            Expect.equal
                (ran.Exit, File.ReadAllText path, Directory.GetFiles scratch.Folder)
                (1, "old", [| path |])
                ran.Error

            expectMentions [ "E503"; "out.csv" ] ran.Error
        }

        test "Ctrl-C in the middle of a file leaves none" {
            use scratch = new Repository.Scratch()

            // A background job ignores SIGINT, and no shell can undo that if the tests themselves run as one.
            let heeding =
                require "python3"
                + " -c 'import os, signal as s, sys; s.signal(s.SIGINT, s.SIG_DFL); os.execvp(sys.argv[1], sys.argv[1:])'"

            let script =
                $"{heeding} \"$@\" & until [ -n \"$(ls -A {scratch.Folder})\" ]; do sleep 0.05; done; kill -INT $!; wait $!"

            let ran = inShell script (bigExport (scratch.Path "out.csv"))
            Expect.equal (ran.Exit, Directory.GetFiles scratch.Folder) (130, [||]) ran.Error
        }

        test "a full or closed standard output shows no stack trace" {
            let call = [ "solve"; Repository.example "forest" ]
            Expect.equal (inShell "\"$@\" | true" call).Error "" "a closed pipe"

            if File.Exists "/dev/full" then
                let ran = inShell "\"$@\" > /dev/full" call
                Expect.equal ran.Exit 1 "the exit code"
                Expect.stringStarts ran.Error "error[E503]" "the message"
        }

        test "a fixed cap is named in its message and in the manual" {
            let manual = File.ReadAllText(Repository.path "docs/limits.md")

            for call, cap in
                [
                    "solve example:forest --horizon 1000000001", "1,000,000,000"
                    "solve example:forest --grid 1000001", "1,000,000"
                    "solve example:forest --iterations 1e10", "2,147,483,647"
                    "solve example:forest --threads 5000", "4,096"
                    "simulate example:forest --episodes 1e8", "50,000,000"
                    "simulate example:forest --steps 1e10", "2,147,483,647"
                    "learn example:forest --episodes 1e10", "2,147,483,647"
                    "learn example:forest --runs 1e6", "100,000"
                    "learn example:forest --width 2000", "1,024"
                    "sweep example:forest --vary lambda=0:1:1e-7", "1,000,000"
                    "sweep example:forest --vary lambda=0:1:1e-3 --vary alpha=0.001:1:1e-3", "1,000,000"
                ] do
                expectMentions [ cap ] (ecrm (words call)).Error
                expectMentions [ cap ] manual
        }

        test "a task that fails on its node is quoted" {
            use scratch = new Repository.Scratch()

            let log =
                scratch.Write("task-0.log", "error: this processor lacks AVX2\n  = install .NET\n")

            expectMentions [ "FAILED"; "lacks AVX2" ] (EcrmDsl.Tool.Sweeps.TaskEnding.Reason("FAILED", log))
        }

        test "the manual states every limit and its default" {
            File.ReadAllText(Repository.path "docs/limits.md")
            |> expectMentions [
                for limit in EcrmDsl.Processes.Limit.All ->
                    $"| `{limit.Name}` | {EcrmDsl.Diagnostics.Numbers.Grouped limit.Default} |"
            ]
        }
    ]
