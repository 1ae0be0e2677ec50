using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Queries;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Documents;

namespace EcrmDsl.Tool.Repl;

/// <summary>One solve of the REPL, kept to compare the next with.</summary>
internal sealed record Solved(Solution Solution, IReadOnlyDictionary<string, string> Parts);

/// <summary>Says what was changed since the last solve, and what that did.</summary>
internal static class Changes
{
    private const int Examples = 3;

    public static void Write(Document document, Solved before, Solved now)
    {
        var old = before.Solution;
        var fresh = now.Solution;
        var edits = Edits(before, now).ToList();
        document.Gap();
        document.Heading("Since the last solve");
        document.Note(edits.Count == 0 ? "The model is the same." : $"Changed: {string.Join("; ", edits)}.");
        var was = Numbers.Supported(old.Value, old.ValueError);
        var @is = Numbers.Supported(fresh.Value, fresh.ValueError);
        document.Line(was == @is ? "  The value is the same." : $"  The value went from {was} to {@is}.");
        if (old.Mdp.StateCount != fresh.Mdp.StateCount)
            document.Line(
                $"  The states went from {Numbers.Grouped(old.Mdp.StateCount)} to {Numbers.Grouped(fresh.Mdp.StateCount)}."
            );

        var differences = PolicyDifferences.Between(old.Policy, fresh.Policy).ToList();
        document.Line(
            differences.Count == 0
                ? "  Each state's first action is the same."
                : $"  The first action differs in {Numbers.Count(differences.Count, "state")}{(differences.Count > Examples ? ", such as" : "")}:"
        );
        document.Table(
            differences
                .Take(Examples)
                .Select(one => new[] { "  " + fresh.Mdp.StateName(one.State), $"{one.Before} -> {one.Now}" })
        );
    }

    private static IEnumerable<string> Edits(Solved before, Solved now)
    {
        var old = Question.Of(before.Solution.Objective);
        var fresh = Question.Of(now.Solution.Objective);
        foreach (var part in Question.Parts.Where(part => !Equals(part.Of(old), part.Of(fresh))))
            yield return $"{part.Name} {QuestionPart.Shown(part.Of(old))} -> {QuestionPart.Shown(part.Of(fresh))}";

        static string? Setting(string text) =>
            text.StartsWith("param", StringComparison.Ordinal) && text.Length < 60
                ? text.Split('=', 2)[1].Trim()
                : null;
        foreach (
            var key in before
                .Parts.Keys.Union(now.Parts.Keys)
                .Where(key => key is not ("the discount" or "the horizon" or "the risk"))
        )
        {
            var was = before.Parts.GetValueOrDefault(key);
            var @is = now.Parts.GetValueOrDefault(key);
            if (was != @is)
                yield return key.StartsWith("require ", StringComparison.Ordinal)
                    ? (
                        was is null ? $"`{@is}` added"
                        : @is is null ? $"`{was}` removed"
                        : $"`{was}` -> `{@is}`"
                    ).Replace("\n", "; ", StringComparison.Ordinal)
                : was is null ? $"{key} added"
                : @is is null ? $"{key} removed"
                : (Setting(was), Setting(@is)) is ({ } from, { } to) ? $"{key} {from} -> {to}"
                : key;
        }
    }
}
