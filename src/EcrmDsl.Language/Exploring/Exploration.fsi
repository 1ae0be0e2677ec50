/// A typed model to the Markov decision process of its reachable states.
module internal EcrmDsl.Language.Exploring.Exploration

open EcrmDsl
open EcrmDsl.Sources
open EcrmDsl.Language.Checking.Typed

/// Lists it or factors it, on all threads, with the same result for any number of them.
/// Raises an EcrmException that holds the given warnings and every independent fault found.
val explore: work: Work -> settings: ModelSettings -> warnings: Diagnostic list -> model: TypedModel -> Model

/// Lists only the states that a policy reaches, each with only that policy's choices. The result has the policy under this name.
val following: work: Work -> policy: Term -> name: string -> model: TypedModel -> Model
