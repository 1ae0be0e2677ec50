/// The commands on a fleet, its register, and its files.
module internal EcrmDsl.Tests.FleetCommandTests

open System.IO
open Expecto
open EcrmDsl

let private pumps =
    "param crews = 1
     fleet pump in rows(\"pumps.csv\")
     discount 0.9
     state worn in bool
     start worn = true
     action run { cost pump.loss * int(worn); fails ~ bernoulli(pump.wear); next worn = worn or fails }
     action fix when worn { cost 1; track busy 1; next worn = false }
     policy at_once = if worn then fix else run
     require busy <= crews each step"

let private register = "pump,wear,loss\nnorth,0.1,5\nsouth,0.2,9\neast,0.3,2\n"

let private written (scratch: Repository.Scratch) (rows: string) =
    scratch.Write("pumps.csv", rows) |> ignore
    scratch.Write("pumps.ecrm", pumps)

let private fixture (name: string) =
    Repository.path $"tests/EcrmDsl.Tests/Fixtures/{name}"

[<Tests>]
let tests =
    testList "ecrm on a fleet" [
        for fault, rows, parts in
            [
                "a missing column", register.Replace("loss", "price"), [ "loss"; "pumps.csv" ]
                "a blank cell", register.Replace("0.2", ""), [ "`wear` cell of `south`"; "pumps.csv:3" ]
                "a word among numbers", register.Replace("0.2", "high"), [ "`south`"; "pumps.csv:3" ]
                "two units of one name", register.Replace("east", "north"), [ "`north`"; "line 2"; "pumps.csv:4" ]
                "a fault in one unit's model",
                register.Replace("0.3", "1.3"),
                [ "the pump `east`, on line 4 of pumps.csv" ]
            ] do
            test $"{fault} is refused with its place" {
                use scratch = new Repository.Scratch()
                expectRefused [ "solve"; written scratch rows ] parts
            }

        for options in
            [
                ""
                "--relax"
                "--require none"
                "--require none --require busy<=4"
                "--horizon 5 --relax"
                "--lambda 0.5"
            ] do
            test $"a saved policy is worth what `solve {options}` said, and passes `verify`" {
                use scratch = new Repository.Scratch()
                let call = written scratch register :: words options
                let solved = json ("solve" :: call @ [ "--output"; scratch.Path "plan.json" ])
                let again = json ("evaluate" :: call @ [ "--policy"; scratch.Path "plan.json" ])

                let field =
                    if options.Contains "relax" then
                        "sampled_value"
                    else
                        "value"

                expectWithin
                    (if field = "value" then 1e-5 else 0.2)
                    (number field again)
                    (number field solved)
                    "the value"

                Expect.equal (ecrm ("verify" :: call)).Exit 0 "verify"
                Expect.equal (ecrm ("simulate" :: call @ [ "--episodes"; "20" ])).Exit 0 "simulate"
            }

        test "the screen opens with what to do now, and the table and the page name the units" {
            use scratch = new Repository.Scratch()
            let call = [ written scratch register; "--relax" ]
            let screen = (ecrm ("solve" :: call @ [ "--output"; scratch.Path "plan.csv" ])).Out

            expectMentions
                [
                    "What to do now\n  fix: south\n"
                    "No policy can do better than"
                    "One more unit of `busy`"
                ]
                screen

            expectMentions
                [ "unit,worn,action,priority,now"; "south,true,fix," ]
                (File.ReadAllText(scratch.Path "plan.csv"))

            ecrm ("report" :: call @ [ "--output"; scratch.Path "plan.html" ]) |> ignore
            expectMentions [ "south"; "No policy can do better than" ] (File.ReadAllText(scratch.Path "plan.html"))
        }

        test "a column of labels names no unit, a column of ids does, and a misspelt label is found" {
            use scratch = new Repository.Scratch()

            let call (rows: string) =
                scratch.Write("pumps.csv", rows) |> ignore

                let model =
                    pumps.Replace("start worn = true", "let looks = {good, bad}\nstart worn = pump.look == bad")

                [ "solve"; scratch.Write("pumps.ecrm", model) ]

            let rows = "id,look,wear,loss\n17,bad,0.1,5\n23,bad,0.2,9\n31,good,0.3,2"
            expectMentions [ "fix: id 23" ] (ecrm (call rows)).Out

            expectRefused (call (rows + "\n40,bda,0.1,1\n41,bad,0.1,1")) [
                "`look` cell of `id 40` is `bda`"
                "pumps.csv:5"
            ]
        }

        test "a declared policy is told when it breaks a limit" {
            use scratch = new Repository.Scratch()
            let ran = ecrm [ "evaluate"; written scratch register; "--policy"; "at_once" ]
            expectMentions [ "It can break `busy <= crews each step`, first at time 0" ] ran.Out
        }

        test "one more crew is worth what a sweep over the crews shows" {
            use scratch = new Repository.Scratch()
            let model = written scratch register
            let one, two = json [ "solve"; model ], json [ "solve"; model; "--set"; "crews=2" ]

            expectWithin
                1e-5
                (number "price" (one["requirements"][0]))
                (number "value" one - number "value" two)
                "the price"

            expectMentions
                [ "From crews=2: fix, not run, at north" ]
                (ecrm [ "sweep"; model; "--vary"; "crews=1,2" ]).Out
        }

        test "a limit that no choice keeps is an error, and a job for one process is refused" {
            use scratch = new Repository.Scratch()
            let model = written scratch register
            expectRefused [ "solve"; model; "--set"; "crews=-1" ] [ "E454"; "at time 0" ]
            expectRefused [ "simplify"; model ] [ "E455"; "let pump =" ]
        }

        for limit in [ "time"; "[0, 1, 2][time]"; "2 * time - time" ] do
            test $"a limit of {limit} holds at each time, also for the saved policy" {
                use scratch = new Repository.Scratch()

                let model =
                    scratch.Write(
                        "timed.ecrm",
                        $"fleet m in 1..2\nhorizon 3\nstate s in 0..1\nstart s = 1\naction a {{ cost s * m }}
                          action b {{ track busy 1; next s = 0 }}\nrequire busy <= {limit} each step"
                    )

                expectRead [ "solve"; model; "--output"; scratch.Path "plan.json" ] 4.0 []
                expectRead [ "evaluate"; model; "--policy"; scratch.Path "plan.json" ] 4.0 []
            }

        // Each job takes one crew and then two. Two at once are a dead end, unless the horizon comes first.
        for horizon, value in [ 1, 0.0; 2, 4.0; 4, 4.0 ] do
            test $"a dead end that can be avoided is, over {horizon} steps" {
                use scratch = new Repository.Scratch()

                let model =
                    "fleet m in 1..2\nstate s in {bad, begun, good}\nstart s = bad
                     action idle when s != begun { cost if s == bad then m + 1 else 0 }
                     action begin when s == bad { track busy 1; next s = begun }
                     action finish when s == begun { track busy 2; next s = good }
                     require busy <= 2 each step"


                expectRead
                    [ "solve"; scratch.Write("jobs.ecrm", model); "--horizon"; string horizon ]
                    value
                    (if horizon > 1 then [ "W452" ] else [])
            }

        test "a joint policy is told that it breaks a tighter limit" {
            use scratch = new Repository.Scratch()
            let model = written scratch register

            json [ "solve"; model; "--set"; "crews=2"; "--output"; scratch.Path "plan.json" ]
            |> ignore

            expectMentions [ "BROKEN" ] (ecrm [ "evaluate"; model; "--policy"; scratch.Path "plan.json" ]).Out
        }

        test "the answer is the same on any number of threads" {
            let answer threads =
                let found =
                    json [ "solve"; "example:bridges"; "--horizon"; "10"; "--threads"; threads ]

                number "bound" found, number "sampled_value" found

            Expect.equal (answer "1") (answer "3") "the bound and the value"
        }

        for rule in [ "priority"; "joint"; "separate" ] do
            test $"a stored {rule} policy of version 1 runs, from a stored memory" {
                let run =
                    FleetPolicyFiles.Load(fixture $"fleet-policy-v1-{rule}.json").NewController()

                let first = if rule = "separate" then "fix" else "run"
                Expect.sequenceEqual (run.Act [ "true"; "true"; "false" ]) [ first; "fix"; "run" ] "the actions"

                if rule = "priority" then
                    run.Restore(File.ReadAllText(fixture "fleet-controller-v1.json"))
                    Expect.equal run.Time 2 "the time"

                    Expect.sequenceEqual
                        (run.Act [ "true"; "false"; "true" ])
                        [ "fix"; "run"; "run" ]
                        "the later actions"
            }

        test "the REPL builds and solves a fleet" {
            let typed =
                pumps
                    .Replace("rows(\"pumps.csv\")", "1..3")
                    .Replace("pump.loss", "3 * pump")
                    .Replace("pump.wear", "0.1")

            expectMentions [ "a fleet of 3 units"; "fix: pump 3" ] (ecrmWithInput $"{typed}\n:solve" [ "repl" ]).Out
        }
    ]
