module internal EcrmDsl.Language.Syntax.DeepStack

open System.Runtime.ExceptionServices
open System.Threading

/// Parsing and checking recurse as deep as the limit on nesting allows, which needs more than a usual stack.
let run (job: unit -> 'Result) : 'Result =
    let outcome = ref (Error null)

    let attempt () =
        try
            outcome.Value <- Ok(job ())
        with error ->
            outcome.Value <- Error(ExceptionDispatchInfo.Capture error)

    let thread = Thread(attempt, 256 <<< 20, IsBackground = true)
    thread.Start()
    thread.Join()

    match outcome.Value with
    | Ok result -> result
    | Error failure ->
        failure.Throw()
        Unchecked.defaultof<'Result>
