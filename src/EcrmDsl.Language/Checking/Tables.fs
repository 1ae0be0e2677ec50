/// The functions that read a table beside the model.
module internal EcrmDsl.Language.Checking.Tables

open System
open System.Globalization
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Formats.Files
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

    let wholes =
        names
        |> Array.map (fun name -> Int64.TryParse(name, NumberStyles.AllowLeadingSign, CultureInfo.InvariantCulture))

    if Array.forall (fun label -> label >= 0) labels then
        Kind.Label(Set [ for label in labels -> context.Labels[label] ]), labels |> Array.map (int64 >> Value.ofInteger)
    elif Array.forall fst wholes then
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

let private ofMatrix (context: Context) (path: string) (_: string list) : Kind * Value =
    let matrix =
        ColumnMemory.Read(
            context.Settings,
            path,
            "\n",
            fun () -> DataMatrix.Read(path, context.Settings, context.Diagnostics)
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

let private reading (help: string) (count: int) (read: Context -> string -> string list -> Kind * Value) : Builtin =
    builtin help count (fun context span arguments ->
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

        match List.choose text arguments with
        | file :: rest when rest.Length + 1 = count ->
            let path =
                IO.Path.Combine(IO.Path.GetDirectoryName(context.Source.Name + "_"), file)
                |> InputFile.OnDisk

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
    reading "column(file, name): a column of numbers or of text from a table beside the model" 2 ofColumn
    reading "matrix(file): a table of numbers beside the model, by its names or else by position" 1 ofMatrix
]
