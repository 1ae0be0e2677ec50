namespace EcrmDsl.Language

open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Formats.Catalog
open EcrmDsl.Formats.Files
open EcrmDsl.Sources
open EcrmDsl.Studies
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Prism

/// A model in a file of any format. A snapshot, unless null, stands in for the file's text, which may change during a
/// long run; `notices` are those of reading it.
[<Sealed>]
type internal FileSource(name: string, settings: ModelSettings, snapshot: string, notices: Diagnostic seq) =
    let isText = not (isNull snapshot) || FileSource.HoldsText name

    let prism =
        if not isText && PrismFile.Reads name then
            Some(PrismFile name)
        else
            None

    /// It is read once, since a pipe cannot be read again.
    let read =
        lazy
            (let found = List notices

             (if isText && isNull snapshot then
                  InputFile.ReadAllText(name, settings, found)
              else
                  snapshot),
             found)

    let text (found: List<Diagnostic>) =
        found.AddRange(snd read.Value)
        fst read.Value

    let fixedSource = lazy Source(name, fst read.Value)

    let sourceOf (found: List<Diagnostic>) =
        text found |> ignore
        fixedSource.Value

    let withoutProperty (given: ModelSettings) =
        if isNull given.Property && isNull given.Properties then
            given
        else
            Prism.Tree.failIn name "E805" "only a PRISM model has properties" [
                "its file ends in .prism, .nm, .pm, .mdp or .dtmc"
            ]

    new(name: string, settings: ModelSettings, snapshot: string) = FileSource(name, settings, snapshot, Seq.empty)

    /// Whether a file with this name holds the language, and not data.
    static member HoldsText(path: string) : bool =
        isNull (ModelReaders.For path) && not (PrismFile.Reads path)

    member _.Name: string = name
    member _.Settings: ModelSettings = settings
    member _.Snapshot: string = snapshot
    member _.Notices: Diagnostic seq = notices

    /// The path and the text of each file that it imports.
    member _.Imports() : struct (string * string)[] = [|
        if isText then
            let whole, _ =
                DeepStack.run (fun () -> Checking.Imports.read settings (sourceOf (List())))

            for imported in whole.Imports -> struct (imported.Name, imported.Text)
    |]

    /// The names of each action's arguments, from the text alone; null for a file of data.
    member _.ArgumentNames() : IReadOnlyDictionary<string, string[]> =
        if isText then
            let whole, _ =
                DeepStack.run (fun () -> Checking.Imports.read settings (sourceOf (List())))

            readOnlyDict [
                for declaration in whole.Declarations do
                    match declaration.Content with
                    | Syntax.Tree.Action action when not action.Arguments.IsEmpty ->
                        action.Name.Text, [| for argument, _ in action.Arguments -> argument.Text |]
                    | _ -> ()
            ]
        else
            null

    /// The same model, with its text as it is now.
    member _.Fixed() : FileSource =
        let found = List()
        FileSource(name, settings, text found, found)

    interface IModelSource with
        member _.Name = name
        member _.Settings = settings
        member _.IsText = isText

        member _.IsFleet = isText && (Pipeline.fleetIn (sourceOf (List())) settings).IsSome

        member _.IsHidden =
            match prism with
            | Some file -> file.IsHidden settings
            | None when isText -> Pipeline.isHidden (sourceOf (List())) settings
            | None -> ModelReaders.CanHide name

        member _.Text(found) = text found

        member _.Load(given, work) =
            if not (isNull given.Log) && (isText || not (ModelReaders.IsTable name)) then
                raise (
                    EcrmException.WrongCall(
                        $"{Setting.Log} is for a table",
                        [| "save the log as .csv, .tsv or .xlsx" |]
                    )
                )
            elif given.Refine > 1 && not isText then
                raise (EcrmException.WrongCall($"{Setting.Refine} is for the grids of an .ecrm model", [||]))


            if given.Relax && not (isText && (Pipeline.fleetIn fixedSource.Value given).IsSome) then
                raise (EcrmException.WrongCall($"{Setting.Relax} is for a fleet", [||]))

            if given.NamesTerms then
                Queries.Methods.AllowConstraints(prism.IsSome, name)

            if prism.IsSome then
                prism.Value.Load(given, work)
            elif isText then
                let found = List()
                Pipeline.explore (sourceOf found) found (withoutProperty given) work
            else
                DataRequirements.read name (withoutProperty given) work (fun wanted ->
                    (ModelReaders.For name).Invoke(name, wanted, work))

        member _.Sample(given, work) =
            let found = List()
            Pipeline.sampled (sourceOf found) found (withoutProperty given) work

        member _.Inputs(given, work) =
            if isText then
                Array.ofList (fst (Checking.Checker.whole (sourceOf (List())) given work)).Inputs
            elif prism.IsSome then
                prism.Value.Inputs given
            else
                [|
                    for KeyValue(parameter, value) in given.Parameters do
                        for number in Option.toList (Option.ofNullable (EcrmDsl.Queries.SettingText.Number value)) ->
                            UncertainInput(parameter, [| number |])
                |]

        member _.Parameters() =
            if isText then
                Pipeline.parameters (sourceOf (List())) settings
            elif prism.IsSome then
                prism.Value.Constants settings
            else
                Pipeline.parameters (Source(name, "")) settings
