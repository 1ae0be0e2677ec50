module internal EcrmDsl.Tests.ProblemTests

open Expecto
open EcrmDsl
open EcrmDsl.FSharp

type Shelf = { Stock: int }

type Action = Order of int

let private inventory = {
    Sense = Sense.Reward
    Start = Dist.certainly { Stock = 0 }
    Actions = fun shelf -> List.map Order [ 0 .. 20 - shelf.Stock ]
    Step =
        fun shelf (Order amount) ->
            dist {
                let! demand = Dist.poisson 6.0
                let sold = min (shelf.Stock + amount) demand
                let left = shelf.Stock + amount - sold
                let ordering = if amount = 0 then 0.0 else 4.0 + 2.0 * float amount
                return { Stock = left }, 8.0 * float sold - ordering - 0.5 * float left
            }
}

let private caution = Tail(alpha = 0.1, lambda = 0.5)

let private faultOf (result: Result<'T, Diagnostic list>) =
    string (Expect.wantError result "a fault").Head

[<Tests>]
let tests =
    testList "problems in F#" [
        test "inventory has the value of its file, and answers in its own types" {
            let solution = Expect.wantOk (Problem.solve 0.95 caution inventory) "a solution"
            expectWithin (solution.ErrorBound + 1e-7) solution.Value 281.23400586 "the value"
            Expect.equal (solution.FirstAction { Stock = 0 }) (Order 12) "the first action"
        }

        test "a rule is worth what the file's policy is" {
            let topUp shelf =
                Order(if shelf.Stock < 5 then 12 - shelf.Stock else 0)

            let ours =
                Expect.wantOk (Problem.evaluate 0.95 caution topUp inventory) "an evaluation"

            let theirs =
                json [ "evaluate"; Repository.example "inventory"; "--policy"; "top_up" ]

            expectWithin 1e-5 ours.Value (number "value" theirs) "the value"
            expectWithin 1e-5 ours.Expected (number "expected" theirs) "the expected value"
        }

        test "options, arrays and unit serve as states and actions" {
            let countdown = {
                Sense = Sense.Cost
                Start = Dist.certainly (Some [| 2 |])
                Actions = fun state -> if state.IsSome then [ () ] else []
                Step =
                    fun state () ->
                        Dist.certainly (
                            (if state.Value[0] = 0 then
                                 None
                             else
                                 Some [| state.Value[0] - 1 |]),
                            1.0
                        )
            }

            let solution = Expect.wantOk (Problem.solve 0.5 Neutral countdown) "a solution"
            expectWithin 1e-8 solution.Value 1.75 "the value"
            expectWithin 1e-8 (solution.ValueAt(Some [| 1 |])) 1.5 "the value on the way"
            expectWithin 1e-8 (solution.ValueAt None) 0.0 "the value at the end"
        }

        test "mistakes are Errors that name the place" {
            let broken = {
                inventory with
                    Step = fun shelf _ -> Dist.weighted [ (shelf, 0.0), 0.7 ]
            }

            expectMentions [ "0.7"; "Stock = 0"; "Order 0" ] (faultOf (Problem.solve 0.95 caution broken))
            expectMentions [ "discount" ] (faultOf (Problem.solve 1.0 caution inventory))
            expectMentions [ "alpha" ] (faultOf (Problem.solve 0.9 (Tail(0.0, 0.5)) inventory))

            expectMentions
                [ "Order 21"; "not available" ]
                (faultOf (Problem.evaluate 0.9 Neutral (fun _ -> Order 21) inventory))
        }

        test "the limit on states can be changed" {
            expectMentions [ "5 states" ] (faultOf (Problem.exploreUpTo 5 (Work()) inventory))

            Expect.hasLength
                (Expect.wantOk (Problem.exploreUpTo 21 (Work()) inventory) "a process").States
                21
                "the states"
        }
    ]
