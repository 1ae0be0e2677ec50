namespace EcrmDsl.Language.Interactive

open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking
open EcrmDsl.Language.Checking.Typed

/// What an editor can ask about a text, which may be half typed. Lines and columns count from 0.
[<Sealed>]
type internal Analysis(name: string, text: string, work: Work) =
    let source = Source(name, text)

    /// A half-typed statement is blanked out, so that the rest of its action keeps its meaning and its places.
    let rec parsed (tries: int) (attempt: Source) : Tree.Declaration list =
        match Parser.model Limits.Default attempt with
        | declarations, fault :: _ when tries > 0 && fault.Line.HasValue ->
            let lines = attempt.Text.Split '\n'

            let isStatement (line: int) =
                Regex.IsMatch(lines[line], @"^\s+[^\s{}][^{}]*$")

            match
                [ fault.Line.Value - 1; fault.Line.Value - 2 ]
                |> List.tryFind (fun line -> line >= 0 && isStatement line)
            with
            | Some line ->
                lines[line] <- String.replicate lines[line].Length " "
                parsed (tries - 1) (Source(name, String.concat "\n" lines))
            | None -> declarations
        | declarations, _ -> declarations

    // The declarations that parse are checked even if others do not.
    let resolver =
        DeepStack.run (fun () ->
            let whole, _ = Imports.around (ModelSettings()) source (parsed 3 source)
            (Checker.check (ModelSettings()) work false whole).Resolver)

    let lineBefore (line: int) (column: int) : string =
        source.Text[source.Offset(line, 0) .. source.Offset(line, column) - 1]

    /// A function's body is checked once for no types at all, and that says least.
    let best (mentions: Mention seq) =
        mentions |> Seq.sortBy _.Meaning.Value.EndsWith(": a value") |> Seq.tryHead

    /// What stands at a place, or null.
    member _.MentionAt(line: int, column: int) : Mention =
        let offset = source.Offset(line, column)

        resolver.Context.Mentions
        |> Seq.filter (fun mention -> mention.Place.Source.Name = name)
        |> Seq.filter (fun mention -> mention.Place.Start <= offset && offset <= mention.Place.End)
        |> best
        |> Option.defaultValue Unchecked.defaultof<Mention>

    /// Whether the text is only a part for other files to import: it has steps or definitions, and nothing that a model would need.
    member _.IsPart: bool =
        let own = parsed 3 source |> List.map _.Content

        List.exists
            (fun (content: Tree.Content) -> content.IsStep || content.IsFunction || content.IsLet || content.IsParam)
            own
        && own
           |> List.forall (fun content ->
               not (content.IsAction || content.IsDiscount || content.IsHorizon || content.IsStart))

    /// Whether a place is in a comment or a string.
    member _.IsProse(line: int, column: int) : bool =
        Regex.IsMatch(lineBefore line column, "^(?:[^\"#]|\"[^\"]*\")*(?:#|\"[^\"]*$)")

    /// Whether only a state variable can stand at a place.
    member _.WantsVariable(line: int, column: int) : bool =
        Regex.IsMatch(lineBefore line column, @"(?:^|[{;])\s*(?:next|start)\s+\w*$")

    member _.IsVariable(word: string) : bool =
        resolver.Names.Declaration word |> Option.exists _.IsState

    /// The model's names and those that the declaration at a place has bound so far or can require, each with what is known of it.
    member _.NamesAt(line: int, column: int) : (string * string)[] =
        let before = source.Text.Substring(0, source.Offset(line, column))

        let declaration =
            before.Substring(
                Regex.Match(before, @"^[^\s}#]", RegexOptions.Multiline ||| RegexOptions.RightToLeft).Index
            )

        let locals = [
            for found in Regex.Matches(declaration, @"(?<=\b(?:let|var)\s+)\w+|\w+(?=\s*~|\s+in\b)") -> found.Value
        ]

        let mentions = resolver.Context.Mentions |> Seq.groupBy _.Place.Text |> Map

        [|
            if Regex.IsMatch(declaration, @"(?:^|;)\s*require\s[^;]*$") then
                for name in resolver.Context.Tracked.Keys -> name, $"track {name}: here, its expected total"
                yield! Linear.words
            if Regex.IsMatch(declaration, @"(?:^|;)\s*property\s[^;]*$") then
                for name in resolver.Context.Tracked.Keys -> name, $"track {name}: for total({name}, P)"
                yield! Findings.words
            for name in Seq.distinct (Seq.concat [ locals :> string seq; resolver.Names.All; resolver.Names.Steps ]) ->
                name,
                mentions.TryFind name
                |> Option.bind best
                |> Option.fold (fun _ mention -> mention.Meaning.Value) ""
        |]
