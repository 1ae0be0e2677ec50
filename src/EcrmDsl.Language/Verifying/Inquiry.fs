/// Works an expression out in the states of an explored model, for a person who looks around.
module internal EcrmDsl.Language.Verifying.Inquiry

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Claims
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Requirements
open EcrmDsl.Solving
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

let private require (model: Model) (what: string) : unit =
    if not (Instance.Fits model) then
        raise (EcrmException("E216", $"{what} is written over the names of an .ecrm model, and this one is not", [||]))

/// `what` is the thing that needs it.
let instance (model: Model) (work: Work) (what: string) : Instance =
    require model what
    Instance(model, (fun () -> Constraints.Solve(model.Plan, SolveOptions(), work)), work)

/// An expression over a model's states. `best` is the first action from a state there, and `solve` is called only if it is read.
[<Sealed>]
type Expression(model: Model, solve: Func<Solution>, work: Work, label: string, text: string, isCondition: bool) =
    do require model "an expression over the state"
    let solution = lazy solve.Invoke()
    let whole = Instance(model, solution.Force, work)

    let claim =
        DeepStack.run (fun () ->
            whole.Typed.ExpressionOf (if isCondition then Some Kind.Bool else None) (Source(label, text)))

    let readsResults = Needs.best claim || Needs.stateValues claim
    let usual = lazy Judge(whole, claim)

    /// Unless the time is a part of the state, a later one has a solve of its own.
    let judgeAt (moment: Moment) =
        if
            readsResults
            && moment.Time > 0
            && not model.Mdp.IsTimed
            && not solution.Value.IsConstrained
        then
            Judge(Instance(model, (fun () -> solution.Value.From(moment, work)), work), claim)
        else
            usual.Value

    let judges = Dictionary<int, Judge>()

    let valueAt (moment: Moment) : Value option =
        if not (judges.ContainsKey moment.Time) then
            judges[moment.Time] <- judgeAt moment

        let judge = judges[moment.Time]

        let action =
            if Needs.best claim then
                whole.Optima.FirstAction moment
            else
                0

        judge.Reporting(fun () ->
            if judge.MoveTo(Situation.Fresh(moment.State, moment.Time, action)) then
                Some judge.Value
            else
                None)

    /// Whether it holds in a state, at a time or else at the first that the state has. It does not where it has nothing to say.
    member _.Holds(state: int, at: Nullable<int>) : bool =
        let time = max (model.Mdp.EarliestTime state) (at.GetValueOrDefault())
        let isOver = readsResults && model.Objective.Horizon.Steps = Nullable time
        not isOver && valueAt (Moment(state, time)) |> Option.exists _.IsTrue

    /// Whether it reads `best`, and the policy may do otherwise at a later step, when it remembers something.
    member _.SeesOnlyFirstSteps: bool =
        Needs.best claim && solution.Value.Policy.HasLaterRules

    /// Whether it reads a time that the states do not hold.
    member _.NeedsTime: bool = Needs.time whole.Typed claim && not model.Mdp.IsTimed

    /// Its value as the language writes it.
    member _.At(moment: Moment) : string =
        match valueAt moment with
        | Some value when claim.Body.Type.IsReal -> Numbers.Short(value.Real, 10)
        | Some value -> Types.show whole.Typed.Labels 30 claim.Body.Type value
        | None ->
            raise (
                EcrmException(
                    "E216",
                    $"no decision is made in state {model.Mdp.StateName moment.State}, so it has no `best`",
                    [||]
                )
            )
