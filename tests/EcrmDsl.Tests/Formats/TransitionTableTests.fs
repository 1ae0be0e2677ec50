module internal EcrmDsl.Tests.TransitionTableTests

open Expecto
open EcrmDsl
open EcrmDsl.Formats.Tables

let private read (table: string) =
    use scratch = new Repository.Scratch()
    TransitionTable.Read(scratch.Write("m.csv", table), ModelSettings(Discount = 0.5), Work.Default)

let private header = "state,action,next,probability,cost\n"

[<Tests>]
let tests =
    testList "transition tables" [
        test "columns come in any order, under the field's usual names" {
            let model = read "reward,idstateto,probability,idaction,idstatefrom\n3,7,1,1,7\n"
            Expect.equal (model.Mdp.Sense, model.Mdp.StateName 0) (Sense.Reward, "7") "the model"
            expectWithin 1e-8 (solve model).Value 6.0 "3 / (1 - 0.5)"
        }

        test "states are labels, all are kept, and one without rows is terminal with a notice" {
            let model = read (header + "100,go,end,1,2\n9,go,9,1,1\n")
            Expect.equal [ for state in 0..2 -> model.Mdp.StateName state ] [ "9"; "100"; "end" ] "the states"
            expectMentions [ "`end`"; "terminal" ] (Seq.exactlyOne model.Diagnostics).Message
            expectWithin 1e-8 (solve model).Value (4.0 / 3.0) "the mean over all states"
        }

        test "a choice's rows may lie apart, even a last one too small to show in the sum" {
            let model =
                read (header + "a,go,a,0.9999999999995,0\nb,go,b,1,0\na,go,b,5e-13,1e13\n")

            expectWithin 1e-9 model.Mdp.MeanCost[0] 5.0 "the rare loss counts"
        }

        for rows, code, line, mentions in
            [
                "new,run,new,0.7,0\nnew,run,worn,0.2,0\n", "E516", 2, [ "`new`"; "`run`"; "0.9" ]
                "new,run,new,1,cheap\n", "E512", 2, [ "cheap"; "cost" ]
                "a,b,a,1,0\n\n\"x\ny\",b,a,1,0\nc,b,a,1,NaN\n", "E512", 6, [ "NaN" ]
                "a,b,a,1.5,0\na,b,c,-0.5,0\n", "E515", 3, [ "negative" ]
                "a,b,,1,0\n", "E512", 2, [ "`next`"; "empty" ]
                "a,b,a,1,0,5\n", "E513", 2, [ "6 cells" ]
            ] do
            test $"{code} names line {line} and {mentions}" {
                let error = refusal (fun () -> read (header + rows))
                Expect.equal (error.Code, error.Line.Value) (code, line) "the code and the line"
                expectMentions mentions (string error)
            }

        for one, other, codes in
            [
                "worn", "Worn", [ "W501" ]
                "1", "1.0", [ "W501" ]
                "in use", "in\u00A0use", [ "W501" ]
                "in use", "in  use", [ "W501" ]
                "\"1,1\"", "\"1,10\"", []
                "10000000000000000000", "10000000000000000001", []
            ] do
            test $"the states {one} and {other}, both with rows, draw {codes}" {
                let model = read (header + $"{one},go,{other},1,1.125\n{other},go,{one},1,1\n")
                Expect.equal [ for warning in model.Diagnostics -> warning.Code ] codes "the warnings"
            }

        test "a cost that spills into the notes draws a warning" {
            let model =
                read "state,action,next,probability,cost,note\na,go,a,1,1,200\na,fix,a,1,950,slow\n"

            expectMentions
                [ "W503"; "`1,200`"; "m.csv:2" ]
                (model.Diagnostics
                 |> Seq.filter (fun one -> one.Severity = EcrmDsl.Severity.Warning)
                 |> Seq.exactlyOne
                 |> string)
        }

        for name, shape in
            [
                "numbers", id
                "names", (fun (table: string) -> table.Replace("\n1", "\ns 1").Replace(",1,0.", ",s 1,0."))
                "tabs and CRLF", (fun table -> table.Replace(',', '\t').Replace("\n", "\r\n"))
                "rewards, blank lines and no last line end",
                (fun table -> table.Replace("cost", "reward").Replace("\n77,", "\n\n77,").TrimEnd())
                "a late fraction", (fun table -> table + "last,0,0,1/1,2\n")
                "a late wildcard", (fun table -> table + "*,rest,0,1,2\n")
                "a late negative chance", (fun table -> table + "last,0,0,-1,2\n")
                "a late wrong sum", (fun table -> table + "last,0,0,0.5,2\n")
                "a late longer amount", (fun table -> table + "last,0,0,0.5,2\nlast,0,1,0.5,25\nlast,1,1,1,25x\n")
            ] do
            test $"a large table is read from its bytes as it is from its text: {name}" {
                let rows = [
                    for state in 0..3999 do
                        for action in 0..1 do
                            for next, chance in [ state * 7 % 4000, "0.125"; (state + action) % 4000, "8.75e-1" ] ->
                                $"{state},{action},{next},{chance},{float (state % 13 - 5) / 7.0:R}\n"
                ]

                let table = shape (header + String.concat "" (rows @ List.map ((+) "9999") rows))

                let outcome (encoding: string) =
                    use scratch = new Repository.Scratch()

                    try
                        let model =
                            TransitionTable.Read(
                                scratch.Write("m.csv", table),
                                ModelSettings(Discount = 0.5, Encoding = encoding),
                                Work.Default
                            )

                        Ok(
                            model.Mdp.Sense,
                            [
                                for choice in 0 .. model.Mdp.ChoiceCount - 1 ->
                                    model.Mdp.StateName(model.Mdp.StateOf choice), model.Mdp.Outcomes choice
                            ]
                        ),
                        [ for one in model.Diagnostics -> one.Message, one.Line ]
                    with :? EcrmException as error ->
                        Error(), [ for one in error.Diagnostics -> one.Message, one.Line ]

                Expect.equal (outcome null) (outcome "windows-1252") "the model or the fault"
            }

        test "a missing column is named" {
            expectMentions
                [ "no `probability` column" ]
                (refusal (fun () -> read "state,action,next,cost\na,b,a,0\n")).Message
        }
    ]
