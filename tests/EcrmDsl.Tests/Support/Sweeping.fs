/// Ways to start a sweep and to watch it.
module internal EcrmDsl.Tests.Sweeping

open System
open System.IO
open System.Threading
open Expecto

let sweep (model: string) (output: string) (options: string) =
    [ "sweep"; model; "--output"; output ] @ words options

let waitUntil (what: string) (holds: unit -> bool) =
    if
        not (
            SpinWait.SpinUntil(
                (fun () ->
                    holds ()
                    || (Thread.Sleep 20
                        false)),
                TimeSpan.FromMinutes 2.0
            )
        )
    then
        failtest $"waited in vain until {what}"

let finishedIn (output: string) =
    let points = Path.Combine(output + ".sweep", "points")

    if Directory.Exists points then
        Directory.GetFiles(points, "*.json").Length
    else
        0

/// The table of an undisturbed run.
let localTable (model: string) (options: string) =
    use scratch = new Repository.Scratch()
    json (sweep model (scratch.Path "s.csv") options) |> ignore
    File.ReadAllText(scratch.Path "s.csv")
