/// One explored process answers many queries.
module internal EcrmDsl.Tests.QueryTests

open Expecto
open EcrmDsl
open EcrmDsl.Evaluating
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Solving
open EcrmDsl.Tests.Cases

let private shop (penalty: float) =
    $"discount 0.9
state stock in 0..6
start stock = 0
action order(units in 0..6 - stock) {{
  demand ~ binomial(4, 0.5)
  cost 3 * int(units > 0) + stock + {penalty} * max(demand - stock - units, 0)
  track lost max(demand - stock - units, 0)
  next stock = max(stock + units - demand, 0)
}}"

let private horizons = [
    Objective 0.9
    Objective(0.9, Horizon = Horizon.Of 5)
    Objective(1.0, Horizon = Horizon.Average)
]

[<Tests>]
let tests =
    testList "queries" [
        for objective in horizons do
            test $"one process answers a query with requirements and one without, for the horizon {objective.Horizon}" {
                let model = modelOf (shop 0.0 + "\nrequire lost <= 1000")
                let asked = model.Query.Asking objective

                let solve (query: Query) =
                    Requirements.Constraints.Solve(Planning.Plan.For(model.Mdp, query), SolveOptions(), Work.Default)

                let loose, free = solve asked, solve (Query objective)

                expectWithin
                    (loose.ErrorBound + free.ErrorBound + 1e-12)
                    loose.Value
                    free.Value
                    "a limit that is never met"

                Expect.equal (loose.IsConstrained, free.IsConstrained) (true, false) "each keeps its own query"
                Expect.isTrue (obj.ReferenceEquals(loose.Mdp.Rows, free.Mdp.Rows)) "the rows are shared"
            }

        test "a solve from an earlier answer to the same query needs no update" {
            let plan = Planning.Plan.For((modelOf (shop 7.0)).Mdp, Query(Objective 0.9))
            let first = Solver.Solve plan
            Expect.isGreaterThan first.Iterations 0 "updates from nothing"
            Expect.equal (Solver.Solve(plan, SolveOptions(Start = first.Iterate.Unknowns))).Iterations 0 "updates"
        }

        property "occupancies give the mean of any amount, as one pass over the policy does" 120 tangled (fun case ->
            let mdp = case.Mdp.StartingAt 0

            let untilEnd = [
                match Literal.ending case.Outcomes with
                | Some rows when Literal.stepUntilEnd case rows > -infinity -> Objective 1.0
                | _ -> ()
            ]

            for plain in horizons @ untilEnd do
                let cautious =
                    Objective(plain.Discount, case.Alpha, case.Lambda, Horizon = plain.Horizon)

                let policy = Solver.Solve(mdp, cautious).Policy
                let visits = PolicyEvaluation.Occupancies(policy, plain, Work.Default)
                let amounts = [| mdp.MeanCost; Array.map (fun cost -> cost * cost) mdp.MeanCost |]

                let worths =
                    PolicyEvaluation.Of(
                        policy,
                        [| for means in amounts -> struct (plain, Amount.Certain means) |],
                        Work.Default
                    )

                for means, worth in Array.zip amounts worths do
                    let summed = Array.sum (Array.map2 (*) visits means)
                    expectWithin (1e-6 * (abs summed + Array.max (Array.map abs means))) summed worth.Cost $"{plain}")
    ]
