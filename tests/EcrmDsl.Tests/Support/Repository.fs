/// Where the project's own files are, and scratch folders for files that tests write.
module internal EcrmDsl.Tests.Repository

open System
open System.IO

let root = Path.GetFullPath(Path.Combine(__SOURCE_DIRECTORY__, "..", "..", ".."))

let path (relative: string) = Path.Combine(root, relative)

let example (name: string) = path $"examples/{name}.ecrm"

let fixture (name: string) =
    path $"tests/EcrmDsl.Tests/Fixtures/{name}"

/// A folder that is deleted with its contents on disposal.
type Scratch() =
    let folder = Directory.CreateTempSubdirectory("ecrm-test-").FullName
    member _.Folder = folder
    member _.Path(name: string) = Path.Combine(folder, name)

    member this.Write(name: string, text: string) =
        File.WriteAllText(this.Path name, text)
        this.Path name

    /// Runs a job with this as the current folder, which only a sequenced test may change.
    member _.Inside(job: unit -> 'Result) =
        let before = Environment.CurrentDirectory

        try
            Environment.CurrentDirectory <- folder
            job ()
        finally
            Environment.CurrentDirectory <- before

    interface IDisposable with
        member _.Dispose() = Directory.Delete(folder, true)
