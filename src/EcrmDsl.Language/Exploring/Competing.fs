namespace EcrmDsl.Language.Exploring

open System
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Models

/// A slice of an action whose events compete. With the next state, it gives the outcomes of the event that comes first. Without, it
/// gives the one mean amount for each unit of time.
[<Sealed>]
type internal Competing
    (
        layout: Layout,
        action: TypedAction,
        outer: Step list,
        slice: TypedAction -> Step list,
        withCost: bool,
        withNext: bool
    ) =
    let runOuter = OnePath.compile layout outer

    let events = [|
        for event in action.Events -> Marginal(layout, event, slice event, withCost, withNext, Set.empty)
    |]

    interface ISlice with
        member _.Run(walker) =
            let machine = walker.Machine
            machine.Events.Clear()
            runOuter.Invoke machine

            let flow, untouched =
                BitConverter.Int64BitsToDouble machine.Path[layout.Cost], machine.Path[layout.Next ..]

            let words, weights = ResizeArray<int64>(), ResizeArray<float>()
            let mutable total = 0.0

            for event, rate, names in machine.Events do
                names.CopyTo(machine.Path, 0)
                untouched.CopyTo(machine.Path, layout.Next)
                machine.Path[layout.Cost] <- 0L
                let outcomes = events[event].Run walker
                words.AddRange outcomes.Words
                total <- total + rate

                for chance in outcomes.Probabilities do
                    weights.Add(rate * chance)

            if not withNext then
                let mean =
                    Seq.fold2
                        (fun sum bits weight -> sum + BitConverter.Int64BitsToDouble bits * weight)
                        flow
                        words
                        weights

                if not (abs mean <= Mdp.LargestAllowedCost) then
                    Faults.fail
                        action.Title.At
                        (Arithmetic("this action's amount for a unit of time is beyond 1e100", []))

                Outcomes([| (Value.ofReal mean).Bits |], [| 1.0 |])
            elif total = 0.0 && not withCost then
                Outcomes(untouched[.. layout.Words - 1], [| 1.0 |])
            else
                let all = total
                Outcomes(words.ToArray(), [| for weight in weights -> weight / all |], Rate = all, Flow = flow)
