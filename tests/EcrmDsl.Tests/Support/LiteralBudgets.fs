/// Literal solvers for the measures `total` and `var`, by a table over budgets.
module internal EcrmDsl.Tests.LiteralBudgets

open System
open EcrmDsl.Tests.Cases
open EcrmDsl.Tests.Literal

/// `total` or `var`, from a table over budgets that are multiples of 1/parts of the scale. With a discount of 1 or 1/2, budgets
/// stay such multiples. `beyond` stands for all after the last step, by whether the state has ended.
let private overBudgets
    (case: Case)
    (rows: Rows)
    (isVar: bool)
    (parts: int)
    (reach: int)
    (steps: int)
    (beyond: bool -> float)
    =
    let most, unit, over = parts * reach, case.Scale / float parts, ended rows

    let level, slope =
        if isVar then
            0.0, 0.0
        else
            1.0 - case.Lambda, case.Lambda / case.Alpha

    let weight, stretch = (if isVar then 1.0 else case.Gamma), int (1.0 / case.Gamma)

    let closing (total: float) (budget: int) =
        if isVar then
            (if total > (float budget + 1e-6) * unit then 1.0 else 0.0)
        else
            level * total + slope * max 0.0 (total - float budget * unit)

    let back (later: float[][]) =
        rows
        |> Array.map (fun own ->
            let least = Array.create (2 * most + 1) infinity

            for action in own do
                let sums = Array.zeroCreate least.Length

                for p, next, cost in action do
                    let shift, ahead = int (round (cost / unit)), later[next]

                    for i in 0 .. sums.Length - 1 do
                        let left = stretch * (i - most - shift) + most
                        let below = if left < 0 then -slope * unit * float left else 0.0

                        sums[i] <-
                            sums[i]
                            + p * (level * cost + weight * (ahead[Math.Clamp(left, 0, 2 * most)] + below))

                for i in 0 .. sums.Length - 1 do
                    least[i] <- Math.Min(least[i], sums[i])

            least)

    let rec sweep (left: int) (table: float[][]) =
        let next = back table

        let isStill =
            Array.forall2 (Array.forall2 (fun a b -> abs (a - b) < 1e-13 * abs b + 1e-15)) table next

        if left = 1 || isStill then next else sweep (left - 1) next

    let table =
        sweep steps [|
            for state in statesOf rows ->
                [|
                    for budget in -most .. most -> closing (beyond (over.Contains state)) budget
                |]
        |]

    Array.min [|
        for budget in -most .. most ->
            if not isVar then
                case.Lambda * float budget * unit + table[0][budget + most]
            elif table[0][budget + most] <= case.Alpha * (1.0 + 1e-10) then
                float budget * unit
            else
                infinity
    |]

/// For costs of at most 3 units, and a discount of 1 or 1/2.
let budgetsOver (case: Case) (rows: Rows) (isVar: bool) (steps: int) =
    overBudgets case rows isVar (pown 2 steps) (3 * steps + 1) steps (fun _ -> 0.0)

/// For a discount of 1/2. The best budget lies within one spacing of one on the grid.
let budgetsDiscounted (case: Case) (rows: Rows) (isVar: bool) =
    let upTo (rest: float) =
        overBudgets case rows isVar 128 7 26 (fun _ -> rest * case.Scale)

    upTo -6.0 - case.Scale / 128.0, upTo 6.0

/// Sweeps come down from a total that no policy that ends would pay.
let budgetsUntilEnd (case: Case) (rows: Rows) (isVar: bool) (reach: int) =
    overBudgets case rows isVar 1 reach 20_000 (fun isOver -> if isOver then 0.0 else 1e4 * case.Scale)
