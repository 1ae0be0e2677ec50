// A repair shop in continuous time: how many fitters to call in, and what a limit on their hours costs.
#r "nuget: EcrmDsl.FSharp"

open EcrmDsl.FSharp.Modelling

let workshop =
    model {
        start 0
        actions (fun _ -> [ 1; 2 ])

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

for query in [ Query.average; Query.average |> Query.require (expected "hours" <=. 1.05) ] do
    match workshop |> Model.solve query with
    | Ok best ->
        printfn $"{query}: %.4f{best.Value}"

        for rule in Optimum.rules best do
            printfn $"  %d{rule.State} broken: %A{rule.Actions}"
    | Error faults -> List.iter (eprintfn "%O") faults
