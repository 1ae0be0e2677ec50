/// The F# library, against the same models in the language.
module internal EcrmDsl.Tests.ModellingTests

open System
open System.Collections.Generic
open System.IO
open Expecto
open FsCheck
open FsCheck.FSharp
open EcrmDsl
open EcrmDsl.FSharp
open EcrmDsl.FSharp.Modelling
open EcrmDsl.Testing

let private ok = ModelTests.orFail

let private codeOf (result: Result<'T, Diagnostic list>) =
    match result with
    | Ok _ -> "no error"
    | Error faults -> (faults |> List.find (fun one -> one.Severity = Severity.Error)).Code

let private shop =
    model {
        start 0
        actions (fun stock -> if stock = 4 then [] else [ 0 .. 4 - stock ])

        step (fun stock amount ->
            outcome {
                let! demand = Dist.binomial 3 0.5
                let sold = min (stock + amount) demand
                do! reward (3.0 * float sold)

                if amount > 0 then
                    do! cost (1.0 + float amount)

                do! track "lost" (float (demand - sold))
                return stock + amount - sold
            })
    }

let private shopText =
    """discount 1
state stock in 0..4
start stock = 0
terminal when stock == 4
action order(amount in 0..4 - stock) {
  demand ~ binomial(3, 0.5)
  let sold = min(stock + amount, demand)
  reward 3 * sold
  if amount > 0 { cost 1 + amount }
  track lost demand - sold
  next stock = stock + amount - sold
}
policy fill = order(max(0, 3 - stock))
"""

let private salvage (stock: int) = 0.5 * float stock
let private salvaged = Model.parse (shopText + "final reward 0.5 * stock")

let private attitudes = [
    Mean
    Step(0.2, 0.7)
    Total(0.2, 0.7)
    Nested(0.2, 0.7)
    Var 0.2
    Entropic 0.3
    Evar 0.2
]

let private expectSame (own: Optimum<'S, 'A>) (other: Optimum<'T, 'B>) =
    expectWithin (own.ErrorBound + other.ErrorBound + 1e-12) own.Value other.Value "the value"

let private workshop =
    model {
        start 0
        actions (fun broken -> if broken = 3 then [] else [ 1; 2 ])

        events (fun broken fitters -> [
            during (cost (5.0 * float broken + 2.0 * float fitters))
            during (track "hours" (float fitters))
            atRate (float (min fitters broken)) (outcome { return broken - 1 })
            atRate
                (0.2 * float (3 - broken))
                (outcome {
                    do! cost 4.0
                    return broken + 1
                })
        ])
    }

let private workshopText =
    """state broken in 0..3
start broken = 0
terminal when broken == 3
action staff(fitters in 1..2) {
  cost 5 * broken + 2 * fitters; track hours fitters
  at rate min(fitters, broken) { next broken = broken - 1 }
  at rate 0.2 * (3 - broken) { next broken = broken + 1; cost 4 }
}
"""

let private composing = [
    for horizon in [ Query.steps 4; Query.discounted 0.5 ] do
        for attitude in attitudes do
            test $"code, a file and a file with a final amount from code agree under {horizon |> Query.risk attitude}" {
                let query = horizon |> Query.risk attitude
                let expected = ok (Model.solve query salvaged)
                expectSame (ok (shop |> Model.withFinal salvage |> Model.solve query)) expected

                expectSame
                    (ok (
                        Model.parse shopText
                        |> Model.withFinal (fun state -> salvage state?stock)
                        |> Model.solve query
                    ))
                    expected
            }

    test "a final amount goes together with requirements, a risk and a radius" {
        let final = shop |> Model.withFinal salvage |> Model.withCondition "full" ((<=) 3)

        let query =
            Query.steps 5
            |> Query.risk (Total(0.2, 0.7))
            |> Query.require (expected "lost" / expectedSteps <=. 0.05)

        let best = ok (Model.solve query final)
        expectSame best (ok (Model.solve query salvaged))
        Expect.isTrue (best.Requirements.Head.IsMet && best.Requirements.Head.Price.Value > 0.0) "it binds"

        let rarely (condition: string) =
            Query.steps 5 |> Query.require (2.0 * chance condition - 0.1 <=. 0.1)

        expectSame (ok (Model.solve (rarely "full") final)) (ok (Model.solve (rarely "stock >= 3") salvaged))
        let doubting = Query.steps 5 |> Query.radius 0.1
        expectSame (ok (Model.solve doubting final)) (ok (Model.solve doubting salvaged))
    }

    for query in
        [
            Query.discounted 0.9
            Query.untilEnd
            Query.discounted 0.9 |> Query.require (expected "hours" <=. 9.2)
        ] do
        test $"rates agree with the language under {query}, also with a final amount and for a rule" {
            let file = Model.parse (workshopText + "final cost 30\npolicy two = staff(2)")
            let own = workshop |> Model.withFinal (fun _ -> 30.0)
            expectSame (ok (Model.solve query own)) (ok (Model.solve query file))

            expectSame
                (ok (Model.parse workshopText |> Model.withFinal (fun _ -> 30.0) |> Model.solve query))
                (ok (Model.solve query file))

            let worth, declared =
                ok (Model.evaluate query (fun _ -> 2) own), ok (Model.evaluateDeclared query "two" file)

            expectWithin 1e-6 worth.Value declared.Value "the rule's value"
            expectWithin 1e-6 worth.Tracked["hours"] declared.Tracked["hours"] "its hours"
        }

    test "a family of functions tunes as the same declared rule does" {
        let query = Query.steps 3 |> Query.risk (Step(0.2, 0.7))

        let file =
            Model.parse $"{shopText}policy own(level in 0..4) = order(max(0, level - stock))"

        let topUp (numbers: float[]) (stock: int) = max 0 (int numbers[0] - stock)

        let coded =
            ok (Model.tune query [ EcrmDsl.TunedParameter.Range("level", 0, 4) ] topUp shop)

        let declared = ok (Model.tuneDeclared query "own" file)
        Expect.equal coded.Best["level"] declared.Best["level"] "the level"
        expectWithin 1e-9 coded.Value (ok (Model.evaluateDeclared query declared.Call file)).Value "its value"
    }

    test "a function of the state, of the time, or with a coin is evaluated exactly" {
        let query = Query.steps 3 |> Query.risk (Step(0.2, 0.7))

        let declared (rule: string) =
            (ok (Model.evaluateDeclared query "own" (Model.parse $"{shopText}policy own = {rule}"))).Value

        let topUp (level: int) (stock: int) = max 0 (level - stock)
        expectWithin 1e-9 (ok (Model.evaluate query (topUp 3) shop)).Value (declared "fill") "by the state"

        expectWithin
            1e-9
            (ok (Model.evaluateTimed query (fun time -> topUp (3 - time)) shop)).Value
            (declared "order(max(0, 3 - time - stock))")
            "by the time"

        expectWithin
            1e-9
            (ok (Model.evaluateRandom query (fun _ -> Dist.uniform [ 0; 1 ]) shop)).Value
            (declared "uniform([order(0), order(1)])")
            "with a coin"

        let byAct (state: State) = Act.Of("order", topUp 3 state?stock)
        expectWithin 1e-9 (ok (Model.evaluate query byAct (Model.parse shopText))).Value (declared "fill") "on a file"
    }

    test "a mistake is an Error with its code" {
        Expect.equal
            [
                codeOf (Model.solve Query.stated shop)
                codeOf (Model.solve (Query.discounted 2.0) shop)
                codeOf (Model.solve (Query.steps 2 |> Query.require (expected "lots" <=. 1.0)) shop)
                codeOf (Model.solve (Query.steps 2 |> Query.mostStates 2) shop)
                codeOf (Model.solve (Query.steps 2) workshop)
                codeOf (Model.evaluate (Query.steps 2) (fun _ -> 9) shop)
                codeOf (Model.evaluateTimed (Query.discounted 0.5) (fun _ _ -> 0) shop)
                codeOf (Model.solve Query.stated (Model.load "missing.ecrm"))
                codeOf (Model.solve Query.stated (salvaged |> Model.set "size" 3))
                codeOf (Model.solve (Query.steps 1) (model { start 0 }: Model<int, int>))
            ]
            [
                "E404"
                "E401"
                "E201"
                "E430"
                "E480"
                "E602"
                "E214"
                "E501"
                "E212"
                "E210"
            ]
            "the codes"
    }

    test "a released problem is a model too" {
        let problem = {
            Sense = Sense.Reward
            Start = Dist.certainly 0
            Actions = fun _ -> [ () ]
            Step = fun _ _ -> Dist.certainly (0, 2.0)
        }

        expectWithin 1e-6 (ok (Model.solve (Query.discounted 0.5) (Problem.toModel problem))).Value 4.0 "the value"
    }

    test "`for` draws once for each item, and `Dist` has its summaries" {
        let sums =
            dist {
                for p in [ 0.5; 0.25 ] do
                    return! Dist.bernoulli p
            }
            |> Dist.map (List.filter id >> List.length)

        Expect.equal (ok (Dist.outcomes sums) |> List.sort) [ 0, 0.375; 1, 0.5; 2, 0.125 ] "the law"
        let heads = Dist.replicate 3 (Dist.uniform [ 0.0; 1.0 ]) |> Dist.map List.sum
        Expect.equal (Dist.mean heads, Dist.cvar 0.25 heads) (Ok 1.5, Ok 2.5) "the mean and the CVaR"

        Expect.equal
            [
                codeOf (Dist.cvar 0.0 heads)
                codeOf (Dist.outcomes (Dist.replicate -1 heads))
            ]
            [ "E307"; "E307" ]
            "mistakes"

        let looped =
            model {
                start ()
                actions (fun () -> [ () ])

                step (fun () () ->
                    outcome {
                        for fee in [ 1.0; 2.0 ] do
                            let! hit = Dist.bernoulli 0.5

                            if hit then
                                do! cost fee

                        return ()
                    })
            }

        Expect.equal (ok (Model.solve (Query.steps 1) looped)).Value 1.5 "in an outcome"
    }
]

let private inspecting = [
    test "a file's parameters, variables, states, outcomes and syntax can be read" {
        let file =
            Model.load (Repository.example "inventory")
            |> Model.set "capacity" 2
            |> Model.set "mean_demand" 1.0

        Expect.equal
            [ for one in ok (Model.parameters file) -> one.Name, one.Value ]
            [ "capacity", Datum.Int 2; "mean_demand", Datum.Real 1.0 ]
            "the parameters"

        Expect.equal
            [ for one in ok (Model.variables file) -> one.Name, List.ofSeq one.Domain ]
            [ "stock", List.map Datum.Int [ 0L .. 2L ] ]
            "the variables"

        Expect.equal (List.sort [ for state in ok (Model.states file) -> state?stock ]) [ 0; 1; 2 ] "the states"

        Expect.equal
            [
                for act in ok (Model.actions (State.Of("stock", 1)) file) -> act.Name, act?amount
            ]
            [ "order", 0; "order", 1 ]
            "the actions"

        let unsold =
            ok (Model.outcomes (State.Of("stock", 1)) (Act.Of("order", 0)) file)
            |> List.find (fun one -> one.Next?stock = 1)

        Expect.equal unsold.Amount -0.5 "the reward"
        expectWithin 1e-9 unsold.Probability (exp -1.0) "its chance"
        let first = (ok (Model.syntax file)).Head

        Expect.equal
            (first.Line, first.Declaration)
            (2, Syntax.Declaration.Param("capacity", Syntax.Expression.Literal(Datum.Int 20)))
            "the syntax"
    }

    test "a state's variables have their types, and a wrong name or type is told" {
        let file =
            Model.parse
                "horizon 1\nstate wear[2] in 0..1\nstate mood in {calm, wild}\nstate level in 0..1 by 0.5\nstart wear = [0, 1], mood = wild, level = 0.5\naction a { cost 1 }"

        let state = (ok (Model.states file)).Head
        Expect.equal (state?wear, state?mood, state?level) ([ 0; 1 ], "wild", 0.5) "the values"

        Expect.equal
            state
            (State.Of(("wear", box [ 0; 1 ]), ("mood", box "wild"), ("level", box 0.5)))
            "the same by hand"

        Expect.equal
            [
                (refusal (fun () -> state.Get<int> "moon")).Code
                (refusal (fun () -> state.Get<int> "level")).Code
            ]
            [ "E201"; "E204" ]
            "the codes"
    }

    for query in
        [
            Query.steps 4
            Query.discounted 0.9 |> Query.risk (Step(0.2, 0.7))
            Query.steps 4 |> Query.risk (Step(0.2, 0.7))
            Query.steps 4 |> Query.require (expected "lost" <=. 0.3)
        ] do
        test $"the listed rules, followed by hand, have the policy's mean under {query}" {
            let best = ok (Model.solve query shop)
            let rules = Optimum.rules best
            let objective = best.Solution.Objective
            let known = Dictionary()

            // Rewards are shown, so a rule's lower end belongs to it.
            let serves (carried: float option) (rule: Rule<int, int>) =
                match rule.Memory, carried with
                | Memory.Any, _
                | Memory.FirstStep, None -> true
                | Memory.Carrying(low, high), Some own -> low <= own && own < high
                | _ -> false

            let rec mean (stock: int, time: int, carried: float option) =
                if stock = 4 || time = objective.Horizon.Steps.GetValueOrDefault 250 then
                    0.0
                elif known.ContainsKey((stock, time, carried)) then
                    known[(stock, time, carried)]
                else
                    let rule =
                        rules
                        |> List.filter (fun rule ->
                            rule.State = stock
                            && rule.From <= time
                            && time <= defaultArg rule.Until time
                            && serves carried rule)
                        |> List.exactlyOne

                    known[(stock, time, carried)] <-
                        List.sum [
                            for (action, chance), hands in List.zip rule.Actions rule.Hands do
                                for one in ok (Model.outcomes stock action shop) ->
                                    chance
                                    * one.Probability
                                    * (one.Amount
                                       + objective.Discount * mean (one.Next, time + 1, Some(defaultArg hands 0.0)))
                        ]

                    known[(stock, time, carried)]

            expectWithin 1e-7 (mean (0, 0, None)) (ok (Optimum.expected best)) "the mean"
        }

    test "each action's value is its mean with the values that follow" {
        let best = ok (Model.solve (Query.steps 3) shop)

        for action, value in ok (Optimum.actionValuesAt 1 2 best) do
            let mean =
                ok (Model.outcomes 2 action shop)
                |> List.sumBy (fun one -> one.Probability * (one.Amount + best.Solution.ValueAt(one.Next, 2)))

            expectWithin 1e-9 value mean $"order {action}"

        Expect.equal
            (ok (Optimum.actionValues 0 best)).Head
            (best.FirstAction.Value, ok (Optimum.valueOf 0 best))
            "the best comes first"

        let required =
            ok (Model.solve (Query.steps 3 |> Query.require (expected "lost" <=. 1.0)) shop)

        Expect.equal (codeOf (Optimum.actionValues 0 required)) "E450" "with requirements there is none"
    }

    test "results print as records" {
        expectMentions
            [ "Value = "; "FirstAction = Some"; "Requirements = []" ]
            $"%A{ok (Model.solve (Query.steps 2) shop)}"

        let query =
            Query.steps 2 |> Query.require (0.5 * (expected "a" + 1.0) >=. expectedTotal)

        Expect.equal $"%A{query}" "horizon 2; require 0.5 * (a + 1) >= total" "a query"
    }
]

let private failure (job: unit -> unit) =
    try
        job ()
        "it passed"
    with error ->
        error.Message

let private package = [
    for name in
        [
            "pump"
            "inventory"
            "secretary"
            "job-search"
            "put"
            "admission"
            "seats"
            "lead-time"
        ] do
        ModelTests.properties (Model.load (Repository.example name))

    ModelTests.guarantees (Query.discounted 0.9 |> Query.risk (Step(0.2, 0.7))) shop

    test "the paper's guarantees hold on generated models" {
        let holds (table: Table, query: Query) =
            ModelTests.keepsGuarantees query (Table.toModel table)

        Check.One(configFor "generated models" 25, Prop.forAll (Arb.zip (Generate.tables, Generate.queries)) holds)
    }

    test "a model shrinks to the least that shows a fault" {
        let isCheap (table: Table) =
            (ok (Model.solve (Query.steps 2) (Table.toModel table))).Value < 5.0

        let message =
            failure (fun () -> Check.One(configFor "shrinking" 100, Prop.forAll Generate.tables isCheap))

        Expect.isLessThanOrEqual (message.Substring(message.IndexOf "Shrunk").Split("Next").Length - 1) 2 message
    }

    test "parameters shrink towards their stated values" {
        let file =
            Model.parse
                "param fee = 2 in 0..100\nparam rate = 0.5 in 0..1\nhorizon 1\nstate s in 0..0\naction a { cost fee + 0 * rate }"

        let isCheap (values: Map<string, Datum>) =
            (ok (file |> Model.setAll values |> Model.solve Query.stated)).Value < 38.0

        let message =
            failure (fun () -> Check.One(configFor "parameters" 100, Prop.forAll (Generate.parameters file) isCheap))

        expectMentions [ "Int 38L"; "Real 0.5)" ] (message.Substring(message.IndexOf "Shrunk"))
    }

    test "a file's tests fail with the counterexample, and for a property that cannot fail" {
        let text =
            File.ReadAllText(Repository.example "pump")
            + "property young = always age < 3\nproperty empty = always age < 3 when age > 30"

        let outcomes = [
            for one in Test.toTestCodeList (ModelTests.properties (Model.parse text)) do
                match one.test with
                | Sync run -> failure run
                | _ -> ()
        ]

        Expect.equal (outcomes[0], outcomes[3]) ("it passed", "it passed") "the others"
        expectMentions [ "age=3"; "shortest path" ] outcomes[1]
        expectMentions [ "cannot fail" ] outcomes[2]
    }
]

[<Tests>]
let tests = testList "modelling in F#" (composing @ inspecting @ package)
