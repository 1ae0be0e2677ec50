using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;

namespace EcrmDsl.Formats.Policies;

/// <summary>
/// A policy with a budget, with milestones, or with both coins and thresholds, as a table. It has a row for every rule, met or not,
/// since another start or other costs meet other memories. The dots keep its columns apart from any variable's.
/// </summary>
internal static class MemoryCsv
{
    public const string Min = "budget.min";
    public const string Max = "budget.max";
    public const string Reset = "budget.reset";
    public const string Unit = "budget.unit";
    public const string Discount = "budget.discount";

    public const string CaseMin = "memory.min";
    public const string CaseMax = "memory.max";
    public const string NextCase = "memory.next";

    /// <summary>A note for people: the words for the case that a row hands on.</summary>
    public const string Meaning = "memory.next_means";

    public static readonly string[] BudgetColumns = [Min, Max, Reset, Unit, Discount];
    public static readonly string[] CaseColumns = [CaseMin, CaseMax, NextCase];

    /// <summary>Whether a policy needs this table, and not the plainer one.</summary>
    public static bool Suits(Policy policy) =>
        policy.MemoryUpdate is Budget
        || (policy.Laws.Longest <= 1 && (policy.IsRandom || policy.MemoryUpdate is Milestones) && policy.HasLaterRules);

    public static void Write(TextWriter writer, Policy policy)
    {
        var mdp = policy.Mdp;
        var budget = policy.MemoryUpdate as Budget;
        var cases = policy.MemoryUpdate as Milestones;
        var isTurned = cases is null && mdp.Sense == Sense.Reward;
        double[] handed = [.. policy.Laws.AllValues.Take(policy.Laws.Entries).Distinct().Order()];
        double Above(double edge) =>
            budget is null
                ? handed.FirstOrDefault(number => number > edge, double.NaN)
                : budget.Unit * (Math.Floor(edge / budget.Unit + 0.25) + 1);
        string[] Closing(int law, double number) =>
            budget is not null ? [Numbers.Exact(budget.Unit), Numbers.Exact(budget.Discount)]
            : cases is not null ? [law == PolicyBuilder.NoThreshold ? "" : cases.Describe(number)]
            : [];
        var hasTimes = !mdp.IsTimed && policy.Changes.Length > 0;
        string[] Times(string from, string to) => hasTimes ? [from, to] : [];
        string[] Chance(string text) => policy.IsRandom ? [text] : [];
        string Shown(double cost) => double.IsFinite(cost) ? Numbers.Exact(isTurned ? 0 - cost : cost) : "";
        writer.WriteLine(
            Cells.Row([
                .. mdp.States.Variables.Select(PolicyCsv.ColumnOf),
                .. Times(PolicyCsv.TimeFrom, PolicyCsv.TimeTo),
                "action",
                .. Chance("probability"),
                PolicyCsv.Step,
                .. budget is not null ? BudgetColumns
                : cases is not null ? [.. CaseColumns, Meaning]
                : [PolicyCsv.ThresholdMin, PolicyCsv.ThresholdMax, PolicyCsv.NextThreshold],
            ])
        );
        foreach (var state in mdp.States.InOrder().Where(state => policy.Covers(state) && !mdp.IsTerminal(state)))
        {
            int[] starts = [.. policy.PeriodsOf(state)];
            foreach (var (i, time) in starts.Index().Where(period => policy.CoversAt(state, period.Item)))
            {
                void Rows(int rule, string step, double low = double.NaN, double high = double.NaN)
                {
                    foreach (var (choice, law, probability) in policy.Decisions(rule))
                    {
                        for (var drawn = 0; drawn < policy.Laws.Length(law); drawn++)
                            writer.WriteLine(
                                Cells.Row([
                                    .. mdp.States.Variables.Select((_, variable) => mdp.States.Text(state, variable)),
                                    .. Times(
                                        Numbers.Whole(time),
                                        i + 1 < starts.Length ? Numbers.Whole(starts[i + 1] - 1) : ""
                                    ),
                                    mdp.ActionName(choice),
                                    .. Chance(Numbers.Exact(probability * policy.Laws.Probabilities(law)[drawn])),
                                    step,
                                    Shown(isTurned ? high : low),
                                    Shown(isTurned ? low : high),
                                    law == PolicyBuilder.NoThreshold ? "" : Shown(policy.Laws.Values(law)[drawn]),
                                    .. Closing(law, policy.Laws.Values(law)[drawn]),
                                ])
                            );
                    }
                }

                var first = policy.FirstStepRule(state, time);
                var (from, to) = policy.LaterRules(state, time);
                Rows(first, from == first ? "" : "first");
                for (var rule = first + 1; rule < to; rule++)
                    Rows(
                        rule,
                        "later",
                        rule == from ? double.NaN : Above(policy.UpTo(rule - 1)),
                        rule == to - 1 ? double.NaN : policy.UpTo(rule)
                    );
            }
        }
    }
}
