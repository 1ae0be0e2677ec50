/// The table of methods: the manual shows it, and each line of advice in it works.
module internal EcrmDsl.Tests.MethodTableTests

open System.IO
open System.Text.RegularExpressions
open Expecto
open EcrmDsl.Queries
open EcrmDsl.Tool.Terminals

let private cautious = "--lambda 0.25 --alpha 0.5"
let private unseen = "\nhidden state secret in bool\nstart secret ~ bernoulli(0.5)"
let private limited = "--require harm<=1"

/// One call for each refusal, in the order of the table.
let private calls = [
    "solve hiddenFleet.ecrm --discount 0.5"
    "solve hiddenRates.ecrm --discount 0.5"
    "solve hidden.ecrm --horizon average"
    $"solve hidden.ecrm --discount 0.5 --measure nested {cautious}"
    $"solve hidden.ecrm --discount 1 {cautious}"
    "solve hidden.ecrm --discount 0.5 --radius 0.1"
    "frontier hidden.ecrm --discount 0.5 --against harm"
    "solve hidden.ecrm --horizon 3 --require chance(total>9)<=0.9"
    "learn hidden.ecrm --discount 0.5"
    $"solve fleet.ecrm --discount 0.5 --measure nested {cautious}"
    "solve fleet.ecrm --discount 1"
    "solve ratedFleet.ecrm --discount 0.5"
    "solve fleet.ecrm --discount 0.5 --radius 0.1"
    "solve fleet.ecrm --horizon 3 --require chance(total>9)<=0.9"
    "solve limited.ecrm --discount 0.5"
    $"solve program.ecrm --horizon average --measure nested {cautious}"
    "solve reward.prism --discount 0.5"
    "solve rates.ecrm --horizon 3"
    $"solve rates.ecrm --discount 0.5 {cautious}"
    "solve rates.ecrm --discount 0.5 --radius 0.1"
    $"solve chance.prism {cautious}"
    "solve log.csv --discount 0.5 --confidence 0.9 --radius 0.1"
    "solve table.csv --discount 0.5 --confidence 0.9"
    "solve intervals.csv --discount 0.5 --radius 0.1"
    "solve program.ecrm --horizon average --radius 0.1"
    $"solve program.ecrm --discount 0.5 --radius 0.1 --measure total {cautious}"
    $"solve helped.prism --radius 0.1 {cautious}"
    "solve helpedToTheEnd.prism --radius 0.5"
    $"solve program.ecrm --discount 0.5 --radius 0.1 {limited}"
    $"solve program.ecrm --discount 0.5 --grid 4 {limited}"
    $"solve program.ecrm --discount 0.5 --grid 4 --measure nested {cautious}"
    "solve program.ecrm --horizon 3 --iterations 50"
    "solve program.ecrm --discount 1 --iterations 50"
    "solve program.ecrm --discount 1 --tau 0.1"
    "solve program.ecrm --horizon average --tau 0.1"
    "solve rates.ecrm --discount 0.5 --grid 4"
    "solve program.ecrm --discount 0.5 --radius 0.1 --tau 0.1"
    "solve rates.ecrm --discount 1 --require chance(total>9)<=0.9"
    "solve program.ecrm --discount 0.5 --require chance(s==1)<=0.9"
    "solve program.ecrm --discount 0.5 --horizon 3 --require chance(total>9)<=0.9"
    $"solve program.ecrm --discount 0.5 --measure nested {cautious} {limited}"
    "solve program.ecrm --horizon 3 --require cvar(total,0.5)<=90 --require cvar(total,0.2)<=90"
    "solve anywhere.csv --horizon 3 --require cvar(total,0.5)<=90"
    "frontier program.ecrm --discount 0.5 --against harm --gain harm/steps"
    $"solve reward.prism {limited}"
    "verify rates.ecrm --discount 0.5"
    "learn program.ecrm --discount 0.5 --radius 0.1 --episodes 20"
    $"learn program.ecrm --discount 0.5 --measure nested {cautious} --episodes 20"
    "learn program.ecrm --horizon average --method pg --episodes 20"
    "learn program.ecrm --horizon 3 --method sampled"
    $"evaluate program.ecrm --discount 0.5 --measure nested {cautious} --policy given --limit states=1"
    $"evaluate program.ecrm --horizon 3 --measure total {cautious} --policy given --start s~uniform(0..1) --limit states=1"
    "evaluate program.ecrm --discount 0.5 --radius 0.1 --policy given --limit states=1"
    $"why program.ecrm --discount 0.5 {limited}"
]

/// Calls for which some of a row's advice would not work, or whose advice no call above shows.
let private furtherCalls = [
    "frontier program.ecrm --discount 0.5 --against harm --radius 0.1"
    "frontier log.csv --discount 0.5 --against harm --confidence 0.9"
    $"frontier program.ecrm --discount 0.5 --against harm --measure nested {cautious}"
    "solve multi.prism --radius 0.1"
    "solve program.ecrm --discount 0.5 --confidence 0.9 --radius 0.1"
    "learn longRun.prism --method pg"
    "learn bounded.prism --method sampled"
]

let private sources =
    let textOf name =
        CombinationTests.sources
        |> List.pick (fun (file, text, _) -> if file = name then Some text else None)

    CombinationTests.sources
    @ [
        "helped.prism", textOf "reward.prism", [ "--property"; "Rminmin=? [ C<=3 ]" ]
        "helpedToTheEnd.prism", textOf "reward.prism", [ "--property"; "Rminmin=? [ F s=2 ]" ]
        "multi.prism", textOf "reward.prism", [ "--property"; "multi(Rmin=? [ C ], P>=0.1 [ F s=1 ])" ]
        "longRun.prism", textOf "reward.prism", [ "--property"; "Rmin=? [ LRA ]" ]
        "bounded.prism", textOf "reward.prism", [ "--property"; "Rmin=? [ C<=3 ]" ]
        "anywhere.csv", textOf "table.csv", []
        "fleet.ecrm", textOf "program.ecrm" + "\nfleet unit in 1..2", []
        "ratedFleet.ecrm", textOf "rates.ecrm" + "\nfleet unit in 1..2", []
        "hidden.ecrm", textOf "program.ecrm" + unseen, []
        "hiddenFleet.ecrm", textOf "program.ecrm" + unseen + "\nfleet unit in 1..2", []
        "hiddenRates.ecrm", textOf "rates.ecrm" + unseen, []
        "limited.ecrm", textOf "program.ecrm" + "\nrequire harm <= 1 each step", []
    ]

let private optionsIn (text: string) = [
    for found in Regex.Matches(text, @"(--[a-z0-9]+)(?: (?!and )([^- ]\S*))?") ->
        found.Groups[1].Value, found.Groups[2].Value.Replace("STATE", "0")
]

/// The command and the options that a user comes to, who does just what a line of advice says.
let private followed (advice: string) (command: string, options: (string * string) list) =
    let named = optionsIn advice

    let others =
        options
        |> List.filter (fun (name, _) -> not (List.exists (fst >> (=) name) named))

    match advice.Split(' ')[0] with
    | "pass" -> command, others @ named
    | "leave" -> command, others
    | "use" ->
        advice.Split('`')[1],
        others
        |> List.filter (fun (name, _) -> name <> "--episodes" && name <> "--method")
    | _ -> failtest $"nobody could follow `{advice}`"

let private manual () =
    String.concat "\n" [
        "| question | method |"
        "| --- | --- |"
        for struct (combination, _, description, _) in Methods.Answers do
            $"| {combination} | {description} |"
        ""
        "These combinations are refused. The error gives the reason, and the nearest questions that work."
        ""
        for code, rows in Methods.Refusals |> Seq.groupBy _.Code do
            $"""- `{code}`: {String.concat "; " [ for row in rows -> row.Combination ]}."""
        ""
    ]

/// The code, the reason and the advice with which a call is refused. Each line of advice is followed, and must work.
let private refusalOf (call: string) : string * string * string list =
    use scratch = new Repository.Scratch()
    let words = call.Split ' '
    let file, text, needed = sources |> List.find (fun (file, _, _) -> file = words[1])
    let path = scratch.Write(file, text)

    let run (before: string) (command: string, options: (string * string) list) =
        let flags = needed @ List.collect (fun (name, value) -> [ name; value ]) options

        if command = "why" then
            ecrmWithInput $"{before}\n:why s=0" ("repl" :: path :: flags)
        else
            ecrm (command :: path :: flags)

    let asked = words[0], optionsIn call
    let refusal = Regex.Match((run "" asked).Error, @"(?s)error\[(\w+)\].*")

    let notes = [
        for note in Regex.Matches(refusal.Value, "(?m)^ += (?:or )?(.*)") -> note.Groups[1].Value
    ]

    // Only another model or another job mends these, and the reason says which.
    if
        not (
            List.contains file [ "ratedFleet.ecrm"; "hiddenFleet.ecrm"; "hiddenRates.ecrm" ]
            || (file = "hidden.ecrm" && words[0] <> "solve")
        )
    then
        Expect.isNonEmpty notes.Tail $"advice for {call}"

    for advice in notes.Tail do
        let ran =
            match advice.Split '`' with
            | [| "type "; line; "" |] -> run line asked
            | _ -> run "" (followed advice asked)

        Expect.equal ran.Exit 0 $"{call}, after `{advice}`: {ran.Error}"

    refusal.Groups[1].Value, notes.Head, notes.Tail

[<Tests>]
let tests =
    let further = lazy (List.map refusalOf furtherCalls)

    testList "the table of methods" [
        test "each refusal has a call here" { Expect.equal calls.Length Methods.Refusals.Count "the rows" }

        for row, call in Seq.zip Methods.Refusals calls do
            test $"the advice works for {row.Combination}" {
                let code, reason, advice = refusalOf call
                Expect.equal (code, reason) (row.Code, row.Reason) "the refusal"

                let elsewhere = [
                    for _, other, lines in further.Value do
                        if other = reason then
                            yield! lines
                ]

                let all =
                    FlagDialect.Instance.Speaking<string list>(fun () -> [
                        for one in row.Nearest.Invoke() -> one.Text
                    ])

                Expect.equal (set (advice @ elsewhere)) (set all) "each line of advice has been followed"
            }

        test "a model that is too large is sent to `learn` only with a question that it can learn" {
            use scratch = new Repository.Scratch()

            let path =
                scratch.Write(
                    "large.ecrm",
                    "state x in 0..5000\nstart x = 0\naction jump { cost 1; next x ~ uniform(0..5000) }"
                )

            let call = [ path; "--limit"; "states=100" ]
            expectMentions [ "or try `ecrm learn`" ] (ecrm ("solve" :: call @ [ "--discount"; "0.9" ])).Error
            expectMentions [ "or try `ecrm learn`" ] (ecrm ("solve" :: call @ [ "--horizon"; "average" ])).Error
            let nested = call @ words "--discount 0.9 --lambda 0.5 --measure nested"
            expectMentions [ "cannot be learned"; "pass --measure step" ] (ecrm ("solve" :: nested)).Error
            Expect.equal (ecrm ("learn" :: call @ words "--horizon average --episodes 5")).Exit 0 "learning"
            let back = (ecrm ("learn" :: nested)).Error
            Expect.isFalse (back.Contains "use `solve`") back
        }

        test "a sweep keeps the advice, a comparison the reason, and a property is offered no horizon" {
            use scratch = new Repository.Scratch()

            let write (name: string) =
                sources
                |> List.pick (fun (file, text, _) ->
                    if file = name then
                        Some(scratch.Write(file, text))
                    else
                        None)

            let swept =
                ecrm [
                    "sweep"
                    write "program.ecrm"
                    "--horizon"
                    "average"
                    "--vary"
                    "radius=0,0.1"
                    "--json"
                ]

            expectMentions [ "pass --horizon 100" ] swept.Out

            let compared =
                ecrm [ "compare"; write "chance.prism"; "--property"; "Pmax=? [ F s=1 ]" ]

            expectMentions [ "apply to the properties R and T" ] compared.Error

            let refused =
                ecrm [
                    "solve"
                    write "reward.prism"
                    "--property"
                    "Rmin=? [ LRA ]"
                    "--radius"
                    "0.1"
                ]

            Expect.isTrue (refused.Error.Contains "E460" && not (refused.Error.Contains "--horizon")) refused.Error
        }

        test "the manual shows it" {
            let page, expected = Repository.path "docs/limits.md", manual ()

            if not (File.ReadAllText(page).EndsWith expected) then
                File.WriteAllText(page + ".actual", expected)
                failtest $"the table changed; if it is right, end the page with {page}.actual"
        }
    ]
