using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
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

    public static void Write(TextWriter writer, PolicyDigest digest, Solution? solution)
    {
        var mdp = digest.Mdp;
        var policy = digest.Policy;
        var variables = Enumerable.Range(0, mdp.States.Variables.Count).ToList();
        string[] extra =
            policy.IsRandom ? ["probability"]
            : digest.DependsOnThresholds ? [Step, ThresholdMin, ThresholdMax, NextThreshold]
            : [];
        var hasTimes = !mdp.IsTimed && (digest.DependsOnTime || (policy.Changes.Length > 0 && extra.Length > 0));
        writer.WriteLine(
            Cells.Row([
                .. mdp.States.Variables.Select(ColumnOf),
                .. hasTimes ? [TimeFrom, TimeTo] : Array.Empty<string>(),
                "action",
                .. extra,
                .. solution is null ? [] : new[] { Value },
            ])
        );

        foreach (
            var (state, time, first, last) in mdp
                .States.InOrder()
                .Where(state =>
                    policy.Covers(state) && !mdp.States.IsEnd(state) && !(hasTimes && mdp.IsTerminal(state))
                )
                .SelectMany(state => Stretches(digest, state, hasTimes))
        )
        {
            void Row(Decision decision, params string[] cells) =>
                writer.WriteLine(
                    Cells.Row([
                        .. variables.Select(variable => mdp.States.Text(state, variable)),
                        .. hasTimes
                            ? [Numbers.Whole(first), last is { } end ? Numbers.Whole(end) : ""]
                            : Array.Empty<string>(),
                        mdp.ActionName(decision.Choice),
                        .. cells,
                        .. solution is null
                            ? []
                            : new[]
                            {
                                first == 0 && double.IsFinite(solution.ValueAt(state))
                                    ? Numbers.Supported(solution.ValueAt(state), solution.ErrorAt(state), 15)
                                    : "",
                            },
                    ])
                );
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
    private static IEnumerable<(int State, int Time, int First, int? Last)> Stretches(
        PolicyDigest digest,
        int state,
        bool hasTimes
    )
    {
        List<int> starts =
            !hasTimes ? []
            : digest.Policy.IsRandom ? [.. digest.Policy.PeriodsOf(state)]
            : digest.VisitPeriods(state).ConvertAll(period => period.From);
        return starts
            .DefaultIfEmpty(0)
            .Select(
                (time, i) =>
                    (
                        state,
                        time,
                        i == 0 ? 0 : time,
                        i + 1 < starts.Count ? starts[i + 1] - 1 : digest.Objective.Horizon.Steps - 1
                    )
            );
    }
}
