using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Tables;

/// <summary>Reads one column, for the language's <c>column(…)</c>.</summary>
internal static partial class DataColumn
{
    /// <summary>Strings if most cells are words, and else numbers, among which a word is a fault.</summary>
    public static Array ReadAny(string path, string name, ModelSettings settings, List<Diagnostic> notices)
    {
        try
        {
            return Read(path, name, settings, notices);
        }
        catch (EcrmException error) when (error.Cause == Cause.NotANumber)
        {
            var (texts, words) = Table.Read(path, [name], settings, [], table =>
            {
                var column = table.Find(name);
                var cells = new List<string>();
                var words = 0;
                for (; table.MoveNext(); settings.Limits.Check(Limit.List, cells.Count, "the column has", path))
                {
                    cells.Add(table.Cell(column).ToString());
                    words += cells[^1] != "" && table.Glimpse(column) is null ? 1 : 0;
                }

                return (cells[..(cells.FindLastIndex(cell => cell != "") + 1)], words);
            });
            if (2 * words <= texts.Count(text => text != ""))
                throw;
            var gap = texts.IndexOf("");
            return gap >= 0
                ? throw new EcrmException(
                    Diagnostic
                        .Error(
                            "E512",
                            $"the `{name}` cell after `{(gap > 0 ? texts[gap - 1] : name)}` is empty",
                            "fill it in, or remove the row"
                        )
                        .In(path)
                )
                : texts.ToArray();
        }
    }

    public static double[] Read(string path, string name, ModelSettings settings, List<Diagnostic> notices) =>
        Table.Read(path, [name], settings, notices, table =>
        {
            var column = table.Required(name);
            table.WatchForSplits(column);
            var values = new List<double>();
            var gap = 0;
            var sum = 0.0;
            while (table.MoveNext())
            {
                // A column may end before its neighbours do, but a hole in it would shift every later value.
                if (table.Cell(column).IsEmpty)
                {
                    gap = gap == 0 ? table.Line : gap;
                    continue;
                }

                if (gap > 0)
                    throw new EcrmException(
                        Diagnostic
                            .Error("E512", $"the `{name}` cell is empty", "fill it in, or remove the row")
                            .Because(Cause.NotANumber)
                            .At(path, gap)
                    );
                var value = table.Number(column);

                // A sheet adds up its values before it rounds them.
                if (Math.Abs(value - sum) < 0.01 * Math.Abs(sum) && TotalWarning(table, column) is { } warning)
                    notices.Add(warning);
                values.Add(value);
                sum += value;
                settings.Limits.Check(Limit.List, values.Count, "the column has", path);
            }

            return values.ToArray();
        });

    public static bool IsTotal(string cell) => Total().IsMatch(cell);

    private static Diagnostic? TotalWarning(Table table, int column) =>
        Enumerable
            .Range(0, table.Header.Names.Length)
            .Select(i => table.Shown(i).ToString())
            .FirstOrDefault(Total().IsMatch)
            is { } label
            ? new Diagnostic(
                Severity.Warning,
                "W504",
                $"the row `{label}` looks like a total of the rows above it, yet its {table.Cell(column)} was read as one more value",
                "if it is a total, remove the row"
            ).At(table.Path, table.Line)
            : null;

    [GeneratedRegex(
        @"\b(?:(?:sub)?tota+l[es]?|sum|summ[ae]|suma|som|somm[ae]|gesamt\w*|insgesamt|razem|all|overall|итого|всего)\b|[合总總小][計计]|합계|Σ",
        RegexOptions.IgnoreCase | RegexOptions.CultureInvariant
    )]
    private static partial Regex Total();
}
