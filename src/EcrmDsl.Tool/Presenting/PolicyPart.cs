using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Graphs;
using EcrmDsl.Models;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Terminals;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Presenting;

/// <summary>A policy in the lines that there is room for: a map for two small variables, else folded runs of states.</summary>
internal static class PolicyPart
{
    private const int MostStatesFolded = 200_000;

    /// <summary>As many lines as every state needs, with its exact rules.</summary>
    public const int Whole = int.MaxValue;

    /// <summary>Without a number of lines, it takes what is left of the screen. `whereTheRestIs` tells how to see what has no room.</summary>
    public static void Write(
        Document document,
        PolicyDigest digest,
        int? lines,
        string whereTheRestIs,
        PolicySlice? slice = null
    ) =>
        document.Fit(
            (part, room) => Fill(part, digest, lines ?? Math.Max(5, room.Lines), room.Columns, whereTheRestIs, slice)
        );

    private static void Fill(
        Document document,
        PolicyDigest digest,
        int room,
        int columns,
        string whereTheRestIs,
        PolicySlice? slice
    )
    {
        var mdp = digest.Mdp;
        var time = digest.Mdp.IsTimed ? 0 : slice?.Time ?? 0;
        var title =
            (digest.Policy.IsSoft ? "Policy (random: each state's likeliest first action)" : "Policy")
            + (slice is null ? "" : $" where {slice.Text}");
        if (slice is not null && Enumerable.Range(0, mdp.StateCount).Where(slice.Holds).All(mdp.IsTerminal))
        {
            document.Heading(title);
            document.Line("  every state is terminal");
            return;
        }

        if ((digest.ChangesWithTime && slice?.Time is null) || digest.DependsOnThresholds)
        {
            MemoryPart.Write(document, digest, title, new(room, columns), whereTheRestIs, slice);
            return;
        }

        document.Heading(title);
        var isUnmet =
            slice?.Time is { } at
            && Schedule
                .Of(digest, (_, _) => "", slice)
                .TrueForAll(entry => !entry.IsMet || at < entry.From || at > entry.To);
        if (isUnmet)
            document.Note("No run from this start comes there, so it never uses these rules.");
        List<int> states =
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Where(state =>
                    digest.Policy.CoversAt(state, time)
                    && !mdp.IsTerminal(state)
                    && (!digest.Objective.RunsUntilEnd || mdp.Endings.CanEnd[state])
                    && slice?.Holds(state) != false
                ),
        ];
        // The heading takes one line.
        room--;
        if (PolicyMap.Of(digest, states, time, room, room > 100 ? 2 * Terminal.UsualColumns : columns) is { } map)
        {
            document.Table(map);
            return;
        }

        var considered =
            states.Count <= MostStatesFolded || room > 100
                ? states
                : [.. states.OrderByDescending(state => digest.Visits[state]).Take(MostStatesFolded / 10)];
        var blocks = PolicyFolding.Fold(
            digest,
            considered,
            state => RuleWords.Of(digest, state, brief: room <= 100, time),
            state => HasChoice(mdp, state) ? digest.Visits[state] + 1e-300 : 0
        );

        // A state with one action gets no row, but may share its neighbours'.
        var forced = blocks.Exists(block => block.Visits > 0)
            ? blocks.Where(block => block.Visits == 0).Sum(block => block.States)
            : 0;
        blocks.RemoveAll(block => forced > 0 && block.Visits == 0);
        var shown = Telling(digest, blocks, Math.Max(4, room - Math.Min(forced, 1)), considered.Count < states.Count);
        document.Table(
            shown.SelectMany(block =>
                block.Actions.Select((rule, i) => new[] { i == 0 ? block.Name(mdp) : "", Named(mdp, rule) })
            )
        );
        if (states.Count == 0)
            document.Line("  every state is terminal");
        var hidden = states.Count - forced - shown.Sum(block => block.States);
        if (hidden > 0)
            document.Note($"... and {Numbers.Count(hidden, "state")} met less often; {whereTheRestIs}");
        WriteForced(document, forced);
    }

    public static void WriteForced(Document document, int states)
    {
        if (states > 0)
            document.Note(
                $"{Numbers.Count(states, "state")} with only one action {(states == 1 ? "is" : "are")} left out."
            );
    }

    private static bool HasChoice(Mdp mdp, int state) => mdp.FirstChoice[state + 1] - mdp.FirstChoice[state] > 1;

    public static string Named(Mdp mdp, string action) =>
        mdp.States.IsLabelled && action is [>= '0' and <= '9', ..] ? "action " + action : action;

    /// <summary>The blocks that fit: those of the start, then one for each action, then those met most often.</summary>
    private static List<PolicyBlock> Telling(PolicyDigest digest, List<PolicyBlock> blocks, int room, bool isPartial)
    {
        if (!isPartial && blocks.Count <= room)
            return blocks;
        var ranked = blocks.OrderByDescending(block => block.Visits).ToList();
        var ofStart = ranked.Where(block => digest.Mdp.Start is [var (only, _)] && block.Holds(digest.Mdp, only));
        var ofActions = ranked.DistinctBy(block => block.Actions[0]);
        return blocks.FindAll(
            ofStart.Concat(ofActions.Take(room / 2)).Concat(ranked).Distinct().Take(room - 1).ToHashSet().Contains
        );
    }
}
