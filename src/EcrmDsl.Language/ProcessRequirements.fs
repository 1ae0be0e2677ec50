namespace EcrmDsl

open System
open System.Collections.Generic
open System.Runtime.CompilerServices
open System.Runtime.InteropServices
open EcrmDsl.Language

[<AbstractClass; Sealed; Extension>]
type ProcessRequirements =
    static member private Demanding
        (explored: DecisionProcess<'State, 'Action>, settings: ModelSettings, work: Work)
        : Checking.Typed.Demands * DecisionProcess<'State, 'Action> =
        ArgumentNullException.ThrowIfNull(explored, nameof explored)

        Queries.Methods.AllowConstraints(not (isNull explored.Query.Target), null)

        let advice =
            "name an amount with WithTracked; for a table's column, give the requirement in ModelSettings.Requirements"

        let found, labelled =
            DataRequirements.demands "process" [] advice settings work explored.Mdp

        let kept =
            if settings.DropsRequirements then
                []
            else
                List.ofSeq explored.Requirements

        found,
        explored.With(
            labelled,
            Array.ofList (List.distinctBy (fun (one: Queries.Requirement) -> one.Text) (kept @ found.Requirements))
        )

    [<Extension>]
    static member Require
        (explored: DecisionProcess<'State, 'Action>, [<ParamArray>] requirements: string[])
        : DecisionProcess<'State, 'Action> =
        ArgumentNullException.ThrowIfNull(requirements, nameof requirements)

        requirements
        |> Array.iter (fun text -> ArgumentNullException.ThrowIfNull(text, nameof requirements))

        snd (ProcessRequirements.Demanding(explored, ModelSettings(Requirements = requirements), Work.Default))

    [<Extension>]
    static member Frontier
        (
            explored: DecisionProcess<'State, 'Action>,
            objective: Objective,
            against: string,
            [<Optional>] gain: string,
            [<Optional>] policies: IReadOnlyDictionary<string, Policy<'State, 'Action>>,
            [<Optional>] tolerance: Nullable<float>,
            [<Optional>] work: Work
        ) : Frontier<'State, 'Action> =
        ArgumentNullException.ThrowIfNull(objective, nameof objective)
        ArgumentNullException.ThrowIfNull(against, nameof against)
        let work = if isNull work then Work.Default else work

        let found, labelled =
            ProcessRequirements.Demanding(explored, ModelSettings().Trading(against, gain), work)

        let placed = [
            if not (isNull policies) then
                for KeyValue(name, policy) in policies do
                    if not (obj.ReferenceEquals(policy.Rules.Mdp.States, explored.Mdp.States)) then
                        invalidArg (nameof policies) "A policy belongs to another process."

                    struct (name, policy.Rules.In labelled.Mdp)
        ]

        Frontier<'State, 'Action>(
            labelled,
            objective,
            found.Against.Value,
            Option.toObj found.Gain,
            placed,
            tolerance,
            work
        )
