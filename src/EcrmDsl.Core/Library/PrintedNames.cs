using System.Collections;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Library;

/// <summary>The names of a caller's own values: what they print as, on one line. Each is worked out when it is asked for.</summary>
internal sealed class PrintedNames<T>(List<T> values) : IReadOnlyList<string>
{
    public int Count => values.Count;

    public string this[int index] => Of(values[index]);

    /// <summary>The same in every locale. F# prints a record on several lines, and None as nothing.</summary>
    public static string Of(T value) =>
        string.Join(
            "; ",
            FormattableString
                .Invariant($"{value}")
                .Split(['\r', '\n'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
        )
            is { Length: > 0 } name
            ? name
            : "(none)";

    /// <summary>A name that two values have, if there is one.</summary>
    public string? Shared()
    {
        var seen = new HashSet<string>(UnicodeForms.Comparer);
        return this.FirstOrDefault(name => !seen.Add(name));
    }

    public IEnumerator<string> GetEnumerator() => values.Select(Of).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}
