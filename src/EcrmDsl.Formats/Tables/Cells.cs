using System.Buffers;
using System.Globalization;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>Labels as CSV cells. A spreadsheet must see text, and reading must give the label back.</summary>
internal static class Cells
{
    private static readonly SearchValues<char> NeedQuotes = SearchValues.Create(",;\"\t\r\n");

    public static string Row(params IEnumerable<string> cells) => string.Join(',', cells.Select(Quoted));

    /// <summary>NaN leaves its cell blank.</summary>
    public static void WriteNumbers(TextWriter writer, string header, IEnumerable<double[]> rows)
    {
        writer.WriteLine(header);
        foreach (var row in rows)
            writer.WriteLine(string.Join(',', row.Select(number => double.IsNaN(number) ? "" : Numbers.Exact(number))));
    }

    public static string Quoted(string label)
    {
        var guarded = LooksLikeFormula(label) ? "'" + label : label;
        return guarded.AsSpan().ContainsAny(NeedQuotes) || guarded is [' ', ..] or [.., ' ']
            ? "\"" + guarded.Replace("\"", "\"\"", StringComparison.Ordinal) + "\""
            : guarded;
    }

    public static ReadOnlySpan<char> Label(ReadOnlySpan<char> cell) =>
        cell is ['\'', .. var rest] && LooksLikeFormula(rest) ? rest : cell;

    private static bool LooksLikeFormula(ReadOnlySpan<char> label) =>
        label.TrimStart('\'') is ['=' or '+' or '-' or '@', ..]
        && !(
            label[^1] is >= '0' and <= '9'
            && double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture, out _)
        );
}
