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
type internal Context(source: Source, imported: Source list, settings: ModelSettings, work: Work) =
    let diagnostics = List<Diagnostic>()
    /// A place in a step is reported once, with the first call that leads to the fault.
    let reported = Dictionary<struct (Span * string), Span * Fault * Diagnostic>()
    let machine = Machine(settings.Limits, 0, 0, 16, Cancellation = work.Cancellation)
    let mostOfASeverity = 100
    let counts = Array.zeroCreate<int> 3
    let mutable temporaries = 0
    let mutable memos = 0
    let mutable depth = 0L

    member _.Source: Source = source
    member _.Imported: Source list = imported
    member _.Settings: ModelSettings = settings
    member _.Machine: Machine = machine
    member _.Diagnostics: List<Diagnostic> = diagnostics

    member _.Reported: (Fault * Diagnostic) seq =
        reported.Values |> Seq.map (fun (_, fault, diagnostic) -> fault, diagnostic)

    member _.Temporaries: int = temporaries
    member val Labels: List<string> = List()
    member val DataFiles: List<string> = List()
    member val Mentions: List<Mention> = List()

    /// The parameters that can be varied.
    member val Inputs: List<EcrmDsl.Sources.UncertainInput> = List()

    member val Parameters: List<Parameter> = List()
    member val Assertions: List<Span * bool ref> = List()

    member val Member: Imports.Member option = None with get, set

    /// The names that follow a dot anywhere in the text, by which the header of a table of rows is known.
    member val FieldNames: Lazy<string[]> = lazy [||] with get, set

    /// Each row that a field is read from, with that field's column.
    member val FieldsRead: List<Span * int> = List()

    /// The finite horizon, once it is known.
    member val Steps: int option = None with get, set

    /// Set while a limit of each step is checked: the time, and whether the limit has read it.
    member val LimitTime: (int * bool ref) option = None with get, set

    /// Whether `param p = 3 in 1..5` is the test that it is everywhere else, and so true.
    member val ReadsTests: bool = false with get, set

    /// Whether some action has `at rate`, which makes the time of all of them continuous.
    member val HasRates: bool = false with get, set

    /// The names of the hidden state variables.
    member val Hidden: Set<string> = Set.empty with get, set

    member val Observations: Observations = Observations()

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

    member _.IsImported(span: Span) : bool =
        List.contains span.Source.Original imported

    /// Checks something that is no part of the process, and forgets what that would have added to it.
    member this.Aside(check: unit -> 'Result) : 'Result =
        let tracked = Set this.Tracked.Keys
        let timeUses = this.TimeUses.Count
        let sliced = this.Sliced.Count
        let assertions = this.Assertions.Count
        let result = check ()

        for name in Set this.Tracked.Keys - tracked do
            this.Tracked.Remove name |> ignore

        this.TimeUses.RemoveRange(timeUses, this.TimeUses.Count - timeUses)
        this.Sliced.RemoveRange(sliced, this.Sliced.Count - sliced)
        this.Assertions.RemoveRange(assertions, this.Assertions.Count - assertions)
        result

    member this.Report(span: Span, fault: Fault) : unit =
        let calls = [
            for call in List.truncate 3 this.Calls -> $"in the call `{call.Text}` on {call.LineFrom span.Source}"
        ]

        let diagnostic = Faults.reachedAt calls span fault

        let severity = int diagnostic.Severity

        if
            counts[severity] < mostOfASeverity
            && reported.TryAdd(struct (span.Original, diagnostic.Code), (span, fault, diagnostic))
        then
            counts[severity] <- counts[severity] + 1
            diagnostics.Add diagnostic

    /// Takes back what was reported within a stretch of the text, which is about to be checked again.
    member _.Retract(whole: Span) : unit =
        for KeyValue(key, (place, _, diagnostic)) in Array.ofSeq reported do
            let span = List.last (place :: place.Calls)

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
