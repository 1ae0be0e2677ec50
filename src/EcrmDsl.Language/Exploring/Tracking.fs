/// The mean of each tracked amount for a choice. It is worked out only when asked for, so exploring pays nothing for it.
module internal EcrmDsl.Language.Exploring.Tracking

open System
open System.Threading
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

/// The law of a tracked amount in a state, under an action's number.
let private lawOf (states: ExploredStates) (name: string) =
    let program = states.Program

    let slices =
        dict [ for action in program.Actions -> action, lazy (action.Tracked name) ]

    fun (state: int) (action: int) ->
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

                Array.map2
                    (fun bits chance -> struct (BitConverter.Int64BitsToDouble bits, chance))
                    counted.Words
                    counted.Probabilities
        )

/// The amounts that some steps track under a name, each with whether it stands under a condition or reads a name of its action.
let rec private tracking (name: string) (isNested: bool) (steps: Step list) : (Term * bool) list =
    steps
    |> List.collect (function
        | Tracks(own, amount) when own = name -> [ amount, isNested || not amount.Locals.IsEmpty ]
        | Branches(_, yes, no) -> tracking name true (yes @ no)
        | Loops(_, _, _, body) -> tracking name isNested body
        | _ -> [])

/// Where an amount is tracked, if it depends on a draw in a state, under an action's number.
let randomAt (states: ExploredStates) (name: string) : int -> int -> Span option =
    let law = lawOf states name

    fun state action ->
        let values =
            Faults.reporting (fun () -> law state action)
            |> Array.map (fun (struct (value, _)) -> value)

        if Array.max values - Array.min values <= 1e-12 * abs values[0] then
            None
        else
            let places = tracking name false (states.Choice action).Action.Typed.AllSteps
            Some (fst (defaultArg (List.tryFind snd places) places.Head)).Span

let amounts (states: ExploredStates) : Tracker[] =
    let program = states.Program
    let final = List.map fst program.Model.FinalTracks

    let names =
        List.distinct (tracked (program.Model.Actions |> List.collect _.AllSteps) @ final)

    let tracker (name: string) =
        let law = lawOf states name

        let mean (state: int) (action: int) =
            law state action
            |> Array.fold (fun sum (struct (value, chance)) -> sum + value * chance) 0.0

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
