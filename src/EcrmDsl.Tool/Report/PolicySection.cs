using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solving;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Presenting;
using EcrmDsl.Tool.Wording;

namespace EcrmDsl.Tool.Report;

/// <summary>The report's policy, as a picture and as a table.</summary>
internal static class PolicySection
{
    private const int MostStates = 250_000;
    private const int MostExcerptRows = 2000;

    /// <summary>Up to here a model that counts the time gets a row, with its value, for each time.</summary>
    private const int MostTimedRows = 1000;

    public static void Write(Document document, Findings findings)
    {
        if (findings.Digest is not { } digest)
        {
            WriteExcerpt(document, findings.Excerpt!);
            return;
        }
        var mdp = findings.Mdp;
        var solution = findings.Solution;
        var neutral = solution.Objective.IsNeutral ? null : findings.Neutral.Policy;
        var acting = mdp
            .States.InOrder()
            .Where(state => !mdp.IsTerminal(state) && digest.Policy.Covers(state))
            .ToList();
        if (acting.Count == 0)
            return;
        document.Section(mdp.HasChoices ? "The policy" : "The states");
        if (mdp.HasChoices)
            Draw(document, digest, neutral is { Changes: [] } ? neutral : null);
        if (digest.DependsOnThresholds)
            document.Note(
                RuleWords.Memory(digest)
                    + (
                        mdp.States.Variables.Count == 2 && !digest.ChangesWithTime
                            ? " A star marks the states where that changes the action."
                            : ""
                    )
            );
        if (acting.Count > MostStates)
        {
            var kept = acting.OrderByDescending(state => digest.Visits[state]).Take(MostStates).ToHashSet();
            acting.RemoveAll(state => !kept.Contains(state));
            document.Note($"The table holds the {Numbers.Count(MostStates, "state")} met most often.");
        }

        if (PolicyChart.Ended(mdp).Any())
            document.Note("The table leaves out the states in which the process has ended.");
        var joinsTimes = mdp.IsTimed && acting.Count > MostTimedRows;
        var hasValues =
            !solution.IsConstrained
            && !joinsTimes
            && acting.Count(state => !double.IsNaN(solution.ValueAt(state))) > acting.Count / 2;
        string[] Value(int state, int time) =>
            Only(
                hasValues,
                !hasValues || time > 0
                    ? ""
                    : Words.Certified(
                        solution.ValueAt(state),
                        Math.Max(solution.ErrorBound, solution.ErrorAt(state)),
                        6
                    )
            );
        var hasTimes = mdp.IsTimed ? joinsTimes : digest.ChangesWithTime || neutral is { Changes: [_, ..] };
        document.Listing(
            [
                "State",
                .. Only(hasTimes, "Time"),
                "Action",
                .. Only(neutral is not null, "Risk-neutral action"),
                .. Only(hasValues, ValueHeader(solution, hasTimes)),
            ],
            hasTimes
                ? ByTime(findings, acting, neutral, Value)
                : acting
                    .Where(state => digest.Policy.CoversAt(state, 0))
                    .Select(state =>
                        (string[])[mdp.StateName(state), .. Actions(digest, neutral, state, 0), .. Value(state, 0)]
                    )
        );
        if (hasTimes)
            document.Note(
                "Time counts the decisions made so far. A row that is never met holds a rule that no run from this start needs."
            );
    }

    private static string ValueHeader(Solution solution, bool hasTimes) =>
        (hasTimes ? "Value from there at time 0" : "Value from there")
        + (solution.Mdp.IsRobust(solution.Objective) && !solution.Objective.NatureHelps ? ", at worst" : "");

    private static void WriteExcerpt(Document document, PolicyExcerpt excerpt)
    {
        var rows = excerpt.Rows(MostExcerptRows);
        var hasTimes = rows.Exists(row => row.Time is not null);
        document.Section("The policy");
        document.Paragraph(
            $"{ExcerptPart.Actions(excerpt)} It has too many states for a page, so the table holds {(hasTimes ? "the likeliest ones at some times" : "those that it meets most")}. The command `ecrm solve` saves all of them, with {Setting.Output}."
        );
        document.Listing(
            [
                .. Only(hasTimes, "Time"),
                "State",
                "Action",
                hasTimes ? "Chance at that time" : "Share of the decisions, roughly",
            ],
            rows.Select(row => (string[])[.. ExcerptPart.Cells(excerpt, row), Numbers.Percent(row.Share, 2)])
        );
    }

    private static void Draw(Document document, PolicyDigest digest, Policy? neutral)
    {
        if ((digest.ChangesWithTime ? null : PolicyChart.Of(digest, neutral)) is { } chart)
        {
            document.Charts(chart);
            if (digest.Mdp.States.Variables.Count == 2 && PolicyChart.Ended(digest.Mdp).Any())
                document.Note(
                    $"A cell with {PolicyChart.EndMark} is a state in which the process has ended, and a blank one is never met."
                );
        }
        else if (PolicyAtlas.Of(digest) is { } atlas)
            document.Atlas(atlas);
    }

    private static string[] Only(bool isWanted, string cell) => isWanted ? [cell] : [];

    private static IEnumerable<string[]> ByTime(
        Findings findings,
        List<int> states,
        Policy? neutral,
        Func<int, int, string[]> value
    )
    {
        var digest = findings.Digest!;
        var last = findings.Solution.Objective.Horizon.Steps - 1;
        var entries = Schedule
            .Of(digest, (state, time) => string.Join('\0', Actions(digest, neutral, state, time)), beside: neutral)
            .ToLookup(entry => entry.Place);
        string Times(int first, int to)
        {
            var end = Math.Min(to, last ?? to);
            var from = $"{Timeline.Variable}={Numbers.Whole(first)}";
            return end == first ? from : $"{from}..{(end == int.MaxValue ? "" : Numbers.Whole(end))}";
        }
        return from state in states
            let earliest = digest.Mdp.EarliestTime(state)
            from entry in entries[state]
            let first = Math.Max(earliest, entry.Holds.From)
            where first <= Math.Min(entry.Holds.To, last ?? int.MaxValue)
            select (string[])
                [
                    Moment.Place(digest.Mdp, state),
                    Times(first, entry.Holds.To) + (entry.IsMet ? "" : " (never met)"),
                    .. entry.Rule.Split('\0'),
                    .. value(state, first),
                ];
    }

    private static string[] Actions(PolicyDigest digest, Policy? neutral, int state, int time) =>
        [
            string.Join(
                '\n',
                RuleWords
                    .Of(digest, state, brief: false, time)
                    .Select(rule => Printable.Of(ActionWords.Named(digest.Mdp, rule)))
            ),
            .. Only(
                neutral is not null,
                Printable.Of(ActionWords.Named(digest.Mdp, neutral?.FirstActionIn(state, time) ?? ""))
            ),
        ];
}
