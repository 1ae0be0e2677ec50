/// Text to syntax.
module internal EcrmDsl.Language.Syntax.Parser

open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax.Tree

/// The declarations that parse, and a diagnostic for each that does not.
val model: limits: Limits -> source: Source -> Declaration list * Diagnostic list

/// Whether the text so far is right, but stops where more must follow.
val isUnfinished: limits: Limits -> isExpression: bool -> source: Source -> bool

val expression: limits: Limits -> source: Source -> Result<Expression, Diagnostic>

/// What follows `require`.
val requirement: limits: Limits -> source: Source -> Result<Expression, Diagnostic>

/// What follows the `=` of a `property`.
val claim: limits: Limits -> source: Source -> Result<ClaimSyntax, Diagnostic>

/// The step that is declared at a place, read again so that its places know a call.
val stepFor: limits: Limits -> call: Span -> declared: Span -> StepSyntax

/// A state as it is named: `row=4, col=0`.
val state: limits: Limits -> source: Source -> Result<Assignment list, Diagnostic>
