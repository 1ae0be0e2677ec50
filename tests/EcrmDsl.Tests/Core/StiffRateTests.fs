/// Models whose rates are far apart.
module internal EcrmDsl.Tests.StiffRateTests

open Expecto

/// A machine that is switched on at once and then wears slowly. Gambling may lead to a fast and very costly state.
let private machine (discount: float) (fast: float) (income: float) =
    $"""discount {discount}
        state s in 0..2
        start s = 0
        action switch when s == 0 {{ cost 5000; at rate {fast} {{ next s = 1 }} }}
        action gamble when s == 0 {{ at rate 0.002 {{ next s = 2 }} }}
        action run when s == 1 {{ cost {-income}; at rate 0.002 {{ next s = 0; cost 640 }} }}
        action churn when s == 2 {{ at rate {fast} {{ cost 1000 }}; at rate 0.001 {{ next s = 0 }} }}"""

[<Tests>]
let tests =
    testList "rates that are far apart" [
        for discount in [ 0.999; 0.9999 ] do
            for fast in [ 2000.0; 10000.0 ] do
                for income in [ 0.0; 3.0 ] do
                    test $"a renewal has its closed form (discount {discount}, rate {fast}, income {income})" {
                        use scratch = new Repository.Scratch()
                        let path = scratch.Write("machine.ecrm", machine discount fast income)
                        let answer = json [ "solve"; path; "--output"; scratch.Path "policy.json" ]
                        let achieved = json [ "evaluate"; path; "--policy"; scratch.Path "policy.json" ]

                        // (β + fast) V₀ = 5000 + fast V₁, and (β + 0.002) V₁ = 0.002 (640 + V₀) − income.
                        let interest = -log discount

                        let expected =
                            (5000.0 * (interest + 0.002) + fast * (0.002 * 640.0 - income))
                            / (interest * (interest + fast + 0.002))

                        for result in [ answer; achieved ] do
                            let bound = number "error_bound" result
                            expectAtMost bound (1e-6 * abs expected) "the bound"
                            expectWithin (bound + 1e-12 * abs expected) (number "value" result) expected "the value"
                    }

        test "a bound that elimination had no room to narrow blames the rates" {
            use scratch = new Repository.Scratch()
            let path = scratch.Write("machine.ecrm", machine 0.9999 10000.0 3.0)
            let ran = ecrm [ "solve"; path; "--limit"; "effort=1000" ]
            expectMentions [ "W420"; "rates that are so far apart"; "--limit effort" ] ran.Error
        }
    ]
