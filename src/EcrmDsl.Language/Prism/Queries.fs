namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Models
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Properties
open EcrmDsl.Transforms
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree
open EcrmDsl.Language.Prism.Terms
open EcrmDsl.Language.Prism.Fragment

/// Asks properties of a model. Each is checked before the model is explored.
[<Sealed>]
type internal Queries(modules: Modules, declarations: Declaration list, explored: unit -> Exploration, work: Work) =
    let cells: int[] =
        Array.zeroCreate (modules.Slots.Length + Names.BuiltInLabels.Length)

    let term (kind: Kind) (expr: Expr) =
        modules.Names.Typed(kind, Map.empty, true, expr)

    let structures = RewardStructure.Declared declarations
    let where (condition: Term) () = (explored ()).Where condition

    /// A ctmc's steps depend on what is asked: one for each event, or in the long run a uniformised one.
    let inSteps =
        let over (horizon: Horizon) =
            lazy Uniformisation.Of((explored ()).Whole, Objective(1.0, Horizon = horizon))

        let longRun, untilEnd = over Horizon.Average, over Horizon.Infinite

        fun (isLongRun: bool) ->
            if not modules.HasRates then (explored ()).Whole
            elif isLongRun then longRun.Value
            else untilEnd.Value

    let amountsOver (isLongRun: bool) (mayBeNegative: bool) (items: Reward list) : unit -> Tracker =
        let rewards = RewardStructure(modules, items, mayBeNegative)

        fun () ->
            let own, steps = (explored ()).Amount(rewards, cells), (inSteps isLongRun).Process

            if modules.HasRates then
                EcrmDsl.Transforms.Uniformisation.PerStep(own, steps, steps.Clock)
            else
                own

    let amounts = amountsOver false

    let itemsOf (span: Span) (query: Query) (path: Path) =
        let each (condition: Expr) = [
            {
                On = None
                Condition = condition
                Amount = {
                    condition with
                        Form = Literal(Int, 1.0)
                }
            }
        ]

        match path, query.Rewards with
        | LongRun(Some condition), _ -> each condition
        | _ when query.Operator = "T" ->
            each {
                Form = Literal(Bool, 1.0)
                Span = span
            }
        | _, None when not structures.IsEmpty -> snd structures.Head
        | _, None -> fail "E805" span "the model has no rewards" [ "T counts the steps" ]
        | _, Some wanted ->
            (match wanted.Form with
             | LabelName name -> List.tryFind (fst >> (=) name) structures
             | _ -> List.tryItem (int (modules.Names.Value(Int, Map.empty, wanted)) - 1) structures)
            |> Option.map snd
            |> Option.defaultWith (fun () ->
                fail "E805" wanted.Span $"there are no rewards {wanted.Span.Text}" [
                    "the model has: " + String.concat ", " (List.map fst structures)
                ])

    let stepsOf (expr: Expr) =
        match modules.Names.Value(Int, Map.empty, expr) with
        | steps when steps >= 0.0 && steps <= float Horizon.MostSteps -> Nullable(int steps)
        | steps ->
            fail
                "E805"
                expr.Span
                $"the bound allows {Numbers.Short steps} steps, but must allow from 0 to {Numbers.Grouped(int64 Horizon.MostSteps)}"
                []

    let boundOf (query: Query) (relation: string, expr: Expr) : Nullable<ValueTuple<string, float>> =
        match modules.Names.Value(Double, Map.empty, expr) with
        | number when number >= 0.0 && number <= 1.0 || query.Operator <> "P" ->
            Nullable(ValueTuple<string, float>(relation, number))
        | _ -> fail "E805" expr.Span "a bound on a probability lies from 0 to 1" []

    let startsOf (start: string) =
        let model = explored ()

        match start with
        | null -> Array.init model.Starts id
        | name -> [| StateNames.Find(model.Whole, name) |]

    let reductionOver (isLongRun: bool) (sense: Sense) (filter: Sense) (start: string) =
        Reduction(inSteps isLongRun, (explored ()).Written, startsOf start, sense, filter, work)

    let reduction = reductionOver false

    let several (span: Span) (advice: string) : 'T =
        let count = Numbers.Grouped(int64 (explored ()).Starts)
        fail "E805" span $"the model has {count} initial states, each with its own value" [ advice ]

    let isHidden = Modules.DeclaresPomdp declarations

    let hiddenReduction (sense: Sense) (start: string) : IReduction =
        match startsOf start with
        | [| only |] -> HiddenReduction((explored ()).Whole, (explored ()).Written, only, sense, work)
        | _ ->
            raise (EcrmException("E805", "a `pomdp` needs one initial state", [| $"choose one with {Setting.Start}" |]))

    let limitOf (path: Path) =
        match path with
        | Until(Some limit, _, _)
        | Always(Some limit, _)
        | Cumulative(Some limit) ->
            if modules.HasRates then
                fail "E802" limit.Span "a time bound on a ctmc is not supported" [
                    "its properties are those of the long run, as S=? [ a ], and those without a bound, as P=? [ F a ] and R=? [ F a ]"
                ]

            stepsOf limit
        | _ -> Nullable()

    let senseOf (span: Span) (sense: Sense option) =
        match sense with
        | Some sense -> sense
        | None when modules.IsChain -> Sense.Cost
        | None -> fail "E805" span "an mdp has a value for each policy" [ "write `min=?` or `max=?`" ]

    /// Nature's aim, if it has a say. In a chain it is the only one to decide, and a bound must hold whatever it does. Otherwise a radius opposes the policy.
    let natureOf (span: Span) (query: Query) (hardest: Sense option) (objective: Objective) : Sense option =
        match query.Nature, query.Sense with
        | _ when not (modules.HasIntervals || objective.Radius.GetValueOrDefault() > 0.0) -> None
        | Some aim, _ -> Some aim
        | None, None when hardest.IsSome -> hardest
        | None, Some aim when modules.IsChain -> Some aim
        | None, None ->
            fail "E805" span "with uncertain probabilities, a chain has a range of values" [
                "write `min=?` or `max=?`"
            ]
        | None, Some aim when modules.HasIntervals ->
            let own, other = if aim = Sense.Cost then "min", "max" else "max", "min"

            fail "E805" span "with intervals, the property must also say what nature aims at" [
                $"write {own}{other} for the worst case, or {own}{own} for the best"
            ]
        | None, Some _ -> None

    /// Checks the path of a probability. It gives `hold` and `goal`, and whether it is `hold U goal` that must fail.
    let until (query: Query) (path: Path) : (unit -> bool[]) * (unit -> bool[]) * bool =
        let anywhere = where (constant Bool 1.0)

        match path with
        | _ when query.Rewards.IsSome -> fail "E805" query.Rewards.Value.Span "a probability has no rewards" []
        | Until(_, hold, goal) ->
            hold |> Option.fold (fun _ -> term Bool >> where) anywhere, where (term Bool goal), false
        | Always(_, kept) -> anywhere, where (apply kept.Span "!" [ kept.Span, term Bool kept ]), true
        | _ -> invalidArg (nameof path) "not the path of a probability"

    /// Checks a path, and gives what makes its model.
    let builder
        (span: Span)
        (query: Query)
        (path: Path)
        (property: Property)
        (steps: Nullable<int>)
        : IReduction -> Reduced =
        let paid (mayBeNegative: bool) =
            amountsOver path.IsLongRun mayBeNegative (itemsOf span query path)

        match path with
        | Until(_, _, goal) when query.Operator <> "P" ->
            let goal, paid = where (term Bool goal), paid false
            fun reduction -> reduction.Total(property, goal (), paid ())
        | Until _
        | Always _ ->
            let hold, goal, negated = until query path
            fun reduction -> reduction.Until(property, hold (), goal (), negated, steps)
        | Cumulative None ->
            let paid = paid false
            fun reduction -> reduction.ForEver(property, paid ())
        | Cumulative _
        | LongRun _ ->
            let paid = paid true
            fun reduction -> reduction.Stepwise(property, paid (), steps)

    static let textOf (span: Span) =
        Regex.Replace(span.Text, @"(\s|//.*)+", " ")

    /// Checks a part of `multi(...)`, and gives what finds its states or rewards.
    let part (expr: Expr) : Mdp -> MultiPart =
        let query, path = partOf expr
        let text, steps = textOf expr.Span, limitOf path

        let rewards =
            query.Rewards |> Option.fold (fun _ named -> $"{{{named.Span.Text}}}") ""

        let name = $"{query.Operator}{rewards} {text.Substring(text.IndexOf '[')}"

        let bare =
            match query.Bound with
            | None -> MultiPart(name, (senseOf expr.Span query.Sense = Sense.Reward), steps)
            | Some bound ->
                let struct (relation, number) = (boundOf query bound).Value
                let left = EcrmDsl.Queries.Terms.Of(name, Quantity.Tracked name)

                let wanted =
                    Requirement(
                        text,
                        left,
                        (relation = "<="),
                        EcrmDsl.Queries.Terms.Of number,
                        Place = System.Func<_, _> expr.Span.Mark
                    )

                MultiPart(name, not wanted.IsAtMost, steps, Bound = wanted)

        let paid (mayBeNegative: bool) =
            amounts mayBeNegative (itemsOf expr.Span query path)

        match path with
        | Cumulative _ ->
            let paid = paid steps.HasValue
            fun whole -> bare.Cumulative(whole, paid ())
        | LongRun _ ->
            let paid = paid true
            fun whole -> bare.LongRun(whole, paid ())
        | Until(_, _, goal) when query.Operator <> "P" ->
            let goal, paid = where (term Bool goal), paid false
            fun whole -> bare.UntilGoal(whole, goal (), paid ())
        | Until _
        | Always _ ->
            let hold, goal, negated = until query path
            fun whole -> bare.Until(whole, hold (), goal (), negated)

    /// The horizon under which all parts of a `multi(...)` are sums. A probability is one under either.
    let horizonOf (operands: Expr list) : Horizon =
        let isLongRun (operand: Expr) = (snd (partOf operand)).IsLongRun

        let isTotal (operand: Expr) =
            (fst (partOf operand)).Operator <> "P" && not (isLongRun operand)

        match List.exists isLongRun operands, List.tryFind isTotal operands with
        | false, _ -> Horizon.Infinite
        | true, None -> Horizon.Average
        | true, Some total ->
            fail "E802" total.Span "a total beside the long run in `multi(...)` is not supported" [
                "beside LRA or S, the other parts may be LRA, S or P"
            ]

    /// Each operator of a model with hidden states has only an interval, and only from its start.
    member _.RefuseIfHidden(expr: Expr) : unit =
        if isHidden then
            fail HiddenRefusals.Code expr.Span "with hidden states, a property must be one P or R operator" [
                $"ask for each part alone; {Setting.Start} chooses another start"
            ]

    /// On one line, and without comments.
    static member TextOf(span: Span) : string = textOf span

    member _.OnlyStart(span: Span, start: string) : int =
        match startsOf start with
        | [| only |] -> only
        | _ -> several span $"choose one with {Setting.Start}, or put an operator into filter(max, ..., \"init\")"

    /// The value of an expression without operators on paths.
    member this.AtStart(expr: Expr, start: string) : Kind * float =
        let found = modules.Names.Term(Map.empty, true, expr)

        if found.Last >= 0 then
            (explored ()).Read(this.OnlyStart(expr.Span, start), cells)

        found.Kind, found.Run cells

    /// A model for a value that is already known.
    member _.Known(property: Property, value: float, start: string) : Reduced =
        (reduction Sense.Cost Sense.Cost start).Known(property, value)

    /// The whole model, with its first rewards as costs.
    member _.Plain(start: string) : Reduced =
        let paid =
            amounts true (structures |> List.tryHead |> Option.fold (fun _ -> snd) [])

        let whole () : IReduction =
            if isHidden then
                hiddenReduction Sense.Cost start
            else
                reduction Sense.Cost Sense.Cost start

        modules.Watching(cells, (fun () -> (whole ()).Stepwise(null, paid (), Nullable())))

    member this.Multi
        (span: Span, operands: Expr list, start: string, limits: Limits, settle: Property -> Objective)
        : MultiObjective * Objective =
        if modules.HasRates then
            fail "E802" span "`multi(...)` on a ctmc is not supported" [ "a chain has no decisions to trade off" ]

        let parts = List.map part operands

        match operands |> List.filter (fun operand -> (fst (partOf operand)).Bound.IsNone) with
        | _ :: _ :: third :: _ ->
            fail "E802" third.Span "a frontier of more than two parts is not supported" [ "give the others a bound" ]
        | _ when parts.Length > MultiProduct.MostParts ->
            fail "E802" span $"`multi(...)` with more than {MultiProduct.MostParts} parts is not supported" []
        | _ -> ()

        let property = Property(textOf span, false, horizonOf operands, IsMulti = true)
        let objective = settle property
        let whole = (explored ()).Whole.Within limits

        // Any frontier or bound makes it a constrained query.
        let constrained =
            EcrmDsl.Queries.Query(objective, Against = EcrmDsl.Queries.Terms.Of 0.0)

        for refusal in Methods.Against(Request(Jobs.Read, constrained, Process = whole.Process)) do
            raise (EcrmException [| span.Mark refusal |])

        let first =
            match startsOf start with
            | [| only |] -> only
            | _ -> several span $"choose one with {Setting.Start}"

        let found =
            modules.Watching(cells, (fun () -> [| for find in parts -> find whole |]))

        MultiObjective(property, whole, found, first, reduction Sense.Cost Sense.Cost start, work), objective

    /// `settle` turns the property's horizon into the objective.
    member _.Pose
        (span: Span, query: Query, filter: Sense option, start: string, settle: Property -> Objective)
        : Reduced * Objective =
        let path = pathOf query

        // A bound must hold under every policy and from every initial state.
        let hardest =
            query.Bound
            |> Option.map (fun (relation, _) -> if relation.StartsWith '>' then Sense.Cost else Sense.Reward)

        let sense, steps = senseOf span (query.Sense |> Option.orElse hardest), limitOf path

        let horizon =
            if path.IsLongRun then
                Horizon.Average
            elif steps.GetValueOrDefault() > 0 then
                Horizon.Of steps.Value
            else
                Horizon.Infinite

        let text = Queries.TextOf span

        let bound =
            query.Bound
            |> Option.fold (fun _ -> boundOf query) (Nullable<ValueTuple<string, float>>())

        let objective =
            settle (Property(text, (query.Operator = "P"), horizon, HasRates = modules.HasRates))

        let property =
            Property(
                text,
                (query.Operator = "P"),
                horizon,
                Bound = bound,
                HasRates = modules.HasRates,
                Radius = objective.Radius.GetValueOrDefault(),
                NatureHelps = (natureOf span query hardest objective = Some sense)
            )

        let build = builder span query path property steps
        let filter = filter |> Option.orElse hardest

        if filter.IsNone && isNull start && (explored ()).Starts > 1 then
            several span $"ask for filter(max, {text}, \"init\"), or choose one with {Setting.Start}"

        let posed: IReduction =
            if isHidden then
                hiddenReduction sense start
            else
                (reductionOver path.IsLongRun sense (defaultArg filter sense) start).Under(objective, property)

        modules.Watching(cells, (fun () -> build posed)), objective
