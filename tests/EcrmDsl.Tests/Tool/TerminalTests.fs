module internal EcrmDsl.Tests.TerminalTests

open System
open System.Threading
open Expecto
open EcrmDsl.Tool.Repl

/// The tool in a real pseudo-terminal, on a tmux server of its own.
type private Window(columns: int, rows: int) =
    let tmux = require "tmux"
    let scratch = new Repository.Scratch()

    let call (arguments: string list) =
        (runProcess tmux ([ "-u"; "-f"; "/dev/null"; "-S"; scratch.Path "socket" ] @ arguments) []).Out

    let command =
        $"unset NO_COLOR; trap : INT; XDG_DATA_HOME={scratch.Folder} dotnet {toolPath}; echo exit=$?; sleep 60"

    do
        call [
            "new"
            "-d"
            "-x"
            string columns
            "-y"
            string rows
            "-c"
            Repository.root
            command
        ]
        |> ignore

    member _.Keys(keys: string list) = call ("send-keys" :: keys) |> ignore

    member _.Await(text: string) =
        let rec poll (left: int) =
            let screen =
                call [
                    "capture-pane"
                    "-p"
                    "-J"
                    if text.Contains '\027' then
                        "-e"
                ]

            if screen.Contains text then
                screen
            elif left = 0 then
                failtest $"the screen never showed `{text}`:\n{screen}"
            else
                Thread.Sleep 100
                poll (left - 1)

        poll 1200

    /// All that was shown, with what has scrolled away.
    member _.History = call [ "capture-pane"; "-p"; "-J"; "-S"; "-" ]

    member this.After(keys: string list, text: string) =
        this.Keys keys
        this.Await text |> ignore

    interface IDisposable with
        member _.Dispose() =
            call [ "kill-server" ] |> ignore
            (scratch :> IDisposable).Dispose()

[<Tests>]
let tests =
    testList "terminals" [
        test "in a terminal: completion, highlighting, several lines, history, Ctrl-C and Ctrl-D" {
            use window = new Window(60, 150)
            window.Await "ecrm>" |> ignore
            window.After([ ":lo"; "Tab"; "exam"; "Tab"; "inv"; "Tab"; "Enter" ], "Loaded examples/inventory.ecrm.")
            window.After([ "let more ="; "Enter"; "1000 + capa"; "Tab"; "Enter"; "more"; "Enter" ], "\n1020")
            window.Await "\027[33m1000" |> ignore
            window.After([ "Up"; "Home"; "2 * "; "Enter" ], "\n2040")
            window.After([ String.replicate 40 "1 + " + "700"; "C-a"; "DC"; "5"; "Enter" ], "\n744")
            window.After([ "nonsense"; "C-c" ], "nonsense^C")
            window.After([ ":simulate --episodes 40000000"; "Enter" ], "simulating")
            window.After([ "C-c" ], "interrupted")
            window.After([ ":value stock=0"; "Enter" ], "281.234")
            window.After([ "C-d" ], "exit=0")
        }

        test "in a terminal, a pasted model may have its declarations in any order" {
            use window = new Window(80, 150)
            window.Await "ecrm>" |> ignore

            window.After(
                [
                    "start s = 1\ndiscount 0.5\n\nstate s in 0..1\naction a { cost 3 * s }\n:solve\n"
                ],
                "From s=1"
            )
        }
        test "an input taller than the window is edited in place, and shown once" {
            use window = new Window(40, 8)
            window.Await "ecrm>" |> ignore

            window.After(
                [ "sum([1000,"; "Enter" ]
                @ [
                    for i in 1..14 do
                        yield! [ $"{100 + i},"; "Enter" ]
                ]
                @ [ "0])" ],
                "0])"
            )

            window.After(List.replicate 15 "Up" @ [ "End"; "BSpace"; "0," ], "ecrm> sum([10000,")
            window.After([ "Enter" ], "\n11505")
            Expect.equal (Text.RegularExpressions.Regex.Count(window.History, "101,")) 1 window.History
            window.After([ String.replicate 120 "1 + " + "7000" ], "7000")
            window.After([ "C-a"; "DC"; "9" ], "ecrm> 9 + 1")
            window.After([ "Enter" ], "\n7128")
        }

        test "Ctrl-R finds an earlier input" {
            use window = new Window(60, 30)
            window.Await "ecrm>" |> ignore
            window.After([ "12 * 12"; "Enter"; "12 + 500"; "Enter"; "7"; "Enter" ], "\n512")
            window.After([ "C-r"; "12"; "C-r" ], "ecrm> 12 * 12\nsearch: 12")
            window.After([ "End"; "0"; "Enter" ], "\n1440")
            window.After([ "41"; "C-r"; "zz" ], "not found: zz")
            window.After([ "C-g"; "1 + 1"; "Enter" ], "\n412")
        }

        test "a piped REPL stops when its output is closed" {
            let ran =
                runProcess (require "bash") [
                    "-c"
                    $"yes '1 + 1' | timeout 100 dotnet '{toolPath}' | head -n 1; echo ${{PIPESTATUS[1]}}"
                ] []

            Expect.equal
                (ran.Out, ran.Error.Replace("yes: standard output: Broken pipe\n", ""))
                ("2\n1\n", "")
                "one line, the exit code, and no complaint"
        }

        test "a state needs no commas" {
            let answer (state: string) =
                let ran = ecrmWithInput $":load example:airline\n:why {state}\n:value {state}\n" []
                Expect.equal ran.Exit 0 ran.Error
                ran.Out

            for state in
                [
                    "seats=29 request=full time=5"
                    "time=5 request = full seats=29"
                    "seats=29 time=5, request=full"
                ] do
                Expect.equal (answer state) (answer "seats=29, request=full, time=5") state
        }

        test ":set completes only what can be set" {
            let session =
                Session.Open(
                    Repository.example "inventory",
                    EcrmDsl.ModelSettings(),
                    EcrmDsl.Work.Default,
                    ResizeArray()
                )

            let offered (typed: string) =
                let struct (_, words) = Completions.At(session, typed, typed.Length)
                List.ofSeq words

            Expect.equal
                (offered ":set ")
                [
                    "alpha="
                    "aversion="
                    "capacity="
                    "confidence="
                    "discount="
                    "horizon="
                    "lambda="
                    "mean_demand="
                    "measure="
                    "radius="
                    "refine="
                    "require="
                    "start="
                ]
                "names"

            Expect.equal (offered ":set lambda=1 measure=e") [ "entropic"; "evar" ] "measures"
            Expect.equal (offered ":set lambda=") [] "a number"
            Expect.equal (offered ":set start=") [ "stock=" ] "a state"
        }
    ]
