using System.Globalization;
using EcrmDsl.Diagnostics;

namespace EcrmDsl.Formats.Tables;

/// <summary>Orders a table's states by label, so that the order of its rows changes nothing.</summary>
internal static class TableStates
{
    private const int MostWarnings = 5;

    /// <summary>Gives each label's state number, and each state's label.</summary>
    public static (int[] Order, List<string> Labels) Arrange(
        Labels states,
        bool[] hasRows,
        string path,
        List<Diagnostic> notices
    )
    {
        if (!states.ArePlainNumbers)
            WarnOfLookAlikes(states.All, hasRows, path, notices);
        var twins = Twins(states.All, hasRows, path, notices);
        var order = new int[hasRows.Length];
        var labels = new List<string>(hasRows.Length);
        var terminal = new List<string>();
        foreach (var id in states.Sorted().Where(id => hasRows[id] || !twins.ContainsKey(id)))
        {
            order[id] = labels.Count;
            labels.Add(states.All[id]);
            if (!hasRows[id])
                terminal.Add(states.All[id]);
        }

        foreach (var (id, twin) in twins)
            order[id] = order[twin];
        if (terminal.Count > 0)
        {
            var named =
                string.Join(", ", terminal.Take(8).Select(label => $"`{label}`"))
                + (terminal.Count > 8 ? $" and {Numbers.Grouped(terminal.Count - 8)} more" : "");
            var message =
                terminal.Count == 1
                    ? $"state {named} has no rows of its own, so it is terminal"
                    : $"states {named} have no rows of their own, so they are terminal";
            notices.Add(
                new Diagnostic(Severity.Notice, "N502", message, "nothing happens or costs from there on").In(path)
            );
        }

        return (order, labels);
    }

    /// <summary>Two spellings that both have rows split a state's actions between them, and no sum shows it.</summary>
    private static void WarnOfLookAlikes(List<string> labels, bool[] hasRows, string path, List<Diagnostic> notices)
    {
        var seen = new Dictionary<string, string>(labels.Count, StringComparer.OrdinalIgnoreCase);
        var warned = 0;
        for (var id = 0; id < labels.Count && warned < MostWarnings; id++)
        {
            if (!hasRows[id])
                continue;

            // `1,1` and `1,10` may be places on a grid, and long runs of digits differ by less than a double can show.
            var label = labels[id];
            var key =
                label.Length <= 15 && Labels.AsNumber(label) is { } number ? Numbers.Exact(number)
                : label.AsSpan().TrimEnd('0') is [.. var whole, ','] && !whole.ContainsAnyExceptInRange('0', '9')
                    ? whole.ToString()
                : Spaced(label);
            if (seen.TryAdd(key, label))
                continue;
            warned++;
            var hidden = Spaced(label) == Spaced(seen[key]) ? "; they differ in a space or an invisible character" : "";
            notices.Add(LookAlikes(seen[key], label, "each has rows of its own" + hidden).In(path));
        }
    }

    private static Diagnostic LookAlikes(string one, string other, string how) =>
        new(
            Severity.Warning,
            "W501",
            $"`{one}` and `{other}` are two states, and {how}",
            "if they are meant as one, spell them alike"
        );

    /// <summary>The label as it looks: with single, plain spaces and without invisible characters.</summary>
    private static string Spaced(string label) =>
        label.AsSpan().ContainsAnyExceptInRange(' ', '~') || label.Contains("  ", StringComparison.Ordinal)
            ? string.Join(
                ' ',
                string.Concat(
                        UnicodeForms.Composed(label).Where(c => char.GetUnicodeCategory(c) != UnicodeCategory.Format)
                    )
                    .Split((char[]?)null, StringSplitOptions.RemoveEmptyEntries)
            )
            : label;

    /// <summary>A column of floats spells state 3 as `3.0`. Left alone, that would be a new, terminal state.</summary>
    private static Dictionary<int, int> Twins(
        List<string> labels,
        bool[] hasRows,
        string path,
        List<Diagnostic> notices
    )
    {
        var twins = new Dictionary<int, int>();
        if (!hasRows.Contains(false))
            return twins;
        static string Key(string label) =>
            Labels.AsNumber(label.Replace(',', '.')) is { } number
                ? Numbers.Exact(number)
                : Spaced(label).ToUpperInvariant();
        static string Bare(string label) =>
            label.AsSpan().TrimEnd('0') is [.. var whole, '.' or ','] ? whole.ToString() : label;
        var withRows = Enumerable.Range(0, labels.Count).Where(id => hasRows[id]).ToLookup(id => Key(labels[id]));
        var warned = 0;
        foreach (var id in Enumerable.Range(0, labels.Count).Where(id => !hasRows[id]))
        {
            if (withRows[Key(labels[id])].ToList() is not [var twin])
                continue;
            if (Bare(labels[id]) == Bare(labels[twin]))
                twins[id] = twin;
            else if (++warned <= MostWarnings)
                notices.Add(LookAlikes(labels[id], labels[twin], "only the second has rows").In(path));
        }

        if (twins.Count > 0)
        {
            var (first, same) = twins.First();
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N504",
                    $"next states such as `{labels[first]}` were read as the state `{labels[same]}`"
                ).In(path)
            );
        }
        return twins;
    }
}
