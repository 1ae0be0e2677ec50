namespace EcrmDsl.Language.Checking

open System
open System.Collections.Generic
open EcrmDsl
open EcrmDsl.Processes
open EcrmDsl.Language.Syntax
open EcrmDsl.Language.Values
open EcrmDsl.Language.Checking.Typed

/// Raised by evaluating a term whose mistake is already reported.
type internal AlreadyReported() =
    inherit Exception()

/// What checking one model shares: its findings, and a machine for working out constants.
[<Sealed>]
type internal Context(source: Source, settings: ModelSettings, work: Work) =
    let diagnostics = List<Diagnostic>()
    let reported = Dictionary<struct (Span * string), Fault * Diagnostic>()
    let machine = Machine(settings.Limits, 0, 0, 16, Cancellation = work.Cancellation)
    let mostOfASeverity = 100
    let counts = Array.zeroCreate<int> 3
    let mutable temporaries = 0
    let mutable memos = 0
    let mutable depth = 0L

    member _.Source: Source = source
    member _.Settings: ModelSettings = settings
    member _.Machine: Machine = machine
    member _.Diagnostics: List<Diagnostic> = diagnostics
    member _.Reported: (Fault * Diagnostic) seq = reported.Values
    member _.Temporaries: int = temporaries
    member val Labels: List<string> = List()
    member val DataFiles: List<string> = List()
    member val Mentions: List<Mention> = List()

    /// The parameters that can be varied.
    member val Inputs: List<EcrmDsl.Sources.UncertainInput> = List()

    /// Whether `param p = 3 in 1..5` is the test that it is everywhere else, and so true.
    member val ReadsTests: bool = false with get, set

    /// Whether some action has `at rate`, which makes the time of all of them continuous.
    member val HasRates: bool = false with get, set

    /// Where each name is first tracked.
    member val Tracked: Dictionary<string, Span> = Dictionary()

    /// Where the built-in `time` is read.
    member val TimeUses: List<Span> = List()

    /// The continuous laws, each with its number of values, or 0 if that varies.
    member val Sliced: List<Span * int64> = List()

    /// The names in tables that match no label.
    member val ForeignNames: List<string> = List()

    /// The distributions that look like `{probability: value}`, which is worth saying only if they fail.
    member val Swapped: HashSet<Span> = HashSet()

    /// The calls whose function bodies are being checked, innermost first.
    member val Calls: Span list = [] with get, set

    member _.HasErrors: bool =
        diagnostics.Exists(fun diagnostic -> diagnostic.Severity = Severity.Error)

    member this.Report(span: Span, fault: Fault) : unit =
        let calls = [
            for call in List.truncate 3 this.Calls -> $"in the call `{call.Text}` on line {string call.Line}"
        ]

        let diagnostic = span.Mark(Faults.describe calls fault)

        let severity = int diagnostic.Severity

        if
            counts[severity] < mostOfASeverity
            && reported.TryAdd(struct (span, diagnostic.Code), (fault, diagnostic))
        then
            counts[severity] <- counts[severity] + 1
            diagnostics.Add diagnostic

    /// Takes back what was reported within a stretch of the text, which is about to be checked again.
    member _.Retract(whole: Span) : unit =
        for KeyValue(struct (span, _) as key, (_, diagnostic)) in Array.ofSeq reported do
            if span.Source = whole.Source && span.Start >= whole.Start && span.End <= whole.End then
                reported.Remove key |> ignore
                diagnostics.Remove diagnostic |> ignore
                counts[int diagnostic.Severity] <- counts[int diagnostic.Severity] - 1

    /// Whether further errors would go unreported, so that none is worth explaining.
    member _.IsSaturated: bool = counts[int Severity.Error] >= mostOfASeverity

    member _.NewTemporary() : int =
        if temporaries = machine.Temporaries.Length then
            machine.Temporaries <- Array.zeroCreate (2 * temporaries)

        temporaries <- temporaries + 1
        temporaries - 1

    member _.NewMemo() : int =
        memos <- memos + 1
        memos - 1

    /// Checks something one level deeper. Past the limit on nesting, checking ends.
    member this.Deeper(span: Span, check: unit -> 'Result) : 'Result =
        depth <- depth + 1L
        this.CheckDepth(depth, span)
        machine.Spend(10L, span)
        let result = check ()
        depth <- depth - 1L
        result

    member _.CheckDepth(levels: int64, span: Span) : unit =
        if levels > settings.Limits[Limit.Nesting] then
            Faults.fail span (Worded(settings.Limits.Exceeded(Limit.Nesting, "this has")))
