/// Random models as text, and as linear programs over their occupancies. A run ends only in the last state, which is terminal, so the
/// reference has no idea of an end in common with the product.
module internal EcrmDsl.Tests.Flows

open System
open EcrmDsl.Tests.RationalProgram

type Span =
    | Discounted
    | Steps of int
    | UntilEnd
    | LongRun

/// `Amounts` are the cost, and then each tracked amount.
type Branch = {
    Weight: int
    Next: int
    Amounts: Fraction[]
}

type Plant = {
    /// By state and action. With rates, a branch's weight is its rate.
    Actions: Branch list list list
    HasRates: bool
    /// The state that `chance` asks about.
    Marked: int
    Scales: float[]
} with

    member this.Last = this.Actions.Length

type Quantity =
    | Amount of int
    | Decisions
    | Chance

let trackedCount = 3

/// Some states are free, and lead on or to themselves. Some branches are ten thousand times as likely as the others. The last action of
/// each state may lead on, so every state can end; with `isMortal`, every action may end at once.
let plant (random: Random) (hasRates: bool) (isMortal: bool) : Plant =
    let count = random.Next(2, 6)

    let scales =
        Array.init (1 + trackedCount) (fun _ -> [| 1.0; 1.0; 1.0; 1e-6; 1e4; 1e9 |][random.Next 6])

    let freeFrom = random.Next(1, count + 2)

    let actionsOf (state: int) =
        let isFree = state >= freeFrom || random.Next 8 = 0

        let branch (weight: int) (next: int) =
            let amount (i: int) (scale: float) =
                if i = 0 && isFree || random.Next 3 = 0 then
                    zero
                else
                    decimalOf (float (random.Next(1, 600)) / 100.0 * scale)

            {
                Weight = weight
                Next = next
                Amounts = Array.mapi amount scales
            }

        let anywhere () =
            random.Next((if state >= freeFrom then freeFrom else 0), count + 1)

        let action (isLast: bool) = [
            branch (random.Next(1, 9) * (if not isMortal && random.Next 12 = 0 then 10_000 else 1)) (anywhere ())
            if random.Next 2 = 0 then
                branch (random.Next(1, 9)) (anywhere ())
            if isMortal then
                branch (random.Next(3, 9)) count
            elif isLast then
                branch (random.Next(1, 9)) (random.Next(state + 1, count + 1))
        ]

        [ for _ in 1 .. random.Next 3 -> action false ] @ [ action true ]

    {
        Actions = List.init count actionsOf
        HasRates = hasRates
        Marked = random.Next(1, count + 1)
        Scales = scales
    }

let written (number: Fraction) = $"{number.Float:R}"

let nameOf (plant: Plant) (quantity: Quantity) =
    match quantity with
    | Amount 0 -> "total"
    | Amount i -> $"t{i}"
    | Decisions -> "steps"
    | Chance -> $"chance(s == {plant.Marked})"

let flagsOf (span: Span) =
    match span with
    | Discounted -> [ "--discount"; "0.9" ]
    | Steps steps -> [ "--horizon"; string steps ]
    | UntilEnd -> [ "--discount"; "1" ]
    | LongRun -> [ "--horizon"; "average" ]

/// The policy `last` takes each state's last action.
let source (plant: Plant) : string =
    let effects (branch: Branch) =
        let tracks = [ for i in 1..trackedCount -> $"track t{i} {written branch.Amounts[i]}; " ]
        $"""{{ cost {written branch.Amounts[0]}; {String.concat "" tracks}next s = {branch.Next} }}"""

    let body (branches: Branch list) =
        let total = branches |> List.sumBy _.Weight
        let shares = branches |> List.map (fun branch -> $"{branch.Weight} / {total}")

        if plant.HasRates then
            [ for branch in branches -> $"at rate {branch.Weight} {effects branch}" ]
        else
            [
                $"""k ~ categorical([{String.concat ", " shares}])"""
                String.concat " else " [ for i, branch in List.indexed branches -> $"if k == {i} {effects branch}" ]
            ]

    let lasts =
        plant.Actions |> List.mapi (fun state own -> $"a{state}_{own.Length - 1}")

    let rule =
        lasts
        |> List.indexed
        |> List.tail
        |> List.fold (fun rest (state, name) -> $"if s == {state} then {name} else {rest}") lasts.Head

    String.concat "\n" [
        $"state s in 0..{plant.Last}\nstart s = 0\nterminal when s == {plant.Last}"
        for state, own in List.indexed plant.Actions do
            for action, branches in List.indexed own do
                $"action a{state}_{action} when s == {state} {{"
                yield! body branches
                "}"
        $"policy last = {rule}\n"
    ]

/// The same plant, with only the choices of the policy `last`.
let underLast (plant: Plant) = {
    plant with
        Actions = plant.Actions |> List.map (List.last >> List.singleton)
}

/// The constraints on the occupancies, and each quantity's coefficients.
type Program = {
    Balances: (Fraction[] * Fraction) list
    Coefficients: Quantity -> Fraction[]
}

/// A state, whether the marked one has been met, and the time.
type private Node = int * bool * int

let program (plant: Plant) (span: Span) (remembers: bool) : Program =
    let after ((_, hasMet, time): Node) (next: int) : Node =
        next, remembers && (hasMet || next = plant.Marked), (if span.IsSteps then time + 1 else 0)

    // In the long run the last state goes round for ever, for nothing.
    let actionsAt ((state, _, time): Node) =
        if span = Steps time then
            []
        elif state < plant.Last then
            plant.Actions[state]
        elif span = LongRun then
            [
                [
                    {
                        Weight = 1
                        Next = state
                        Amounts = Array.create (1 + trackedCount) zero
                    }
                ]
            ]
        else
            []

    let rec reached (known: Set<Node>) =
        let next =
            set [
                for node in known do
                    for branches in actionsAt node do
                        for branch in branches -> after node branch.Next
            ]

        if Set.isSubset next known then
            known
        else
            reached (known + next)

    let start: Node = 0, false, 0
    let nodes = reached (set [ start ]) |> Set.filter (actionsAt >> List.isEmpty >> not)

    let choices = [|
        for node in nodes do
            for branches in actionsAt node -> node, branches
    |]

    let total (branches: Branch list) = whole (branches |> List.sumBy _.Weight)
    let interest = decimalOf (-log 0.9)

    // What one choice counts of each branch: its chance, discounted to when it happens, or in the long run with rates, its rate.
    let share (branches: Branch list) (branch: Branch) =
        match plant.HasRates, span with
        | true, Discounted -> whole branch.Weight / (total branches + interest)
        | true, LongRun -> whole branch.Weight
        | _ -> whole branch.Weight / total branches

    let kept =
        if span = Discounted && not plant.HasRates then
            decimalOf 0.9
        else
            one

    let netOutflow (node: Node) =
        choices
        |> Array.map (fun (from, branches) ->
            let outflow =
                if plant.HasRates && span = LongRun then
                    total branches
                else
                    one

            let inflow =
                branches
                |> List.filter (fun branch -> after from branch.Next = node)
                |> List.sumBy (share branches)

            (if from = node then outflow else zero) - kept * inflow)

    let count (quantity: Quantity) (((_, hasMet, _), branches): Node * Branch list) =
        branches
        |> List.sumBy (fun branch ->
            share branches branch
            * match quantity with
              | Amount i -> branch.Amounts[i]
              | Decisions -> one
              | Chance ->
                  if not hasMet && branch.Next = plant.Marked then
                      one
                  else
                      zero)

    let entering (node: Node) = if node = start then one else zero
    let nothing = Array.create choices.Length zero

    if span = LongRun then
        // Kallenberg's program: the first half of the variables are the long-run shares, and the second the flows on the way there.
        {
            Balances = [
                for node in nodes do
                    Array.append (netOutflow node) nothing, zero

                    Array.append
                        (choices |> Array.map (fun (from, _) -> if from = node then one else zero))
                        (netOutflow node),
                    entering node
            ]
            Coefficients = fun quantity -> Array.append (Array.map (count quantity) choices) nothing
        }
    else
        {
            Balances = [ for node in nodes -> netOutflow node, entering node ]
            Coefficients = fun quantity -> Array.map (count quantity) choices
        }

let valueAt (program: Program) (x: Fraction[]) (quantity: Quantity) =
    Array.map2 (*) (program.Coefficients quantity) x |> Array.sum

/// The occupancies of some policy that ends.
let anyPolicy (random: Random) (program: Program) : Fraction[] =
    let costs =
        program.Coefficients Decisions
        |> Array.map (fun _ -> whole (random.Next(1, 100)))

    match minimise costs program.Balances [] with
    | Least(_, x) -> x
    | other -> invalidOp $"every plant can end, but the program is {other}"

/// The value of the worst case within a radius, by iteration, for a plant in which every policy ends or is discounted.
let worstCase (plant: Plant) (discount: float) (steps: int) (radius: float) : float =
    let worstMean (values: float[]) (branches: Branch list) =
        let total = float (branches |> List.sumBy _.Weight)

        let outcomes =
            branches
            |> List.map (fun branch ->
                branch.Amounts[0].Float + discount * values[branch.Next], float branch.Weight / total)
            |> List.sort

        let worst = fst (List.last outcomes)

        let move (mean: float, left: float) (amount: float, chance: float) =
            let moved = min left chance
            mean + moved * worst + (chance - moved) * amount, left - moved

        fst (List.fold move (0.0, radius) outcomes)

    let backUp (values: float[]) (_: int) = [|
        yield! plant.Actions |> List.map (List.map (worstMean values) >> List.min)
        0.0
    |]

    Array.head (List.fold backUp (Array.zeroCreate (plant.Last + 1)) [ 1..steps ])
