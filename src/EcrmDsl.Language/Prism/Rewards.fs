namespace EcrmDsl.Language.Prism

open System
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Terms

/// A reward structure, checked and ready to run. The move -1 is the loop of a deadlock.
[<Sealed>]
type internal RewardStructure(modules: Modules, items: Reward list, mayBeNegative: bool) =
    do
        for item in items do
            if
                item.On
                |> Option.exists (fun label ->
                    label <> "" && modules.Moves |> Array.forall (fun move -> move.Label <> label))
            then
                fail "E803" item.Condition.Span $"no command has the action `{item.On.Value}`" []

    let compiled =
        let run (kind: Kind) (expr: Expr) =
            modules.Names.Typed(kind, Map.empty, true, expr).Run

        [|
            for item in items -> item.On, item.Amount.Span, run Bool item.Condition, run Double item.Amount
        |]

    let matching (label: string option) =
        compiled |> Array.filter (fun (on, _, _, _) -> on.IsNone || on = label)

    let byMove =
        Array.append [| matching None |] (modules.Moves |> Array.map (fun move -> matching (Some move.Label)))

    /// Each structure's name, which may be "", and its items.
    static member Declared(declarations: Declaration list) : (string * Reward list) list =
        declarations
        |> List.choose (function
            | Rewards(name, items) -> Some(name, items)
            | _ -> None)

    member val ReadsActions: bool = items |> List.exists _.On.IsSome

    member _.MayPay(move: int) : bool = byMove[move + 1].Length > 0

    member this.Pays(cells: int[], move: int) : float = this.Pays(cells, move, 1.0)

    /// With a move's own rewards counted `often` times: in a ctmc, the mean for a unit of time in which all events are this move.
    member _.Pays(cells: int[], move: int, often: float) : float =
        let mutable total = 0.0

        for on, place, holds, amount in byMove[move + 1] do
            let value =
                if holds cells <> 0.0 then
                    amount cells * (if on.IsSome then often else 1.0)
                else
                    0.0

            total <- total + value

            if not (Double.IsFinite value) || (value < 0.0 && not mayBeNegative) then
                let need =
                    if mayBeNegative then
                        ""
                    else
                        ", and 0 or more in a total without a bound on the steps"

                raise (TroubleException(place, $"a reward is {Numbers.Short value}, but must be finite{need}"))

        total
