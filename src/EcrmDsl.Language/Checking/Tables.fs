/// The functions that read a table beside the model.
module internal EcrmDsl.Language.Checking.Tables

open System
open System.Collections.Generic
open System.Globalization
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Formats.Tables
open EcrmDsl.Sources
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms
open EcrmDsl.Language.Checking.Builtins

/// A sheet's `Very ill` is the model's `very_ill`.
let sameName (a: string) (b: string) : bool =
    a = b || TableHeader.Key a = TableHeader.Key b

/// Integers if all are whole.
let private numbers (all: float seq) : Kind * (float -> Value) =
    if all |> Seq.forall (fun x -> Double.IsInteger x && abs x < 9e15) then
        Kind.Integer, int64 >> Value.ofInteger
    else
        Kind.Real, Value.ofReal

/// Names are labels if the model has them all, and integers if they all are; else strings.
let private keys (context: Context) (written: string[]) : Kind * Value[] =
    let names = Array.map UnicodeForms.Composed written

    let labels =
        names
        |> Array.map (fun name ->
            match context.Labels.IndexOf name with
            | -1 -> context.Labels.FindIndex(fun label -> sameName label name)
            | exact -> exact)

    // A column of floats spells 3 as `3.0` or `3E+00`, but `3.000` may be three thousand.
    let whole (name: string) =
        match Int64.TryParse(name, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture) with
        | true, number -> true, number
        | _ ->
            match Option.ofNullable (Labels.AsNumber name) with
            | Some number when Double.IsInteger number && abs number < 9e15 && not (name.EndsWith ".000") ->
                true, int64 number
            | _ -> false, 0L

    let wholes = Array.map whole names

    if Array.forall (fun label -> label >= 0) labels then
        Kind.Label(Set [ for label in labels -> context.Labels[label] ]), labels |> Array.map (int64 >> Value.ofInteger)
    elif
        Array.forall fst wholes
        && (Array.distinct wholes).Length = (Array.distinct names).Length
    then
        Kind.Integer, wholes |> Array.map (snd >> Value.ofInteger)
    else
        context.ForeignNames.AddRange(Seq.zip names labels |> Seq.filter (fun (_, label) -> label < 0) |> Seq.map fst)
        Kind.Text, Array.map Value.ofText names

/// A bootstrap sample of a column, if one is asked for. The columns of one file get the same rows.
let private drawn (context: Context) (path: string) (column: 'Cell[]) : 'Cell[] =
    match context.Settings.Resampling with
    | null -> column
    | resampling ->
        let random = resampling.For path
        Array.init column.Length (fun _ -> column[int (random.NextDouble() * float column.Length)])

let private ofColumn (context: Context) (path: string) (arguments: string list) : Kind * Value =
    let name = arguments.Head

    match
        ColumnMemory.Read(
            context.Settings,
            path,
            name,
            fun () -> DataColumn.ReadAny(path, name, context.Settings, context.Diagnostics)
        )
    with
    | :? (float[]) as column ->
        let kind, value = numbers column
        Kind.List kind, Value.ofItems (Array.map value (drawn context path column))
    | texts ->
        Kind.List Kind.Text,
        Value.ofItems (Array.map (UnicodeForms.Composed >> Value.ofText) (drawn context path (texts :?> string[])))

let private ofMatrix (context: Context) (path: string) (arguments: string list) : Kind * Value =
    let labels = List.tryHead arguments |> Option.toObj

    let matrix =
        ColumnMemory.Read(
            context.Settings,
            path,
            "\n" + labels,
            fun () -> DataMatrix.Read(path, context.Settings, context.Diagnostics, labels)
        )

    let kind, value = numbers (Seq.concat matrix.Rows)

    let along (names: string[]) (element: Kind) =
        if isNull names then
            Kind.List element, Value.ofItems
        else
            let keyKind, found = keys context names
            Kind.Lookup(keyKind, element), (fun values -> Value.ofLookup (Lookup(found, values)))

    let rowKind, row = along matrix.ColumnNames kind
    let wholeKind, whole = along matrix.RowNames rowKind
    wholeKind, whole (matrix.Rows |> Array.map (Array.map value >> row))

let private ofRows (context: Context) (path: string) (_: string list) : Kind * Value =
    let wanted = context.FieldNames.Value

    let table =
        ColumnMemory.Read(
            context.Settings,
            path,
            "\n\n" + String.concat "\n" wanted,
            fun () -> DataRows.Read(path, wanted, context.Settings, context.Diagnostics)
        )

    Kind.List(Kind.Record table), Value(0L, Items(0L, int64 table.Count))

/// A table is found from the folder of the file that names it.
let private beside (context: Context) (span: Span) (file: string) : string =
    Imports.beside
        (if context.IsImported span then
             span.Source
         else
             context.Source)
        file

/// The type of each column whose name is computed, by its place. It is taken for integers until a column shows otherwise.
let private guesses =
    Runtime.CompilerServices.ConditionalWeakTable<Source, Collections.Concurrent.ConcurrentDictionary<Span, Kind>>()

/// Runs a job on a text again for as long as it changes one of those types.
let rec settled (source: Source) (job: unit -> 'Result) : 'Result =
    let known =
        guesses.GetValue(source, fun _ -> Collections.Concurrent.ConcurrentDictionary())

    let before = known.Count

    match
        (try
            Ok(job ())
         with :? EcrmException as error when known.Count > before ->
             Error error)
    with
    | Ok result when known.Count = before -> result
    | _ -> settled source job

let private computedColumn (context: Context) (span: Span) (file: Term) (name: Term) : Term =
    let known =
        guesses.GetValue(context.Source, fun _ -> Collections.Concurrent.ConcurrentDictionary())

    let kind =
        CollectionExtensions.GetValueOrDefault(known, span.Original, Kind.Integer)

    let columns = Dictionary<string * string, Value>()

    let read (path: string) (column: string) =
        let own, items =
            try
                ofColumn context path [ column ]
            with :? EcrmException as error ->
                let cause = error.Diagnostics[0]

                let place =
                    if cause.Line.HasValue then
                        $" ({IO.Path.GetFileName path}, line {string cause.Line})"
                    else
                        ""

                Faults.fail span (Worded(Diagnostic.Error(cause.Code, cause.Message + place, cause.Notes)))

        context.DataFiles.Add path

        match own with
        | Kind.List element when element = kind -> items
        | Kind.List Kind.Integer when kind.IsReal ->
            Value.ofItems (
                (Value.items items).ToArray()
                |> Array.map (fun whole -> Value.ofReal (float whole.Bits))
            )
        | Kind.List element ->
            known.TryAdd(span.Original, element) |> ignore

            Faults.fail
                span
                (Misused(
                    $"the column `{column}` holds {Types.describe own}, unlike others that this reads",
                    "read it by itself"
                ))
        | _ -> items

    compound context (Kind.List kind) span [ file; name ] (fun machine ->
        let key = Value.text (file.Run machine), Value.text (name.Run machine)

        lock columns (fun () ->
            if not (columns.ContainsKey key) then
                columns[key] <- read (beside context span (fst key)) (snd key)

            columns[key]))

let private reading
    (help: string)
    (mayBeComputed: bool)
    (read: Context -> string -> string list -> Kind * Value)
    : Builtin =
    builtin help 2 (fun context span arguments ->
        let text (term: Term) =
            let term = expect context Kind.Text term

            if term.Known.IsNone && not term.Type.IsUnknown then
                context.Report(
                    term.Span,
                    Misused(
                        $"`{help.Substring(0, help.IndexOf '(')}` needs a constant name",
                        "write a string or a parameter"
                    )
                )

            ValueOption.toOption term.Known |> Option.map Value.text

        let isComputed =
            mayBeComputed
            && arguments
               |> List.exists (fun term -> term.Known.IsNone && not term.Type.IsUnknown)

        match (if isComputed then [] else List.choose text arguments) with
        | _ when isComputed ->
            computedColumn context span (expect context Kind.Text arguments[0]) (expect context Kind.Text arguments[1])
        | file :: rest when rest.Length + 1 = arguments.Length ->
            let path = beside context span file

            try
                let kind, value = read context path rest
                context.DataFiles.Add path
                constant kind span value
            with :? EcrmException as error ->
                for diagnostic in error.Diagnostics do
                    context.Diagnostics.Add(
                        if diagnostic.Line.HasValue then
                            diagnostic
                        else
                            span.Mark diagnostic
                    )

                unknown span
        | _ -> unknown span)

let all: Builtin list = [
    reading "column(file, name): a column of numbers or of text from a table beside the model" true ofColumn
    {
        reading
            "matrix(file): a table of numbers beside the model, by its names or else by position; a second argument, \"header\", \"index\", \"both\" or \"none\", says where the names are"
            false
            ofMatrix with
            Least = 1
            Takes = fun count -> count = 1 || count = 2
    }
    {
        reading "rows(file): the rows of a table beside the model; `row.name` reads a column" false ofRows with
            Least = 1
            Takes = fun count -> count = 1
    }
]
