using EcrmDsl.Models;
using EcrmDsl.Policies;

namespace EcrmDsl.Explaining;

/// <summary>A choice that later steps really take in a state, for thresholds (as costs) from Low to High.</summary>
/// <param name="Rule">The rule.</param>
/// <param name="Decision">The decision, or the likeliest of a random rule.</param>
/// <param name="Low">The least threshold that arrives for it.</param>
/// <param name="High">The greatest.</param>
internal readonly record struct LaterUse(int Rule, Decision Decision, double Low, double High);

/// <summary>The times at which a state is met, and during which its rules stay the same in practice.</summary>
internal readonly record struct VisitPeriod(int From, int To, double Visits);

/// <summary>
/// What a policy does in practice, for showing it to people. A state's rules cover every threshold, but few
/// thresholds ever arrive, and mostly they all lead to the same action.
/// </summary>
internal sealed class PolicyDigest
{
    private readonly RuleUses uses;
    private readonly bool[] starts;
    private readonly Lazy<double[]> visits;
    private readonly bool isSoft;
    private bool[]? sensitive;
    private bool? changesWithTime;

    /// <exception cref="EcrmException">The policy reaches a state that it does not cover.</exception>
    public PolicyDigest(Policy policy, Objective objective, Work work)
    {
        Policy = policy;
        Objective = objective;
        uses = new(policy, objective, work);
        visits = new(() => uses.StateVisits(objective, work));
        isSoft = policy.IsSoft;
        starts = new bool[Mdp.StateCount];
        foreach (var (state, _) in Mdp.Start)
            starts[state] = true;
        var covered = Enumerable.Range(0, Mdp.StateCount).Where(policy.Covers);
        DependsOnThresholds =
            !isSoft
            && covered.Any(state => policy.PeriodsOf(state).ToArray().Any(time => Varying(state, time) is not null));
        DependsOnTime =
            Mdp.IsTimed
            || (
                policy.Changes.Length > 0
                && covered.Any(state =>
                {
                    var periods = VisitPeriods(state);
                    return periods.Count > 1
                        || (periods is [var only] && !ActAlike(UsualRule(state, only.From), UsualRule(state)));
                })
            );
    }

    public Policy Policy { get; }

    public Objective Objective { get; }

    public Mdp Mdp => Policy.Mdp;

    /// <summary>About how often each state is met, discounted. It only ranks states for display.</summary>
    public double[] Visits => visits.Value;

    /// <summary>Whether what is carried from step to step changes an action, from this start.</summary>
    public bool DependsOnThresholds { get; }

    /// <summary>Whether the time does.</summary>
    public bool DependsOnTime { get; }

    /// <summary>Whether the time changes an action anywhere, also where this start does not lead.</summary>
    public bool ChangesWithTime =>
        changesWithTime ??=
            DependsOnTime
            || (
                Policy.Changes.Length > 0
                && Enumerable.Range(0, Mdp.StateCount).Any(state => ActionChanges(state).Count > 1)
            );

    /// <summary>The first time at which a state has an action, and each at which that changes, whether the state is met then or not.</summary>
    public List<int> ActionChanges(int state)
    {
        var times = new List<int>();
        foreach (var time in Policy.Covers(state) ? Policy.PeriodsOf(state) : [])
        {
            if (
                Policy.CoversAt(state, time)
                && (times is [] || !ActAlike(UsualRule(state, times[^1]), UsualRule(state, time)))
            )
                times.Add(time);
        }

        return times;
    }

    /// <summary>Whether what a decision hands on can change the very next action. Without rows to tell by, it is taken to.</summary>
    public bool HandsOn(Decision decision)
    {
        if (!DependsOnThresholds || decision.Law == PolicyBuilder.NoThreshold)
            return false;
        if (Mdp.Process.Factored is not null)
            return true;
        var row = Mdp.RowOf[decision.Choice];
        sensitive ??=
        [
            .. Enumerable
                .Range(0, Mdp.StateCount)
                .Select(state =>
                    Policy.Covers(state)
                    && Policy.PeriodsOf(state).ToArray().Any(from => Varying(state, from) is { Count: > 1 })
                ),
        ];
        return Array.Exists(Mdp.Rows.Values(row).ToArray(), next => sensitive[next]);
    }

    public bool IsStart(int state) => starts[state];

    /// <summary>Whether the state's rules of this time are those that the process starts with.</summary>
    public bool Opens(int state, int time) =>
        starts[state] && Policy.FirstStepRule(state, time) == Policy.FirstStepRule(state);

    public Decision First(int state, int time = 0) => Policy.Likeliest(Policy.FirstStepRule(state, time));

    /// <summary>The decision to show where there is room for one: the first step's, unless later steps all take another.</summary>
    public Decision Usual(int state, int time = 0) => Policy.Likeliest(UsualRule(state, time));

    public int UsualRule(int state, int time = 0) =>
        !Opens(state, time)
        && !isSoft
        && Later(state, time) is [var first, ..] later
        && (later.Count == 1 || Policy.MemoryUpdate.HearsCosts)
            ? first.Rule
            : Policy.FirstStepRule(state, time);

    /// <summary>What a rule may do, the likeliest first. Of a soft policy, only that one is told.</summary>
    public Decision[] Sides(int rule) =>
        isSoft || !Policy.Tosses(rule)
            ? [Policy.Likeliest(rule) with { Probability = 1 }]
            : [.. Policy.Decisions(rule).ToArray().OrderByDescending(side => side.Probability)];

    /// <summary>Whether two rules take the same actions with the same chances.</summary>
    public bool ActAlike(int rule, int other) =>
        isSoft || !(Policy.Tosses(rule) || Policy.Tosses(other))
            ? Policy.Likeliest(rule).Choice == Policy.Likeliest(other).Choice
            : Sides(rule)
                .Select(side => side with { Law = 0 })
                .SequenceEqual(Sides(other).Select(side => side with { Law = 0 }));

    /// <summary>Whether one of a state's rules tosses a coin, met or not.</summary>
    public bool MayToss(int state) =>
        !isSoft
        && Policy.Covers(state)
        && Policy
            .PeriodsOf(state)
            .ToArray()
            .Any(time =>
            {
                if (!Policy.CoversAt(state, time))
                    return false;
                var first = Policy.FirstStepRule(state, time);
                return Enumerable.Range(first, Policy.LaterRules(state, time).To - first).Any(Policy.Tosses);
            });

    /// <summary>The later steps' choices, if the state's action is not always the same; else null.</summary>
    public List<LaterUse>? Varying(int state, int time = 0)
    {
        if (isSoft)
            return null;
        var later = Later(state, time);
        var differsFromFirst =
            later is [var only] && Opens(state, time) && !Same(only.Rule, Policy.FirstStepRule(state, time));
        return later.Count > 1 || differsFromFirst ? later : null;
    }

    /// <summary>When a state is met, split wherever what it does there changes. Empty if it is never met.</summary>
    public List<VisitPeriod> VisitPeriods(int state)
    {
        var periods = new List<VisitPeriod>();
        foreach (var time in Policy.Covers(state) ? Policy.PeriodsOf(state) : [])
        {
            if (Met(state, time) is not { } period)
                continue;
            if (periods is [.., var last] && Alike(state, last.From, period.From))
                periods[^1] = new(last.From, period.To, last.Visits + period.Visits);
            else
                periods.Add(period);
        }

        return periods;
    }

    /// <summary>When the rules that a state has at some time are met, if ever.</summary>
    public VisitPeriod? Met(int state, int time)
    {
        if (!Policy.CoversAt(state, time))
            return null;
        var met = starts[state] && time == 0 ? new VisitPeriod(0, 0, 1.0 / Mdp.Start.Length) : (VisitPeriod?)null;
        var (from, to) = Policy.LaterRules(state, time);
        for (var rule = from; rule < to; rule++)
        {
            if (uses[rule] is { } use)
                met = met is { } seen
                    ? new(Math.Min(seen.From, use.From), Math.Max(seen.To, use.To), seen.Visits + use.Visits)
                    : new(use.From, use.To, use.Visits);
        }

        return met;
    }

    private bool Alike(int state, int time, int other)
    {
        if (!DependsOnThresholds || Policy.MemoryUpdate.HearsCosts)
            return Varying(state, time) is null
                && Varying(state, other) is null
                && ActAlike(UsualRule(state, time), UsualRule(state, other));
        if (!Same(UsualRule(state, time), UsualRule(state, other)))
            return false;
        var these = Varying(state, time) ?? [];
        var those = Varying(state, other) ?? [];
        return these.Count == those.Count
            && these
                .Zip(those)
                .All(pair =>
                    (pair.First.Low, pair.First.High) == (pair.Second.Low, pair.Second.High)
                    && Same(pair.First.Rule, pair.Second.Rule)
                );
    }

    /// <summary>A budget is set anew only where that changes nothing that matters, and milestones follow from what happens.</summary>
    private bool Same(int rule, int other) =>
        Policy.MemoryUpdate is Budget or Milestones && !Policy.MemoryUpdate.HasPlans
            ? ActAlike(rule, other)
            : Policy.Decisions(rule).SequenceEqual(Policy.Decisions(other));

    private List<LaterUse> Later(int state, int time)
    {
        var later = new List<LaterUse>();
        var (from, to) = Policy.CoversAt(state, time) ? Policy.LaterRules(state, time) : (0, 0);
        for (var rule = from; rule < to && from != Policy.FirstStepRule(state, time); rule++)
        {
            if (uses[rule] is not { } use)
                continue;
            if (later is [.., var last] && Same(last.Rule, rule))
                later[^1] = last with { High = use.High };
            else
                later.Add(new(rule, Policy.Likeliest(rule), use.Low, use.High));
        }

        return later;
    }
}
