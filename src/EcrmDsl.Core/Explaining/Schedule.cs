using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>What a policy does in one place, which is a state without its time, from one time to another.</summary>
/// <param name="Place">Its first state.</param>
/// <param name="From">The first time at which the place is met with this rule; if it never is, the first that the rule holds.</param>
/// <param name="To">The last.</param>
/// <param name="Rule">Its description.</param>
/// <param name="Visits">About how often it is met.</param>
/// <param name="IsForced">Whether there is no other action.</param>
internal readonly record struct ScheduleEntry(int Place, int From, int To, string Rule, double Visits, bool IsForced)
{
    public bool IsMet { get; init; }

    /// <summary>The times at which the rule holds, met or not.</summary>
    public (int From, int To) Holds { get; init; }
}

/// <summary>A policy against time, the same whether its model counts the time or only the policy does.</summary>
internal static class Schedule
{
    /// <summary>By place and then by time, met or not.</summary>
    /// <param name="digest">The policy.</param>
    /// <param name="describe">Takes a state and a time. Equal descriptions are joined.</param>
    /// <param name="slice">The states and the time to keep.</param>
    /// <param name="beside">Another policy, at whose changes the description may change too.</param>
    public static List<ScheduleEntry> Of(
        PolicyDigest digest,
        Func<int, int, string> describe,
        PolicySlice? slice = null,
        Policy? beside = null
    )
    {
        var mdp = digest.Mdp;
        var places = Moment.Places(digest.Mdp);
        var entries = new List<ScheduleEntry>();
        foreach (
            var state in Enumerable
                .Range(0, mdp.StateCount)
                .Where(state => !mdp.IsTerminal(state) && digest.Policy.Covers(state) && slice?.Holds(state) != false)
                .OrderBy(state => places[state])
        )
        {
            var isForced = mdp.FirstChoice[state + 1] - mdp.FirstChoice[state] == 1;
            foreach (
                var (from, to) in Stretches(digest, state, beside)
                    .Where(one => slice?.Time is not { } time || (one.From <= time && time <= one.To))
            )
            {
                var met =
                    digest.Met(state, from) is { } period && period.From <= to && period.To >= from
                        ? period
                        : (VisitPeriod?)null;
                var own = new ScheduleEntry(
                    places[state],
                    Math.Max(from, met?.From ?? 0),
                    Math.Min(to, met?.To ?? to),
                    describe(state, from),
                    digest.DependsOnTime ? met?.Visits ?? 0 : digest.Visits[state],
                    isForced
                )
                {
                    IsMet = met is not null,
                    Holds = (from, to),
                };
                if (entries is [.., var last] && last.Place == own.Place && last.Rule == own.Rule)
                    entries[^1] = Joined(last, own);
                else
                    entries.Add(own);
            }
        }

        // A model that counts the time has no state in a place at some times, so any rule may stand for those.
        for (var i = 0; mdp.IsTimed && i < entries.Count; i++)
            entries[i] = entries[i] with
            {
                Holds = (
                    i > 0 && entries[i - 1].Place == entries[i].Place ? entries[i].Holds.From : 0,
                    i + 1 < entries.Count && entries[i + 1].Place == entries[i].Place
                        ? entries[i + 1].Holds.From - 1
                        : int.MaxValue
                ),
            };
        return entries;
    }

    /// <summary>The longest stretches of time in which no place changes its rule, or null if there are more than `most`.</summary>
    public static List<(int From, Dictionary<int, string> Rules)>? Periods(List<ScheduleEntry> entries, int most)
    {
        var periods = new List<(int, Dictionary<int, string>)>();
        var current = new Dictionary<int, ScheduleEntry>();
        var from = 0;
        foreach (var together in entries.GroupBy(entry => entry.From).OrderBy(group => group.Key))
        {
            if (together.Any(entry => current.ContainsKey(entry.Place)))
            {
                if (periods.Count + 2 > most)
                    return null;
                periods.Add((from, current.ToDictionary(pair => pair.Key, pair => pair.Value.Rule)));
                from = together.Key;
                current = current.Where(pair => pair.Value.To >= together.Key).ToDictionary();
            }

            foreach (var entry in together)
                current[entry.Place] = entry;
        }

        return current.Count == 0
            ? periods
            : [.. periods, (from, current.ToDictionary(pair => pair.Key, pair => pair.Value.Rule))];
    }

    /// <summary>The times during which a state's rules stay the same.</summary>
    private static IEnumerable<(int From, int To)> Stretches(PolicyDigest digest, int state, Policy? beside)
    {
        var earliest = digest.Mdp.EarliestTime(state);
        if (digest.Mdp.IsTimed)
            return earliest >= digest.Objective.Horizon.Steps ? [] : [(earliest, earliest)];
        List<int> starts =
        [
            .. digest
                .Policy.PeriodsOf(state)
                .ToArray()
                .Union(beside?.Covers(state) == true ? beside.PeriodsOf(state).ToArray() : [])
                .Order(),
        ];
        return starts
            .Select((from, i) => (From: i == 0 ? 0 : from, To: i + 1 < starts.Count ? starts[i + 1] - 1 : int.MaxValue))
            .Where(one => digest.Policy.CoversAt(state, one.From));
    }

    private static ScheduleEntry Joined(ScheduleEntry first, ScheduleEntry next) =>
        first with
        {
            From = first.IsMet || !next.IsMet ? first.From : next.From,
            To = next.IsMet || !first.IsMet ? next.To : first.To,
            Visits = first.Visits + next.Visits,
            IsForced = first.IsForced && next.IsForced,
            IsMet = first.IsMet || next.IsMet,
            Holds = (first.Holds.From, next.Holds.To),
        };
}
