using EcrmDsl.Diagnostics;
using EcrmDsl.Formats.Tables;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Processes;

namespace EcrmDsl.Formats.Policies;

/// <summary>The times that a rule is for.</summary>
/// <param name="From">The first.</param>
/// <param name="To">The last; null for until the state's next rule, and then an earliest rule also serves the times before it.</param>
/// <param name="IsOfPlace">Whether the state was named without a time, and so stands for itself at every time.</param>
internal readonly record struct Period(int From, int? To, bool IsOfPlace);

/// <summary>Collects a policy file's rules, in any order, and checks them against the model.</summary>
internal sealed class PolicyDraft(Mdp mdp, string path, ModelSettings settings, MemoryUpdate? carry)
{
    /// <summary>Stands in place of a greatest threshold, for the rule of the first step.</summary>
    public const double FirstStep = double.NegativeInfinity;

    private readonly Timetable timetable = new(mdp, carry);
    private readonly Lazy<ILookup<int, int>> statesOfPlace = new(() =>
        Moment.Places(mdp).Index().ToLookup(one => one.Item, one => one.Index)
    );
    private readonly List<Entry> entries = [];
    private readonly List<string> ignored = [];
    private int rescaled;

    private readonly record struct Entry(int State, Period Period, double UpTo, Decision Decision, int? Line);

    /// <summary>False for a table that has no column for the time.</summary>
    public bool HasTimes { get; init; } = true;

    public int Law(ReadOnlySpan<double> thresholds, ReadOnlySpan<double> probabilities) =>
        timetable.Rules.Law(thresholds, probabilities);

    public void Ignore(string state) => ignored.Add(state);

    public void Add(int state, Period period, double upTo, string action, double probability, int law, int? line)
    {
        if (period.IsOfPlace && mdp.IsTimed)
        {
            // An action need be available only at the times that the policy reaches.
            var own = statesOfPlace
                .Value[state]
                .Where(one =>
                {
                    var time = mdp.EarliestTime(one);
                    return time >= period.From && !(time > period.To);
                })
                .ToList();
            var offering = own.FindAll(one => Labels.Find(action, name => StateNames.FindChoice(mdp, one, name)) >= 0);
            foreach (var one in offering.Count > 0 ? offering : own.Take(1))
                Add(one, new(0, null, false), upTo, action, probability, law, line);
            return;
        }

        var choice = Labels.Find(action, name => StateNames.FindChoice(mdp, state, name));
        if (choice < 0 && mdp.IsTerminal(state))
            Ignore(mdp.StateName(state));
        else if (probability < 0)
            throw Fault(Diagnostic.Error("E604", $"the probability {Numbers.Short(probability)} is negative"), line);
        else if (choice >= 0 || probability > 0)
            entries.Add(
                new(
                    state,
                    period,
                    upTo,
                    new(
                        choice >= 0 ? choice : throw Fault(StateNames.Unavailable(mdp, state, action), line),
                        law,
                        probability
                    ),
                    line
                )
            );
    }

    public Policy Build(List<Diagnostic> notices)
    {
        var byState = Adjacency.Reversed(
            entries.Count,
            null,
            [.. entries.Select(entry => entry.State)],
            mdp.StateCount
        );
        for (var state = 0; state < mdp.StateCount; state++)
        {
            // Most states of a large file have one plain rule.
            if (
                byState[state] is [var only]
                && entries[only] is { Period: { From: 0, To: null or int.MaxValue }, Decision.Probability: 1 } plain
            )
            {
                timetable.Rules.AddRule(plain.Decision, plain.UpTo);
                timetable.End(state, 0);
                continue;
            }

            var periods = byState[state]
                .ToArray()
                .Select(index => entries[index])
                .GroupBy(entry => entry.Period.From)
                .OrderByDescending(period => period.Key)
                .ToList();
            if (periods.Count == 0 && mdp.FirstChoice[state + 1] - mdp.FirstChoice[state] == 1)
                timetable.Take(state, 0, mdp.FirstChoice[state]);
            foreach (var (i, period) in periods.Index())
            {
                var last = period.Max(entry => entry.Period.To);
                var next = i == 0 ? 1L + int.MaxValue : periods[i - 1].Key;
                if (last >= next || last < period.Key)
                    throw Fault(
                        Diagnostic.Error(
                            "E603",
                            $"the times of the rules for state {mdp.StateName(state)} {(last < period.Key ? "run backwards" : "overlap")}"
                        ),
                        period.First().Line
                    );
                if (last + 1L < next)
                    timetable.End(state, last!.Value + 1);
                AddRules(state, period, notices);
                timetable.End(state, period.Key);
            }

            if (periods is [.., { Key: > 0 } earliest] && earliest.First().Period.To is not null)
                timetable.End(state, 0);
        }

        if (ignored.Count > 0)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N602",
                    $"{Numbers.Count(ignored.Distinct().Count(), "state")} of the policy, such as {ignored[0]}, cannot be reached or cannot act, and had no effect"
                ).In(path)
            );
        if (carry is Budget budget)
            Delimit(budget);
        return timetable.Build();
    }

    public EcrmException Fault(Diagnostic diagnostic, int? line) =>
        new(line is { } number ? diagnostic.At(path, number) : diagnostic.In(path));

    /// <summary>A file need not reset a budget that has run past all its rules, and following that one would never end.</summary>
    private void Delimit(Budget budget)
    {
        var edges = entries
            .Select(entry => entry.UpTo)
            .Where(upTo => Math.Abs(upTo) < Budget.Boundless / 2)
            .DefaultIfEmpty(0)
            .ToList();

        // Beyond this point, dividing by the discount outweighs such a cost at every step.
        double Turning(double cost) => cost == 0 ? 0 : cost / (1 - budget.Discount);
        budget.Ruled = (edges.Min() - budget.Unit, edges.Max() + budget.Unit);
        budget.Matters = (
            Math.Min(edges.Min(), Turning(Math.Min(0, mdp.LeastCost))) - 2 * budget.Unit,
            Math.Max(edges.Max(), Turning(mdp.GreatestCost > 0 ? mdp.GreatestCost + budget.Unit : 0)) + 2 * budget.Unit
        );
    }

    private void AddRules(int state, IEnumerable<Entry> period, List<Diagnostic> notices)
    {
        var rules = period.GroupBy(entry => entry.UpTo).OrderBy(rule => rule.Key).ToList();

        // With a budget, only a state where the process starts needs a rule for the first step.
        if (rules.Count > 1 && rules[0].Key != FirstStep && carry is Budget)
            rules.Insert(0, rules[0]);
        else if (rules.Count > 1 && rules[0].Key != FirstStep)
            throw Fault(
                Diagnostic.Error(
                    "E603",
                    $"state {mdp.StateName(state)} has rules for later steps but none for the first"
                ),
                rules[0].First().Line
            );
        foreach (var rule in rules)
        {
            var total = rule.Sum(entry => entry.Decision.Probability);
            if (total > 1 && !settings.Normalize && rule.All(entry => entry.Decision.Probability == 1))
                throw Fault(Repeated(state, rule.First().Period), rule.ElementAt(1).Line);
            if (Math.Abs(total - 1) > Mdp.ProbabilitySlack)
                Rescale(
                    Diagnostic.Error(
                        "E604",
                        $"the probabilities of the actions in state {mdp.StateName(state)} add up to {Numbers.Short(total)}, not 1",
                        total >= 1.5
                            ? "is the state listed more than once?"
                            : $"if they were rounded, pass {Setting.Normalize}"
                    ),
                    total,
                    rule.Last().Line,
                    notices
                );
            timetable.Rules.AddRule(
                [
                    .. rule.GroupBy(
                            entry => entry.Decision with { Probability = 0 },
                            entry => entry.Decision.Probability / total
                        )
                        .Select(same => same.Key with { Probability = same.Sum() })
                        .Where(decision => decision.Probability > 0),
                ],
                rule.Key
            );
        }
    }

    /// <summary>Most often the column that told the rows apart has been lost.</summary>
    private Diagnostic Repeated(int state, Period period) =>
        Diagnostic.Error(
            "E604",
            $"state {(HasTimes ? mdp.StateName(state) : Moment.Place(mdp, state))} is listed more than once{(period.From > 0 ? $" for time {Numbers.Whole(period.From)}" : "")}, and nothing tells its rows apart",
            [
                .. HasTimes
                    ? Array.Empty<string>()
                    :
                    [
                        $"if they are for different times, the table needs the column `{Timeline.Variable}`, or `{PolicyCsv.TimeFrom}` and `{PolicyCsv.TimeTo}`",
                    ],
                "if one of them is taken at random, each needs its `probability`",
            ]
        );

    private void Rescale(Diagnostic wrongSum, double total, int? line, List<Diagnostic> notices)
    {
        if (!settings.Normalize || total is not (> 0 and < double.PositiveInfinity))
            throw Fault(wrongSum, line);
        if (rescaled++ < 5)
            notices.Add(
                new Diagnostic(
                    Severity.Notice,
                    "N503",
                    wrongSum.Message + $", so {Setting.Normalize} divided them by that"
                ).In(path)
            );
    }
}
