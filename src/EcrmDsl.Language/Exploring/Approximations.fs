/// Where an explored model stands in for continuous amounts: values that were split between grid points, and laws cut into slices.
module internal EcrmDsl.Language.Exploring.Approximations

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Diagnostics
open EcrmDsl.Language.Checking.Typed
open EcrmDsl.Models
open EcrmDsl.Sources

let private split (model: TypedModel) =
    model.Variables |> List.filter _.IsSplit

let notices (model: TypedModel) : Diagnostic list = [
    for variable in split model do
        variable.Name.At.Mark(
            Diagnostic(
                Severity.Notice,
                "N301",
                $"any error bound is for the model on this grid: a next `{variable.Name.Text}` between two points is split between them",
                [|
                    $"that keeps its mean and adds variance; {Setting.Refine} makes the grid finer"
                |]
            )
        )

    for law in List.truncate 1 model.Sliced do
        law.Mark(
            Diagnostic(
                Severity.Notice,
                "N302",
                $"""any error bound is for the model in which {if model.Sliced.Length > 1 then
                                                                   "continuous laws such as this are"
                                                               else
                                                                   "this continuous law is"} cut into slices""",
                [|
                    $"that keeps its mean and trims its tails; {Setting.Refine} makes more slices"
                |]
            )
        )
]

/// Each split variable, with its values at the start unless that may be anywhere.
let variables (model: TypedModel) (mdp: Mdp) : IReadOnlyDictionary<string, float[]> =
    readOnlyDict [
        for variable in split model ->
            variable.Name.Text,
            Array.distinct [|
                for state, _ in (if model.Start.IsNone then [||] else mdp.Start) do
                    for cell in variable.FirstCell .. variable.FirstCell + variable.Cells - 1 do
                        Double.Parse(mdp.States.Text(state, cell), Globalization.CultureInfo.InvariantCulture)
            |]
    ]

/// Null if nothing is approximated.
let describe (model: TypedModel) (refinement: int) (coarser: Work -> Model) : Discretisation =
    match split model, model.Sliced with
    | [], [] -> null
    | grids, laws ->
        Discretisation(
            [|
                for variable in grids -> struct (variable.Name.Text, abs variable.Domain.Step)
            |],
            [| for law in laws -> law.Text |],
            refinement,
            Func<_, _> coarser
        )
