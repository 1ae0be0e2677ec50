/// The mean of each tracked amount for a choice. It is worked out only when asked for, so exploring pays nothing for it.
module internal EcrmDsl.Language.Exploring.Tracking

open System
open System.Collections.Generic
open System.Threading
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

let amounts (program: Program) (table: KeyTable) (choices: Dictionary<int, Choice>) : Tracker[] =
    let names = tracked (List.collect _.Steps program.Model.Actions)

    let tracker (name: string) =
        let slices =
            dict [
                for action in program.Actions ->
                    action,
                    lazy (Marginal(program.Layout, action.Typed, Slices.forTracked name action.Typed, true, false))
            ]

        let mean (state: int) (action: int) =
            let packed, choice = table[state].ToArray(), choices[action]

            program.WithWalker(
                CancellationToken.None,
                fun walker ->
                    let counted =
                        program.InState(
                            walker.Machine,
                            packed,
                            fun () -> program.Outcomes(walker, packed, choice, slices[choice.Action].Value)
                        )

                    Array.fold2
                        (fun sum bits chance -> sum + BitConverter.Int64BitsToDouble bits * chance)
                        0.0
                        counted.Words
                        counted.Probabilities
            )

        Tracker(name, fun state action -> Faults.reporting (fun () -> mean state action))

    [| for name in names -> tracker name |]
