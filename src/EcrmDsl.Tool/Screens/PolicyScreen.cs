using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Graphs;
using EcrmDsl.Models;

namespace EcrmDsl.Tool.Screens;

/// <summary>A policy in the lines that there is room for: a map for two small variables, else folded runs of states.</summary>
internal static class PolicyScreen
{
    private const int MostStatesFolded = 200_000;

    /// <summary>`whereTheRestIs` tells how to see what has no room.</summary>
    public static void Write(
        Screen screen,
        PolicyDigest digest,
        int room,
        string whereTheRestIs,
        PolicySlice? slice = null
    )
    {
        var mdp = digest.Mdp;
        var time = digest.Mdp.IsTimed ? 0 : slice?.Time ?? 0;
        var title =
            (digest.Policy.IsSoft ? "Policy (random: each state's likeliest first action)" : "Policy")
            + (slice is null ? "" : $" where {slice.Text}");
        if (slice is not null && Enumerable.Range(0, mdp.StateCount).Where(slice.Holds).All(mdp.IsTerminal))
        {
            screen.Heading(title);
            screen.Line("  every state is terminal");
            return;
        }

        if ((digest.ChangesWithTime && slice?.Time is null) || digest.DependsOnThresholds)
        {
            MemoryScreen.Write(screen, digest, title, room, whereTheRestIs, slice);
            return;
        }

        screen.Heading(title);
        var isUnmet =
            slice?.Time is { } at
            && Schedule
                .Of(digest, (_, _) => "", slice)
                .TrueForAll(entry => !entry.IsMet || at < entry.From || at > entry.To);
        if (isUnmet)
            screen.Paragraph("No run from this start comes there, so it never uses these rules.", "  ");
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
        if (PolicyMap.Of(digest, states, time, --room, room > 100 ? 2 * Screen.Width : screen.Columns) is { } map)
        {
            screen.Table(map);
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
        screen.Table(
            shown.SelectMany(block =>
                block.Actions.Select((rule, i) => new[] { i == 0 ? block.Name(mdp) : "", Named(mdp, rule) })
            )
        );
        if (states.Count == 0)
            screen.Line("  every state is terminal");
        var hidden = states.Count - forced - shown.Sum(block => block.States);
        if (hidden > 0)
            screen.Paragraph($"... and {Numbers.Count(hidden, "state")} met less often; {whereTheRestIs}", "  ");
        WriteForced(screen, forced);
    }

    public static void WriteForced(Screen screen, int states)
    {
        if (states > 0)
            screen.Paragraph(
                $"{Numbers.Count(states, "state")} with only one action {(states == 1 ? "is" : "are")} left out.",
                "  "
            );
    }

    /// <summary>Every state, with its exact rules.</summary>
    public static void WriteAll(Screen screen, PolicyDigest digest, PolicySlice? slice = null) =>
        Write(screen, digest, int.MaxValue, "", slice);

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
