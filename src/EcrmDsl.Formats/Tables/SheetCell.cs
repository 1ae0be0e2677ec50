using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>What a cell holds. In a text file, every cell is text.</summary>
internal enum CellKind
{
    Text,

    /// <summary>Its text has a decimal point, whatever the workbook's language.</summary>
    Number,

    /// <summary>`true` or `false`.</summary>
    Truth,

    /// <summary>In ISO 8601: `2026-01-02`, `2026-01-02T08:30:00` or `08:30:00`. An elapsed time may pass 24 hours.</summary>
    Date,

    /// <summary>Such as `#N/A`.</summary>
    Error,

    /// <summary>A formula whose value the workbook does not hold. Its text is the formula, or a stale value.</summary>
    Uncalculated,
}

internal readonly record struct SheetCell(string Text, CellKind Kind = CellKind.Text)
{
    public static SheetCell Blank { get; } = new("");

    /// <summary>Whether its text is a formula's value from before the workbook's last changes.</summary>
    public bool IsStale { get; init; }

    /// <summary>Whether a text is how a spreadsheet shows an error, as it does in the CSV files that it saves.</summary>
    public static bool ShowsError(ReadOnlySpan<char> text) =>
        text
            is "#N/A"
                or "#REF!"
                or "#VALUE!"
                or "#DIV/0!"
                or "#NAME?"
                or "#NUM!"
                or "#NULL!"
                or "#SPILL!"
                or "#CALC!"
                or "#NV"
                or "#BEZUG!"
                or "#WERT!"
                or "#ZAHL!"
                or "#VALEUR!"
                or "#NOM?"
                or "#N/D"
                or "#¡REF!"
                or "#¡VALOR!";

    /// <summary>Why the cell has no value, if it has none.</summary>
    public Diagnostic? Fault(string place) =>
        Kind switch
        {
            CellKind.Error => Diagnostic
                .Error("E512", $"{place} holds the error `{Text}`", "mend its formula, or type the value")
                .Because(Cause.NotANumber),
            CellKind.Uncalculated => Diagnostic
                .Error(
                    "E512",
                    IsStale
                        ? $"the formula in {place} may hold a stale value, `{Text}`: the workbook says that it was saved before its calculation was complete"
                        : $"the formula in {place} has no stored value: it was never calculated",
                    "open the workbook in a spreadsheet program, recalculate it (F9 in Excel, Ctrl+Shift+F9 in LibreOffice) and save it"
                )
                .Because(Cause.NotANumber),
            _ => null,
        };
}
