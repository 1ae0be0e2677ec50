namespace EcrmDsl.Testing

open EcrmDsl.FSharp
open EcrmDsl.FSharp.Modelling

/// One outcome of an action. Its probability is its weight over the sum of the action's weights.
type Branch = { Next: int; Cost: float; Weight: int }

/// A small model as plain data, which FsCheck can print and shrink. It starts in state 0.
type Table = {
    /// By state and by action. A state without actions is terminal.
    Branches: Branch list list list
}

/// Uses and shrinks tables.
[<RequireQualifiedAccess>]
module Table =
    /// States and actions go by their numbers.
    let toModel (table: Table) : Model<int, int> =
        let branches = [| for actions in table.Branches -> Array.ofList actions |]

        model {
            start 0
            actions (fun state -> [ 0 .. branches[state].Length - 1 ])

            step (fun state action ->
                let own = branches[state][action]
                let total = own |> List.sumBy _.Weight

                outcome {
                    let! branch = Dist.weighted [ for one in own -> one, float one.Weight / float total ]
                    do! cost branch.Cost
                    return branch.Next
                })
        }

    /// The list with one item replaced, in every way.
    let private replacing (smaller: 'Item -> 'Item seq) (items: 'Item list) : 'Item list seq =
        seq {
            for index, item in List.indexed items do
                for own in smaller item -> List.updateAt index own items
        }

    let private withOneFewer (items: 'Item list) : 'Item list seq =
        seq { for index in 0 .. (if items.Length > 1 then items.Length - 1 else -1) -> List.removeAt index items }

    /// What led to the state leads to the start.
    let private withoutState (table: Table) (gone: int) : Table =
        let renumbered (branch: Branch) = {
            branch with
                Next =
                    if branch.Next = gone then 0
                    elif branch.Next > gone then branch.Next - 1
                    else branch.Next
        }

        {
            Branches = List.removeAt gone table.Branches |> List.map (List.map (List.map renumbered))
        }

    let private plainer (branch: Branch) : Branch seq =
        seq {
            if branch.Weight > 1 then
                { branch with Weight = 1 }

            for smaller in List.distinct [ 0.0; truncate (branch.Cost / 2.0); truncate branch.Cost ] do
                if abs smaller < abs branch.Cost then
                    { branch with Cost = smaller }
        }

    /// Tables with one state, action or outcome fewer, or with one plainer number.
    let shrink (table: Table) : Table seq =
        let ofAction (branches: Branch list) =
            Seq.append (withOneFewer branches) (replacing plainer branches)

        let ofState (actions: Branch list list) =
            Seq.append (withOneFewer actions) (replacing ofAction actions)

        seq {
            for gone in table.Branches.Length - 1 .. -1 .. 1 -> withoutState table gone
            for branches in replacing ofState table.Branches -> { Branches = branches }
        }
