/// Says what was done for a claim, and what was found.
module internal EcrmDsl.Language.Verifying.Verdicts

open System
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Verifying.Settings
open EcrmDsl.Language.Verifying.Witnesses

/// What is checked, and over which settings.
[<NoEquality; NoComparison>]
type Check = {
    Name: string
    Written: string
    Place: Span option
    Subject: Checks.Subject
    /// As it stands at the stated setting.
    Claim: Claim option
    /// The one that a claim compares along comes first.
    Dimensions: Dimension list
}

/// What the settings without a counterexample come to together.
[<NoEquality; NoComparison>]
type Tally = {
    Pass: Pass
    Answered: int
    Unanswered: int
    /// The draws, unless every setting was tried.
    Draws: int option
    /// Whether parameters that could vary were left as they are.
    IsBrief: bool
    /// Whether that leaves nothing to compare.
    NeedsVariation: bool
    /// Whether requirements keep `best` to the states that the start leads to.
    IsConstrained: bool
}

let private listed (items: string list) : string =
    match List.rev items with
    | last :: (_ :: _ as others) -> String.concat ", " (List.rev others) + " and " + last
    | _ -> String.concat "" items

let private placeOf (check: Check) : Func<Diagnostic, Diagnostic> =
    Func<_, _>(check.Place |> Option.fold (fun _ (span: Span) -> span.Mark) id)

/// The parameters that differ from their stated values, by name.
let changed (dimensions: Dimension list) (setting: Setting) : (string * string) list = [
    for dimension, value in List.zip dimensions setting do
        if value <> dimension.Stated then
            dimension.Name, dimension.Text value
]

let spoken (settings: (string * string) list) : string =
    listed [ for name, value in settings -> $"{name}={value}" ]

/// `named` is a parameter to name even at its stated value.
let private clause
    (dimensions: Dimension list)
    (setting: Setting)
    (named: Dimension option)
    (witness: Witness)
    : string =
    let own = [
        for dimension in Option.toList named -> dimension.Name, dimension.Text setting.Head
    ]

    let parameters =
        match List.distinct (own @ changed dimensions setting) with
        | [] -> ""
        | some -> "with " + spoken some

    [ parameters; witness.Where; witness.What ]
    |> List.filter ((<>) "")
    |> String.concat ", "

let private counterexample
    (dimensions: Dimension list)
    (setting: Setting)
    (reason: string)
    (before: Counterexample)
    (witness: Witness)
    =
    Counterexample(
        string (Char.ToUpperInvariant reason[0]) + reason[1..] + ".",
        Parameters =
            readOnlyDict [
                for dimension, value in List.zip dimensions setting -> dimension.Name, dimension.Plain value
            ],
        Settings = readOnlyDict (changed dimensions setting),
        State = Option.toObj witness.State,
        Action = Option.toObj witness.Action,
        Path = Array.ofList witness.Path,
        Before = before
    )

/// `earlier` is the setting of the witness that this one is compared with, if that differs.
let failed (check: Check) (settings: int) (setting: Setting) (earlier: Setting option) (witness: Witness) : Verdict =
    let dimensions = check.Dimensions
    let named = earlier |> Option.map (fun _ -> dimensions.Head)

    let found =
        match witness.Before with
        | None -> counterexample dimensions setting (clause dimensions setting None witness) null witness
        | Some before ->
            let other = defaultArg earlier setting
            let first = clause dimensions other named before

            let second =
                if earlier.IsSome then
                    clause dimensions setting named witness
                else
                    clause [] [] None witness

            counterexample
                dimensions
                setting
                $"{first}; but {second}"
                (counterexample dimensions other first null before)
                witness

    Verdict(
        check.Name,
        check.Written,
        "does not hold",
        Counterexample = found,
        Settings = settings,
        Place = placeOf check
    )

let private statesOf (check: Check) (tally: Tally) : string =
    let count = int64 tally.Pass.States.Value

    let qualified (claim: Claim) =
        let reached =
            match claim.Under with
            | Some(Declared name) -> $" that `{name}` reaches"
            | Some Optimal -> " that `best` reaches"
            | None when tally.IsConstrained && Needs.best claim -> " that `best` reaches under the requirements"
            | None -> ""

        reached + (if claim.Proviso.IsSome then " in which it applies" else "")

    match count with
    | 0L -> ""
    | 1L -> " on the one state" + Option.fold (fun _ -> qualified) "" check.Claim
    | _ ->
        $" on all {Numbers.Grouped count} states"
        + Option.fold (fun _ -> qualified) "" check.Claim

let private whyEmpty (leansOnTie: bool) (claim: Claim) : string =
    match claim.Shape, claim.Proviso with
    | Moves _, Some proviso -> $"`{proviso.Span.Text}` never holds in two cases that can be compared"
    | Moves _, None -> "no two cases differ only in what it varies"
    | _, Some proviso when leansOnTie -> $"`{proviso.Span.Text}` holds only where another action is as good"
    | _, Some proviso -> $"`{proviso.Span.Text}` never holds"
    | _, None -> "no decision is ever made"

let passed (check: Check) (tally: Tally) : Verdict =
    let names = listed [ for dimension in check.Dimensions -> $"`{dimension.Name}`" ]
    let states = statesOf check tally

    let isWhole =
        tally.Unanswered = 0
        && tally.Draws.IsNone
        && not tally.IsBrief
        && not tally.Pass.IsTooClose

    let scope =
        match tally.Draws with
        | _ when tally.Answered = 0 -> "not checked, since the model has an error"
        | _ when tally.NeedsVariation -> "not checked here, since that takes many solves; `verify` does it"
        | _ when not tally.Pass.CanFail ->
            "cannot fail, because "
            + Option.fold (fun _ -> whyEmpty tally.Pass.LeansOnTie) "no path gets to it" check.Claim
        | _ when tally.Pass.IsTooClose ->
            "neither proven nor refuted, because numbers that it needs to differ are equal"
        | _ when tally.IsBrief -> $"held{states} at the stated parameters, which were not varied"
        | _ when check.Dimensions.IsEmpty -> $"proven{states}"
        | _ when tally.Unanswered > 0 ->
            let all = Numbers.Grouped(int64 (tally.Answered + tally.Unanswered))
            $"held at the {Numbers.Grouped(int64 tally.Answered)} of {all} settings of {names} that have an answer"
        | None ->
            let all = $"""for all {Numbers.Count(int64 tally.Answered, "setting")} of {names}"""

            if states = "" then
                $"proven {all}"
            else
                $"proven {all}; at the stated one,{states}"
        | Some draws ->
            let all =
                $"""held on {Numbers.Count(int64 draws, "draw")} of {names}, the corners and the stated values"""

            if states = "" then all else $"{all}; at those,{states}"

    let bound =
        if tally.Pass.Error > 0.0 && tally.Pass.CanFail then
            $", to within the error bound of {Numbers.Bound tally.Pass.Error}"
        else
            ""

    let caveat =
        match check.Claim with
        | _ when not tally.Pass.CanFail -> ""
        | _ when tally.Pass.LeansOnTie -> "; in places only for another action than the policy's, which is as good"
        | Some { Shape = Moves _ } when not tally.Pass.Varies -> "; it neither rises nor falls"
        | _ -> ""

    Verdict(
        check.Name,
        check.Written,
        scope + bound + caveat,
        IsOpen = (tally.NeedsVariation || tally.Answered = 0 || tally.Pass.IsTooClose),
        Proven = (isWhole && tally.Pass.CanFail),
        CanFail = (tally.Pass.CanFail || tally.Answered = 0 || tally.NeedsVariation),
        States = tally.Pass.States.Value,
        Settings = (if tally.NeedsVariation then 0 else tally.Answered),
        Varies = tally.Pass.Varies,
        Place = placeOf check
    )
