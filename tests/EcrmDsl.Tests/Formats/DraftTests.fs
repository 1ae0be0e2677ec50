/// What is done in an output's folder before the solve.
module internal EcrmDsl.Tests.DraftTests

open System
open System.IO
open Expecto
open EcrmDsl.Formats.Files

[<Tests>]
let tests =
    testList "drafts" [
        test "a folder that takes no file is refused by the check before the solve" {
            use scratch = new Repository.Scratch()

            if not (OperatingSystem.IsLinux()) then
                skiptest "this needs Linux"

            // Permissions do not bind root, but nobody can make a file in /proc.
            File.SetUnixFileMode(scratch.Folder, UnixFileMode.UserRead ||| UnixFileMode.UserExecute)

            let folder =
                if Environment.IsPrivilegedProcess then
                    "/proc"
                else
                    scratch.Folder

            Expect.equal (refusal (fun () -> OutputFile.CheckTarget($"{folder}/p.csv", []))).Code "E503" "the code"
        }

        test "a killed run's draft is cleared, and a running one's is kept" {
            use scratch = new Repository.Scratch()
            let left, running = Drafts.Beside(scratch.Path "a"), Drafts.Beside(scratch.Path "b")
            File.WriteAllText(left, "half")
            let own = scratch.Write(".ecrm-mine.tmp", "notes")
            use writing = Drafts.Create running
            writing.WriteByte 1uy
            writing.Flush()

            json [ "solve"; Repository.example "forest"; "--output"; scratch.Path "p.csv" ]
            |> ignore

            Expect.equal
                (Set(Directory.GetFiles scratch.Folder))
                (Set [ own; running; scratch.Path "p.csv" ])
                "the files"
        }
    ]
