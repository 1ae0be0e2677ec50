/// Evaluating a saved policy that keeps a budget.
module internal EcrmDsl.Tests.BudgetEvaluationTests

open Expecto

let private source =
    """discount 0.9
       risk measure = total, alpha = 0.1, lambda = 1
       state s in 0..4
       start s = 0
       terminal when s == 4
       action a when s == 0 { k ~ categorical([0.2, 0.8]); cost [6000, 5460][k]; next s = [3, 1][k] }
       action b when s == 0 { next s = 1 }
       action c when s == 0 { k ~ categorical([0.6, 0.4]); cost [3870, 0][k]; next s = [2, 3][k] }
       action d when s == 1 { k ~ categorical([0.7, 0.1, 0.2]); cost [3000, -3000, 0][k]; next s = [3, 2, 1][k] }
       action e when s == 2 { k ~ categorical([0.4, 0.5, 0.1]); next s = [3, 4, 1][k] }
       action f when s == 2 { cost 850 }
       action g when s == 3 { k ~ categorical([0.1, 0.6, 0.3]); cost [0, 0, 5120][k]; next s = [4, 3, 2][k] }"""

[<Tests>]
let tests =
    testList "evaluating budgets" [
        test "a saved policy achieves its solve's value" {
            use scratch = new Repository.Scratch()
            let path = scratch.Write("model.ecrm", source)
            let answer = json [ "solve"; path; "--output"; scratch.Path "policy.json" ]
            let achieved = json [ "evaluate"; path; "--policy"; scratch.Path "policy.json" ]
            expectAtMost (number "error_bound" achieved) (0.004 * number "value" achieved) "the bound"

            expectWithin
                (number "error_bound" answer + number "error_bound" achieved)
                (number "value" achieved)
                (number "value" answer)
                "the value"
        }
    ]
