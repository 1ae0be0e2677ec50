/// Edits a model's text a declaration at a time, and leaves its comments and layout as they are.
module internal EcrmDsl.Language.Interactive.Edits

open System
open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Queries
open EcrmDsl.Numerics
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Syntax.Tree

let private declarationsOf (limits: Limits) (source: Source) : Declaration list =
    match Parser.model limits source with
    | declarations, [] -> declarations
    | _, faults -> raise (EcrmException(Array.ofList faults))

/// A requirement is known by all but its limit: the numbers of its right side, unless that has a call.
let rec private requirementKey (whole: Expression) : string =
    let key =
        match whole.Form with
        | Unary(EachStep, inner) -> (requirementKey inner).Substring "require".Length + EachStep
        | Binary(operator, left, right) when not (within right |> List.exists _.Form.IsCall) ->
            left.Span.Text
            + operator
            + Regex.Replace(right.Span.Text, @"-?(?<![\w.])\.?\d[\d._]*(?:[eE][-+]?\d+)?", "#")
        | _ -> whole.Span.Text

    "require " + Regex.Replace(key, @"\s", "")

/// What a declaration is known by. An action may share its name with a value.
let keyOf (declaration: Declaration) : string =
    match declaration.Content, declaredName declaration with
    | Action action, _ -> "action " + action.Name.Text
    | Step step, _ -> "step " + step.Title.Text
    | Property(name, _), _ -> "property " + name.Text
    | Fleet _, _ -> "the fleet"
    | _, Some name -> name.Text
    | Discount _, _ -> "the discount"
    | Content.Horizon _, _ -> "the horizon"
    | Final(sign, _), _ -> if sign > 0.0 then "the final cost" else "the final reward"
    | FinalTrack(name, _), _ -> "the final " + name.Text
    | Risk _, _ -> "the risk"
    | Start _, _ -> "the start"
    | Require whole, _ -> requirementKey whole
    | _ -> declaration.Whole.Text

/// The named parts of a `risk` or a `start`, with their text.
let private itemsOf (declaration: Declaration) : (string * string) list =
    match declaration.Content with
    | Risk settings -> [
        for name, value in settings ->
            (match Question.Part name.Text with
             | null -> name.Text
             | part -> part.Name),
            name.At.Through(value.Span).Text
      ]
    | Start assignments -> [
        for one in assignments -> one.Target.Text, one.Target.At.Through(one.Value.Span).Text
      ]
    | _ -> []

let private splice (text: string) (span: Span) (replacement: string) : string =
    let ending =
        if
            replacement = ""
            && span.End < text.Length
            && (text[span.End] = '\n' || text[span.End] = ';')
        then
            1
        else
            0

    text.Substring(0, span.Start) + replacement + text.Substring(span.End + ending)

let private matching (limits: Limits) (text: string) (isMeant: Declaration -> bool) : Declaration list =
    declarationsOf limits (Source("model", text)) |> List.filter isMeant

let private without (text: string) (gone: Declaration list) : string =
    List.foldBack (fun (declaration: Declaration) text -> splice text declaration.Whole "") gone text

/// Puts a declaration in the place of its namesake. A `risk` or `start` keeps the parts that it does not name.
let private put (limits: Limits) (text: string) (fresh: Declaration) : string =
    match matching limits text (fun old -> keyOf old = keyOf fresh) with
    | [] ->
        let gap =
            if fresh.Whole.Text.Contains '\n' || text.EndsWith "\n}\n" then
                "\n"
            else
                ""

        (if text = "" then "" else text.TrimEnd() + "\n" + gap)
        + fresh.Whole.Text
        + "\n"
    | first :: others as olds ->
        let named = itemsOf fresh

        let merged =
            match
                List.collect itemsOf olds
                |> List.filter (fun (name, _) -> not (List.exists (fst >> (=) name) named))
            with
            | [] -> fresh.Whole.Text
            | kept ->
                (if fresh.Content.IsRisk then "risk " else "start ")
                + String.Join(", ", List.map snd (kept @ named))

        splice (without text others) first.Whole merged

/// The text with the input's declarations in it, and those declarations.
let declare (limits: Limits) (text: string) (input: string) : string * Declaration list =
    let fresh = declarationsOf limits (Source("input", input))
    List.fold (put limits) text fresh, fresh

/// Removes what has this name, all declarations that start with this word, or the requirements that start with this text; None if there is nothing.
let drop (limits: Limits) (text: string) (name: string) : string option =
    let isMeant (declaration: Declaration) =
        match declaredName declaration with
        | Some _ when declaration.Content.IsFleet && name = "fleet" -> true
        | Some declared -> declared.Text = name || keyOf declaration = name
        | None when declaration.Content.IsImport && name <> "import" -> declaration.Whole.Text = name
        | None when declaration.Content.IsRequire ->
            // Any beginning of a requirement names it, up to the end of a word or a number.
            let tokens (text: string) = [ for token in Regex.Matches(text, @"[\w.]+|\S") -> token.Value ]
            tokens name = List.truncate (tokens name).Length (tokens declaration.Whole.Text)
        | None -> declaration.Whole.Text.Split(' ', '\t').[0] = name

    match matching limits text isMeant with
    | [] -> None
    | gone -> Some(without text gone)

/// Each declaration's text by its key.
let parts (limits: Limits) (text: string) : (string * string) list = [
    for key, alike in List.groupBy keyOf (matching limits text (fun _ -> true)) ->
        key, String.concat "\n" (List.map _.Whole.Text alike)
]

/// The text with the settings' requirements in it. They stand beside its own, and replace none.
let withRequirements (settings: ModelSettings) (text: string) : string =
    let own = matching settings.Limits text _.Content.IsRequire

    let add (text: string) (requirement: string) =
        (if text = "" then "" else text.TrimEnd() + "\n")
        + $"require {requirement.Trim()}\n"

    Seq.fold
        add
        (if settings.DropsRequirements then
             without text own
         else
             text)
        settings.AddedRequirements

/// The text that means, with no settings, what this text means with them.
let withSettings (settings: ModelSettings) (text: string) : string =
    let declarations = matching settings.Limits text (fun _ -> true)

    let written (name: string) (value: string) =
        let isString (declaration: Declaration) =
            match declaration.Content with
            | Param(declared, { Form = Text _ }) -> declared.Text = name
            | _ -> false

        if List.exists isString declarations && not (value.StartsWith '"') then
            Types.show [||] 0 Kind.Text (Value.ofText value)
        else
            value

    let start () =
        match declarations |> List.filter _.Content.IsState |> List.choose declaredName with
        | [ only ] when settings.Start.IndexOfAny [| '='; '~' |] < 0 -> $"start {only.Text} = {settings.Start}"
        | _ -> "start " + settings.Start

    let lines = [
        for KeyValue(name, value) in settings.Parameters -> $"param {name} = {written name value}"
        for struct (part, value) in settings.Question.Given() -> part.Declaration value
        if not (isNull settings.Start) then
            yield start ()
    ]

    withRequirements settings (fst (declare settings.Limits text (String.concat "\n" lines)))
