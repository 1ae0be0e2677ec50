namespace EcrmDsl.Language.Prism

open System
open System.Collections.Generic
open System.IO
open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Formats.Files
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism.Tree

/// A model in PRISM's language. It keeps its last exploration, or its fault, so that further properties cost none.
[<Sealed>]
type internal PrismFile(path: string) =
    let mutable last: ((string * string * (string * string) list) * Limits * Result<Exploration, EcrmException>) option =
        None

    static let sourceOf (file: string) (settings: ModelSettings) (notices: List<Diagnostic>) =
        Source(
            file,
            (if isNull file then
                 ""
             else
                 InputFile.ReadAllText(file, settings, notices))
        )

    static let asked (declarations: Declaration list) =
        declarations
        |> List.choose (function
            | Asked(name, query) -> Some(name, query)
            | _ -> None)

    static let guarded (file: string) (job: unit -> 'T) : 'T =
        try
            job ()
        with
        | Terms.TroubleException(span, message) -> fail "E804" span message []
        | :? InsufficientExecutionStackException -> failIn file "E801" "an expression is nested too deeply" []

    /// People also give the ending .mdp to models in the language of .ecrm files.
    static let declaresActions (file: string) =
        try
            let text =
                if FileInfo(file).Length > 0L then
                    InputFile.ReadAllText(file, ModelSettings(), List())
                else
                    ""

            Regex.IsMatch(text, @"(?m)^\s*action\s+\w") && not (text.Contains "endmodule")
        with
        | :? IOException
        | :? UnauthorizedAccessException
        | :? EcrmException -> false

    let missing (declarations: Declaration list) (rewards: string list) (isChain: bool) =
        let labels =
            declarations
            |> List.choose (function
                | Label(name, _) -> Some $"\"{name}\""
                | _ -> None)

        let listed (names: string list) =
            if names.IsEmpty then "none" else String.concat ", " names

        let target, best =
            labels |> List.tryHead |> Option.defaultValue "\"deadlock\"", (if isChain then "" else "max")

        let structures =
            rewards
            |> List.mapi (fun index name -> if name = "" then string (index + 1) else $"\"{name}\"")

        Diagnostic
            .Error(
                "E404",
                "a PRISM model needs a property to answer",
                [|
                    "its labels: " + listed labels
                    "its rewards: " + listed structures
                    "for example: " + Setting.Property.To $"P{best}=? [ F {target} ]"
                    for name in List.truncate 1 structures do
                        "or: " + Setting.Property.To $"R{{{name}}}{best}=? [ F {target} ]"
                |]
            )
            .In
            path

    let chosen (declarations: Declaration list) (settings: ModelSettings) =
        let all = asked declarations

        match
            all
            |> List.indexed
            |> List.tryFind (fun (index, (name, _)) ->
                name = Some(settings.Property.Trim '"')
                || string (index + 1) = settings.Property)
        with
        | Some(_, (_, query)) -> query
        | None when all.IsEmpty || settings.Property.Trim('"').IndexOfAny [| '['; '"' |] >= 0 ->
            Grammar.property (Source("--property", settings.Property))
        | None ->
            failIn settings.Properties "E805" $"there is no property `{settings.Property}`" [
                "there are: " + String.concat ", " (PrismFile.PropertyNames settings)
            ]

    static member Reads(file: string) : bool =
        match Path.GetExtension(file).ToLowerInvariant() with
        | ".prism"
        | ".nm"
        | ".pm"
        | ".sm" -> true
        | ".mdp"
        | ".dtmc" -> not (declaresActions file)
        | _ -> false

    /// Each property of the settings' file, by its name or else its number.
    static member PropertyNames(settings: ModelSettings) : string[] =
        guarded settings.Properties (fun () ->
            let all =
                asked (Grammar.properties (sourceOf settings.Properties settings (List())))

            let isUnique (name: string) =
                (all |> List.filter (fun (other, _) -> other = Some name)).Length = 1

            all
            |> List.mapi (fun index (name, _) ->
                name |> Option.filter isUnique |> Option.defaultValue (string (index + 1)))
            |> Array.ofList)

    /// A file that cannot be read is not; loading it says why.
    member _.IsHidden(settings: ModelSettings) : bool =
        try
            let source = sourceOf path settings (List())

            (source.Text.Contains "pomdp" || source.Text.Contains "observable")
            && guarded path (fun () -> Modules.DeclaresPomdp(Grammar.model source))
        with :? EcrmException ->
            false

    member _.Constants(settings: ModelSettings) : string[] =
        guarded path (fun () ->
            Grammar.model (sourceOf path settings (List()))
            @ Grammar.properties (sourceOf settings.Properties settings (List()))
            |> List.choose (function
                | Constant(name, _, _) -> Some name.Text
                | _ -> None)
            |> Array.ofList)

    /// The constants that the caller sets, and those that are written as one number.
    member _.Inputs(settings: ModelSettings) : UncertainInput[] =
        guarded path (fun () -> [|
            for declaration in
                Grammar.model (sourceOf path settings (List()))
                @ Grammar.properties (sourceOf settings.Properties settings (List())) do
                match declaration with
                | Constant(name, kind, written) when kind <> Bool ->
                    let text =
                        settings.Parameters.GetValueOrDefault(
                            name.Text,
                            written |> Option.fold (fun _ value -> value.Span.Text) ""
                        )

                    for number in Option.toList (Option.ofNullable (SettingText.Amount text)) ->
                        UncertainInput(name.Text, [| number |], IsInteger = (kind = Int))
                | _ -> ()
        |])

    member _.Load(settings: ModelSettings, work: Work) : Model =
        guarded path (fun () ->
            let notices = List<Diagnostic>()

            let source, questions =
                sourceOf path settings notices, sourceOf settings.Properties settings notices

            let declarations = Grammar.model source @ Grammar.properties questions

            let key =
                source.Text, questions.Text, [ for pair in settings.Parameters -> pair.Key, pair.Value ]

            let unasked () =
                let rewards =
                    declarations
                    |> List.choose (function
                        | Rewards(name, _) -> Some name
                        | _ -> None)

                missing declarations rewards (Modules.DeclaresChain declarations)

            if isNull settings.Property && settings.Need = QuestionNeed.Now then
                raise (EcrmException [| unasked () |])

            let modules = Modules(source, declarations, settings.Parameters)

            if modules.HasRates && modules.HasIntervals then
                failIn path "E802" "intervals of rates are not supported" [ "give each rate one value" ]

            if modules.HasRates && isNull settings.Property then
                notices.Add(
                    Diagnostic(
                        Severity.Notice,
                        "N480",
                        "without a property, a ctmc stands here as its jumps",
                        [| "each step is one event, and its amount is the mean until that event" |]
                    )
                        .In
                        path
                )

            let explore () =
                match last with
                | Some(before, limits, known) when before = key && limits = settings.Limits -> known
                | _ ->
                    last <- None

                    let fresh =
                        try
                            Ok(Exploration(modules, declarations, path, settings.Limits, work))
                        with :? EcrmException as fault ->
                            Error fault

                    last <- Some(key, settings.Limits, fresh)
                    fresh

            let exploration = lazy (explore () |> Result.defaultWith raise)
            let queries = Queries(modules, declarations, exploration.Force, work)

            let written (horizon: Horizon) =
                WrittenQuestion(path, Question(Discount = Nullable 1.0, Horizon = Nullable horizon))

            let settle (property: Property) =
                let objective = (written property.Horizon).Under(settings.Question, notices)

                Methods.For(
                    Request(
                        Jobs.Read,
                        EcrmDsl.Queries.Query(objective, Target = property),
                        IsHidden = Modules.DeclaresPomdp declarations,
                        HasRates = (modules.HasRates && Modules.DeclaresPomdp declarations)
                    )
                )
                |> ignore

                objective

            let reduced, objective, complete =
                match settings.Property with
                | null -> queries.Plain settings.Start, null, id
                | _ ->
                    Calculator(modules.Names, queries, settings.Start, settle, guarded path)
                        .Pose(chosen declarations settings, settings.Limits)

            notices.AddRange exploration.Value.Notices
            let files = [| path; settings.Properties |] |> Array.filter (isNull >> not)

            Model(
                reduced.Mdp.Within settings.Limits,
                EcrmDsl.Queries.Query(objective, Target = reduced.Property),
                notices,
                Dictionary(),
                files,
                (match objective with
                 | null -> WrittenQuestion(path, Question.None, Unasked = unasked ())
                 | _ -> written objective.Horizon)
            )
            |> complete)
