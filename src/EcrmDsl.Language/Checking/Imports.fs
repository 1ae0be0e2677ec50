/// Reads a model's text with all that it imports.
module internal EcrmDsl.Language.Checking.Imports

open System.Collections.Concurrent
open System.Collections.Generic
open System.IO
open System.Runtime.CompilerServices
open EcrmDsl
open EcrmDsl.Formats.Files
open EcrmDsl.Processes
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Values

/// The unit of a fleet that a text is checked for. Only for the first are the limits of later times worked out.
[<NoEquality; NoComparison>]
type Member = {
    Kind: Kind
    Value: Value
    IsFirst: bool
}

/// A text in which each file's declarations stand after the first `import` of it.
[<NoEquality; NoComparison>]
type WholeText = {
    Main: Source
    Imports: Source list
    Declarations: Declaration list
    /// Those of reading the imported files.
    Notices: Diagnostic list
    /// None stands for a fleet's first unit.
    Member: Member option
}

/// A path that a text names, found from that text's folder.
let beside (source: Source) (file: string) : string =
    InputFile.OnDisk(Path.Combine(Path.GetDirectoryName(source.Name + "_"), file))

let private parsed =
    ConditionalWeakTable<Source, Limits * (Declaration list * Diagnostic list)>()

/// A source is parsed once, however often it is checked with other parameters.
let private parse (limits: Limits) (source: Source) : Declaration list * Diagnostic list =
    match parsed.TryGetValue source with
    | true, (before, known) when obj.ReferenceEquals(before, limits) -> known
    | _ ->
        let fresh = Parser.model limits source
        parsed.AddOrUpdate(source, (limits, fresh))
        fresh

let private opened =
    ConditionalWeakTable<Source, ConcurrentDictionary<string, Source * Diagnostic list>>()

/// One text sees a file the same each time, even if that changes during a long run.
let private fileFor (settings: ModelSettings) (main: Source) (path: string) : Source * Diagnostic list =
    let read (_: string) =
        let notices = List()

        match settings.HeldAt path with
        | :? HeldText as held -> Source(path, held.Text), []
        | _ ->
            let text = InputFile.ReadAllText(path, settings, notices)
            Source(path, text), List.ofSeq notices

    ColumnMemory.Read(
        settings,
        path,
        "\nimport",
        fun () -> opened.GetValue(main, fun _ -> ConcurrentDictionary()).GetOrAdd(path, read)
    )

/// The whole text around some declarations that are parsed already, and what is wrong with its imports.
let around (settings: ModelSettings) (main: Source) (own: Declaration list) : WholeText * Diagnostic list =
    let imports, notices, faults =
        List<Source>(), List<Diagnostic>(), List<Diagnostic>()

    let seen = HashSet<string>()
    let identity (path: string) = Path.GetFullPath(path + "_")

    /// `chain` holds the files that import this one, the nearest first.
    let rec expand (chain: Source list) (declarations: Declaration list) : Declaration list = [
        for declaration in declarations do
            declaration

            match declaration.Content with
            | Import(file, place) when file = "" || file.Contains '\000' ->
                faults.Add(Faults.at place (BadImport("this names no file", [ "write one such as \"common.ecrm\"" ])))
            | Import(file, place) -> yield! follow chain place (beside chain.Head file)
            | _ -> ()
    ]

    and follow (chain: Source list) (place: Span) (path: string) : Declaration list =
        match
            chain
            |> List.rev
            |> List.skipWhile (fun source -> identity source.Name <> identity path)
        with
        | first :: _ as cycle ->
            let names = [ for source in cycle @ [ first ] -> Path.GetFileName source.Name ]
            let cause = "these files import each other: " + String.concat " imports " names
            faults.Add(Faults.at place (BadImport(cause, [ "move what they share into a file that imports neither" ])))
            []
        | [] when not (seen.Add(identity path)) -> []
        | [] ->
            try
                let source, noticed = fileFor settings main path
                let declarations, wrong = parse settings.Limits source
                imports.Add source
                notices.AddRange noticed
                faults.AddRange wrong
                expand (source :: chain) declarations
            with :? EcrmException as error ->
                let cause = error.Diagnostics[0]

                faults.Add(
                    Faults.at place (BadImport($"cannot import {path}: {cause.Message}", List.ofSeq cause.Notes))
                )

                []

    let declarations = expand [ main ] own

    {
        Main = main
        Imports = List.ofSeq imports
        Declarations = declarations
        Notices = List.ofSeq notices
        Member = None
    },
    List.ofSeq faults

/// The whole text, and each mistake of syntax or of an import.
let read (settings: ModelSettings) (main: Source) : WholeText * Diagnostic list =
    let own, wrong = parse settings.Limits main
    let text, faults = around settings main own
    text, wrong @ faults
