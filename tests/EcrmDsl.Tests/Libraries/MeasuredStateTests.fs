/// Numbers that lie between the points of a grid, or in a bin of a log.
module internal EcrmDsl.Tests.MeasuredStateTests

open System.IO
open Expecto
open EcrmDsl

/// Its best action names the point that it is at.
let private mirror =
    "discount 0.5\nstate level in 0..100 by 50\nstart level ~ uniform(0..100 by 50)
action name(point in 0..100 by 50) { cost abs(point - level) }"

/// Below 10 a step costs 1 and leads to 10 or more. From there it costs 4 and leads back.
let private readings =
    "level;action;next_level;cost\n0,5;fill;10;1\n9,99;fill;19,5;1\n10;drain;3,25;4\n20;drain;0;4"

let private solving (path: string) (options: string) =
    [ "solve"; path ]
    @ words $"--log --columns state=level --discount 0.5 {options}"

[<Tests>]
let tests =
    testList "measured states" [
        test "a controller takes the nearest point, with its model or from a file" {
            use scratch = new Repository.Scratch()
            let file = ModelFile.Parse mirror
            let solution = file.Process.Solve file.Objective
            solution.SavePolicy(scratch.Path "p.json") |> ignore

            for controller in
                [
                    solution.NewController()
                    file.Process.LoadPolicy(scratch.Path "p.json").NewController()
                    PolicyFiles.LoadController(scratch.Path "p.json")
                    PolicyFiles.LoadController(Repository.fixture "policy-v1-grid.json")
                ] do
                Expect.equal
                    (List.map controller.Act [ "level=24.9"; "level = 25"; "74"; "level=1e2" ])
                    [ "name(0)"; "name(50)"; "name(50)"; "name(100)" ]
                    "the actions"

                expectMentions
                    [ "E414"; "outside its grid from 0 to 100" ]
                    (string (refusal (fun () -> controller.Act "level=100.5")))

                Expect.equal controller.Time 4 "a refusal takes no step"

            expectMentions [ "no state" ] (string (refusal (fun () -> solution.ValueAt "level=24.9")))
        }

        test "a file whose grid does not ascend is refused" {
            use scratch = new Repository.Scratch()
            let stored = File.ReadAllText(Repository.fixture "policy-v1-grid.json")
            let path = scratch.Write("p.json", stored.Replace("[0, 50, 100]", "[0, 100, 50]"))

            expectMentions
                [ "`grids[0].points`"; "does not ascend" ]
                (string (refusal (fun () -> PolicyFiles.LoadController path)))
        }

        test "a stray number that crowds all others into one bin is a warning" {
            use scratch = new Repository.Scratch()

            let path =
                scratch.Write(
                    "log.csv",
                    "level,action,next_level,cost,count\n1,run,9,1,50\n9,run,1,2,50\n-999,run,1,1,1"
                )

            let warnings (options: string) = (ecrm (solving path options)).Error
            expectMentions [ "W533"; "99% of the steps"; "`level`" ] (warnings "--bins 3")
            Expect.isFalse ((warnings "--bins 2 --missing=-999").Contains "W533") "without it"
        }

        test "the command cuts a log at edges, or into a count of bins" {
            use scratch = new Repository.Scratch()
            let path = scratch.Write("log.csv", readings)

            for bins in [ "level=0,10,20"; "2" ] do
                let output = scratch.Path "p.csv"

                let answer =
                    json (solving path $"--bins {bins}" @ [ "--start"; "0 to <10"; "--output"; output ])

                expectWithin 1e-6 (number "value" answer) ((1.0 + 0.5 * 4.0) / (1.0 - 0.25)) bins
                expectMentions [ "0 to <10,fill"; "10 to 20,drain" ] (File.ReadAllText output)

            expectRefused (solving path "--bins level=0,10,19") [ "E512"; "log.csv:3"; "`19,5`"; "`next_level`" ]
            expectMentions [ "E001"; "ascend" ] (ecrm (solving path "--bins level=10,0")).Error
            expectMentions [ "--bins"; "without --log" ] (ecrm [ "solve"; path; "--bins"; "2" ]).Error
        }

        test "the library cuts a log, and its controller takes the number" {
            use scratch = new Repository.Scratch()
            let log = LogSettings(Bins = readOnlyDict [ "level", "-inf,10,inf" ])
            let settings = ModelSettings(Log = log, ColumnNames = "state=level", Discount = 0.5)
            let file = ModelFile.Load(scratch.Write("log.csv", readings), settings)
            let controller = (file.Process.Solve file.Objective).NewController()

            Expect.equal
                (List.map controller.Act [ "level=-3"; "10"; "under 10" ])
                [ "fill"; "drain"; "fill" ]
                "the actions"
        }
    ]
