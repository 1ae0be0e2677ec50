/// Hidden states: what an action observes, the belief, and the check that no decision reads what it cannot see.
module internal EcrmDsl.Language.Checking.Sight

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

[<Literal>]
let BeliefHelp =
    "belief(condition): in a policy, the probability of a condition on hidden variables, given all that was seen"

/// The term that adds a value to what a path has observed.
let observing (context: Context) (seen: Term) (value: Term) : Term =
    let log, labels = context.Observations, context.Labels

    let text (observed: Value) =
        if value.Type.IsText then
            Value.text observed
        else
            Types.show labels System.Int32.MaxValue value.Type observed

    match value.Type with
    | Kind.Distribution _ ->
        mistake
            context
            value.Span
            (Misused(
                "a distribution cannot be observed",
                "draw from it first, as in `hint ~ ...`, and observe the draw"
            ))
    | _ ->
        deferred context Kind.Integer value.Span [ seen; value ] (fun machine ->
            Value.ofInteger (log.Extend((seen.Run machine).Bits, text (value.Run machine))))

/// `belief(condition)`. It reads the condition's visible variables as any term does, and its hidden ones only through the belief.
let belief (context: Context) (span: Span) (given: Term) : Term =
    let condition = expect context Kind.Bool given
    let holds = condition.Run

    let chance (machine: Machine) =
        let own = machine.State
        let mutable total = 0.0

        try
            for struct (cells, probability) in machine.Belief do
                machine.State <- cells

                if (holds machine).IsTrue then
                    total <- total + probability
        finally
            machine.State <- own

        Value.ofReal (min total 1.0)

    if condition.Variables.Contains BeliefName then
        mistake
            context
            span
            (Misused("a belief cannot be about another belief", "take the inner one out of the condition"))
    elif (Set.intersect condition.Variables context.Hidden).IsEmpty then
        map context Kind.Real span condition (fun _ truth -> Value.ofReal (if truth.IsTrue then 1.0 else 0.0))
    else
        {
            deferred context Kind.Real span [ condition ] chance with
                Variables = (condition.Variables - context.Hidden).Add BeliefName
        }

let rec private termsIn (steps: Step list) : Term list =
    steps
    |> List.collect (function
        | Branches(condition, yes, no) -> condition :: termsIn yes @ termsIn no
        | Loops(_, _, list, body) -> list :: termsIn body
        | Sets setting -> setting.Value :: Option.toList setting.Element
        | Binds(_, term)
        | Assigns(_, term)
        | Draws(_, term)
        | Tracks(_, term)
        | Pays(_, term)
        | Occurs(_, term) -> [ term ]
        | Stops -> [])

/// Reports each decision that reads a hidden variable, and each part of the process that reads the belief.
let check (context: Context) (actions: TypedAction list) (policies: Term list) (others: Term list) : unit =
    let decides (what: string) (term: Term) =
        for variable in Set.intersect term.Variables context.Hidden |> Seq.truncate 1 do
            context.Report(term.Span, ReadsHidden(what, variable))

    let ofTheProcess (term: Term) =
        if term.Variables.Contains BeliefName then
            context.Report(
                term.Span,
                Misused(
                    "only a policy can read `belief(...)`",
                    "the process itself goes by the true state, and the actions on offer by the visible variables"
                )
            )

    for action in actions do
        let domains = List.map snd action.Arguments
        List.iter (decides "the domain of an argument") domains
        Option.iter (decides "a guard") action.Guard
        List.iter ofTheProcess (domains @ Option.toList action.Guard @ termsIn action.AllSteps)

    List.iter (decides "a policy") policies
    List.iter ofTheProcess others
