/// The ways in which a log writes its times, and those that leave the order of its rows open.
module internal EcrmDsl.Tests.LogTimeTests

open System
open System.Globalization
open Expecto
open EcrmDsl

/// The i-th time has its own state and the cost i + 1, so any other order of the rows gives another value.
let private worth (count: int) =
    List.sum [ for i in 0 .. count - 2 -> float (i + 1) * 0.9 ** float i ]

/// Runs a job on the call that solves a history with these times, whose rows are listed in an order of their own.
let private withHistory
    (arrange: string list -> string list)
    (times: string list)
    (job: (string -> string list) -> unit)
    =
    use scratch = new Repository.Scratch()
    let rows = times |> List.mapi (fun i time -> $"\"{time}\",s{i},go,{i + 1}")

    let path =
        scratch.Write("log.csv", String.concat "\n" ("time,state,action,cost" :: arrange rows))

    job (fun options ->
        [ "solve"; path ]
        @ words $"--log --discount 0.9 --start s0 --terminal s{times.Length - 1} {options}")

/// Every other row first, which is neither the order of the times nor its reverse.
let private shuffled (rows: string list) =
    rows |> List.indexed |> List.sortBy (fun (i, _) -> (i + 1) % 2) |> List.map snd

let private split (times: string) = List.ofArray (times.Split '|')

let private evenlySpaced = [
    "-2 days|-1 day|0 days|1 day|2 days", "elapsed times"
    "4 weeks ago|3 weeks ago|2 weeks ago|1 week ago", "steps of 7 days"
    "2 days before|1 day before|0 days after|1 day after", "below zero"
    "day -11|day -10|day -9|day -8", "below zero"
    "T\u22122|T\u22121|T0|T+1|T+2", "below zero"
    "t=-4|t=-3|t=-2|t=-1", "below zero"
    "week-8|week-9|week-10|week-11", "no minus sign"
    "1st|2nd|3rd|4th", "numbered labels"
    "0.5 h|1 h|90 min|2h|2h 30m", "steps of 30 minutes"
    "12:00:00|24:00:00|36:00:00|48:00:00|60:00:00", "steps of 12 hours"
    "-01:00|-00:30|00:00|00:30|01:00", "elapsed times"
    "98:30|99:30|100:30|101:30", "elapsed times"
    "58:00|59:00|1:00:00|1:01:00", "minutes and seconds"
    "-1 days +12:00:00|0 days 00:00:00|0 days 12:00:00|1 days 00:00:00", "steps of 12 hours"
    "-1 day, 12:00:00|0:00:00|12:00:00|1 day, 0:00:00|1 day, 12:00:00", "steps of 12 hours"
    "12:00:00|1-00:00:00|1-12:00:00|2.00:00:00", "steps of 12 hours"
    "-PT12H|PT0S|PT12H|P1D|PT36H", "steps of 12 hours"
    "11 AM|12 PM|1 PM|2 PM", "steps of 1 hour"
    "22:00|23:00|00:00|01:00|02:00", "pass midnight"
    "2020-W53-5|2020-W53-6|2020-W53-7|2021-W01-1", "(2021-01-01)"
    "2020W535|2020W536|2020W537|2021W011", "(2021-01-04)"
    "2024-365|2024-366|2025-001|2025-002", "(2024-12-30)"
    "2024365|2024366|2025001|2025002", "(2024-12-30)"
    "20241231T220000Z|20250101T000000+0100|20250101T0000|20250101T01", "(2024-12-31 22:00:00)"
    "2024-366T22:00|2025-W01-2T23:00|2024-12-31T24:00|2025-01-01T01Z", "steps of 1 hour"
    "20241231220000|20241231230000|20250101000000|20250101010000", "steps of 1 hour"
    "11.2024|12.2024|01.2025|02.2025", "(2024-11-01)"
    "11.2019|12.2019|1.202|2.202", "months with their years"
    "112024|122024|012025|022025", "months with their years"
    "2024.8|2024.9|2024.10|2024.11", "years with their months"
    "2024.09|2024.1|2024.11|2024.12", "as numbers"
    "2024.25|2024.5|2024.75|2025", "as numbers"
    "30122024|31122024|01012025|02012025", "day first"
    "301224|311224|010125|020125", "day first"
    "30.01|31.01|01.02|02.02", "day first"
    "Jan 30|Jan 31|Feb 01|Feb 02", "all in one year"
    "Dec 30|Dec 31|Jan 01|Jan 02", "across a new year"
    "Nov 24|Dec 24|Jan 25|Feb 25", "months with their years"
    "Nov-99|Dec-99|Jan-00|Feb-00", "(1999-11-01)"
    "25/01/30|25/01/31|25/02/01|25/02/02", "year first"
    "30/12/25|31/12/25|01/01/26|02/01/26", "day first"
    "30/12/49|31/12/49|01/01/50|02/01/50", "(1949-12-30)"
    "12/30/99|12/31/99|01/01/00|01/02/00", "(2000-01-02)"
]

/// The times, and the format under which they are in order.
let private ambiguous = [
    "25/01/05|25/01/20|25/02/03|26/01/01", "year-first"
    "05/01/25|20/01/25|03/02/25|14/01/26", "day-first"
    "Jan 01|Jan 09|Feb 02|Mar 01", "month-first"
    "Jan 01|Mar 01|Feb 02|Jan 09", "month-year"
    "11.2024|01.2025|02.2025|09.2025", "month-year"
    "1.2025|2.2025|9.2025|11.2024", "numbers"
    "2024.2|2024.9|2024.11|2025.3", "year-first"
    "T-4|T-3|T-2|T-1", "signed"
    "T-1|T-2|T-3|T-4", "unsigned"
    "01/01/26|02/01/26|03/01/26|04/01/26|05/01/26|06/01/26|06/02/26|01/03/26", "day-first"
]

[<Tests>]
let tests =
    testList "times in logs" [
        for times, shown in evenlySpaced do
            test $"{times} are in order, evenly spaced, and said to be read so" {
                for arrange in [ id; List.rev; shuffled ] do
                    // Falling labels with a hyphen could be negative numbers in their order.
                    if not (times.StartsWith "week-" && arrange (split times) = List.rev (split times)) then
                        withHistory arrange (split times) (fun call ->
                            let answer = json (call "")
                            expectWithin 1e-9 (number "value" answer) (worth (split times).Length) "the value"

                            let said = [
                                for one in answer["diagnostics"].AsArray() -> text "code" one, text "message" one
                            ]

                            expectMentions [ shown ] (List.find (fst >> (=) "N531") said |> snd)
                            Expect.isFalse (List.exists (fst >> (=) "W530") said) "a warning about the gaps")
            }

        for times, format in ambiguous do
            test $"{times} are refused until --dates {format} settles them" {
                withHistory id (split times) (fun call ->
                    expectRefused (call "") [ "E532"; "more than one reading"; $"--dates {format}" ]
                    expectRead (call $"--dates {format}") (worth (split times).Length) [])
            }

        test "a calendar date in any format is either read in its order, or refused and then settled" {
            let random = Random 36

            for pattern, format in
                [
                    "yy/MM/dd", "year-first"
                    "dd.MM.yy", "day-first"
                    "M/d/yy", "month-first"
                    "dd-MMM-yy", "day-first"
                    "MMM d, yy", "month-first"
                    "ddMMyyyy", "day-first"
                    "MM/dd/yyyy HH:mm", "month-first"
                    "yyyyMMdd'T'HHmmss", "year-first"
                ] do
                for _ in 1..6 do
                    let first = DateTime(random.Next(1940, 2060), 1, 1).AddDays(float (random.Next 365))

                    let times =
                        [ for _ in 1..7 -> float (random.Next(1, 900)) ]
                        |> List.scan (fun (day: DateTime) gap -> day.AddDays gap) first
                        |> List.map _.ToString(pattern, CultureInfo.InvariantCulture)

                    withHistory shuffled times (fun call ->
                        if (ecrm (call "")).Exit = 0 then
                            expectWithin 1e-9 (number "value" (json (call ""))) (worth 8) $"%A{times}"
                        else
                            expectRefused (call "") [ $"--dates {format}" ]

                        expectRead (call $"--dates {format}") (worth 8) [])
        }

        test "a reading that fits as well, and gives the same order, is mentioned" {
            withHistory shuffled (split "25/01/05|25/01/06|25/01/07|25/01/08") (fun call ->
                expectRead (call "") (worth 4) [ "could also be dates with the year first" ])
        }

        test "times that pass midnight or a new year at uneven gaps are refused" {
            for times in [ "22:00|23:40|00:10|02:00"; "Dec 20|Dec 31|Jan 02|Jan 30" ] do
                withHistory id (split times) (fun call ->
                    expectRefused (call "--dates month-first") [ "E532"; "written in full" ])
        }

        test "times of different kinds are refused at the first that differs" {
            for times in
                [
                    "2026-03-01 09:00|2026-03-01 10:00|11:00"
                    "week 1|week 2|day 3"
                    "2025-001|2025-002|2025-366"
                    "2025-W01-1|2025-W01-2|2025-W53-1"
                    "1y|2y|30m"
                ] do
                withHistory id (split times) (fun call -> expectRefused (call "") [ "E532"; "log.csv:4" ])
        }

        test "the library takes a format, and DayFirst is one of them" {
            Expect.equal (LogSettings(DayFirst = Nullable false)).Dates "month-first" "the format"
            Expect.equal (LogSettings(Dates = "day-first")).DayFirst (Nullable true) "the day"
            Expect.throwsT<ArgumentException> (fun () -> LogSettings(Dates = "dmy") |> ignore) "an unknown format"
        }
    ]
