module internal EcrmDsl.Tests.StateMessageTests

open Expecto
open EcrmDsl
open EcrmDsl.FSharp

type Place = { Row: int; Column: int }

type Push = { Down: int; Across: int }

let private origin = { Row = 0; Column = 0 }
let private push = { Down = 1; Across = 0 }

let private walking (step: Place -> Dist<Place * float>) = {
    Sense = Sense.Cost
    Start = Dist.certainly origin
    Actions = fun place -> if place.Row > 0 then [] else [ push ]
    Step = fun place _ -> step place
}

let private onward (place: Place) =
    Dist.certainly ({ place with Row = 1 }, 1.0)

let private faultOf (result: Result<'T, Diagnostic list>) =
    (Expect.wantError result "a fault").Head

/// The variable's name sorts after `time`, and its values are far from any time.
let private wearing =
    "horizon 3\ndiscount 1\nstate wear in 0..90\nstart wear = 10
action run { cost time; next wear = min(wear + 10, 90) }
action race { cost 1; next wear = min(wear + 30, 90) }"

[<Tests>]
let tests =
    testList "states in messages" [
        test "a record is named on one line" {
            let solution =
                Expect.wantOk (Problem.solve 0.9 Neutral (walking onward)) "a solution"

            for fault, name in
                [
                    refusal (fun () -> solution.ValueAt { Row = 7; Column = 7 }), "{ Row = 7; Column = 7 }"
                    refusal (fun () -> solution.FirstAction { origin with Row = 1 }), "{ Row = 1; Column = 0 }"
                    faultOf (Problem.solve 0.9 Neutral (walking (fun place -> Dist.certainly (place, nan)))),
                    "state { Row = 0; Column = 0 }, action { Down = 1; Across = 0 }"
                    faultOf (Problem.solve 0.9 Neutral (walking (fun place -> Dist.weighted [ (place, 0.0), 0.5 ]))),
                    "state { Row = 0; Column = 0 }, action { Down = 1; Across = 0 }"
                    faultOf (Problem.follow (fun _ -> { push with Across = 5 }) (walking onward)),
                    "{ Down = 1; Across = 5 }"
                ] do
                expectMentions [ name ] (string fault)
                Expect.isFalse ((string fault).Contains "\\u000a") (string fault)
        }

        test "the nearest known state is one of the same time" {
            use scratch = new Repository.Scratch()
            let file = ModelFile.Parse wearing
            let solution = file.Process.Solve file.Objective

            let saved (name: string) =
                solution.SavePolicy(scratch.Path name) |> ignore
                PolicyFiles.LoadController(scratch.Path name)

            for controller in [ solution.NewController(); saved "policy.json"; saved "policy.csv" ] do
                controller.Act "wear=10" |> ignore

                for name, nearest in [ "wear=39", 40; "wear=49", 40; "wear=1", 20; "wear=21, time=1", 20 ] do
                    expectMentions
                        [ $"nearest known state is `wear={nearest}` at time 1" ]
                        (string (refusal (fun () -> controller.Act name)))

            expectMentions
                [ "nearest known state is `wear=50`" ]
                (string (refusal (fun () -> file.Process.IsTerminal "wear=49")))
        }
    ]
