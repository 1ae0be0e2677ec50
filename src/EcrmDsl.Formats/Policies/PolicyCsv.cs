using System.Text;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Formats.Files;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solving;

namespace EcrmDsl.Formats.Policies;

/// <summary>A policy as a table for people: a column per state variable, and times and thresholds only if they change an action.</summary>
internal static class PolicyCsv
{
    public const string Value = "value";
    public const string Step = "step";
    public const string TimeFrom = "time_from";
    public const string TimeTo = "time_to";
    public const string ThresholdMin = "threshold_min";
    public const string ThresholdMax = "threshold_max";
    public const string NextThreshold = "next_threshold";

    public static readonly string[] Own =
    [
        "action",
        "probability",
        Value,
        Step,
        ThresholdMin,
        ThresholdMax,
        NextThreshold,
    ];

    /// <summary>A variable's column. One that is named like a column of the policy's own gets a prefix.</summary>
    public static string ColumnOf(StateVariable variable) =>
        Own.Any(name => TableHeader.Key(name) == TableHeader.Key(variable.Name))
            ? "state." + variable.Name
            : variable.Name;

    public static void Write(TextWriter writer, PolicyDigest digest, Solution? solution, Work work)
    {
        var mdp = digest.Mdp;
        var policy = digest.Policy;
        string[] extra =
            policy.IsRandom ? ["probability"]
            : digest.DependsOnThresholds ? [Step, ThresholdMin, ThresholdMax, NextThreshold]
            : [];
        var hasTimes = !mdp.IsTimed && (digest.ChangesWithTime || (policy.Changes.Length > 0 && extra.Length > 0));
        writer.WriteLine(
            Cells.Row([
                .. mdp.States.Variables.Select(ColumnOf),
                .. hasTimes ? [TimeFrom, TimeTo] : Array.Empty<string>(),
                "action",
                .. extra,
                .. solution is null ? [] : new[] { Value },
            ])
        );

        var states = mdp.States.InOrder();
        Blocks.Write(
            states.Length,
            work,
            (from, to) =>
            {
                var rows = new StringBuilder();
                foreach (var state in states.AsSpan(from..to))
                {
                    if (policy.Covers(state) && !(hasTimes && mdp.IsTerminal(state)))
                        AddRows(rows, digest, solution, state, hasTimes, writer.NewLine);
                }

                return rows;
            },
            writer.Write
        );
    }

    private static void AddRows(
        StringBuilder rows,
        PolicyDigest digest,
        Solution? solution,
        int state,
        bool hasTimes,
        string lineEnd
    )
    {
        var mdp = digest.Mdp;
        var policy = digest.Policy;
        foreach (var (time, first, last) in hasTimes ? Stretches(digest, state) : [(0, 0, null)])
        {
            void Row(Decision decision, params ReadOnlySpan<string> cells)
            {
                for (var variable = 0; variable < mdp.States.Variables.Count; variable++)
                    rows.Append(Cells.Quoted(mdp.States.Text(state, variable))).Append(',');
                if (hasTimes)
                    rows.Append(Numbers.Whole(first))
                        .Append(',')
                        .Append(last is { } end ? Numbers.Whole(end) : "")
                        .Append(',');
                rows.Append(Cells.Quoted(mdp.ActionName(decision.Choice)));
                foreach (var cell in cells)
                    rows.Append(',').Append(cell);
                if (solution is not null)
                    rows.Append(',')
                        .Append(
                            first == 0 && double.IsFinite(solution.ValueAt(state))
                                ? Numbers.Supported(solution.ValueAt(state), solution.ErrorAt(state), 15)
                                : ""
                        );
                rows.Append(lineEnd);
            }

            string Shown(double cost) => Numbers.Exact(mdp.Shown(cost));
            string Next(Decision decision) => Shown(policy.Laws.Values(decision.Law)[0]);

            if (policy.IsRandom)
            {
                foreach (var decision in policy.Decisions(policy.FirstStepRule(state, time)))
                    Row(decision, Numbers.Exact(decision.Probability));
            }
            else if (digest.Varying(state, time) is { } later)
            {
                Row(digest.First(state, time), "first", "", "", Next(digest.First(state, time)));
                foreach (var use in later)
                {
                    var (low, high) = mdp.Sense == Sense.Cost ? (use.Low, use.High) : (use.High, use.Low);
                    Row(use.Decision, "later", Shown(low), Shown(high), Next(use.Decision));
                }
            }
            else
            {
                Row(
                    digest.Usual(state, time),
                    digest.DependsOnThresholds ? ["", "", "", Next(digest.Usual(state, time))] : []
                );
            }
        }
    }

    /// <summary>A state's stretches of time, which leave no gap, each with a time at which its rules are in use.</summary>
    private static IEnumerable<(int Time, int First, int? Last)> Stretches(PolicyDigest digest, int state)
    {
        List<int> starts =
            digest.Policy.IsRandom ? [.. digest.Policy.PeriodsOf(state)]
            : digest.DependsOnThresholds ? digest.VisitPeriods(state).ConvertAll(period => period.From)
            : digest.ActionChanges(state);
        return starts
            .DefaultIfEmpty(0)
            .Select(
                (time, i) =>
                    (
                        time,
                        i == 0 ? 0 : time,
                        i + 1 < starts.Count ? starts[i + 1] - 1 : digest.Objective.Horizon.Steps - 1
                    )
            );
    }
}
