/// The paper, written out literally with full tables. It shares no code with the product.
///
/// A policy is a table of logarithms. For the first step it is indexed by s, for later steps by s·|H| + η, and then
/// in both by a·|H| + η′.
module internal EcrmDsl.Tests.PaperReference

open EcrmDsl.Tests.Cases

type Tables = { First: float[][]; Later: float[][] }

type Values = { J: float[]; JHat: float[]; Q: Tables }

type Steps = {
    Beta: float
    Kappa1: float
    Kappa2: float
}

/// Gaussian elimination, which needs no pivoting on I − γM.
let inline solveLinear (matrix: ^T[][]) (rightSide: ^T[]) : ^T[] =
    let a, x = Array.map Array.copy matrix, Array.copy rightSide

    for pivot in 0 .. x.Length - 1 do
        for row in pivot + 1 .. x.Length - 1 do
            if a[row][pivot] <> LanguagePrimitives.GenericZero then
                let factor = a[row][pivot] / a[pivot][pivot]
                x[row] <- x[row] - factor * x[pivot]

                for column in pivot .. x.Length - 1 do
                    a[row][column] <- a[row][column] - factor * a[pivot][column]

    for row in x.Length - 1 .. -1 .. 0 do
        for column in row + 1 .. x.Length - 1 do
            x[row] <- x[row] - a[row][column] * x[column]

        x[row] <- x[row] / a[row][row]

    x

let normalised (logits: float[]) =
    let shifted = logits |> Array.map (fun logit -> logit - Array.max logits)
    shifted |> Array.map (fun logit -> logit - log (Array.sumBy exp shifted))

/// The mean of f under a row of logarithms.
let under (logs: float[]) (f: int -> float) =
    logs |> Array.mapi (fun i l -> exp l * f i) |> Array.sum

let kl (p: float[]) (q: float[]) = under p (fun i -> p[i] - q[i])

let distance (a: float[][]) (b: float[][]) =
    Array.map2 (Array.map2 (fun x y -> abs (x - y))) a b
    |> Array.concat
    |> Array.max

let map2 (f: float -> float -> float) (a: float[][]) (b: float[][]) = Array.map2 (Array.map2 f) a b

type Paper(case: Case, thresholds: float[], tau: float) =
    let outcomes, gamma, lambda, size =
        case.Outcomes, case.Gamma, case.Lambda, thresholds.Length

    let pairs = outcomes.Length * size

    let under' (s: int) (a: int) (eta: float) =
        outcomes[s][a]
        |> List.sumBy (fun (p, _, c) -> p * (lambda / case.Alpha * max (c - eta) 0.0 + (1.0 - lambda) * c))

    let table (rows: int) (state: int -> int) (entry: int -> int -> float) =
        Array.init rows (fun row ->
            Array.init (outcomes[state row].Length * size) (fun i ->
                entry row (i / size) + gamma * lambda * thresholds[i % size]))

    /// The modified costs. The first step's ρ is Rockafellar and Uryasev's minimum over η.
    let costs = {
        First =
            table outcomes.Length id (fun s a ->
                outcomes[s][a]
                |> List.map (fun (_, _, eta) -> lambda * eta + under' s a eta)
                |> List.min)
        Later = table pairs (fun row -> row / size) (fun row a -> under' (row / size) a thresholds[row % size])
    }

    /// The distribution of the next (s, η) from a state under a row of a policy.
    member _.Step(s: int, logs: float[]) =
        let next = Array.zeroCreate pairs

        for i in 0 .. logs.Length - 1 do
            for p, t, _ in outcomes[s][i / size] do
                next[t * size + i % size] <- next[t * size + i % size] + exp logs[i] * p

        next

    /// The expected discounted sum, from each (s, η), of a quantity per (s, η).
    member this.Discounted(later: float[][], each: float[]) =
        let identityLess row =
            this.Step(row / size, later[row])
            |> Array.mapi (fun column p -> (if row = column then 1.0 else 0.0) - gamma * p)

        solveLinear (Array.init pairs identityLess) each

    member _.Uniform =
        let flat = Array.map (Array.map (fun _ -> 0.0) >> normalised)

        {
            First = flat costs.First
            Later = flat costs.Later
        }

    /// The soft value functions, with the entropy weighted as given.
    member this.Evaluate(policy: Tables, weight: float) =
        let mean (logs: float[]) (q: float[]) =
            under logs (fun i -> q[i] + weight * logs[i])

        let jHat = this.Discounted(policy.Later, Array.map2 mean policy.Later costs.Later)

        let q (s: int) =
            Array.mapi (fun i cost ->
                cost
                + gamma
                  * (outcomes[s][i / size]
                     |> List.sumBy (fun (p, t, _) -> p * jHat[t * size + i % size])))

        let both = {
            First = Array.mapi q costs.First
            Later = costs.Later |> Array.mapi (fun row -> q (row / size))
        }

        {
            J = Array.map2 mean policy.First both.First
            JHat = jHat
            Q = both
        }

    member this.Evaluate(policy: Tables) = this.Evaluate(policy, tau)

    /// Lemma 2.
    member _.Update(steps: Steps, policy: Tables, q: Tables) =
        let move (b: float) logs q =
            map2 (fun l q -> max 0.0 (1.0 - b * tau) * l - b * q) logs q
            |> Array.map normalised

        {
            First = move (steps.Beta / steps.Kappa1) policy.First q.First
            Later = move (steps.Beta * gamma / (steps.Kappa2 * (1.0 - gamma))) policy.Later q.Later
        }

    /// Soft policy iteration, until it has long stopped moving.
    member this.Optimum() =
        let steps = {
            Beta = (1.0 - gamma) / tau
            Kappa1 = 1.0 - gamma
            Kappa2 = gamma
        }

        let policy =
            Seq.fold (fun policy _ -> this.Update(steps, policy, (this.Evaluate policy).Q)) this.Uniform (seq { 1..30 })

        policy, this.Evaluate policy
