// A shop as F# values. From a clone: dotnet pack src/Libraries.slnf -o artifacts && dotnet fsi examples/inventory.fsx
#r "nuget: EcrmDsl.FSharp"

open EcrmDsl.FSharp
open EcrmDsl.FSharp.Modelling

let orderCost amount =
    if amount = 0 then 0.0 else 4.0 + 2.0 * float amount

let shop =
    model {
        start 0
        actions (fun stock -> [ 0 .. 20 - stock ])

        step (fun stock amount ->
            outcome {
                let! demand = Dist.poisson 6.0
                let sold = min (stock + amount) demand
                let left = stock + amount - sold
                do! reward (8.0 * float sold)
                do! cost (orderCost amount + 0.5 * float left)
                do! track "lost" (float (demand - sold))
                return left
            })
    }

let cautious = Query.discounted 0.95 |> Query.risk (Step(alpha = 0.1, lambda = 0.5))

match shop |> Model.solve cautious with
| Ok best -> printfn $"%.4f{best.Value}, and first order %d{best.FirstAction.Value}"
| Error faults -> List.iter (eprintfn "%O") faults

// A season of eight weeks, with a promise of service, after which what is left is sold off.
let season =
    Query.steps 8
    |> Query.risk (Step(alpha = 0.2, lambda = 0.7))
    |> Query.require (expected "lost" <=. 0.5)

let seasonal = shop |> Model.withFinal (fun stock -> 1.5 * float stock)

match seasonal |> Model.solve season with
| Ok best -> printfn $"season: %.2f{best.Value}, as if a lost sale cost %.2f{best.Requirements.Head.Price.Value} more"
| Error faults -> List.iter (eprintfn "%O") faults

match seasonal |> Model.evaluate season (fun stock -> max 0 (12 - stock)) with
| Ok worth -> printfn $"topping up: %.2f{worth.Value}, promise kept: %b{worth.Requirements.Head.IsMet}"
| Error faults -> List.iter (eprintfn "%O") faults
