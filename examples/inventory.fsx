// inventory.ecrm as F# values. From a clone: dotnet pack -o artifacts && dotnet fsi examples/inventory.fsx
#r "nuget: EcrmDsl.FSharp"

open EcrmDsl
open EcrmDsl.FSharp

type Action = Order of amount: int

let capacity = 20

let orderCost amount =
    if amount = 0 then 0.0 else 4.0 + 2.0 * float amount

let week stock (Order amount) =
    dist {
        let! demand = Dist.poisson 6.0
        let sold = min (stock + amount) demand
        let left = stock + amount - sold
        return left, 8.0 * float sold - orderCost amount - 0.5 * float left
    }

let inventory = {
    Sense = Sense.Reward
    Start = Dist.certainly 0
    Actions = fun stock -> List.map Order [ 0 .. capacity - stock ]
    Step = week
}

match Problem.solve 0.95 (Tail(alpha = 0.1, lambda = 0.5)) inventory with
| Ok solution -> printfn $"%.4f{solution.Value} with %A{solution.FirstAction 0}"
| Error faults -> List.iter (eprintfn "%O") faults

match Problem.follow (fun stock -> Order(max 0 (12 - stock))) inventory with
| Ok policy ->
    let runs = policy.Simulate(Objective 0.95, SimulationOptions(Episodes = 2000))
    printfn $"topping up earns %.0f{runs.Total.Mean}, and %.0f{runs.Total.Quantile 0.05} in a bad run"
| Error faults -> List.iter (eprintfn "%O") faults

let orders =
    Named.Tracked("orders", fun _ (Order amount) -> if amount > 0 then 1.0 else 0.0)

match Problem.solveRequiring (Objective 0.95) [ orders ] [ "orders / steps <= 0.3" ] inventory with
| Ok solution -> printfn $"%.2f{solution.Value}, as if each order cost %.2f{solution.Requirements[0].Price.Value} more"
| Error faults -> List.iter (eprintfn "%O") faults
