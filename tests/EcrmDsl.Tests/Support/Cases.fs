/// Random models as users have them. A failing one shrinks, and prints as an .ecrm file.
module EcrmDsl.Tests.Cases

open System
open FsCheck
open FsCheck.FSharp
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Processes

/// Its probability is its share of the weights, and its cost is in units of the model's scale.
type Branch = { Weight: int; To: int; Units: int }

[<StructuredFormatDisplay("{Text}")>]
type Case = {
    /// The branches of each action of each state. A state without actions is terminal.
    States: Branch list list list
    Scale: float
    Gamma: float
    Alpha: float
    Lambda: float
    /// For whatever else a property picks at random.
    Seed: int
} with

    /// Probability, next state and cost, by state and action.
    member this.Outcomes: (float * int * float) list[][] = [|
        for state, actions in List.indexed this.States ->
            if actions.IsEmpty then
                [| [ 1.0, state, 0.0 ] |]
            else
                [|
                    for branches in actions ->
                        let total = float (List.sumBy _.Weight branches)

                        [
                            for branch in branches ->
                                float branch.Weight / total, branch.To, float branch.Units * this.Scale
                        ]
                |]
    |]

    member this.Text: string =
        let listed (items: string seq) = String.concat ", " items

        String.concat "\n" [
            $"\n# seed {this.Seed}\ndiscount {this.Gamma:R}\nrisk alpha = {this.Alpha:R}, lambda = {this.Lambda:R}"
            $"state s in 0..{this.States.Length - 1}"

            for state, actions in List.indexed this.States do
                if actions.IsEmpty then
                    $"terminal when s == {state}"

                for action, branches in List.indexed actions do
                    let total = List.sumBy _.Weight branches
                    $"action a{state}_{action} when s == {state} {{"
                    $"""  o ~ {{{listed (branches |> List.mapi (fun i branch -> $"{i}: {branch.Weight} / {total}"))}}}"""
                    $"  cost [{listed (branches |> List.map (fun branch -> string branch.Units))}][o] * {this.Scale:R}"
                    $"  next s = [{listed (branches |> List.map (fun branch -> string branch.To))}][o]\n}}"

            if List.forall List.isEmpty this.States then
                "action unused { cost 0 }"

            ""
        ]

    member this.Objective: Objective = Objective(this.Gamma, this.Alpha, this.Lambda)

    member this.Costs: float[] =
        [|
            for actions in this.Outcomes do
                for outcomes in actions do
                    for _, _, cost in outcomes -> cost
        |]
        |> Array.distinct
        |> Array.sort

    /// The size of a value: the largest cost over 1 − γ.
    member this.Magnitude: float =
        max this.Scale (this.Costs |> Array.map abs |> Array.max) / (1.0 - this.Gamma)

    member internal this.Mdp: Mdp =
        let builder = MdpBuilder()

        for state, actions in Array.indexed this.Outcomes do
            if not this.States[state].IsEmpty then
                for action, outcomes in Array.indexed actions do
                    builder.AddChoice(
                        state,
                        builder.Action $"a{state}_{action}",
                        ReadOnlySpan [| for p, next, cost in outcomes -> Outcome(p, next, cost) |]
                    )
                    |> ignore

        builder.Build(LabelledStates(Array.init this.States.Length (fun state -> $"s={state}")), null, Sense.Cost)

let private generate (states: int) (actions: int) (branches: int) (units: int) : Gen<Case> =
    gen {
        let! count = Gen.choose (1, states)

        // Few distinct costs and repeated actions make ties; a narrow choice of successors leaves states unreachable.
        let! spread = Gen.elements [ 1; min 3 units; units; units ]
        let! least = Gen.elements [ 0; -spread; -spread ]
        let! reach = Gen.frequency [ 3, Gen.constant count; 1, Gen.choose (1, count) ]

        let upTo (most: int) (item: Gen<'Item>) =
            Gen.choose (1, most) |> Gen.bind (fun length -> Gen.listOfLength length item)

        let branch =
            Gen.map3
                (fun weight next cost -> {
                    Weight = weight
                    To = next
                    Units = cost
                })
                (Gen.elements [ 1; 1; 2; 3; 7; 19; 999 ])
                (Gen.choose (0, reach - 1))
                (Gen.choose (least, spread))

        let action =
            Gen.oneof [
                upTo branches branch
                upTo branches branch
                |> Gen.map (fun all -> [ for one in all -> { one with Units = all.Head.Units } ])
            ]

        let state =
            Gen.frequency [
                1, Gen.constant []
                1, action |> Gen.map (List.replicate 2)
                8, upTo actions action
            ]

        let! all = Gen.listOfLength count state
        let! scale = Gen.elements [ 1e-6; 0.001; 0.1; 1.0; 1.0; 37.5; 1e9 ]
        let! gamma = Gen.elements [ 0.01; 0.3; 0.5; 0.9; 0.9; 0.99; 0.9999 ]
        let! alpha = Gen.elements [ 0.001; 0.05; 0.1; 0.25; 0.5; 0.8; 1.0 ]
        let! lambda = Gen.elements [ 0.0; 0.1; 0.5; 0.5; 0.9; 1.0 ]
        let! seed = Gen.choose (0, 1_000_000)

        return {
            States = all
            Scale = scale
            Gamma = gamma
            Alpha = alpha
            Lambda = lambda
            Seed = seed
        }
    }

/// Each list with one element removed or made smaller.
let smallerLists (fewest: int) (smaller: 'Item -> 'Item seq) (items: 'Item list) : 'Item list seq =
    seq {
        for i in 0 .. items.Length - 1 do
            if items.Length > fewest then
                yield List.removeAt i items

        for i, item in List.indexed items do
            for replacement in smaller item -> List.updateAt i replacement items
    }

let private shrink (case: Case) : Case seq =
    let branch (one: Branch) =
        [ { one with Units = one.Units / 2 }; { one with Weight = 1 } ]
        |> Seq.filter ((<>) one)

    let without (gone: int) =
        let renumbered (one: Branch) = {
            one with
                To = if one.To >= gone then max 0 (one.To - 1) else one.To
        }

        List.removeAt gone case.States |> List.map (List.map (List.map renumbered))

    seq {
        if case.States.Length > 1 then
            for gone in 0 .. case.States.Length - 1 -> { case with States = without gone }

        for states in smallerLists Int32.MaxValue (smallerLists 0 (smallerLists 1 branch)) case.States ->
            { case with States = states }

        yield!
            [
                { case with Scale = 1.0 }
                { case with Gamma = 0.5 }
                { case with Alpha = 0.5 }
                { case with Lambda = 1.0 }
            ]
            |> List.filter ((<>) case)
    }

let private sized states actions branches units =
    Arb.fromGenShrink (generate states actions branches units, shrink)

/// Few enough policies to list them all.
let tiny: Arbitrary<Case> = sized 3 2 2 1

/// Small enough for full tables.
let small: Arbitrary<Case> = sized 5 3 4 5

/// With hundreds of distinct costs, and long rows.
let large: Arbitrary<Case> = sized 25 5 30 400

/// Tiny models with what makes endless horizons hard: free loops, traps, certain moves that go round, and several ends.
let looping: Arbitrary<Case> =
    let roughen (case: Case) =
        let random = Random case.Seed

        let action (state: int) (branches: Branch list) =
            match random.Next 9 with
            | 0 -> [ for branch in branches -> { branch with Units = 0 } ]
            | 1 -> [
                {
                    branches.Head with
                        To = state
                        Units = 0
                }
              ]
            | 2 -> [ { branches.Head with To = state } ]
            | 3 -> [
                {
                    branches.Head with
                        To = (state + 1) % case.States.Length
                }
              ]
            | 4
            | 5 -> [
                for branch in branches ->
                    {
                        branch with
                            To = (if random.Next 2 = 0 then case.States.Length else branch.To)
                    }
              ]
            | _ -> branches

        {
            case with
                Gamma = 1.0
                States = List.mapi (action >> List.map) case.States @ [ [] ]
        }

    Arb.fromGenShrink (Gen.map roughen (generate 3 2 2 3), shrink >> Seq.filter (fun case -> case.Gamma = 1.0))

/// Up to eight states with free loops, periods, closed classes, ties and states that are never reached. Costs are at most 3 units.
let tangled: Arbitrary<Case> =
    let ofSeed (seed: int) =
        let random = Random seed
        let pick (items: 'Item list) = items[random.Next items.Length]
        let count = random.Next(2, 9)
        let least, most = pick [ 0, 3; 0, 3; -3, 0; -1, 3; -3, 3 ]

        let closedFrom, hasEnd =
            pick [ count; count; random.Next(1, count) ], random.Next 5 > 0

        let action (state: int) =
            let first = if state >= closedFrom then closedFrom else 0

            let branch (next: int) =
                // Most gains lie on the way forward, since a loop that gains has no answer until the end.
                let lowest = if next > state || random.Next 6 = 0 then least else 0

                {
                    Weight = pick [ 1; 1; 2; 3 ]
                    To = next
                    Units = random.Next(lowest, most + 1)
                }

            let some () = [ for _ in 0 .. random.Next 3 -> branch (random.Next(first, count)) ]

            match random.Next 10 with
            | 0 -> [ { branch state with Units = 0 } ]
            | 1 -> [ for one in some () -> { one with Units = 0 } ]
            | 2 -> [ branch (if state + 1 < count then state + 1 else first) ]
            | 3
            | 4
            | 5 -> branch (count - 1) :: List.truncate 2 (some ())
            | _ -> some ()

        {
            States = [
                for state in 0 .. count - 1 ->
                    match random.Next 8 with
                    | _ when hasEnd && state = count - 1 -> []
                    | 0 -> List.replicate 2 (action state)
                    | 1
                    | 2 -> [ action state ]
                    | _ -> [ action state; action state ]
            ]
            Scale = pick [ 0.1; 1.0; 1.0; 37.5 ]
            Gamma = 1.0
            Alpha = pick [ 0.05; 0.25; 0.3; 0.5 ]
            Lambda = pick [ 0.0; 0.5; 0.5; 0.9; 1.0 ]
            Seed = seed
        }

    Arb.fromGen (Gen.map ofSeed (Gen.choose (0, Int32.MaxValue - 1)))

/// A horizon, a discount that may be 1, and final costs that may be absent, all from the case's seed.
let finite (case: Case) =
    let random = Random case.Seed
    let steps, hasFinal = 1 + random.Next 3, random.Next 3 > 0
    let units = [| for _ in case.States -> if hasFinal then random.Next(-3, 4) else 0 |]

    let case =
        if random.Next 2 = 0 then
            { case with Gamma = 1.0 }
        else
            case

    let listed = String.Join(", ", units)

    let final =
        if hasFinal then
            $"final cost [{listed}][s] * {case.Scale:R}\n"
        else
            ""

    case, steps, (fun state -> float units[state] * case.Scale), $"{case.Text}horizon {steps}\n{final}"
