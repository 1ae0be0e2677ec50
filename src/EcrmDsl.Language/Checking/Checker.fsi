/// Syntax to a typed model.
module internal EcrmDsl.Language.Checking.Checker

open EcrmDsl
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Checking.Typed

[<NoEquality; NoComparison>]
type Checked = {
    /// Present when the model is whole and has no error.
    Model: TypedModel option
    /// In the order of the text.
    Diagnostics: Diagnostic list
    /// For checking further expressions against the model's names.
    Resolver: Resolver
}

/// Knows the names of some declarations, with the parameters as the settings give them.
val resolverOf: settings: ModelSettings -> work: Work -> text: Imports.WholeText -> Resolver

/// With `mustBeWhole` off, as in the REPL, parts may still be missing and names unused.
val check: settings: ModelSettings -> work: Work -> mustBeWhole: bool -> text: Imports.WholeText -> Checked

/// The typed model of a whole text, with its warnings. Raises an EcrmException with all that is wrong.
val whole: source: Source -> settings: ModelSettings -> work: Work -> TypedModel * Diagnostic list

/// The same for one unit of a fleet.
val wholeFor:
    unit: Imports.Member option ->
    source: Source ->
    settings: ModelSettings ->
    work: Work ->
        TypedModel * Diagnostic list
