// Reads a model's file as a value: changes it, looks inside, solves it and checks its properties.
#r "nuget: EcrmDsl.FSharp"

open EcrmDsl.FSharp.Modelling

let orStop result =
    result |> Result.defaultWith (fun faults -> failwithf "%A" faults)

let depot =
    Model.load (__SOURCE_DIRECTORY__ + "/inventory.ecrm") |> Model.set "capacity" 10

for parameter in orStop (Model.parameters depot) do
    printfn $"{parameter.Name} = {parameter.Value}"

let best = orStop (Model.solve Query.stated depot)

for rule in Optimum.rules best do
    let stock: int = rule.State?stock
    let action, _ = rule.Actions.Head

    if rule.Memory = Memory.FirstStep && action?amount > 0 then
        printfn $"with %d{stock} in stock, top up to %d{stock + action?amount}"

for action, value in orStop (Optimum.actionValues (State.Of("stock", 3)) best) |> List.take 2 do
    printfn $"{action} is worth %.2f{value}"

for found in orStop (Model.verify depot) do
    printfn $"{found.Property}: {found.Summary}"

// A fleet of three depots, which share one van.
let chain =
    Model.parse
        "fleet depot in 1..3\ndiscount 0.9\nstate low in bool\nstart low = true
        action wait { cost depot * int(low); sold ~ bernoulli(0.3); next low = low or sold }
        action refill { cost 0.5; track vans 1; next low = false }"

let oneVan = Query.stated |> Query.require (eachStep (expected "vans" <=. 1.0))

for move in (orStop (Model.fleet oneVan chain)).Solve().Now do
    printfn $"{move.Unit}: {move.Action}"

// A coin that is either fair or bent, and may be tossed before the guess.
let coin =
    Model.parse
        "hidden state bent in bool
        action toss { cost 0.1; heads ~ bernoulli(if bent then 0.9 else 0.5); observe heads }
        action guess(it in bool) { reward if it == bent then 10 else 0; stop }"

let found = (orStop (Model.hidden (Query.steps 4) coin)).Solve()
printfn $"%.3f{found.Value}, by these steps:\n{found.Policy}"
