using System.Text;

namespace EcrmDsl.Diagnostics;

/// <summary>
/// An accent can be part of its letter or a mark after it, and both spell the same name. This is normalization form C of
/// Unicode's annex 15. The runtime's own needs ICU, and without it returns every text unchanged.
/// </summary>
internal static class UnicodeForms
{
    // A Hangul syllable is composed by arithmetic, of a leading consonant, a vowel and perhaps a trailing consonant.
    private const int Syllable = 0xAC00;
    private const int Lead = 0x1100;
    private const int Vowel = 0x1161;
    private const int Trail = 0x11A7;
    private const int Leads = 19;
    private const int Vowels = 21;
    private const int Trails = 28;

    private static readonly Lazy<Characters> Known = new(() => new());

    /// <summary>Takes two forms of a name for the same.</summary>
    public static IEqualityComparer<string> Comparer { get; } =
        EqualityComparer<string>.Create(
            (a, b) => a is not null && b is not null && Same(a, b),
            name => Composed(name).GetHashCode(StringComparison.Ordinal)
        );

    public static bool Same(string a, string b) => a == b || Composed(a) == Composed(b);

    public static string Composed(string text)
    {
        if (!text.AsSpan().ContainsAnyExceptInRange('\0', '\u02FF'))
            return text;
        var known = Known.Value;
        var parts = new List<int>(text.Length);
        foreach (var rune in text.EnumerateRunes())
            known.Decompose(rune.Value, parts);

        // The marks on one letter are put in the order of their classes.
        var letters = 0;
        var ordered = parts
            .ConvertAll(code => (Code: code, Letter: known.Class(code) == 0 ? ++letters : letters))
            .OrderBy(part => ((long)part.Letter << 8) + known.Class(part.Code));
        var whole = new List<int>(parts.Count);
        var letter = -1;
        foreach (var (code, _) in ordered)
        {
            var reaches = letter >= 0 && (letter == whole.Count - 1 || known.Class(whole[^1]) < known.Class(code));
            var both = reaches ? known.Compose(whole[letter], code) : 0;
            if (both > 0)
            {
                whole[letter] = both;
                continue;
            }

            letter = known.Class(code) == 0 ? whole.Count : letter;
            whole.Add(code);
        }

        return string.Concat(whole.Select(code => new Rune(code).ToString()));
    }

    private sealed class Characters
    {
        private readonly Dictionary<int, int[]> parts = [];
        private readonly Dictionary<(int, int), int> pairs = [];
        private readonly Dictionary<int, int> classes = [];

        public Characters()
        {
            using var table = new StreamReader(
                typeof(UnicodeForms).Assembly.GetManifestResourceStream("UnicodeForms.txt")!
            );
            while (table.ReadLine() is { } line)
            {
                foreach (var entry in line.StartsWith('#') ? [] : line.Split(' '))
                    Add(
                        entry,
                        Array.ConvertAll(entry.Split(['=', '>', '+', '-', ':']), hex => Convert.ToInt32(hex, 16))
                    );
            }
        }

        public int Class(int code) => classes.GetValueOrDefault(code);

        public void Decompose(int code, List<int> into)
        {
            if (parts.TryGetValue(code, out var own))
                Array.ForEach(own, part => Decompose(part, into));
            else
                into.Add(code);
        }

        /// <summary>The character that two make, or 0.</summary>
        public int Compose(int first, int second) =>
            (first, second) switch
            {
                (>= Lead and < Lead + Leads, >= Vowel and < Vowel + Vowels) => Syllable
                    + ((first - Lead) * Vowels + second - Vowel) * Trails,
                (>= Syllable and < Syllable + Leads * Vowels * Trails, > Trail and < Trail + Trails)
                    when (first - Syllable) % Trails == 0 => first + second - Trail,
                _ => pairs.GetValueOrDefault((first, second)),
            };

        private void Add(string entry, int[] numbers)
        {
            if (entry.Contains(':', StringComparison.Ordinal))
            {
                for (var code = numbers[0]; code <= numbers[1]; code++)
                    classes[code] = numbers[2];
                return;
            }

            parts[numbers[0]] = numbers[1..];
            if (entry.Contains('=', StringComparison.Ordinal))
                pairs[(numbers[1], numbers[2])] = numbers[0];
        }
    }
}
