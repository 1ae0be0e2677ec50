/// The mean of each tracked amount for a choice. It is worked out only when asked for, so exploring pays nothing for it.
module internal EcrmDsl.Language.Exploring.Tracking

open System
open System.Threading
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

let amounts (states: ExploredStates) : Tracker[] =
    let program = states.Program
    let final = List.map fst program.Model.FinalTracks

    let names =
        List.distinct (tracked (program.Model.Actions |> List.collect _.AllSteps) @ final)

    let tracker (name: string) =
        let slices =
            dict [ for action in program.Actions -> action, lazy (action.Tracked name) ]

        let mean (state: int) (action: int) =
            let packed, choice = states.Packed state, states.Choice action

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

        let atEnd (state: int) =
            program.WithWalker(
                CancellationToken.None,
                fun walker -> program.FinalTracked(walker.Machine, states.Packed state, name)
            )

        Tracker(
            name,
            (fun state action -> Faults.reporting (fun () -> mean state action)),
            Final =
                if List.contains name final then
                    Func<_, _>(fun state -> Faults.reporting (fun () -> atEnd state))
                else
                    null
        )

    [| for name in names -> tracker name |]
