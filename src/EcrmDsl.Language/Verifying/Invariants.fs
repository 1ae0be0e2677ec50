/// Checks a condition in each situation that it covers, at one setting of the parameters.
module internal EcrmDsl.Language.Verifying.Invariants

open System
open System.Collections.Concurrent
open EcrmDsl.Claims
open EcrmDsl.Numerics
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Verifying.Witnesses

[<Literal>]
let private OperationsPerSituation = 40.0

/// Each of these takes a solve, so no more are tried in search of one that matters by itself.
[<Literal>]
let private MostRestrictions = 12

/// The first suspect in which no action that keeps the claim is as good as the policy's.
let private confirmed (instance: Instance) (claim: Claim) (suspects: Situation seq) : Situation option =
    let judge, optima = Judge(instance, claim), instance.Optima

    let keeps (at: Situation) (action: int) =
        judge.With(at, action, fun () -> judge.MayHold) = Some true

    let allows (state: int) (action: int) =
        keeps (Situation.Fresh(state, instance.Mdp.EarliestTime state)) action

    let hasNoWayOut (at: Situation) =
        instance.Mdp.Choices at.State
        |> Seq.forall (fun choice -> not (keeps at instance.Mdp.ActionOf[choice]))

    let isUntied (at: Situation) =
        hasNoWayOut at
        || not (optima.NeedsRestriction at || Seq.exists (keeps at) (optima.Tied at))

    let amongRemembering () =
        match suspects |> Seq.filter optima.NeedsRestriction |> List.ofSeq with
        | [] -> None
        | _ when optima.IsAsGoodWith(Func<_, _, _> allows) -> None
        | remembering ->
            remembering
            |> List.distinctBy _.State
            |> List.truncate MostRestrictions
            |> List.tryFind (fun at ->
                not (optima.IsAsGoodWith(fun state action -> state <> at.State || allows state action)))
            |> Option.orElse (Some remembering.Head)

    Seq.tryFind isUntied suspects |> Option.orElseWith amongRemembering

let private witness (instance: Instance) (claim: Claim) (situation: Situation) : Witness =
    let judge = Judge(instance, claim)
    judge.MoveTo situation |> ignore

    let because =
        match judge.Findings with
        | [] -> ""
        | findings -> ": " + String.concat ", and " findings

    at instance claim situation $"`{claim.Body.Span.Text}` is false{because}"

/// `countsTime` says whether the model's own states hold the time.
let check (instance: Instance) (countsTime: bool) (claim: Claim) : Trial =
    let situations = Coverage.situations instance claim
    let isSuspect = Array.zeroCreate<bool> situations.Count
    let met = Array.zeroCreate<bool> instance.Mdp.StateCount
    let errors = ConcurrentBag<float>()
    let isTooClose = ref false

    // Solves come before the loop, so that each can use all threads.
    errors.Add (Judge(instance, claim)).LargestError

    if Needs.stateValues claim then
        errors.Add instance.Optima.Solution.ErrorBound

    let judgeAll (first: int) (last: int) =
        let judge = Judge(instance, claim)

        judge.Reporting(fun () ->
            for i in first .. last - 1 do
                let at = situations[i]

                if judge.MoveTo at && judge.Applies then
                    isSuspect[i] <- not judge.MayHold

                    if not isSuspect[i] then
                        met[max 0 at.State] <- true

                        if not isTooClose.Value && judge.NeedsADifference then
                            isTooClose.Value <- true)

        errors.Add judge.LargestError

    Chunks.For(instance.Work, situations.Count, OperationsPerSituation * float situations.Count, Action<_, _> judgeAll)

    let suspectFrom (first: int) =
        match Array.IndexOf(isSuspect, true, first) with
        | -1 -> None
        | found -> Some(situations[found], found + 1)

    let suspects = Seq.unfold suspectFrom 0

    match
        (if Needs.best claim then
             confirmed instance claim suspects
         else
             Seq.tryHead suspects)
    with
    | Some failing -> Failed(lazy (witness instance claim failing))
    | None ->
        // An action that ties may keep the claim only because its `when` is then false, and that shows nothing.
        let judge = Judge(instance, claim)

        let stillApplies (at: Situation) =
            instance.Mdp.Choices at.State
            |> Seq.exists (fun choice ->
                judge.With(at, instance.Mdp.ActionOf[choice], fun () -> judge.Applies && judge.MayHold) = Some true)

        for at in Seq.filter stillApplies suspects do
            met[at.State] <- true

        Passed {
            LeansOnTie = not (Seq.isEmpty suspects)
            IsTooClose = isTooClose.Value
            States =
                lazy
                    (if Needs.eachState claim then
                         Coverage.stateCount instance countsTime met
                     else
                         0)
            CanFail = Array.IndexOf(met, true) >= 0
            Varies = false
            Error =
                max
                    (Seq.max errors)
                    (if Needs.best claim then
                         instance.Optima.Solution.ErrorBound
                     else
                         0.0)
        }
