/// Plants violations in generated models. Each must be found, with a counterexample that replays; and what holds must not be refuted.
module internal EcrmDsl.Tests.PlantedTests

open System
open System.Collections.Generic
open Expecto
open EcrmDsl
open EcrmDsl.Sources
open EcrmDsl.Studies

let private verdictsWith (settings: ModelSettings) (source: string) (claims: string list) =
    let file = Language.FileSource("model.ecrm", settings, source)

    Language.Verifying.Verifier.verify
        (Study(file, Work.Default, List()))
        file
        (VerifyOptions(Claims = Array.ofList claims))

let private verdict (source: string) (claim: string) =
    (verdictsWith (ModelSettings()) source [ claim ]).[0]

let private whole (name: string) (values: IReadOnlyDictionary<string, obj>) = int (unbox<int64> values[name])

/// The path starts at the start, ends in the state, and each of its steps can happen.
let private expectReplays (table: Planted.Table) (allows: int -> int -> bool) (found: Counterexample) =
    let states = [ for step in found.Path -> whole "x" step.State ]
    Expect.equal (states.Head, List.last states) (0, whole "x" found.State) "the ends of the path"

    for step, next in Seq.zip found.Path states.Tail do
        let state, action =
            whole "x" step.State, Array.IndexOf(Planted.actions, step.Action)

        Expect.isTrue (allows state action) "the policy takes the step's action"
        Expect.contains (Array.map fst table.[state].[action]) next "the step can happen"

let private anyAction (_: int) (_: int) = true
let private plain (_: string) = ""

let private forbiddenState (seed: int) =
    let random = Random seed
    let table = Planted.table random
    let target, turn = random.Next table.Length, random.Next table.Length

    let source =
        Planted.text table $"discount 0.5\npolicy rule = if x < {turn} then a else b" plain

    for suffix, allows in
        [
            "", anyAction
            " under rule", (fun state action -> (action = 0) = (state < turn))
        ] do
        let distances = Planted.distances table allows
        let found = verdict source $"always x != {target}{suffix}"

        match distances.TryFind target with
        | None -> Expect.equal (found.Holds, found.Proven, found.States) (true, true, distances.Count) source
        | Some distance ->
            Expect.equal
                (whole "x" found.Counterexample.State, found.Counterexample.Path.Count)
                (target, distance + 1)
                source

            expectReplays table allows found.Counterexample

let private failingAssertion (seed: int) =
    let random = Random seed
    let table = Planted.table random

    let target, action, side =
        random.Next table.Length, Planted.actions[random.Next 2], random.Next 2

    let source =
        Planted.text table "discount 0.5" (fun name ->
            if name = action then
                $"assert x != {target} or side != {side}"
            else
                "")

    let found = (verdictsWith (ModelSettings()) source []).[0]

    match (Planted.distances table anyAction).TryFind target with
    | None -> Expect.isTrue found.Proven source
    | Some distance ->
        Expect.equal (found.Counterexample.Action, found.Counterexample.Path.Count) (action, distance + 1) source
        expectMentions [ $"x={target}"; $"side={side}" ] found.Counterexample.Reason
        expectReplays table anyAction found.Counterexample
        Expect.equal (refusal (fun () -> modelOf source)).Code "E309" "every command meets it"

/// Costs are whole and the discount is a half, so the reference's ties are exact.
let private bestAction (seed: int) =
    let random = Random seed
    let table = Planted.table random
    let steps, from = random.Next(1, 6), random.Next table.Length
    let source = Planted.text table $"horizon {steps}\ndiscount 0.5" plain

    let violations = [
        for time, (states, values) in
            List.indexed (List.zip (Planted.layers table steps) (Planted.byTime table 0.5 steps)) do
            for state in states do
                if state >= from && values.[state].[1] < values.[state].[0] then
                    state, time
    ]

    let found = verdict source $"always best is a when x >= {from}"
    Expect.equal found.Holds violations.IsEmpty source

    if not found.Holds then
        let state = found.Counterexample.State
        Expect.contains violations (whole "x" state, whole "time" state) source
        Expect.equal found.Counterexample.Path.Count (whole "time" state + 1) "the path takes that long"
        expectReplays table anyAction found.Counterexample

let private monotone (seed: int) =
    let table = Planted.table (Random seed)
    let source = Planted.text table "discount 0.5" plain
    let values = (Planted.byTime table 0.5 60).Head
    let reached = List.ofSeq (Planted.distances table anyAction).Keys

    let pairs = [
        for low in reached do
            for high in reached do
                if low < high then
                    low, high
    ]

    let isSurely (action: int) (state: int) =
        values.[state].[action] < values.[state].[1 - action] - 1e-7

    for claim, isReversed in
        [
            "value rises with x", (fun (low, high) -> Array.min values[high] < Array.min values[low] - 1e-7)
            "best is a falls with x", (fun (low, high) -> isSurely 1 low && isSurely 0 high)
        ] do
        let found = verdict source claim
        Expect.equal found.Holds (not (List.exists isReversed pairs)) $"{claim} in\n{source}"

        if not found.Holds then
            Expect.isTrue
                (isReversed (whole "x" found.Counterexample.Before.State, whole "x" found.Counterexample.State))
                source

            expectReplays table anyAction found.Counterexample

/// The claim fails exactly where both parameters have passed a point, and a third has no part in it.
let private shrinking (seed: int) =
    let random = Random seed
    let table = Planted.table random
    let least, most = random.Next(501, 1000), float (random.Next(1, 50)) / 10.0

    let question =
        "discount 0.5\nparam p = 500 in 0..1000\nparam q = 5.0 in 0..10\nparam idle = 3 in 0..9"

    let source = Planted.text table question (fun _ -> "cost p + q + idle")
    let claim = $"always p < {least} or q > {most}"
    let found = (verdict source claim).Counterexample
    Expect.equal (whole "p" found.Parameters, whole "idle" found.Parameters) (least, 3) "the shrunk integers"
    expectWithin 1e-9 (unbox found.Parameters["q"]) most "the shrunk real"

    let again =
        (verdictsWith (ModelSettings(Parameters = found.Settings)) source [ claim ]).[0]

    Expect.isEmpty again.Counterexample.Settings "it fails as it is set"

/// The factored process gives the same verdicts as the listed one, though not always the same one of several counterexamples.
let private factored (seed: int) =
    let random = Random seed
    let table = Planted.table random
    let horizon = [| "discount 0.5"; "horizon 4" |].[random.Next 2]
    let risk = [| ""; "risk alpha = 0.5, lambda = 0.4" |].[random.Next 2]

    // A cost that differs in every choice leaves no ties, between which the two solvers could pick differently.
    let source =
        Planted.text table $"{horizon}\n{risk}\npolicy rule = if x < 2 then a else b" (fun name ->
            $"""cost sqrt(2 + x + {if name = "a" then 11 else 29} * (1 + side)) / 50""")

    let claims = [
        for state in 0 .. table.Length - 1 do
            $"always best is a when x == {state}"
            $"always x != {state} under rule"
            $"always x != {state} under best"
        yield! [ "value rises with x"; "best is a rises with x" ]
    ]

    let holding (storage: Storage) = [
        for found in verdictsWith (ModelSettings(Storage = storage)) source claims ->
            found.Name, found.Holds, found.States
    ]

    Expect.equal (holding Storage.Factored) (holding Storage.Listed) source

[<Tests>]
let tests =
    testList "planted violations" [
        property "a forbidden state is found by a shortest path, or proven out of reach" 60 seeds forbiddenState
        property "a failing assertion is found with its state, action and draw" 60 seeds failingAssertion
        property
            "a claim about best fails exactly where another action is strictly better at some time"
            100
            seeds
            bestAction
        property "a monotone claim fails exactly where two states are the wrong way round" 100 seeds monotone
        property "parameters shrink to the edge of the violation, and replay" 10 seeds shrinking
        property "a factored model gets the verdicts of the listed one" 30 seeds factored
    ]
