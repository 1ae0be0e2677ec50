/// Checks a model's properties and assertions over the ranges of its parameters.
module internal EcrmDsl.Language.Verifying.Verifier

open System
open System.Collections.Concurrent
open System.Collections.Generic
open System.Runtime.CompilerServices
open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Numerics
open EcrmDsl.Requirements
open EcrmDsl.Studies
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Verifying.Checks
open EcrmDsl.Language.Verifying.Settings
open EcrmDsl.Language.Verifying.Verdicts
open EcrmDsl.Language.Verifying.Witnesses

/// Two models with more states and stored transitions than this are not held at once. Each then gets all threads.
[<Literal>]
let private MostSideBySide = 2_000_000

/// Makes the model at any setting. `fixedSource` has the study's text, and any thread may load it.
[<Sealed>]
type private Points(study: Study, fixedSource: IModelSource) =
    let settings = study.Settings

    let typed (own: ModelSettings) =
        lazy (fst (Checker.whole (Source(fixedSource.Name, fixedSource.Text(List()))) own study.Work))

    let loaded (own: ModelSettings) (start: float[]) (work: Work) =
        lazy
            let model = fixedSource.Load(own, work)
            Instance(model, (fun () -> Constraints.Solve(model.Plan, SolveOptions(Start = start), work)), work)

    let stated = {
        Plain = lazy Instance(study.Model, (fun () -> study.Optimum), study.Work)
        Timed = loaded (settings.CountingTime()) null study.Work
        Typed = typed settings
        Work = study.Work
    }

    /// None if an assertion fails at the stated setting.
    let explored =
        try
            Some stated.Plain.Value
        with :? EcrmException as error when error.Diagnostics |> Seq.exists (fun one -> one.Cause = Cause.Assertion) ->
            study.Diagnostics.AddRange error.Diagnostics
            None

    let reusing =
        explored
        |> Option.fold (fun (own: ModelSettings) instance -> own.Reusing instance.Mdp) fixedSource.Settings

    member _.Stated: Point = stated
    member _.Explored: Instance option = explored

    member _.Model: TypedModel =
        explored |> Option.map _.Typed |> Option.defaultWith stated.Typed.Force

    member _.AreSmall: bool =
        explored
        |> Option.forall (fun instance -> instance.Mdp.StoredEntries + instance.Mdp.StateCount < MostSideBySide)

    /// Each solve starts from the stated setting's answer.
    member _.At(changes: (string * string) list, threads: int) : Point =
        let work = Work(Threads = threads, Cancellation = study.Work.Cancellation)

        let own =
            changes
            |> List.fold (fun (all: ModelSettings) (name, value) -> all.With(name, value)) reusing

        let start =
            match explored with
            | Some instance when instance.IsSolved && not instance.Optima.IsForTheStartOnly ->
                instance.Optima.Solution.Iterate.Unknowns
            | _ -> null

        if changes.IsEmpty then
            stated
        else
            {
                Plain = loaded own start work
                Timed = loaded (own.CountingTime()) null work
                Typed = typed own
                Work = work
            }

let private oneLine (text: string) : string =
    Regex.Replace(text.Trim(), @"\s*(?:#[^""\n]*)?\n\s*", " ")

let private isAlongParameter (check: Check) : bool =
    match check.Claim with
    | Some { Shape = Moves(_, AlongParameter _) } -> true
    | _ -> false

/// What was read along one line of settings, situation by situation. Groups are numbered as threads meet them, so the states give the order.
let private chainsOf (line: (Setting * Outcome) list) : ArraySegment<Monotonicity.Reading> seq =
    [|
        for _, outcome in line do
            match outcome with
            | Read(readings, _) -> yield! readings
            | _ -> ()
    |]
    |> Monotonicity.chains
    |> Seq.sortBy (fun chain -> chain[0].At.State, chain[0].At.Time)

/// A parameter that the caller has set stays as it is, unless a claim compares along it.
let private checksOf
    (model: TypedModel)
    (settings: ModelSettings)
    (options: VerifyOptions)
    (ownToo: bool)
    : Check list =
    let all = List.choose (dimension model) model.Parameters

    let isSet (name: string) =
        settings.Parameters.Keys |> Seq.exists (fun key -> UnicodeForms.Same(key, name))

    let free = all |> List.filter (fun one -> not (options.IsBrief || isSet one.Name))

    let claimed (claimIn: TypedModel -> Claim) =
        let claim = claimIn model

        {
            Name = oneLine claim.Heading
            Written = oneLine claim.Written.Text
            Place = Some claim.Written
            Subject = Claimed claimIn
            Claim = Some claim
            Dimensions =
                match claim.Shape with
                | Moves(_, AlongParameter name) ->
                    List.filter (fun (one: Dimension) -> one.Name = name) all
                    @ List.filter (fun one -> one.Name <> name) free
                | _ -> free
        }

    let added (text: string) =
        let known = ConditionalWeakTable<TypedModel, Claim>()

        // A line that `--suggest` has printed can be passed as it is.
        let bare = Regex.Replace(text, @"^\s*property\s+\w+\s*=(?!=)\s*", "")

        claimed (fun own ->
            known.GetValue(own, fun _ -> DeepStack.run (fun () -> own.ClaimOf(Source("--claim", bare)))))

    let plain (name: string) (place: Span option) (subject: Subject) = {
        Name = name
        Written = name
        Place = place
        Subject = subject
        Claim = None
        Dimensions = free
    }

    let stated = [
        if ownToo then
            for index in 0 .. model.Claims.Length - 1 -> claimed (fun own -> own.Claims[index])
        for text in Seq.distinct options.Claims -> added text
        if ownToo then
            for assertion in List.distinct (List.map fst model.Assertions) ->
                plain ("assert " + oneLine assertion.Text) (Some assertion) (Asserted assertion)
    ]

    [
        yield! stated
        if ownToo && not (stated.IsEmpty || free.IsEmpty) then
            plain "the model has no error" None Sound
    ]

/// One run of `verify`.
[<Sealed>]
type private Run(study: Study, points: Points, options: VerifyOptions, checks: Check list) =
    let groups = Groups()

    let outcomes =
        ConcurrentDictionary<int * (string * string) list, Outcome>(HashIdentity.Structural)

    /// For each check, the first point at which it is known to fail. Later ones cannot change its verdict.
    let firstFailure = Array.create checks.Length Int32.MaxValue

    let key (check: Check) (setting: Setting) =
        List.sort (changed check.Dimensions setting)

    /// Settings in one list are compared with each other.
    let settingsOf (check: Check) : Setting list list =
        if points.Explored.IsNone || options.IsBrief then
            [ [ stated check.Dimensions ] ]
        elif isAlongParameter check then
            lines options.Draws options.Seed check.Dimensions
        else
            [ tried options.Draws options.Seed check.Dimensions ]

    let pointAt (check: Check) (setting: Setting) =
        points.At(key check setting, study.Work.Threads)

    let runAt (point: Point) (check: Check) (setting: Setting) =
        Checks.run
            groups
            point
            (obj.ReferenceEquals(point, points.Stated))
            (defaultArg (List.tryHead setting) 0.0)
            check.Subject

    /// What a failure or a count would keep alive is dropped, since it holds a model.
    let lightened (isStated: bool) (outcome: Outcome) =
        match outcome with
        | Judged(Failed _) when not isStated -> Judged(Failed(lazy (ofResults "")))
        | Judged(Passed pass) when not isStated -> Judged(Passed { pass with States = lazy 0 })
        | _ -> outcome

    let runAll () =
        let jobs =
            [|
                for index, check in List.indexed checks do
                    for setting in List.concat (settingsOf check) -> key check setting, (index, check, setting)
            |]
            |> Array.groupBy fst

        let finished = ref 0

        let runPoint (threads: int) (number: int) =
            let changes, due = jobs[number]
            let point = points.At(changes, threads)

            for _, (index, check, setting) in due do
                if number < firstFailure[index] then
                    let outcome = runAt point check setting
                    outcomes[(index, changes)] <- lightened changes.IsEmpty outcome

                    match outcome with
                    | Judged(Failed _) ->
                        lock firstFailure (fun () -> firstFailure[index] <- min firstFailure[index] number)
                    | _ -> ()

            let share =
                float (Threading.Interlocked.Increment &finished.contents) / float jobs.Length

            study.Work.Report("verifying", "the properties", Nullable share)

        runPoint study.Work.Threads 0

        if points.AreSmall then
            Chunks.Each(study.Work, jobs.Length - 1, fun number -> runPoint 1 (number + 1))
        else
            List.iter (runPoint study.Work.Threads) [ 1 .. jobs.Length - 1 ]

        jobs |> Array.map fst

    let failureAt (check: Check) (setting: Setting) =
        match runAt (pointAt check setting) check setting with
        | Judged(Failed witness) -> Some witness
        | _ -> None

    /// A pair is the later setting, with the earlier one's first coordinate before it.
    let reversalAt (check: Check) (claimIn: TypedModel -> Claim) (pair: Setting) =
        try
            if pair.Head < pair[1] then
                reversal groups claimIn (pointAt check (pair.Head :: pair.Tail.Tail)) (pointAt check pair.Tail)
            else
                None
        with :? EcrmException ->
            None

    let firstReversal (check: Check) (claimIn: TypedModel -> Claim) (line: (Setting * Outcome) list) : Setting option =
        let rest = (fst line.Head).Tail
        let known = Dictionary<float * float, bool>()

        let confirm (earlier: Monotonicity.Reading) (later: Monotonicity.Reading) =
            let pair = earlier.Along :: later.Along :: rest

            if known.TryAdd((earlier.Along, later.Along), false) then
                known[(earlier.Along, later.Along)] <- (reversalAt check claimIn pair).IsSome

            if known[(earlier.Along, later.Along)] then
                Some pair
            else
                None

        chainsOf line |> Seq.tryPick (Monotonicity.firstReversal confirm)

    let tally (check: Check) (results: (Setting * Outcome) list list) : Tally =
        let all = List.concat results

        let chains =
            results |> Seq.collect chainsOf |> Seq.filter Monotonicity.compares |> Seq.cache

        let passes = [
            for _, outcome in all do
                match outcome with
                | Judged(Passed pass) -> pass
                | _ -> ()
        ]

        let errors = [
            for _, outcome in all do
                match outcome with
                | Read(_, error) -> error
                | _ -> ()
        ]

        let unanswered = [
            for setting, outcome in all do
                match outcome with
                | Unanswered why -> setting, why
                | _ -> ()
        ]

        for setting, why in unanswered |> List.filter (snd >> Option.isSome) |> List.truncate 1 do
            study.Note(Verdict.Unanswered(spoken (changed check.Dimensions setting), why.Value))

        {
            Pass = {
                States = if passes.IsEmpty then lazy 0 else passes.Head.States
                CanFail =
                    List.exists (fun (pass: Pass) -> pass.CanFail) passes
                    || not (Seq.isEmpty chains)
                Varies =
                    List.exists (fun (pass: Pass) -> pass.Varies) passes
                    || Seq.exists Monotonicity.varies chains
                Error = List.fold max 0.0 (errors @ List.map _.Error passes)
                LeansOnTie = List.exists (fun (pass: Pass) -> pass.LeansOnTie) passes
                IsTooClose = List.exists (fun (pass: Pass) -> pass.IsTooClose) passes
            }
            Answered = all.Length - unanswered.Length
            Unanswered = unanswered.Length
            Draws =
                if isExhaustive options.Draws check.Dimensions then
                    None
                else
                    Some options.Draws
            NeedsVariation = options.IsBrief && isAlongParameter check
            IsBrief =
                (options.IsBrief || points.Explored.IsNone)
                && points.Model.Parameters |> List.exists _.Latitude.IsSome
            IsConstrained = not points.Model.Demands.Requirements.IsEmpty
        }

    /// `shrinks` is off for a caller that wants only the claims that hold.
    member _.Verdicts(shrinks: bool) : Verdict list =
        let order = if checks.IsEmpty then [||] else runAll ()

        let shrunk (fails: Setting -> bool) (dimensions: Dimension list) (setting: Setting) =
            if shrinks then shrink fails dimensions setting else setting

        let verdict (index: int, check: Check) =
            let settings = settingsOf check

            if firstFailure[index] < order.Length then
                let failing =
                    List.concat settings
                    |> List.find (fun setting -> key check setting = order[firstFailure[index]])

                let least = shrunk (failureAt check >> Option.isSome) check.Dimensions failing

                let witness =
                    match outcomes[(index, key check failing)] with
                    | _ when not shrinks -> ofResults "it fails"
                    | Judged(Failed witness) when (key check failing).IsEmpty -> witness.Value
                    | _ -> (failureAt check least).Value.Value

                Some(failed check 1 least None witness)
            else
                let results =
                    settings
                    |> List.map (List.map (fun setting -> setting, outcomes[(index, key check setting)]))

                match check.Subject with
                | Sound -> None
                | Claimed claimIn when isAlongParameter check ->
                    match List.tryPick (firstReversal check claimIn) results with
                    | Some failing ->
                        let pair =
                            shrunk
                                (reversalAt check claimIn >> Option.isSome)
                                (check.Dimensions.Head :: check.Dimensions)
                                failing

                        let earlier, later = (reversalAt check claimIn pair).Value.Value

                        Some(
                            failed check 2 pair.Tail (Some(pair.Head :: pair.Tail.Tail)) {
                                later with
                                    Before = Some earlier
                            }
                        )
                    | None -> Some(passed check (tally check results))
                | _ -> Some(passed check (tally check results))

        List.choose verdict (List.indexed checks)

let private verdicts (study: Study) (fixedSource: IModelSource) (options: VerifyOptions) (ownToo: bool) : Verdict list =
    let points = Points(study, fixedSource)
    Run(study, points, options, checksOf points.Model study.Settings options ownToo).Verdicts ownToo

/// The verdict on each property, added claim and assertion. Warnings go to the study, and so does the error of an assertion that
/// fails at the stated parameters.
let verify (study: Study) (fixedSource: IModelSource) (options: VerifyOptions) : Verdict[] =
    if not study.Source.IsText && options.Claims.Count > 0 then
        raise (
            EcrmException(
                "E216",
                "a claim is written over the names of an .ecrm model, and this one is not",
                [| "for a table or a PRISM model, `verify` checks the solver's guarantees" |]
            )
        )

    let found =
        if study.Source.IsText then
            verdicts study fixedSource options true
        else
            []

    for verdict in found |> List.filter (fun verdict -> not verdict.CanFail) do
        study.Note(verdict.EmptyWarning())

    Array.ofList found

/// Those of the options' claims that hold, and say something.
let holding (study: Study) (fixedSource: IModelSource) (options: VerifyOptions) : Verdict list =
    verdicts study fixedSource options false
    |> List.filter (fun verdict -> verdict.Holds && verdict.Varies)
