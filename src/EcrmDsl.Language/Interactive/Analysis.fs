namespace EcrmDsl.Language

open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Language.Typed

/// What an editor can ask about a text, which may be half typed. Lines and columns count from 0.
[<Sealed>]
type internal Analysis(name: string, text: string, work: Work) =
    let source = Source(name, text)

    // The declarations that parse are checked even if others do not.
    let resolver =
        Pipeline.onDeepStack (fun () ->
            (Checker.check (ModelSettings()) work false source (fst (Parser.model Limits.Default source))).Resolver)

    /// A function's body is checked once for no types at all, and that says least.
    let best (mentions: Mention seq) =
        mentions |> Seq.sortBy _.Meaning.Value.EndsWith(": a value") |> Seq.tryHead

    /// What stands at a place, or null.
    member _.MentionAt(line: int, column: int) : Mention =
        let offset = source.Offset(line, column)

        resolver.Context.Mentions
        |> Seq.filter (fun mention -> mention.Place.Start <= offset && offset <= mention.Place.End)
        |> best
        |> Option.defaultValue Unchecked.defaultof<Mention>

    /// The model's names and those bound so far in the declaration at a place, each with what is known of it.
    member _.NamesAt(line: int, column: int) : (string * string)[] =
        let before = source.Text.Substring(0, source.Offset(line, column))

        let declaration =
            before.Substring(
                Regex.Match(before, @"^[^\s}#]", RegexOptions.Multiline ||| RegexOptions.RightToLeft).Index
            )

        let locals = [
            for found in Regex.Matches(declaration, @"(?<=\blet\s+)\w+|\w+(?=\s*~|\s+in\b)") -> found.Value
        ]

        let mentions = resolver.Context.Mentions |> Seq.groupBy _.Place.Text |> Map

        [|
            for name in Seq.distinct (Seq.append locals resolver.Names.All) ->
                name,
                mentions.TryFind name
                |> Option.bind best
                |> Option.fold (fun _ mention -> mention.Meaning.Value) ""
        |]
