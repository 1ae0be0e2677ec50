/// The rows of a table as records, and the list of a fleet's units.
module internal EcrmDsl.Language.Checking.Rows

open EcrmDsl
open EcrmDsl.Formats.Tables
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Language.Checking.Terms

/// Words are labels if the model has them all, and bools if they all are; else strings.
let private ofWords (context: Context) (table: DataRows) (column: int) : Kind * (string -> Value) =
    let field = table.Field column

    let label (word: string) =
        match context.Labels.IndexOf word with
        | -1 -> context.Labels.FindIndex(fun own -> Tables.sameName own word)
        | exact -> exact

    if field.DistinctWords |> Array.forall (fun word -> label word >= 0) then
        let numbers = dict [ for word in field.DistinctWords -> word, label word ]

        Kind.Label(Set [ for number in numbers.Values -> context.Labels[number] ]),
        (fun word -> Value.ofInteger (int64 numbers[word]))
    elif DataRows.AreTruths field.DistinctWords then
        Kind.Bool, (System.Boolean.Parse >> Value.ofBool)
    else
        let strays = set (field.DistinctWords |> Array.filter (fun word -> label word < 0))

        // Among labels, a few other words are misspelt.
        if
            strays.Count < field.DistinctWords.Length
            && 2 * (Array.filter strays.Contains field.Words).Length <= field.Words.Length
        then
            let row = Array.findIndex strays.Contains field.Words
            let known = String.concat ", " (Seq.truncate 12 context.Labels)
            raise (table.Stray(row, column, "which is no label of the model", $"its labels are {known}"))

        Kind.Text, Value.ofText

/// `row.name`
let field (context: Context) (span: Span) (table: DataRows) (row: Term) (name: Name) : Term =
    try
        let column = table.Column name.Text
        let cells = table.Field column
        context.FieldsRead.Add((row.Span.Original, column))

        let kind, value =
            if isNull cells.Numbers then
                let kind, ofWord = ofWords context table column
                kind, (fun (at: int) -> ofWord cells.Words[at])
            elif cells.IsWhole then
                Kind.Integer, (fun at -> Value.ofInteger (int64 cells.Numbers[at]))
            else
                Kind.Real, (fun at -> Value.ofReal cells.Numbers[at])

        context.Mentions.Add {
            Place = name.At
            Definition = name.At
            Meaning = lazy $"the column {name.Text} of {System.IO.Path.GetFileName table.Path}: {Types.describe kind}"
        }

        map context kind span row (fun _ own -> value (int own.Bits))
    with :? EcrmException as error ->
        let fault = error.Diagnostics[0]

        context.Diagnostics.Add(
            fault.Advising
                $"`{span.Text}` on {span.LineFrom span.Source} of {System.IO.Path.GetFileName span.Source.Name} reads it"
        )

        unknown span

/// The type of a fleet's units, and their list. It is None after a mistake.
let units (context: Context) (list: Term) : (Kind * Items) option =
    let kind, term = expectList context list

    match
        (if list.Type.IsUnknown || term.Type.IsUnknown then
             None
         else
             evaluate context "a fleet's list" term)
    with
    | Some value when (Value.items value).Length = 0L ->
        context.Report(list.Span, BadFleet("this fleet has no units", [ "its list, or its table, is empty" ]))
        None
    | found -> found |> Option.map (fun value -> kind, Value.items value)
