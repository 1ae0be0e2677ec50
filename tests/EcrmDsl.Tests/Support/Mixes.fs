/// The best mix of all policies of a tiny model, by enumeration, and the check of an optimum against it.
module internal EcrmDsl.Tests.Mixes

open System
open Expecto
open EcrmDsl
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Policies
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Requirements
open EcrmDsl.Tests.Cases

let amountOf (case: Case) (name: string) (state: int) (action: int) =
    if case.States[state].IsEmpty then
        0.0
    else
        float (Random(case.Seed / 2 + 97 * state + 13 * action + name.Length).Next 4)

let withAmounts (case: Case) =
    let builder = MdpBuilder()
    let actions = [| builder.Action "a"; builder.Action "b" |]

    for state, own in Array.indexed case.Outcomes do
        for action, outcomes in Array.indexed (if case.States[state].IsEmpty then [||] else own) do
            builder.AddChoice(
                state,
                actions[action],
                ReadOnlySpan [| for p, next, cost in outcomes -> Outcome(p, next, cost) |]
            )
            |> ignore

    builder.Trackers <- [|
        for name in [ "harm"; "waste" ] -> Tracker(name, fun state action -> amountOf case name state (action - 1))
    |]

    builder.Labels["last"] <- lazy (Array.init case.States.Length (fun state -> state = case.States.Length - 1))
    builder.Build(LabelledStates(Array.init case.States.Length string), null, Sense.Cost).StartingAt 0

let atMost (quantity: Quantity) (level: float) =
    Requirement($"{quantity} <= {level}", Terms.Of(string quantity, quantity), true, Terms.Of level)

let harm, waste =
    Quantity.Tracked "harm" :> Quantity, Quantity.Tracked "waste" :> Quantity

/// The least goal over the mixes of some points, each a goal and its excesses. A vertex has one point more than it has excesses of 0.
let bestMix (points: (float * float list) list) =
    let points = List.distinct points |> Array.ofList

    let fits (excesses: float list) =
        List.forall (fun excess -> excess <= 1e-11) excesses

    let blend (t: float) (a, xs) (b, ys) =
        (1.0 - t) * a + t * b, List.map2 (fun x y -> (1.0 - t) * x + t * y) xs ys

    let crossings (limit: int) (among: (float * float list)[]) = [|
        for (_, xs: float list) as one in among do
            for (_, ys: float list) as other in among do
                if xs[limit] < 0.0 && ys[limit] > 0.0 then
                    blend (xs[limit] / (xs[limit] - ys[limit])) one other
    |]

    let candidates =
        match (snd points[0]).Length with
        | 1 -> Array.append points (crossings 0 points)
        | _ ->
            let onFirst =
                Array.append (Array.filter (fun (_, xs: float list) -> xs[0] = 0.0) points) (crossings 0 points)

            Array.concat [ points; onFirst; crossings 1 points; crossings 1 onFirst ]

    candidates
    |> Array.filter (snd >> fits)
    |> Array.map fst
    |> Array.fold min infinity

let coins (policy: Policy) =
    List.sum [
        for state in 0 .. policy.Mdp.StateCount - 1 do
            for time in policy.PeriodsOf(state).ToArray() do
                let struct (first, last) = policy.LaterRules(state, time)

                yield!
                    [ policy.FirstStepRule(state, time); yield! [ first .. last - 1 ] ]
                    |> List.map (fun rule -> List.ofArray (policy.Decisions(rule).ToArray()))
                    |> List.distinct
                    |> List.map (fun decisions -> decisions.Length - 1)
    ]

/// The optimum is the given one, its policy achieves it and keeps the requirements, and so does any policy without coins.
let expectOptimum (case: Case) (objective: Objective) (requirements: Requirement list) (best: float option) =
    let solve () =
        Constraints.Keep(
            EcrmDsl.Planning.Plan.InSteps(withAmounts case, objective).Requiring(Array.ofList requirements),
            SolveOptions(),
            Work.Default
        )

    let what =
        $"{objective} with %A{List.map (fun (one: Requirement) -> one.Text) requirements}"

    if best = Some infinity then
        Expect.equal (refusal solve).Code "E451" what
        None
    else
        let kept = solve ()
        let solution, slack = kept.Solution, 1e-8 * (case.Scale + abs kept.Solution.Value)
        Expect.isTrue solution.Converged $"converged, with {solution.ErrorBound}: {what}"

        best
        |> Option.iter (fun value -> expectWithin (solution.ErrorBound + slack) solution.Value value what)

        for status in kept.Statuses do
            Expect.isTrue status.Met $"{status.Left} against {status.Right}: {what}"

        let achieved = Evaluation.Of(solution.Policy, objective)

        expectWithin
            (solution.ErrorBound + achieved.ErrorBound + slack)
            achieved.Value
            solution.Value
            $"the policy of {what}"

        match kept.Deterministic with
        | null -> ()
        | plain ->
            let worth = Evaluation.Of(plain.Policy, objective)
            Expect.isFalse plain.Policy.IsRandom "no coin"
            expectAtMost worth.Value (plain.Value + worth.ErrorBound + slack) $"the value without coins of {what}"
            expectAtMost (solution.Value - solution.ErrorBound - slack - worth.ErrorBound) worth.Value "weak duality"
            Expect.all (Compliance(plain.Policy, objective, Work.Default).Of(Array.ofList requirements)) _.Met what

        Some kept

/// Every run of every history-dependent policy: its probability, and each step's state, action, cost and next state.
let rec runs (case: Case) (steps: int) (state: int) : (float * (int * int * float * int) list) list list =
    if steps = 0 then
        [ [ 1.0, [] ] ]
    else
        [
            for action, outcomes in Array.indexed case.Outcomes[state] do
                for sequels in Enumeration.product [ for _, next, _ in outcomes -> runs case (steps - 1) next ] ->
                    [
                        for (p, next, cost), sequel in List.zip outcomes sequels do
                            for q, rest in sequel -> p * q, (state, action, cost, next) :: rest
                    ]
        ]

let valueOver (case: Case) (paths: (float * (int * int * float * int) list) list) (quantity: Quantity) =
    let total (amount: int * int * float * int -> float) path =
        path
        |> List.mapi (fun time step -> pown case.Gamma time * amount step)
        |> List.sum

    let mean (worth: (int * int * float * int) list -> float) =
        paths |> List.sumBy (fun (p, path) -> p * worth path)

    let cost = total (fun (_, _, cost, _) -> cost)
    let last = case.States.Length - 1

    match quantity with
    | :? Quantity.Tracked as tracked ->
        mean (total (fun (state, action, _, _) -> amountOf case tracked.Name state action))
    | :? Quantity.Reaching ->
        mean (fun path ->
            if last = 0 || List.exists (fun (_, _, _, next) -> next = last) path then
                1.0
            else
                0.0)
    | :? Quantity.Passing as passing -> mean (fun path -> if cost path > passing.Level then 1.0 else 0.0)
    | _ -> mean cost

/// The value of a table from states to actions for ever, by squaring its lazy chain.
let tableValue (case: Case) (objective: Objective) (table: int list) (amount: int -> int -> float) =
    let n, isAverage = table.Length, objective.Horizon = Horizon.Average

    let chance from next =
        case.Outcomes[from][table[from]]
        |> List.sumBy (fun (p, target, _) -> if target = next then p else 0.0)

    let apply (m: float[][]) (x: float[]) =
        m |> Array.map (fun row -> Array.sum (Array.map2 (*) row x))

    let lazyChain =
        Array.init n (fun i ->
            Array.init n (fun j -> (objective.Discount * chance i j + (if i = j then 1.0 else 0.0)) / 2.0))

    let own = Array.init n (fun state -> amount state table[state])

    let doubled (m: float[][], total: float[]) _ =
        let squared = m |> Array.map (apply (Array.transpose m))

        (if objective.Discount < 1.0 then
             squared
         else
             squared |> Array.map (fun row -> Array.map (fun p -> p / Array.sum row) row)),
        Array.map2 (+) total (apply m total)

    let limit, total =
        List.fold doubled (lazyChain, Array.map (fun x -> x / 2.0) own) [ 1..30 ]

    if isAverage then (apply limit own)[0] else total[0]

/// A level between the least and the greatest of some values, and now and then just outside or on them.
let levelAmong (random: Random) (values: float list) =
    let least, most = List.min values, List.max values

    least
    + [| -0.2; 0.0; 0.2; 0.3; 0.5; 0.5; 0.7; 1.0 |][random.Next 8] * (most - least)
