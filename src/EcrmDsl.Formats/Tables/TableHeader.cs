using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using EcrmDsl.Diagnostics;
using nietras.SeparatedValues;

namespace EcrmDsl.Formats.Tables;

/// <summary>Where a table's header is, what separates its cells, and what its columns are called.</summary>
internal sealed partial record TableHeader(int Line, int LastLine, char Separator, string[] Names, bool IsQuoted)
{
    public const int LinesSearched = 100;

    private const int CharactersSearched = 1 << 20;

    /// <summary>Whether the names came from the user, and the file has no header.</summary>
    public bool IsMadeUp { get; private init; }

    /// <summary>Whether the cells after the first are numbers or blanks, and some cell is a number.</summary>
    private bool IsRowOfNumbers =>
        Names.Length > 1 && Names.Skip(1).All(name => name == "" || IsNumber(name)) && Names.Any(IsNumber);

    /// <summary>These names for the columns, of which this line is then the first row.</summary>
    public TableHeader MadeUp(string[] names) =>
        this with
        {
            LastLine = Line - 1,
            Names = [.. names, .. Names.Skip(names.Length).Select((_, i) => $"column {names.Length + i + 1}")],
            IsQuoted = false,
            IsMadeUp = true,
        };

    /// <summary>A label keeps the spaces inside its quotes.</summary>
    public static ReadOnlySpan<char> WithQuotedSpaces(ReadOnlySpan<char> cell) =>
        Trim(cell) is ['"', .. var inner, '"'] && (inner is [' ', ..] or [.., ' '])
            ? inner.ToString().Replace("\"\"", "\"", StringComparison.Ordinal)
            : Clean(cell);

    /// <summary>Finds the line and separator that show the most wanted columns; titles may stand above it.</summary>
    public static TableHeader? Find(TextReader text, IEnumerable<string> wanted) => Best(Candidates(text), wanted);

    /// <summary>The first that shows the most wanted columns. With none anywhere, the first of several cells is the one to complain about.</summary>
    public static TableHeader? Best(IEnumerable<TableHeader> candidates, IEnumerable<string> wanted)
    {
        var keys = wanted.Select(Key).ToHashSet();
        if (keys.Count == 0)
            candidates = WithoutSplitNumbers([.. candidates]);
        return candidates
            .Where(header => header.Names.Any(name => name != ""))
            .MaxBy(header =>
                (
                    header.Names.Select(Key).Distinct().Count(keys.Contains),
                    keys.Count == 0 && header.IsRowOfNumbers ? 2 : Math.Min(2, header.Names.Count(name => name != ""))
                )
            );
    }

    /// <summary>Where no names are sought, as in a matrix, a line of numbers shows the separator: that of `0,5;0,5` is no comma.</summary>
    private static List<TableHeader> WithoutSplitNumbers(List<TableHeader> candidates) =>
        candidates.FindAll(one =>
            one.Separator != ','
            || !candidates.Exists(other => other.Line == one.Line && other.Separator != ',' && other.IsRowOfNumbers)
        );

    /// <summary>Case, spaces, underscores and hyphens do not tell columns apart.</summary>
    public static string Key(string name) =>
        string.Concat(
                UnicodeForms
                    .Composed(name)
                    .Where(c => !char.IsWhiteSpace(c) && c is not ('_' or '-' or '#' or '\uFEFF' or '\u200B'))
            )
            .ToUpperInvariant();

    /// <summary>The rows below the header, of a text that is at its start.</summary>
    public SepReader RowsOf(TextReader text)
    {
        for (var line = 0; line < LastLine; line++)
            text.ReadLine();
        return Options(Separator).From(text);
    }

    /// <summary>Strips padding and quotes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ReadOnlySpan<char> Clean(ReadOnlySpan<char> cell) =>
        cell is [> '"' and < '\u007F', ..] and [.., > '"' and < '\u007F'] ? cell : Unwrap(cell);

    private static bool IsNumber(string cell) => new CellNumbers(null, ',').TryRead(cell, 0, out _);

    private static IEnumerable<TableHeader> Candidates(TextReader text)
    {
        var buffer = new char[CharactersSearched];
        using var head = new StringReader(new string(buffer, 0, text.ReadBlock(buffer)));
        var lines = new List<string>();
        while (lines.Count < LinesSearched && head.ReadLine() is { } read)
            lines.Add(read);
        for (int first = 0, count; first < lines.Count; first += count)
        {
            count = LinesOfRow(lines, first);
            var line = string.Join(' ', lines.GetRange(first, count).Select(part => count > 1 ? part.Trim(' ') : part));
            foreach (
                var separator in ",;\t|".Where(separator =>
                    !string.IsNullOrWhiteSpace(line) && (separator == ',' || line.Contains(separator))
                )
            )
            {
                // In a single column, a comma can only be part of a number.
                var names = Split(line, separator);
                yield return new(
                    first + 1,
                    first + count,
                    names.Length == 1 ? '\t' : separator,
                    names,
                    line.StartsWith('"')
                );
            }
        }
    }

    private static SepReaderOptions Options(char separator) =>
        new(new Sep(separator)) { HasHeader = false, DisableColCountCheck = true };

    /// <summary>A quoted cell may be wrapped over several lines, but a stray quote in a title joins none.</summary>
    private static int LinesOfRow(List<string> lines, int first)
    {
        var end = first + 1;
        var quotes = lines[first].AsSpan().Count('"');
        while (quotes % 2 == 1 && end < lines.Count)
            quotes += lines[end++].AsSpan().Count('"');
        return end > first + 1 && WellQuoted().IsMatch(string.Join('\n', lines.GetRange(first, end - first)))
            ? end - first
            : 1;
    }

    [GeneratedRegex("""^(?>[^"\n]+|(?<=(?:^|[,;\t|]) *)"(?>[^"]+|"")*"(?= *(?:[,;\t|]|$)))*$""")]
    private static partial Regex WellQuoted();

    private static ReadOnlySpan<char> Unwrap(ReadOnlySpan<char> cell)
    {
        cell = Trim(cell);
        return cell is ['"', .. var inner, '"']
            ? Trim(inner.Contains('"') ? inner.ToString().Replace("\"\"", "\"", StringComparison.Ordinal) : inner)
            : cell;
    }

    public static ReadOnlySpan<char> Trim(ReadOnlySpan<char> cell) => cell.Trim().Trim("\uFEFF\u200B\u001A").Trim();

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
