using EcrmDsl.Models;

namespace EcrmDsl.Explaining;

/// <summary>What a policy does in one place, which is a state without its time, over the times at which it is met there.</summary>
internal readonly record struct ScheduleEntry(int Place, int From, int To, string Rule, double Visits, bool IsForced);

/// <summary>A policy against time, the same whether its model counts the time or only the policy does.</summary>
internal static class Schedule
{
    /// <summary>By place and then by time. `describe` takes a state and a time, and equal descriptions are joined.</summary>
    public static List<ScheduleEntry> Of(
        PolicyDigest digest,
        Func<int, int, string> describe,
        PolicySlice? slice = null
    )
    {
        var (mdp, places, entries) = (digest.Mdp, Moment.Places(digest.Mdp), new List<ScheduleEntry>());
        foreach (
            var state in Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => !mdp.IsTerminal(state) && slice?.Holds(state) != false)
                .OrderBy(state => places[state])
        )
        {
            var isForced = mdp.FirstChoice[state + 1] - mdp.FirstChoice[state] == 1;
            foreach (
                var (from, to, visits) in digest
                    .VisitPeriods(state)
                    .Where(period => slice?.Time is not { } time || (period.From <= time && time <= period.To))
            )
            {
                var rule = describe(state, from);
                if (entries is [.., var last] && last.Place == places[state] && last.Rule == rule)
                    entries[^1] = last with
                    {
                        To = to,
                        Visits = last.Visits + visits,
                        IsForced = last.IsForced && isForced,
                    };
                else
                    entries.Add(
                        new(
                            places[state],
                            from,
                            to,
                            rule,
                            digest.DependsOnTime ? visits : digest.Visits[state],
                            isForced
                        )
                    );
            }
        }

        return entries;
    }

    /// <summary>The longest stretches of time in which no place changes its rule, or null if there are more than `most`.</summary>
    public static List<(int From, Dictionary<int, string> Rules)>? Periods(List<ScheduleEntry> entries, int most)
    {
        var (periods, current) = (new List<(int, Dictionary<int, string>)>(), new Dictionary<int, ScheduleEntry>());
        var from = 0;
        foreach (var together in entries.GroupBy(entry => entry.From).OrderBy(group => group.Key))
        {
            if (together.Any(entry => current.ContainsKey(entry.Place)))
            {
                if (periods.Count + 2 > most)
                    return null;
                periods.Add((from, current.ToDictionary(pair => pair.Key, pair => pair.Value.Rule)));
                (from, current) = (together.Key, current.Where(pair => pair.Value.To >= together.Key).ToDictionary());
            }

            foreach (var entry in together)
                current[entry.Place] = entry;
        }

        return current.Count == 0
            ? periods
            : [.. periods, (from, current.ToDictionary(pair => pair.Key, pair => pair.Value.Rule))];
    }
}
