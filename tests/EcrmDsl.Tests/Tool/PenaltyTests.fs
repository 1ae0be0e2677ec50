/// A huge cost that forbids an action sets the default tolerance, and must not blur the answer in silence.
module internal EcrmDsl.Tests.PenaltyTests

open Expecto

let private shop (guard: string) (penalty: string) =
    $$"""discount 0.99
risk alpha = 0.1, lambda = 0.5
state stock in 0..20
start stock = 0
action order(n in 0..20) {{guard}} {
  d ~ poisson(4)
  let shelf = min(stock + n, 20)
  cost (if stock + n > 20 then {{penalty}} else 0) + 0.1 * shelf + (if n > 0 then 2 else 0) + 1.5 * max(d - shelf, 0)
  next stock = max(shelf - d, 0)
}"""

[<Tests>]
let tests =
    testList "penalties" [
        for options in [ ""; "--lambda 0"; "--lambda 1" ] do
            test $"a penalty of 1e9 gives what a guard gives, with `{options}`" {
                use scratch = new Repository.Scratch()

                let solved source =
                    json ([ "solve"; scratch.Write("m.ecrm", source) ] @ words options)

                let guarded, fined =
                    solved (shop "when stock + n <= 20" "0"), solved (shop "" "1e9")

                expectAtMost (number "error_bound" fined) 0.02 "the bound"

                expectWithin
                    (number "error_bound" fined + 1e-5)
                    (number "value" fined)
                    (number "value" guarded)
                    "the value"

                if options <> "--lambda 1" then
                    Expect.equal (text "first_action" fined) (text "first_action" guarded) "the first action"
                    expectWithin 1e-3 (number "expected" fined) (number "expected" guarded) "the expected cost"
            }

        test "a penalty that rounding cannot cope with is named, and the value is shown as a range" {
            use scratch = new Repository.Scratch()
            let ran = ecrm [ "solve"; scratch.Write("m.ecrm", shop "" "1e12") ]
            expectMentions [ "W421"; "order(20) in state stock=1"; "`when` guard" ] ran.Error
            Expect.isMatch ran.Out @"Risk-adjusted cost  2\d\d to 2\d\d " "the value"
        }

        test "a value of 0 draws no warning" {
            use scratch = new Repository.Scratch()

            let fair =
                "discount 0.9\nstate s in 0..0\naction bet { x ~ {-1: 0.5, 1: 0.5}; cost x }"

            Expect.isEmpty
                ((json [ "solve"; scratch.Write("m.ecrm", fair) ]).["diagnostics"].AsArray())
                "the diagnostics"
        }
    ]
