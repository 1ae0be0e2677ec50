/// A sweep against stand-ins for Slurm's commands, for what a test cluster cannot be made to do.
module internal EcrmDsl.Tests.SlurmTests

open System
open System.IO
open Expecto

/// Each command logs its call, and prints the file of its name. `squeue` hides all from a caller that filters or asks the wrong cluster.
type private Cluster() =
    let scratch = new Repository.Scratch()

    let script (name: string) (body: string) =
        let path =
            scratch.Write(name, $"#!/bin/sh\ncd '{scratch.Folder}'\necho \"{name} $*\" >> calls\n{body}\n")

        File.SetUnixFileMode(path, UnixFileMode.UserRead ||| UnixFileMode.UserExecute)

    do
        if OperatingSystem.IsWindows() then
            skiptest "the stand-ins are shell scripts"

        script "scontrol" "echo 'MaxArraySize = 100'"
        script "scancel" "true"
        script "sacct" "exit 1"
        script "sbatch" "if [ -e refuse ]; then echo 'too many tasks' >&2; exit 1; fi\necho '7;far'"

        script
            "squeue"
            """[ -n "$SQUEUE_PARTITION" ] && exit 0
if [ -e far ]; then case "$*" in *--clusters=far*) echo 'CLUSTER: far';; *) exit 0;; esac; fi
case "$*" in *--states=all*) [ -e late ] && sh late >/dev/null 2>&1 & cat ended;; *) grep -q -e "--job-name=$(echo "$*" | sed 's/.*--name=//; s/ .*//') " calls && cat live;; esac 2>/dev/null
exit 0"""

    member _.Set(name: string, text: string) = scratch.Write(name, text) |> ignore
    member _.Unset(name: string) = File.Delete(scratch.Path name)

    member _.Submissions =
        File.ReadAllLines(scratch.Path "calls") |> Array.filter _.StartsWith("sbatch")

    member _.Call = [
        toolPath
        "sweep"
        Repository.example "forest"
        "--vary"
        "fire=0:0.3:0.1"
        "--output"
        scratch.Path "s.csv"
    ]

    member this.Sweep(options: string, ?environment: (string * string) list) =
        let path = "PATH", scratch.Folder + ":" + Environment.GetEnvironmentVariable "PATH"
        runProcess "dotnet" (this.Call @ words $"--slurm --detach {options}") (path :: defaultArg environment [])

    interface IDisposable with
        member _.Dispose() = (scratch :> IDisposable).Dispose()

[<Tests>]
let tests =
    testList "stand-ins for Slurm" [
        test "a live job on another cluster is found, whatever filters the user has" {
            use cluster = new Cluster()
            cluster.Set("far", "")
            cluster.Set("live", "7_0|PENDING\n")
            cluster.Sweep "--sbatch=--clusters=far" |> ignore
            expectMentions [ "again to follow" ] (cluster.Sweep("", [ "SQUEUE_PARTITION", "other" ])).Out
            Expect.hasLength cluster.Submissions 1 "submissions"
        }

        test "after a refusal, a new --tasks counts, and so does the user's throttle and output" {
            use cluster = new Cluster()
            cluster.Set("refuse", "")
            expectMentions [ "too many tasks" ] (cluster.Sweep "").Error
            cluster.Unset "refuse"

            cluster.Sweep "--tasks 2 --sbatch=--array=%1 --sbatch=--output=mine-%a.txt"
            |> ignore

            expectMentions [ "--array=0-3 "; "task-%a.log" ] cluster.Submissions[0]
            expectMentions [ "--array=0-1%1 "; "--output=mine-%a.txt" ] cluster.Submissions[1]
            Expect.isFalse (cluster.Submissions[1].Contains "task-") "no output of our own"
        }

        test "a detached job that failed is reported with its reason, until the retries are spent" {
            use cluster = new Cluster()
            let again () = cluster.Sweep "--tasks 1 --retries 1"
            again () |> ignore
            cluster.Set("ended", "7_0|TIMEOUT\n")
            expectMentions [ "W701"; "task 0 ran out of time" ] (again ()).Error
            cluster.Unset "ended"

            cluster.Set(
                "s.csv.sweep/task-0.log",
                "DUE TO TIME LIMIT\necrm: starting job 8\nslurmstepd: error: Detected 1 oom-kill event(s)\n"
            )

            let last = again ()
            expectMentions [ "E702"; "ran out of memory" ] last.Error
            Expect.equal (last.Exit, cluster.Submissions.Length) (1, 2) "the exit code and the submissions"
        }

        test "a restart submits while the old job is still completing" {
            use cluster = new Cluster()
            cluster.Set("live", "7_0|COMPLETING\n")
            cluster.Sweep "" |> ignore
            cluster.Sweep "--restart" |> ignore
            Expect.hasLength cluster.Submissions 2 "submissions"
        }

        test "results that become visible after their job has ended are waited for" {
            use cluster = new Cluster()
            cluster.Sweep "--tasks 1" |> ignore
            cluster.Set("ended", "7_0|COMPLETED\n")

            cluster.Set(
                "late",
                "sleep 1; dotnet "
                + String.concat " " (cluster.Call |> List.map (fun word -> $"'{word}'"))
                + " --shard 1/1"
            )

            let ran = cluster.Sweep "--tasks 1"
            Expect.equal (ran.Exit, ran.Error, cluster.Submissions.Length) (0, "", 1) "no second submission"
            expectMentions [ "Wrote" ] ran.Out
        }
    ]
