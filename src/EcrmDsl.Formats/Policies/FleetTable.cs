using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Joining;
using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Formats.Policies;

/// <summary>A fleet's policy as a table for people. It has a row for each unit and state, or for each state of a joint policy.</summary>
internal static class FleetTable
{
    /// <summary>The header and then the rows. `now` fills a last column, in the row of the state that a unit is in.</summary>
    public static IEnumerable<string[]> Rows(FleetPolicy policy, IReadOnlyList<UnitAction> now)
    {
        var rule = policy.Rule;
        if (rule is JointRule joint)
            return OfJoint(joint, policy.Units);
        var doing = now.ToLookup(one => (one.Unit, one.State));
        var variables = Variables(rule.Kinds[0]);
        var hasMemory = rule is SeparateRule { Policy: var table } && (table.HasLaterRules || table.Changes.Length > 0);
        string[] own =
            rule is PriorityRule
                ? ["action", "priority"]
                : [.. hasMemory ? TimeColumns : [], "action", "probability", .. hasMemory ? MemoryColumns : []];
        var rows =
            from unit in rule.Roster.Groups
            let mdp = rule.Kinds[unit.Kind]
            from state in Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => !mdp.IsTerminal(state))
                .OrderBy(mdp.StateName, NaturalOrder)
            let name = mdp.StateName(state)
            from cells in rule is SeparateRule separate
                ? Decided(separate, unit.Kind, state, hasMemory)
                : [Ranked(rule, unit.Kind, state)]
            select (string[])
                [unit.Name, .. Values(name, variables.Length), .. cells, UnitAction.Told(doing[(unit.Name, name)])];
        return rows.Prepend([
            "unit",
            .. variables.Select(name => name is "unit" or "now" || own.Contains(name) ? "state." + name : name),
            .. own,
            "now",
        ]);
    }

    public static void Write(TextWriter writer, FleetPolicy policy, IReadOnlyList<UnitAction> now)
    {
        foreach (var row in Rows(policy, now))
            writer.WriteLine(Cells.Row(row));
    }

    private static string[] TimeColumns => ["time_from"];

    private static string[] MemoryColumns => ["when", "hands"];

    /// <summary>Shorter names first, so that 9 comes before 10.</summary>
    private static Comparer<string> NaturalOrder { get; } =
        Comparer<string>.Create(
            (a, b) => a.Length != b.Length ? a.Length.CompareTo(b.Length) : string.CompareOrdinal(a, b)
        );

    private static string[] Variables(Mdp mdp) =>
        [.. StateNames.Assignments(mdp.StateName(0)).Select(part => part.Split('=')[0])];

    /// <summary>Only some kinds may hold the time.</summary>
    private static IEnumerable<string> Values(string state, int count) =>
        StateNames.Assignments(state).Select(part => part.Split('=', 2)[^1]).Append("").Take(count);

    /// <summary>The action that gains most for what it uses, or if none gains, the best of those that use least.</summary>
    private static string[] Ranked(FleetRule rule, int kind, int state)
    {
        var mdp = rule.Kinds[kind];
        var best = mdp.Choices(state).MaxBy(choice => rule.Priority(kind, choice) ?? double.NegativeInfinity);
        var priority = rule.Priority(kind, best) ?? 0;
        return priority > 0
            ? [mdp.ActionName(best), Numbers.Short(priority, 7)]
            : [mdp.ActionName(((PriorityRule)rule).Idle(kind, state)), "0"];
    }

    private static IEnumerable<string[]> Decided(SeparateRule rule, int kind, int state, bool hasMemory)
    {
        var policy = rule.Policy;

        // The union's thresholds are multiplied by the number of units.
        string Carried(double number) =>
            policy.MemoryUpdate is Milestones ? Numbers.Short(number) : Numbers.Short(number / rule.Roster.Size, 9);
        return from one in rule.Number(kind, state) is { } own ? Decisions(policy, own) : []
            select (string[])
                [
                    .. hasMemory ? [Numbers.Whole(one.Time)] : Array.Empty<string>(),
                    policy.Mdp.ActionName(one.Decision.Choice),
                    Numbers.Short(one.Decision.Probability, 9),
                    .. hasMemory
                        ?
                        [
                            When(one.UpTo, Carried),
                            policy.UsesThresholds ? Carried(policy.Laws.Values(one.Decision.Law)[0]) : "",
                        ]
                        : Array.Empty<string>(),
                ];
    }

    private static string When(double? upTo, Func<double, string> shown) =>
        upTo is not { } most ? "first step"
        : double.IsNaN(most) ? ""
        : double.IsFinite(most) ? $"handed up to {shown(most)}"
        : "otherwise";

    /// <summary>`UpTo` is null for a rule of the first step, and NaN for one that serves every step.</summary>
    private static IEnumerable<(int Time, double? UpTo, Decision Decision)> Decisions(Policy policy, int state)
    {
        foreach (
            var time in policy.Covers(state)
                ? policy.PeriodsOf(state).ToArray().Where(time => policy.CoversAt(state, time))
                : []
        )
        {
            var first = policy.FirstStepRule(state, time);
            var (from, to) = policy.LaterRules(state, time);
            foreach (var rule in Enumerable.Range(from, to - from).Prepend(first).Distinct())
            {
                double? upTo =
                    from == first ? double.NaN
                    : rule == first ? null
                    : rule == to - 1 ? double.PositiveInfinity
                    : policy.UpTo(rule);
                foreach (var decision in policy.Decisions(rule).ToArray())
                    yield return (time, upTo, decision);
            }
        }
    }

    private static IEnumerable<string[]> OfJoint(JointRule rule, IReadOnlyList<string> units)
    {
        var mdp = rule.Policy.Mdp;
        IEnumerable<string> InOrder(string name)
        {
            var parts = JointNames.Split(name).TakeLast(units.Count).ToList();
            return rule.Roster.InFileOrder.Select(member => JointNames.Join([parts[member]]));
        }

        var rows =
            from state in Enumerable.Range(0, mdp.StateCount).Where(state => !mdp.IsTerminal(state))
            let parts = JointNames.Split(mdp.StateName(state))
            from one in Decisions(rule.Policy, state)
            select (string[])
                [
                    parts.Length > units.Count ? parts[0].Name.Split('=')[^1] : Numbers.Whole(one.Time),
                    .. InOrder(mdp.StateName(state)),
                    string.Join(" | ", InOrder(mdp.ActionName(one.Decision.Choice))),
                    Numbers.Short(one.Decision.Probability, 9),
                    When(one.UpTo, number => Numbers.Short(number)),
                ];
        return rows.Prepend(["time_from", .. units, "action", "probability", "when"]);
    }
}
