namespace EcrmDsl.Language.Interactive

open System
open System.Collections.Generic
open System.IO
open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Processes
open EcrmDsl.Numerics
open EcrmDsl.Language
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Syntax.Tree

/// A model that may be unfinished, with its settings. It is immutable and has no error: a change that would bring one
/// raises an EcrmException instead.
[<Sealed>]
type internal Workspace(name: string, original: string, settings: ModelSettings, work: Work) =
    let source = Source(name, original)
    let text, limits = source.Text, settings.Limits

    let refuseErrors (diagnostics: Diagnostic seq) =
        match
            [|
                for diagnostic in diagnostics do
                    if diagnostic.Severity = Severity.Error then
                        diagnostic
            |]
        with
        | [||] -> ()
        | errors -> raise (EcrmException errors)

    let check (work: Work) =
        let whole, faults = Imports.read settings source
        refuseErrors faults
        let result = Checker.check settings work false whole
        refuseErrors result.Diagnostics
        result

    let known = DeepStack.run (fun () -> check work)

    /// Before a requirement is declared or dropped, those of the settings move into the text, where it can act on them.
    let editable (concernsRequirements: bool) : string * ModelSettings =
        if concernsRequirements && settings.Requirements.Count > 0 then
            let named = Requirements.parameters settings (fst (Parser.model limits source))

            let values = [
                for name in List.choose declaredName named -> $"param {name.Text} = {settings.Parameters[name.Text]}"
            ]

            Edits.withRequirements settings (fst (Edits.declare limits text (String.concat "\n" values))),
            settings.WithRequirements [||]
        else
            text, settings

    static member IsDeclaration(input: string) : bool =
        // `horizon`, `final` and `require` may be a model's own names, at the start of an expression.
        match Regex.Match(input, @"^(?:\s|#.*)*(\w+)\b(?!\s*\()(.*)") with
        | found when found.Groups[1].Value = "horizon" ->
            Regex.IsMatch(found.Groups[2].Value, @"^\s*=(?!=)|^\s+(?!(?:and|or|in|not)\b)\w")
        | found when found.Groups[1].Value = "require" ->
            Regex.IsMatch(found.Groups[2].Value, @"^\s+(?!(?:and|or|in|not)\b)[\w.]|^\s+-\S.*[<>≤≥]")
        | found when found.Groups[1].Value = "import" -> Regex.IsMatch(found.Groups[2].Value, "^\\s*\"")
        | found when List.contains found.Groups[1].Value [ "final"; "step"; "property"; "fleet"; "hidden" ] ->
            Regex.IsMatch(found.Groups[2].Value, @"^\s+(?!(?:and|or|in|not)\b)\w")
        | found ->
            List.contains found.Groups[1].Value declarationWords
            || Regex.IsMatch(input, @"^\s*(?:discount\s*|horizon\s+|require\s+)\(")

    static member IsUnfinished(input: string) : bool =
        not (String.IsNullOrWhiteSpace(Regex.Replace(input, "#.*", "")))
        && DeepStack.run (fun () ->
            Parser.isUnfinished Limits.Default (not (Workspace.IsDeclaration input)) (Source("input", input + "\n")))

    static member Keywords: string[] =
        Array.ofList (
            List.distinct (
                reservedWords
                @ declarationWords
                @ statementWords
                @ [ "by"; "rest"; "times"; "each" ]
                @ [ "when"; "bool"; "time"; "average"; "infinite" ]
            )
        )

    static member Builtins: (string * string)[] = [|
        for builtin in Library.all -> builtin.Name, builtin.Help
        yield "belief", Sight.BeliefHelp
    |]

    /// The words that only a requirement knows, with their help.
    static member RequirementWords: (string * string)[] = Array.ofList Linear.words

    /// Those that only a property knows.
    static member ClaimWords: (string * string)[] = Array.ofList Findings.words

    /// A file of data has no text, so its requirements are settings. This declares one there, or drops some; null if the input is about something else.
    static member Requiring(settings: ModelSettings, input: string, drops: bool) : ModelSettings =
        DeepStack.run (fun () ->
            let limits, text = settings.Limits, Edits.withRequirements settings ""

            let changed =
                if drops then
                    Edits.drop limits text input
                else
                    Some(fst (Edits.declare limits text input))

            let requirement (declaration: Declaration) =
                match declaration.Content with
                | Require whole -> Some whole.Span.Text
                | _ -> None

            match
                changed
                |> Option.map (fun text -> fst (Parser.model limits (Source("input", text))) |> List.map requirement)
            with
            | Some found when List.forall Option.isSome found ->
                settings.WithRequirements(Array.ofList (List.choose id found))
            | _ -> null)

    member _.Name: string = name
    member _.Text: string = text
    member _.Settings: ModelSettings = settings
    member _.Warnings: Diagnostic[] = Array.ofList known.Diagnostics

    member _.Names: string[] =
        Seq.append known.Resolver.Names.All known.Resolver.Names.Steps
        |> Seq.distinct
        |> Array.ofSeq

    member _.Tracked: string[] = Array.ofSeq known.Resolver.Context.Tracked.Keys

    member _.NamesOf(word: string) : string[] = [|
        for name in Seq.distinct known.Resolver.Names.All do
            match known.Resolver.Names.Declaration name, word with
            | Some(Param _), "param"
            | Some(Policy _ | Family _), "policy"
            | Some(Action _), "action"
            | Some(State _), "state" -> name
            | _ -> ()
    |]

    /// The text with the settings written into it.
    member _.Settled() : string =
        DeepStack.run (fun () -> Edits.withSettings settings text)

    member this.Parts() : IReadOnlyDictionary<string, string> =
        let settled = this.Settled()
        readOnlyDict (DeepStack.run (fun () -> Edits.parts limits settled))

    /// A declaration also replaces any setting of the same thing.
    member _.Declare(input: string, work: Work) : Workspace =
        let text, settings =
            DeepStack.run (fun () ->
                editable (
                    fst (Parser.model limits (Source("input", input)))
                    |> List.exists _.Content.IsRequire
                ))

        let changed, fresh = DeepStack.run (fun () -> Edits.declare limits text input)

        let replaced = [
            for declaration in fresh do
                match declaration.Content with
                | Risk parts -> for part, _ in parts -> "the " + part.Text
                | _ -> yield Edits.keyOf declaration
        ]

        Workspace(name, changed, List.fold (fun (kept: ModelSettings) key -> kept.Without key) settings replaced, work)

    member _.Drop(what: string, work: Work) : Workspace =
        let isRequirement = Regex.IsMatch(what, @"^require\b")
        let text, settings = DeepStack.run (fun () -> editable isRequirement)

        match DeepStack.run (fun () -> Edits.drop limits text what) with
        | None when isRequirement ->
            raise (EcrmException.WrongCall($"the model has no `{what}`", [| ":show require lists the requirements" |]))
        | Some changed -> Workspace(name, changed, settings.Without what, work)
        | None ->
            raise (
                EcrmException [|
                    Faults.describe (UnknownName(what, Faults.nearest what known.Resolver.Names.All))
                |]
            )

    /// The settled text for a file elsewhere, from which it must still find its tables and its imports.
    member this.SettledFor(path: string) : string =
        let folderOf (file: string) =
            Path.GetDirectoryName(Path.GetFullPath file)

        let literal (file: string) =
            Types.show [||] 0 Kind.Text (Value.ofText file)

        let moved (text: string) (written: Match) =
            let table = Path.Combine(folderOf name, written.Groups[1].Value)

            let context = known.Resolver.Context

            let files =
                Seq.append context.DataFiles [ for imported in context.Imported -> imported.Name ]

            if files |> Seq.exists (fun read -> Path.GetFullPath read = Path.GetFullPath table) then
                text.Replace(written.Value, literal (Path.GetRelativePath(folderOf path, table)))
            else
                text

        let settled = this.Settled()

        Regex.Matches(settled, "\"([^\"\\n\\0]+)\"")
        |> Seq.distinctBy _.Value
        |> Seq.fold moved settled

    /// An expression's value, as the language writes it.
    member _.Evaluate(input: string, work: Work) : string =
        DeepStack.run (fun () ->
            let resolver = (check work).Resolver
            let context = resolver.Context

            match Parser.expression limits (Source("input", input)) with
            | Error fault -> raise (EcrmException [| fault |])
            | Ok expression ->
                try
                    let term = resolver.Check(resolver.Top, expression)
                    let value = Terms.evaluate context "an expression here" term
                    refuseErrors context.Diagnostics

                    if term.Type.IsReal then
                        Numbers.Short(value.Value.Real, 10)
                    else
                        Types.show context.Labels 30 term.Type value.Value
                with :? FaultException as limit ->
                    raise (EcrmException [| Faults.ofException limit |]))
