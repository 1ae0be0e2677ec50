/// Finds the step that a `do` runs.
module internal EcrmDsl.Language.Checking.Steps

open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Syntax.Tree

/// The step as this call sees it, or None after a mistake. `running` are the steps that the call stands in, innermost first.
let called (resolver: Resolver) (running: string list) (call: Span) (name: Name) (given: int) : StepSyntax option =
    let context, names = resolver.Context, resolver.Names

    match names.Step name.Text with
    | None ->
        let hint =
            match Faults.nearest name.Text names.Steps with
            | _ when (names.Action name.Text).IsSome ->
                "an action cannot run another: move what they share into a `step`"
            | Some near -> $"did you mean `{near}`?"
            | None -> $"declare it, as in `step {name.Text}(x) {{ cost x }}`, or import the file that does"

        context.Report(name.At, Misused($"there is no step `{name.Text}`", hint))
        None
    | Some step ->
        let parameters =
            String.concat ", " [ for parameter in step.Parameters -> parameter.Text ]

        names.Use(name.At, step.Title.At, lazy $"step {name.Text}({parameters})")

        if List.contains name.Text running then
            context.Report(name.At, Circular(List.rev running |> List.skipWhile ((<>) name.Text)))
            None
        elif step.Parameters.Length <> given then
            Misnomers.wrongCount context name step.Parameters.Length given |> ignore
            None
        else
            Some(names.StepFor(name.Text, call))
