namespace EcrmDsl.Language.Exploring

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Learning
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// Runs a model's actions one random path at a time, so that no state is ever listed.
[<Sealed>]
type internal Sampler(program: Program, work: Work) =
    let layout = program.Layout
    let machine = layout.NewMachine(Cancellation = work.Cancellation)
    let variables = MdpEnvironment.Observed layout.Columns
    let mutable packed: int64[] = [||]
    let mutable choices = List<Choice>()
    let mutable names: string[] = [||]

    let rules = Dictionary<Policies.DeclaredRule, Term>()

    let pickFrom (random: Random) (distribution: Distribution) =
        distribution.At(
            if distribution.Values.Length = 1 then
                0.0
            else
                random.NextDouble()
        )

    let final () =
        Faults.reporting (fun () -> program.Final(machine, packed))

    let arrive (state: int64[]) : IReadOnlyList<float> =
        packed <- state

        let isAtHorizon =
            layout.Model.IsTimed
            && layout.ColumnValue(ReadOnlySpan state, variables.Length - 1) =
                int64 layout.Model.Objective.Horizon.Steps.Value

        layout.Unpack(ReadOnlySpan state, machine.State)

        choices <-
            if isAtHorizon then
                List()
            else
                Faults.reporting (fun () -> program.Choices(machine, state))

        // A terminal state pays its `final` as one more step.
        names <-
            if choices.Count = 0 && final () <> 0.0 then
                [| Mdp.StayAction |]
            else
                Array.init choices.Count (fun i -> choices[i].Name)

        Array.init variables.Length (fun cell -> float (layout.ColumnValue(ReadOnlySpan state, cell)))

    let take (action: int) (random: Random) =
        machine.Pick <- pickFrom random
        program.Begin(machine, packed, choices[action])

        try
            choices[action].Action.Sample.Invoke machine
        with :? FaultException as error ->
            raise (
                EcrmException [|
                    Faults.ofException (program.Explained(machine, choices[action], [], error))
                |]
            )

        let cost = BitConverter.Int64BitsToDouble machine.Path[layout.Cost]
        struct (arrive machine.Path[layout.Next .. layout.Assigned - 1], cost)

    let follow (rule: Policies.DeclaredRule) (random: Random) =
        if not (rules.ContainsKey rule) then
            rules[rule] <- program.Rule rule

        let term = rules[rule]

        let picked =
            Faults.reporting (fun () ->
                program.InState(machine, packed, fun () -> Value.distribution (term.Run machine)))

        let action = Value.text picked.Values[pickFrom random picked]

        match StateNames.FindName(names, action) with
        | -1 ->
            raise (
                EcrmException [|
                    term.Span.Mark(StateNames.Unavailable(layout.Name machine.State, action, names))
                |]
            )
        | index -> index

    interface IModelEnvironment with
        member _.Variables = variables
        member _.AvailableActions = names
        member _.IsTerminal = choices.Count = 0
        member _.IsEnd = layout.IsEnd(ReadOnlySpan packed)

        member _.StateName =
            if layout.IsEnd(ReadOnlySpan packed) then
                StateSpace.Ended
            else
                layout.Name machine.State

        member _.FinalCost = final ()
        member _.IsTimed = layout.Model.IsTimed

        member _.Reset(random) =
            let cells = Array.zeroCreate variables.Length

            for (own, options, _) as part in StartStates.parts layout do
                let chance =
                    if options = 1L && layout.Model.Start.IsSome then
                        0.0
                    else
                        random.NextDouble()

                StartStates.place own (StartStates.drawn layout part chance) cells

            arrive (layout.Pack cells)

        member _.Take(action, random) =
            if choices.Count > 0 then
                take action random
            else
                let cost, over = final (), Array.copy packed
                layout.End(over, 0)
                struct (arrive over, cost)

        member _.Follow(policy, random) =
            if choices.Count > 0 then follow policy random else 0
