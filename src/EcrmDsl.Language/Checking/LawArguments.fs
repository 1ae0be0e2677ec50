/// Matches a law's arguments by their names, as in `gamma(mean = 40, sd = 3, n = 9)`.
module internal EcrmDsl.Language.Checking.LawArguments

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Values.Families

let hasNames (given: Expression list) : bool = given |> List.exists _.Form.IsNamed

/// The form that has these names, with the arguments in its order. Plain ones fill the places that no name takes. A parameter's
/// law is `uncut`: it has no count of slices.
let matched
    (context: Context)
    (law: Name)
    (forms: Family list)
    (uncut: bool)
    (given: Expression list)
    : (Family * Expression list) option =
    let named = [
        for argument in given do
            match argument.Form with
            | Named(name, value) -> name, value
            | _ -> ()
    ]

    let plain = given |> List.filter (fun argument -> not argument.Form.IsNamed)
    let texts = [ for name, _ in named -> name.Text ]

    let namesOf (form: Family) =
        [ for name, _, _, _ in form.Parameters -> name ]
        |> List.truncate (form.Parameters.Length - (if uncut then 1 else 0))

    let knowing =
        forms |> List.filter (fun form -> (List.except (namesOf form) texts).IsEmpty)

    let refuse (place: Span) (fault: Fault) =
        context.Report(place, fault)
        None

    let ordered (form: Family) =
        let unnamed = List.zip (List.except texts (namesOf form)) plain
        let values = Map([ for name, value in named -> name.Text, value ] @ unnamed)
        [ for name in namesOf form -> values[name] ]

    let ways =
        forms
        |> List.map (fun form -> $"""{law.Text}({String.concat ", " (namesOf form)})""")
        |> String.concat " or "

    match
        named
        |> List.groupBy (fun (name, _) -> name.Text)
        |> List.tryFind (fun (_, same) -> same.Length > 1),
        knowing |> List.tryFind (fun form -> (namesOf form).Length = given.Length)
    with
    | Some(text, (first, _) :: (second, _) :: _), _ -> refuse second.At (Repeated($"the argument `{text}`", first.At))
    | _, Some form -> Some(form, ordered form)
    | _ when
        knowing
        |> List.exists (fun form -> List.except texts (namesOf form) = [ "n" ] && form.Gives.IsReal && plain.IsEmpty)
        ->
        refuse
            law.At
            (Misused($"this `{law.Text}` lacks `n`", "add how many values should stand for the law, as in n = 20"))
    | _ -> refuse law.At (Misused($"no form of `{law.Text}` has these arguments", $"write {ways}"))
