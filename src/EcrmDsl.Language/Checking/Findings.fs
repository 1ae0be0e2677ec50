/// The words by which a claim reads the results: `best`, `value`, `loss` and `total`.
module internal EcrmDsl.Language.Checking.Findings

open System.Collections.Generic
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// With their help.
let words: (string * string) list = [
    "always", "always C: in a property, C holds in every state that can be reached"
    "rises", "E rises with X: in a property, E never falls as a state variable or a parameter grows"
    "falls", "E falls with X: in a property, E never rises as a state variable or a parameter grows"
    "under", "under P: in a property, only the states that a declared policy or `best` reaches"
    "best",
    "best: in a property, the optimal action; `best is renew` tests its name, and `best.amount` reads an argument"
    "value", "value: in a property, the optimum; value(P) is a policy's value from the start"
    "loss", "loss(P): in a property, how much worse than the optimum a policy is"
    "total", "total(NAME, P): in a property, a policy's expected total of a tracked amount"
]

/// Each comparison doubles the ways in which a close case can come out, so no more than these are left open.
[<Literal>]
let private MostComparisons = 10

let isNumber (finding: Finding) : bool =
    not (finding.IsBest || finding.IsArgument)

/// A number's value, and how far the findings' errors can move it, to the first order. `slots` are those findings' temporaries.
let withError (slots: int seq) (machine: Machine) (number: Machine -> float) : struct (float * float) =
    let centre = number machine
    let mutable error = 0.0

    for slot in slots do
        let own = machine.Temporaries[slot]
        let mutable furthest = 0.0

        for sign in -1.0 .. 2.0..1.0 do
            machine.Temporaries[slot] <- Value.ofReal (own.Real + sign * machine.Temporaries[slot + 1].Real)

            try
                furthest <- System.Double.MaxNumber(furthest, abs (number machine - centre))
            with :? FaultException ->
                ()

        machine.Temporaries[slot] <- own
        error <- error + furthest

    struct (centre, (if System.Double.IsFinite centre then error else 0.0))

/// Gathers what one claim reads.
[<Sealed>]
type Reader(resolver: Resolver) =
    let context, names = resolver.Context, resolver.Names
    let slots = List<Finding * int>()
    let leaning = context.NewTemporary()
    let mutable comparisons = 0
    let mutable numbersRead = 0

    let refuse (span: Span) (cause: string) (hints: string list) =
        mistake context span (BadClaim(cause, hints))

    let isFree (scope: Scope) (word: string) =
        not (scope.Bound.ContainsKey word || Seq.contains word names.All)

    let isBest (scope: Scope) (expression: Expression) =
        expression.Form = Reference "best" && isFree scope "best"

    let explain (place: Span) (word: string) =
        context.Mentions.Add {
            Place = place
            Definition = place
            Meaning = lazy snd (List.find (fst >> (=) word) words)
        }

    let slotOf (finding: Finding) =
        snd (slots.Find(fun (known, _) -> known = finding))

    let read (finding: Finding) (kind: Kind) (span: Span) =
        if not (slots.Exists(fun (known, _) -> known = finding)) then
            slots.Add((finding, context.NewTemporary()))
            context.NewTemporary() |> ignore

        numbersRead <- numbersRead + (if isNumber finding then 1 else 0)
        Comprehensions.readTemporary kind span (slotOf finding)

    let actions () =
        names.All |> Seq.distinct |> Seq.choose names.Action |> List.ofSeq

    let suggest (name: string) (known: string seq) (otherwise: string) =
        match Faults.nearest name known with
        | Some near -> [ $"did you mean `{near}`?" ]
        | None when Seq.isEmpty known -> [ otherwise ]
        | None -> [
            "there are "
            + String.concat ", " [ for one in Seq.truncate 12 known -> $"`{one}`" ]
          ]

    let isNamed (span: Span) (best: Span) (written: Expression) =
        match written.Form with
        | Reference name when (names.Action name).IsSome ->
            let opening = name + "("
            names.Use(written.Span, (names.Action name).Value.Name.At, lazy $"action {name}")

            map context Kind.Bool span (read Finding.Best Kind.Action best) (fun _ action ->
                let text = Value.text action
                Value.ofBool (text = name || text.StartsWith(opening, System.StringComparison.Ordinal)))
        | Reference name ->
            refuse
                written.Span
                $"there is no action `{name}`"
                (suggest name [ for action in actions () -> action.Name.Text ] "declare one")
        | _ ->
            refuse written.Span "`is` takes only the name of an action" [
                $"to compare with one choice, write `best == {written.Span.Text}`"
            ]

    let argument (span: Span) (name: Name) =
        let all = [
            for action in actions () do
                for (declared, _), (local, _) in Seq.zip action.Arguments (fst (resolver.Signature action)) ->
                    declared, local.Kind
        ]

        match all |> List.filter (fun (declared, _) -> declared.Text = name.Text) with
        | [] ->
            let known = List.distinct [ for declared, _ in all -> declared.Text ]

            refuse
                name.At
                $"no action has an argument `{name.Text}`"
                (suggest name.Text known "test an action's name with `best is ...`")
        | (first, kind) :: others ->
            names.Use(name.At, first.At, lazy $"the argument {name.Text} of the best action")

            match List.fold (fun wider (_, own) -> wider |> Option.bind (Types.common own)) (Some kind) others with
            | Some common ->
                let finding = Finding.Argument(name.Text, common)
                let given = read finding common span
                let absent = slotOf finding + 1

                deferred context common span [ given ] (fun machine ->
                    match machine.Temporaries[absent].Ref with
                    | :? string as action ->
                        let owner =
                            actions ()
                            |> List.find (fun one -> List.contains first (List.map fst one.Arguments))

                        Faults.fail
                            span
                            (BadClaim(
                                $"the best action is `{action}`, which has no `{name.Text}`",
                                [
                                    $"add `when best is {owner.Name.Text}`, or write `if best is {owner.Name.Text} then {span.Text} else 0`"
                                ]
                            ))
                    | _ -> given.Run machine)
            | None ->
                refuse name.At $"the arguments that are called `{name.Text}` differ in type" [
                    "give each a name of its own"
                ]

    let tracked (written: Expression) =
        match written.Form with
        | Reference name when context.Tracked.ContainsKey name ->
            names.Use(written.Span, context.Tracked[name], lazy $"track {name}")
            Some name
        | _ ->
            refuse
                written.Span
                $"`{written.Span.Text}` is no tracked amount"
                (suggest written.Span.Text context.Tracked.Keys "count one in an action, as in `track lost 1`")
            |> ignore

            None

    /// Where the findings' errors leave a comparison open, it comes out as the leaning says.
    let comparison (span: Span) (operator: string) (left: Term) (right: Term) =
        let exact = Operators.binary context span operator left right
        let isNumeric (term: Term) = term.Type.IsReal || term.Type.IsInteger

        if not (isNumeric left && isNumeric right) || comparisons = MostComparisons then
            exact
        else
            let first, second = expect context Kind.Real left, expect context Kind.Real right
            let bit = 1L <<< comparisons
            comparisons <- comparisons + 1

            let isOpen (machine: Machine) =
                let numbers = [
                    for finding, slot in slots do
                        if isNumber finding then
                            slot
                ]

                let struct (gap, error) =
                    withError numbers machine (fun own -> (first.Run own).Real - (second.Run own).Real)

                error > 0.0 && abs gap <= error

            deferred context Kind.Bool span [ exact ] (fun machine ->
                match machine.Temporaries[leaning].Bits with
                | leans when leans >= 0L && isOpen machine -> Value.ofBool (leans &&& bit <> 0L)
                | -2L when isOpen machine -> Value.ofBool (operator = "<=" || operator = ">=" || operator = "==")
                | _ -> exact.Run machine)

    member _.Findings: (Finding * int) list = List.ofSeq slots
    member _.Comparisons: int = comparisons
    member _.Leaning: int = leaning

    /// The policy that a name stands for, or None after a mistake.
    member _.Follower(name: Name) : Follower option =
        match names.Declaration name.Text with
        | Some(Policy(declared, _)) ->
            names.Use(name.At, declared.At, lazy $"policy {name.Text}")
            Some(Declared name.Text)
        | Some(Family rule) ->
            resolver.Context.Report(name.At, Policies.needsValues rule)
            None
        | _ when name.Text = "best" ->
            explain name.At "best"
            Some Optimal
        | _ ->
            let known =
                names.All
                |> Seq.filter (fun own -> names.Declaration own |> Option.exists _.IsPolicy)

            refuse
                name.At
                $"`{name.Text}` is neither a declared policy nor `best`"
                (if Seq.isEmpty known then
                     [ "declare one, as in `policy idle = wait`" ]
                 else
                     suggest name.Text (Seq.append known [ "best" ]) "")
            |> ignore

            None

    member private this.OfPolicy(span: Span, word: Name, given: Expression list) : Term =
        let follower (written: Expression) =
            this.Follower {
                Text = written.Span.Text
                At = written.Span
            }

        let finding =
            match word.Text, given with
            | "value", [ policy ] -> Option.map Finding.ValueOf (follower policy)
            | "loss", [ policy ] -> Option.map Finding.Loss (follower policy)
            | "total", [ amount ] -> tracked amount |> Option.map (fun name -> Finding.Total(name, Optimal))
            | "total", [ amount; policy ] ->
                Option.map2 (fun name own -> Finding.Total(name, own)) (tracked amount) (follower policy)
            | _ ->
                Misnomers.wrongCount context word (if word.Text = "total" then 2 else 1) given.Length
                |> ignore

                None

        explain word.At word.Text
        finding |> Option.fold (fun _ own -> read own Kind.Real span) (unknown span)

    member private this.Special(scope: Scope, expression: Expression) : Term option =
        let span = expression.Span

        match expression.Form with
        | Reference "best" when isFree scope "best" ->
            explain span "best"
            Some(read Finding.Best Kind.Action span)
        | Reference "value" when isFree scope "value" ->
            explain span "value"
            Some(read Finding.Value Kind.Real span)
        | Reference("loss" | "total" as word) when isFree scope word ->
            Some(refuse span $"`{word}` needs a policy" [ snd (List.find (fst >> (=) word) words) ])
        | Reference name when isFree scope name && context.Tracked.ContainsKey name ->
            Some(
                refuse span $"`{name}` is tracked, so it depends on the policy" [
                    $"write total({name}, best), or name a declared policy there"
                ]
            )
        | Call({ Text = "value" | "loss" | "total" } as word, given) when isFree scope word.Text ->
            Some(this.OfPolicy(span, word, given))
        | Binary("is", best, name) when isBest scope best ->
            explain best.Span "best"
            Some(isNamed span best.Span name)
        | Field(best, name) when isBest scope best ->
            explain best.Span "best"
            Some(argument span name)
        | Binary(("<" | "<=" | ">" | ">=" | "==" | "!=") as operator, left, right) ->
            let before = numbersRead
            let isChoice = isBest scope left || isBest scope right

            let side (written: Expression) =
                resolver.Check({ scope with WantsAction = isChoice }, written)

            let first, second = side left, side right

            if numbersRead > before then
                Some(comparison span operator first second)
            else
                Some(Operators.binary context span operator first second)
        | _ -> None

    member this.Check(expression: Expression) : Term =
        resolver.Check(
            {
                resolver.Top with
                    Special = fun scope own -> this.Special(scope, own)
            },
            expression
        )
