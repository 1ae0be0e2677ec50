namespace EcrmDsl.Language.Syntax

open System
open EcrmDsl

/// A named text with its line ends made uniform.
[<Sealed>]
type internal Source private (name: string, text: string, call: (Span * Source) option) =
    let lineStarts =
        lazy
            [|
                0
                for i in 0 .. text.Length - 1 do
                    if text[i] = '\n' then
                        i + 1
            |]

    new(name: string, original: string) =
        let uniform =
            original.Replace("\r\n", "\n")
            |> String.map (function
                | '\r'
                | '\u0085'
                | '\u2028'
                | '\u2029' -> '\n'
                | other -> other)

        Source(name, uniform, None)

    member _.Name: string = name
    member _.Text: string = text

    /// Each `do` reads its step from a source of its own, so every place in the step knows its call, at no cost when it runs.
    member this.CalledFrom(place: Span) : Source =
        Source(name, text, Some(place, this.Original))

    member _.Call: Span option = Option.map fst call
    member this.Original: Source = call |> Option.fold (fun _ -> snd) this

    /// The line and column of an offset, both from 0.
    member _.Position(offset: int) : struct (int * int) =
        let found = Array.BinarySearch(lineStarts.Value, offset)
        let line = if found >= 0 then found else ~~~found - 1
        struct (line, offset - lineStarts.Value[line])

    member _.Offset(line: int, column: int) : int =
        if line >= lineStarts.Value.Length then
            text.Length
        else
            min text.Length (lineStarts.Value[max 0 line] + max 0 column)

/// A stretch of a source, from Start up to End.
and [<NoComparison>] internal Span = {
    Source: Source
    Start: int
    End: int
} with

    member this.Text: string =
        this.Source.Text.Substring(this.Start, this.End - this.Start)

    member this.Line: int =
        let struct (line, _) = this.Source.Position this.Start
        line + 1

    member this.Through(last: Span) : Span = { this with End = last.End }

    /// The same place, whichever call has led there.
    member this.Original: Span = {
        this with
            Source = this.Source.Original
    }

    /// The calls of steps that lead here, innermost first.
    member this.Calls: Span list =
        match this.Source.Call with
        | Some call -> call :: call.Calls
        | None -> []

    /// `line 3`, with the file if that is not the one of `seenFrom`.
    member this.LineFrom(seenFrom: Source) : string =
        let line = $"line {Diagnostics.Numbers.Whole(int64 this.Line)}"

        if this.Source.Name = seenFrom.Name || seenFrom.Name.StartsWith "--" then
            line
        else
            $"{line} of {IO.Path.GetFileName this.Source.Name}"

    /// Gives a diagnostic this place.
    member this.Mark(diagnostic: Diagnostic) : Diagnostic =
        let struct (line, column) = this.Source.Position this.Start
        let text = this.Source.Text
        let first = this.Start - column

        let last =
            match text.IndexOf('\n', first) with
            | -1 -> text.Length
            | found -> found

        let length = min this.End last - this.Start

        let placed =
            diagnostic.At(this.Source.Name, line + 1, column + 1, length, text.Substring(first, last - first))

        List.foldBack
            (fun (call: Span) (own: Diagnostic) ->
                own.Explaining $"in the call `{call.Text}` on {call.LineFrom this.Source}")
            (List.truncate 3 this.Calls)
            placed
