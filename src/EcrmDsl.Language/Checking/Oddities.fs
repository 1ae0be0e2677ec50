/// What is odd about a whole model, and shows in its text.
module internal EcrmDsl.Language.Checking.Oddities

open System.Text.RegularExpressions
open EcrmDsl
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree
open EcrmDsl.Language.Checking.Typed

/// The variables that no action sets. One with a single value has nothing to change to, and one that the start draws is a given of each run.
let unset (names: Names) (variables: Variable list) (declarations: Declaration list) : Diagnostic list =
    let changing =
        Set [
            for declaration in declarations do
                match declaration.Content with
                | Start assignments ->
                    yield! [
                        for one in assignments do
                            if one.IsDrawn then
                                one.Target.Text
                    ]
                | Action action ->
                    for statement in names.Reached action.Body do
                        match statement with
                        | Next assignment -> assignment.Target.Text
                        | _ -> ()
                | _ -> ()
        ]

    [
        for variable in variables do
            let name = variable.Name.Text

            if
                variable.Domain.Length > 1L
                && not (changing.Contains name || name.StartsWith '_')
            then
                Faults.at variable.Name.At (NeverSet name)
    ]

/// `lost_a` and `lost_b`, or `ward1` and `ward2`, are a series.
let private areSeries (a: string) (b: string) : bool =
    let stem (name: string) =
        Regex.Replace(name, @"\d+|(?<=_)\w$|^\w(?=_)", "#")

    stem a = stem b

/// A misspelt name stands in the place of the right one, so two that one action tracks are both meant. The rarer is the suspect.
let warnOfAlike (resolver: Resolver) (declarations: Declaration list) : unit =
    let context = resolver.Context

    let byAction = [
        for declaration in declarations do
            match declaration.Content with
            | Action action -> resolver.Names.Reached action.Body
            | _ -> ()
    ]

    let tracked = [
        for statements in byAction ->
            [
                for statement in statements do
                    match statement with
                    | Track(name, _) -> name
                    | _ -> ()
            ]
    ]

    let areTogether (a: string) (b: string) =
        tracked
        |> List.exists (fun names -> (List.except [ for name in names -> name.Text ] [ a; b ]).IsEmpty)

    let ranked =
        List.concat tracked
        |> List.groupBy _.Text
        |> List.sortBy (fun (_, uses) -> -uses.Length)
        |> List.map (snd >> List.head)

    for rank, name in List.indexed ranked do
        let rivals =
            List.take rank ranked
            |> List.filter (fun other -> not (areSeries name.Text other.Text || areTogether name.Text other.Text))

        for near in Option.toList (Faults.nearest name.Text [ for other in rivals -> other.Text ]) do
            context.Report(name.At, TrackedAlike(name.Text, (rivals |> List.find (fun other -> other.Text = near)).At))
