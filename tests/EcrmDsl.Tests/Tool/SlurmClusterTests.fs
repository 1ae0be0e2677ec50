/// Sweeps on a real Slurm cluster of one node.
module internal EcrmDsl.Tests.SlurmClusterTests

open System
open System.IO
open Expecto
open EcrmDsl.Tests.Sweeping

let private inventory = Repository.example "inventory"

let private slurm (program: string) (options: string) =
    if isNull (Environment.GetEnvironmentVariable "ECRM_TEST_SLURM") then
        skiptest "no test cluster: `.ci/with-slurm dotnet test` starts one"

    (runProcess program (words options) []).Out

[<Tests>]
let tests =
    testSequencedGroup
        "slurm"
        (testList "ecrm sweep on Slurm" [
            test "a sensitivity analysis on the cluster gives the rows of a local run" {
                slurm "sinfo" "" |> ignore
                use scratch = new Repository.Scratch()

                let call (output: string) =
                    words "sensitivity example:boiler --samples 60 --output"
                    @ [ scratch.Path output ]

                let ran = runProcess "dotnet" (toolPath :: call "there.csv" @ [ "--slurm" ]) []
                Expect.equal (ran.Exit, (ecrm (call "here.csv")).Exit) (0, 0) ran.Error

                Expect.equal
                    (File.ReadAllText(scratch.Path "there.csv"))
                    (File.ReadAllText(scratch.Path "here.csv"))
                    "the rows"
            }

            test "a sweep that is left, loses a task and is picked up merges the table of a local run" {
                slurm "sinfo" "" |> ignore
                use scratch = new Repository.Scratch()

                let folder =
                    Directory.CreateDirectory(scratch.Path "it's $(a) `b` 100% \"c\"").FullName

                let model, output =
                    Path.Combine(folder, "m; x.ecrm"), Path.Combine(folder, "out.csv")

                File.Copy(inventory, model)
                let options = "--vary lambda=0:1:0.01 --set capacity=120 --set mean_demand=40"

                let run more =
                    runProcess
                        "dotnet"
                        (toolPath
                         :: sweep model output $"{options} --slurm --partition short --time 7 --account lab {more}")
                        []

                expectMentions [ "again to follow" ] (run "--detach").Out

                let tasks =
                    (slurm "squeue" "--noheader --array --format=%P,%l,%a").Trim().Split '\n'

                Expect.equal
                    tasks
                    (Array.create 3 "short,7:00,lab")
                    "the cluster's largest array, with the user's options"

                waitUntil "some points are done" (fun () -> finishedIn output >= 2)

                let victim =
                    (slurm "squeue" "--noheader --array --states=RUNNING --format=%i").Split('\n')[0]

                slurm "scancel" $"--signal=KILL --full {victim}" |> ignore
                let ran = run ""
                expectMentions [ "W701" ] ran.Error
                Expect.equal (ran.Exit, File.ReadAllText output) (0, localTable model options) ran.Error

                let jobs =
                    (slurm "squeue" "--noheader --states=all --partition=short --format=%F").Trim().Split '\n'
                    |> Array.distinct

                Expect.hasLength jobs 2 "the killed task was submitted again, once"
            }

            test "tasks that always die are submitted a bounded number of times" {
                slurm "sinfo" "" |> ignore
                use scratch = new Repository.Scratch()
                let crashing = "--sbatch=--export=ALL,DOTNET_STARTUP_HOOKS=/missing.dll"

                let ran =
                    runProcess
                        "dotnet"
                        (toolPath
                         :: sweep inventory (scratch.Path "s.csv") $"--vary lambda=0.5 --slurm --retries 1 {crashing}")
                        []

                Expect.equal ran.Exit 1 ran.Error

                expectMentions
                    [ "0.5,,,,,,,,\"E702"; "ended as FAILED"; "logs" ]
                    (File.ReadAllText(scratch.Path "s.csv"))

                let jobs =
                    (slurm "squeue" "--noheader --states=all --partition=main --format=%o").Split '\n'
                    |> Array.filter (fun script -> script.Contains(scratch.Path "s.csv"))

                Expect.hasLength jobs 2 "submissions"
            }

            test "a throttle holds, a filter hides nothing, and Slurm's word on a kill is kept in the log" {
                slurm "sinfo" "" |> ignore
                use scratch = new Repository.Scratch()

                let output =
                    Path.Combine(Directory.CreateDirectory(scratch.Path "100%a").FullName, "s.csv")

                let run more =
                    runProcess
                        "dotnet"
                        (toolPath
                         :: sweep
                             inventory
                             output
                             $"--vary seed=1:3:1 --episodes 100000000 --slurm --detach --retries 0 --sbatch=--array=%%1 {more}")
                        [ "SQUEUE_PARTITION", "short"; "SCANCEL_STATE", "PENDING" ]

                let live () =
                    slurm "squeue" "--noheader --array --format=%T"
                    |> _.Split('\n', StringSplitOptions.RemoveEmptyEntries)
                    |> Array.sort

                run "" |> ignore
                let log = Path.Combine(output + ".sweep", "task-0.log")

                waitUntil "a task has begun" (fun () -> File.Exists log && File.ReadAllText(log).Contains "starting")

                run "" |> ignore
                Expect.equal (live ()) [| "PENDING"; "PENDING"; "RUNNING" |] "one job, one task at a time"
                run "--restart" |> ignore

                waitUntil "only the new job is left" (fun () ->
                    live () = [| "PENDING"; "PENDING"; "RUNNING" |] && File.Exists log)

                slurm "scancel" $"--user={Environment.UserName}" |> ignore
                waitUntil "the queue is empty" (fun () -> Array.isEmpty (live ()))
                expectMentions [ "CANCELLED AT" ] (File.ReadAllText log)
                expectMentions [ "E702"; "was cancelled" ] (run "").Error
            }
        ])
