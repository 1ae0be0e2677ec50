/// Explores only the states that a rule reaches, each with only the rule's actions. The rest of the model may be of any size.
module internal EcrmDsl.Language.Exploring.RuleChain

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Numerics
open EcrmDsl.Policies
open EcrmDsl.Processes
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// The transitions that a listed state may have on average.
[<Literal>]
let private TransitionsPerState = 40L

/// A search for a cost gives up after so many states.
[<Literal>]
let private MostIdle = 100_000

/// Whether any choice, from some states on, can still pay something.
let private canPay (whole: Program) (from: int64[] seq) (work: Work) : bool =
    let layout = whole.Layout
    let table = KeyTable layout.Words

    for packed in from do
        table.Add(ReadOnlySpan packed) |> ignore

    let pays (walker: Walker) (packed: int64[]) (choice: Choice) =
        let next = whole.Outcomes(walker, packed, choice, choice.Action.NextState).Words

        for at in 0 .. layout.Words .. next.Length - 1 do
            table.Add(ReadOnlySpan(next, at, layout.Words)) |> ignore

        whole.Outcomes(walker, packed, choice, choice.Action.Cost).Words
        |> Array.exists ((<>) 0L)

    let rec search (walker: Walker) (state: int) =
        if state = table.Count || state = MostIdle then
            state = MostIdle
        else
            let packed = table[state].ToArray()
            let choices = whole.Choices(walker.Machine, packed)

            (choices.Count = 0 && whole.Final(walker.Machine, packed) <> 0.0)
            || Seq.exists (pays walker packed) choices
            || search walker (state + 1)

    Faults.reporting (fun () -> whole.WithWalker(work.Cancellation, fun walker -> search walker 0))

/// A rule may idle for ever where nothing more can be paid. That is a matter of the whole model, since the rule's own chain would
/// take any free loop for an end.
let private requireEnd (whole: Program) (chain: Mdp) (work: Work) : unit =
    let states = chain.States :?> ExploredStates
    let isTerminal = Array.init chain.StateCount chain.IsTerminal

    let canEnd =
        Graphs.Prob0.Others(Graphs.Prob0.UnderEveryPolicy(chain, isTerminal, Array.create chain.StateCount true))

    let endings = Graphs.GraphViews.get_Endings chain

    let stuck =
        Seq.init chain.StateCount id
        |> Seq.filter (fun state -> not canEnd[state])
        |> List.ofSeq

    let idle = stuck |> List.filter (fun state -> endings.IsAbsorbed[state])
    let endless = stuck |> List.tryFind (fun state -> not endings.CanEnd[state])

    if
        endless.IsSome
        || (not idle.IsEmpty && canPay whole (Seq.map states.Packed idle) work)
    then
        let state = defaultArg endless (List.last stuck)

        raise (
            EcrmException.Endless(
                $"the policy never ends once it is in state {chain.StateName state}",
                [| $"""make it head for an end from there, or try {Setting.Horizon.To "N"}""" |]
            )
        )

/// Raises an EcrmException with the rule's fault, or with that of a limit on the size.
let explore (whole: Program) (settings: ModelSettings) (rule: DeclaredRule) (mostStates: int64) (work: Work) : Model =
    let model = whole.Model
    let most = min mostStates model.Limits[Limit.States]

    let limits =
        model.Limits.Lowered(
            struct (Limit.States, most),
            struct (Limit.Paths, max most 10_000L),
            struct (Limit.Transitions, TransitionsPerState * most)
        )

    let chain =
        Exploration.following work (whole.Rule rule) (UnicodeForms.Composed rule.Name) {
            model with
                Limits = if most < mostStates then model.Limits else limits
        }

    if model.Objective.RunsUntilEnd then
        requireEnd whole chain.Mdp work

    chain.Answerable settings
