/// Text to syntax.
module internal EcrmDsl.Language.Parser

open EcrmDsl
open EcrmDsl.Language.Syntax

/// The declarations that parse, and a diagnostic for each that does not.
val model: limits: Limits -> source: Source -> Declaration list * Diagnostic list

val expression: limits: Limits -> source: Source -> Result<Expression, Diagnostic>

/// A state as it is named: `row=4, col=0`.
val state: limits: Limits -> source: Source -> Result<Assignment list, Diagnostic>
