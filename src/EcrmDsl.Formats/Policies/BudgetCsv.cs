using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Policies;

namespace EcrmDsl.Formats.Policies;

/// <summary>
/// A policy with a budget as a table. It has a row for every rule, met or not, since another start or other costs meet other
/// budgets. The dots keep its columns apart from any variable's.
/// </summary>
internal static class BudgetCsv
{
    public const string Min = "budget.min";
    public const string Max = "budget.max";
    public const string Reset = "budget.reset";
    public const string Unit = "budget.unit";
    public const string Discount = "budget.discount";

    public static readonly string[] Columns = [Min, Max, Reset, Unit, Discount];

    public static void Write(TextWriter writer, Policy policy, Budget budget)
    {
        var mdp = policy.Mdp;
        var hasTimes = !mdp.IsTimed && policy.Changes.Length > 0;
        string[] Times(string from, string to) => hasTimes ? [from, to] : [];
        string[] Chance(string text) => policy.IsRandom ? [text] : [];
        string Shown(double cost) => double.IsFinite(cost) ? Numbers.Exact(mdp.Shown(cost)) : "";
        writer.WriteLine(
            Cells.Row([
                .. mdp.States.Variables.Select(PolicyCsv.ColumnOf),
                .. Times(PolicyCsv.TimeFrom, PolicyCsv.TimeTo),
                "action",
                .. Chance("probability"),
                PolicyCsv.Step,
                .. Columns,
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
                                    Shown(mdp.Sense == Sense.Cost ? low : high),
                                    Shown(mdp.Sense == Sense.Cost ? high : low),
                                    law == PolicyBuilder.NoThreshold ? "" : Shown(policy.Laws.Values(law)[drawn]),
                                    Numbers.Exact(budget.Unit),
                                    Numbers.Exact(budget.Discount),
                                ])
                            );
                    }
                }

                var (first, (from, to)) = (policy.FirstStepRule(state, time), policy.LaterRules(state, time));
                Rows(first, from == first ? "" : "first");
                for (var rule = first + 1; rule < to; rule++)
                    Rows(
                        rule,
                        "later",
                        rule == from
                            ? double.NaN
                            : budget.Unit * (Math.Floor(policy.UpTo(rule - 1) / budget.Unit + 0.25) + 1),
                        rule == to - 1 ? double.NaN : policy.UpTo(rule)
                    );
            }
        }
    }
}
