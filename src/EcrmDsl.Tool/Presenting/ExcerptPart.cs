using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A policy with too many states to show: its actions by how often it takes them, and the states that it meets most.</summary>
internal static class ExcerptPart
{
    private const int MostActions = 5;

    public static void Write(Document document, PolicyExcerpt excerpt, string whereTheRestIs) =>
        document.Fit(
            (part, room) =>
            {
                var rows = excerpt.Rows(Math.Clamp(room.Lines - 5, 4, 20));
                part.Heading(
                    rows.Exists(row => row.Time is not null)
                        ? "Policy, in the likeliest state at some times"
                        : "Policy, in the states that it meets most"
                );
                part.Table(rows.Select(row => Cells(excerpt, row)));
                part.Note($"{Actions(excerpt)} For the other states, {whereTheRestIs}.");
            }
        );

    public static string[] Cells(PolicyExcerpt excerpt, ExcerptRow row) =>
        [
            .. row.Time is { } time ? [$"time {Numbers.Whole(time)}"] : Array.Empty<string>(),
            Moment.Place(excerpt.Mdp, row.State),
            row.Varies ? $"mostly {row.Action}" : row.Action,
        ];

    public static string Actions(PolicyExcerpt excerpt)
    {
        var named = excerpt
            .Actions.Take(MostActions)
            .Select(action => $"{action.Name} in {Numbers.Percent(action.Share, 2)}")
            .ToList();
        var opening = excerpt.CutAfter is { } steps ? $"In its first {Numbers.Count(steps, "step")}, it" : "It";
        var others = excerpt.Actions.Count - named.Count;
        return named.Count == 0
            ? "It makes no decision."
            : $"{opening} takes {Words.Listed(named)} of its decisions, roughly{(others > 0 ? $", and {Numbers.Count(others, "other action")} less often" : "")}.";
    }
}
