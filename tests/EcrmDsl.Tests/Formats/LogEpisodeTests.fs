/// Where the histories of a log end, break off or have gaps, and logs that are plain chains.
module internal EcrmDsl.Tests.LogEpisodeTests

open System
open Expecto
open EcrmDsl

let private withLog (lines: string list) (job: (string -> string list) -> unit) =
    use scratch = new Repository.Scratch()
    let path = scratch.Write("log.csv", String.concat "\n" lines)
    job (fun options -> [ "solve"; path; "--log" ] @ words options)

/// Three episodes that each pay 9 and then 1 twice. `marks` gives the marks of an episode's rows, by their place in it.
let private episodes (header: string) (time: int -> int -> string) (marks: int -> string) = [
    header
    for episode in 0..2 do
        for place in 0..2 do
            time episode place
            + (if place = 0 then "rich,play,9," else "poor,wait,1,")
            + marks place
]

let private counted (episode: int) (place: int) = $"{3 * episode + place},"

let private atTheEnd (last: string) (other: string) (place: int) = if place = 2 then last else other

/// If an episode is only cut off, `poor` pays 1 for ever. If it ends, half of the steps from `poor` end it.
let private cutOff, ended = 9.0 + 0.5 / (1.0 - 0.5), 9.0 + 0.5 / (1.0 - 0.25)

let private gapped (mark: string) = [
    "unit,time,state,action,cost"
    "A,1,dry,keep,1"
    "A,2,dry,,"
    $"A,3,{mark},keep,1"
    "A,4,wet,keep,5"
    "A,5,wet,keep,5"
]

[<Tests>]
let tests =
    testList "episodes in logs" [
        for columns, last, other, value in
            [
                "terminated,truncated", "False,True", "False,False", cutOff
                "terminated,truncated", "True,False", "False,False", ended
                "terminated,truncated", "True,True", "False,False", ended
                "terminals,timeouts", "0.0,1.0", "0.0,0.0", cutOff
                "terminals,timeouts", "1,0", "0,0", ended
                "terminations,truncations", "0,1", "0,0", cutOff
                "terminateds,truncateds", "1,0", "0,0", ended
                "dones,TimeLimit.truncated", "1,1", "0,", cutOff
                "dones,TimeLimit.truncated", "1,", "0,", ended
                "done,terminated", "1,0", "0,0", cutOff
                "done,terminated,truncated", "1,1,0", "0,0,0", ended
                "timeout", "yes", "no", cutOff
            ] do
            test $"{columns} = {last} separates episodes, whether the time runs on, restarts or is missing" {
                for timeColumn, time in [ "step,", counted; "step,", (fun _ place -> $"{place},"); "", (fun _ _ -> "") ] do
                    withLog
                        (episodes $"{timeColumn}state,action,reward,{columns}" time (atTheEnd last other))
                        (fun call -> expectRead (call "--discount 0.5 --start rich") value [ "N531" ])
            }

        test "a mark may begin an episode, or have a name of the user's" {
            let starts (place: int) = if place = 0 then "1" else "0"

            withLog (episodes "observations,actions,rewards,episode_starts" (fun _ _ -> "") starts) (fun call ->
                expectRead (call "--discount 0.5 --start rich") cutOff [ "begins a new history" ])

            withLog (episodes "step,state,action,reward,paused" counted (atTheEnd "1" "0")) (fun call ->
                expectRead (call "--discount 0.5 --start rich --columns truncated=paused") cutOff [ "N534" ])
        }

        test "the last row of an RLDS episode is only its final observation" {
            withLog
                (episodes "step,state,action,reward,is_last,is_terminal" counted (atTheEnd "1,1" "0,0"))
                (fun call -> expectRead (call "--discount 0.5 --start rich") 9.5 [])
        }

        test "in a log of steps, a truncated step keeps its next state, and is left out if it has none" {
            withLog [ "state,action,next,reward,done,truncated"; "a,x,a,1,1,1"; "a,x,,7,1,1" ] (fun call ->
                expectRead (call "--discount 0.5") 2.0 [ "1 step with a missing value" ])

            withLog [ "state,action,next,reward,terminals"; "a,x,a,1,1" ] (fun call ->
                expectRead (call "--discount 0.5 --start a") 1.0 [])
        }

        test "a blank state splits a history, and so does a text that is said to be missing" {
            withLog (gapped "") (fun call -> expectRead (call "--discount 0.5 --start dry") 2.0 [ "N532" ])

            for mark, given in [ "NA", "NA"; "#N/A", "#N/A"; "-999.0", "-999" ] do
                withLog (gapped mark) (fun call ->
                    expectRead (call $"--discount 0.5 --start dry --missing ? --missing={given}") 2.0 [ "N532" ])

            withLog [ "time,state,cost"; "1,NA,3"; "2,NA,3" ] (fun call ->
                expectRead (call "--discount 0.5") 6.0 [ "W531"; "--missing" ])
        }

        test "the REPL and the library take the missing texts, and a sweep's folder remembers them" {
            withLog (gapped "NA") (fun call ->
                let arguments = List.tail (call "--discount 0.5 --start dry")

                expectMentions
                    [ "Expected cost       2 " ]
                    (ecrmWithInput ":solve\n" ("repl" :: arguments @ [ "--missing"; "NA" ])).Out

                let settings =
                    ModelSettings(Log = LogSettings(Missing = [ "NA" ]), Start = "dry", Discount = Nullable 0.5)

                let file = ModelFile.Load(arguments.Head, settings)
                expectWithin 1e-9 (file.Process.Solve file.Objective).Value 2.0 "the value"

                let sweep =
                    "sweep" :: arguments
                    @ [
                        "--vary"
                        "alpha=0.1,0.2"
                        "--output"
                        arguments.Head + ".out.csv"
                        "--missing"
                        "NA"
                    ]

                json (sweep @ [ "--shard"; "1/2" ]) |> ignore
                expectRefused (sweep @ [ "--missing"; "wet" ]) [ "E701" ])
        }

        test "a step with a missing value is left out only if that text is said to be missing" {
            withLog [ "state,action,next,cost"; "a,x,a,1"; "a,x,NA,9"; "a,x,a,NA" ] (fun call ->
                expectRefused (call "--discount 0.5") [ "`NA`" ]
                expectRead (call "--discount 0.5 --missing NA") 2.0 [ "2 steps with a missing value" ])
        }

        test "a log without actions or amounts is a chain whose steps count 1" {
            let rows = [
                "A,1,new"
                "A,2,new"
                "A,3,old"
                "A,4,scrap"
                "B,1,new"
                "B,2,old"
                "B,3,old"
                "B,4,scrap"
            ]

            withLog ("unit,time,state" :: rows) (fun call ->
                expectRead (call "--discount 1 --terminal scrap --start new") 3.0 [ "N533"; "each step costs 1" ])

            withLog [ "from,to,count"; "a,a,3"; "a,b,1"; "Total,,4" ] (fun call ->
                expectRead (call "--discount 1 --terminal b --start a") 4.0 [ "plain chain" ])

            withLog [ "state,next,cost"; "a,a,3" ] (fun call -> expectRead (call "--discount 0.5") 6.0 [])

            withLog [ "state,action,next,price"; "a,x,a,3" ] (fun call ->
                expectRead (call "--discount 0.5") 2.0 [ "W532"; "price" ])
        }

        test "all rows that share a unit and a time are named at once" {
            withLog
                [
                    "unit,time,state"
                    "A,1,a"
                    "B,1,a"
                    "A,1,a"
                    "B,2,a"
                    "B,2,a"
                    "B,2,a"
                    "A,2,a"
                ]
                (fun call ->
                    expectRefused (call "--discount 0.5") [
                        "unit `A` has two rows at one time, on lines 2 and 4"
                        "unit `B` has 3 rows at one time, on lines 5, 6 and 7"
                    ])
        }

        test "a single history is drawn again by its steps" {
            withLog ("time,state,cost" :: [ for time in 0..100 -> $"{time},a,{time % 2}" ]) (fun call ->
                let answer =
                    json ("sensitivity" :: List.tail (call "--horizon 1 --resample --samples 400"))

                expectWithin
                    0.008
                    (20.0 * number "standard_error" answer["samples"].["value"])
                    0.05
                    "the deviation of a mean")
        }
    ]
