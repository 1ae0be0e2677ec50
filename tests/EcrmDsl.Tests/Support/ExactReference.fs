/// The unregularised optimum in 28-digit decimals, precise enough to judge an error bound of a few roundings.
/// It solves the ordinary MDP over (state, threshold) that a general solver would be given.
module internal EcrmDsl.Tests.ExactReference

open System
open System.Globalization
open EcrmDsl.Tests.Cases

let private exact (value: float) =
    Decimal.Parse(value.ToString("E27", CultureInfo.InvariantCulture), NumberStyles.Float, CultureInfo.InvariantCulture)

type Exact(case: Case, given: float[]) =
    let outcomes =
        case.Outcomes
        |> Array.map (
            Array.map (fun all ->
                let total = all |> List.sumBy (fun (p, _, _) -> exact p)
                [ for p, next, cost in all -> exact p / total, next, exact cost ])
        )

    let thresholds, gamma, alpha, lambda =
        Array.map exact given, exact case.Gamma, exact case.Alpha, exact case.Lambda

    let size = thresholds.Length
    let pairs = outcomes.Length * size

    let stage (costs: (decimal * int * decimal) list) (eta: decimal) =
        costs
        |> List.sumBy (fun (p, _, c) -> p * (lambda / alpha * max (c - eta) 0m + (1m - lambda) * c))

    let rho (costs: (decimal * int * decimal) list) =
        costs
        |> List.map (fun (_, _, eta) -> lambda * eta + stage costs eta)
        |> List.min

    let carried (jHat: decimal[]) (s: int) (a: int, h: int) =
        gamma
        * (lambda * thresholds[h]
           + (outcomes[s][a] |> List.sumBy (fun (p, t, _) -> p * jHat[t * size + h])))

    let moves (s: int) =
        List.allPairs [ 0 .. outcomes[s].Length - 1 ] [ 0 .. size - 1 ]

    /// Solves x = each + γ M x over (s, η), for a policy from (s, η) to (a, η′).
    let discounted (policy: (int * int)[]) (each: decimal[]) =
        let matrix =
            Array.init pairs (fun row -> Array.init pairs (fun column -> if row = column then 1m else 0m))

        for row, (a, h) in Array.indexed policy do
            for p, t, _ in outcomes[row / size][a] do
                matrix[row][t * size + h] <- matrix[row][t * size + h] - gamma * p

        PaperReference.solveLinear matrix each

    let evaluate (policy: (int * int)[]) =
        discounted
            policy
            (policy
             |> Array.mapi (fun row (a, h) ->
                 stage (outcomes[row / size][a]) thresholds[row % size]
                 + gamma * lambda * thresholds[h]))

    let rec improve (policy: (int * int)[]) =
        let jHat = evaluate policy
        let noise = exact case.Magnitude * 1e-19m

        let better (row: int) (old: int * int) =
            let q (a, h) =
                stage (outcomes[row / size][a]) thresholds[row % size]
                + carried jHat (row / size) (a, h)

            let best = List.minBy q (moves (row / size))
            if q best < q old - noise then best else old

        let next = Array.mapi better policy
        if next = policy then jHat else improve next

    member _.Optimum() : float[] =
        let jHat = improve (Array.create pairs (0, 0))

        Array.init outcomes.Length (fun s ->
            moves s
            |> List.map (fun (a, h) -> rho (outcomes[s][a]) + carried jHat s (a, h))
            |> List.min
            |> float)

    /// F from its definition, by state. The threshold is only the policy's memory here: it prices nothing.
    member _.Worth(first: (int * int)[], later: (int * int)[]) : float[] =
        let nextStep (s: int) (a: int, h: int) =
            rho [
                for p, t, _ in outcomes[s][a] do
                    for q, _, c in outcomes[t][fst later[t * size + h]] -> p * q, 0, c
            ]

        let ahead =
            discounted later (later |> Array.mapi (fun row -> nextStep (row / size)))

        first
        |> Array.mapi (fun s (a, h) ->
            float (
                rho (outcomes[s][a])
                + gamma
                  * (nextStep s (a, h)
                     + gamma
                       * (outcomes[s][a] |> List.sumBy (fun (p, t, _) -> p * ahead[t * size + h])))
            ))

/// The minimum over η is reached at a cost, so the distinct costs give the true optimum.
let optimum (case: Case) = Exact(case, case.Costs).Optimum()
