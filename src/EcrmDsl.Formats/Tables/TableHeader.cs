using System.Runtime.CompilerServices;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats;

/// <summary>Where a table's header is, what separates its cells, and what its columns are called.</summary>
internal sealed record TableHeader(int Line, char Separator, string[] Names, bool IsQuoted)
{
    private const int LinesSearched = 100;
    private const int CharactersSearched = 1 << 20;

    /// <summary>Finds the line and separator that show the most wanted columns; titles may stand above it.</summary>
    public static TableHeader? Find(TextReader text, IEnumerable<string> wanted)
    {
        var keys = wanted.Select(Key).ToHashSet();
        var buffer = new char[CharactersSearched];
        using var lines = new StringReader(new string(buffer, 0, text.ReadBlock(buffer)));
        var (best, bestScore) = ((TableHeader?)null, (0, 0));
        for (var number = 1; number <= LinesSearched && lines.ReadLine() is { } line; number++)
        {
            foreach (
                var separator in ",;\t|".Where(separator =>
                    !string.IsNullOrWhiteSpace(line) && (separator == ',' || line.Contains(separator))
                )
            )
            {
                var names = Split(line, separator);
                var known = names.Select(Key).Distinct().Count(keys.Contains);

                // With no known column anywhere, the first line of several cells is the one to complain about.
                var score = (known, Math.Min(2, names.Count(name => name != "")));

                // In a single column, a comma can only be part of a number.
                if (score.CompareTo(bestScore) > 0)
                    (best, bestScore) = (
                        new(number, names.Length == 1 ? '\t' : separator, names, line.StartsWith('"')),
                        score
                    );
            }
        }

        return best;
    }

    /// <summary>Case, spaces, underscores and hyphens do not tell columns apart.</summary>
    public static string Key(string name) =>
        string.Concat(name.Where(c => !char.IsWhiteSpace(c) && c is not ('_' or '-' or '#' or '\uFEFF' or '\u200B')))
            .ToUpperInvariant();

    public static SepReaderOptions Options(char separator) =>
        new(new Sep(separator)) { HasHeader = false, DisableColCountCheck = true };

    /// <summary>Strips padding and quotes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<char> Clean(ReadOnlySpan<char> cell) =>
        cell is [> '"' and < '\u007F', ..] and [.., > '"' and < '\u007F'] ? cell : Unwrap(cell);

    private static ReadOnlySpan<char> Unwrap(ReadOnlySpan<char> cell)
    {
        cell = Trim(cell);
        return cell is ['"', .. var inner, '"']
            ? Trim(inner.Contains('"') ? inner.ToString().Replace("\"\"", "\"", StringComparison.Ordinal) : inner)
            : cell;
    }

    private static ReadOnlySpan<char> Trim(ReadOnlySpan<char> cell) => cell.Trim().Trim("\uFEFF\u200B\u001A").Trim();

    private static string[] Split(string line, char separator)
    {
        using var reader = Options(separator).FromText(line);
        if (!reader.MoveNext())
            return [];
        var names = new string[reader.Current.ColCount];
        for (var i = 0; i < names.Length; i++)
            names[i] = Cells.Label(Clean(reader.Current[i].Span)).ToString();
        return names;
    }
}
