using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;

namespace EcrmDsl.Simplifying;

/// <summary>Finds the best plain table and a ladder of short rules.</summary>
/// <param name="optimum">The model's solve.</param>
/// <param name="mdp">The same model, with the time in its states if rules may test that.</param>
/// <param name="work">Threads, cancellation and progress.</param>
internal sealed class Simplifier(Solution optimum, Mdp mdp, Work work)
{
    /// <summary>A few seconds.</summary>
    public const double UsualEffort = 1.8e8;

    private readonly List<int> acting = [.. Enumerable.Range(0, mdp.StateCount).Where(state => !mdp.IsTerminal(state))];

    private readonly Penalty penalty = new(optimum);

    public double Effort { get; init; } = UsualEffort;

    public int MostCases { get; init; } = 10;

    /// <summary>The model's text, whose names a rule's own must avoid. Without one there are no rules.</summary>
    public string? Source { get; init; }

    public Simplification Run()
    {
        var objective = optimum.Objective;
        var own = mdp == optimum.Mdp ? optimum : Constraints.Solve(optimum.Plan.On(mdp), new(), work);
        var digest = new PolicyDigest(own.Policy, objective, work);
        var neutral =
            objective.IsNeutral && !own.IsConstrained ? own : Solver.Solve(mdp, objective.Neutral, null, work);
        var judge = new TableEvaluator(mdp, objective, penalty, Effort, work);
        var regrets = new Regrets(neutral, digest.Visits);
        var bold = FirstChoices(neutral.Policy);
        var first = FirstChoices(own.Policy);
        var usual = Table(state =>
            digest.Varying(state) is { } later ? later[later.Count / 2].Decision : digest.Usual(state)
        );
        var tables = new TableSearch(mdp, judge, regrets, new(mdp.Shown(optimum.Value), optimum.ErrorBound));
        int[][] deterministic = own.Constrained?.Deterministic is { } found ? [FirstChoices(found.Policy)] : [];
        tables.Run([bold, first, usual, .. deterministic], Source is null ? judge.Trials : judge.Trials * 2 / 5);

        List<(RuleTree Rule, int[] Table)> rules = [];
        if (Source is not null && regrets.ByVisits.Count > 0)
        {
            var features = Feature.Of(mdp);
            List<int[]> guides = [.. new[] { tables.Best, first, bold }.DistinctBy(table => string.Join(',', table))];
            var search = new RuleSearch(
                mdp,
                judge,
                regrets,
                features,
                FormulaCandidates.Of(mdp, features, guides, regrets.Visits),
                guides
            );
            rules = Ladder(search, judge, tables).ConvertAll(step => (step.Rule, search.TableOf(step.Rule)));

            // A good rule may be a better start than any table so far.
            int[] Completed(int[] table) =>
                [.. table.Select((choice, state) => choice < 0 ? tables.Best[state] : choice)];
            tables.Run(
                [.. rules.TakeLast(2).Select(one => Completed(one.Table)), tables.Best],
                Math.Max(judge.Trials, judge.Spent + judge.Trials / 5)
            );
        }

        IReadOnlyList<RequirementStatus> Judge(int[] table) =>
            new Compliance(judge.AsPolicy(table).In(mdp), objective, work).Of(penalty.Requirements);
        CertifiedValue Exact(int[] table) => Solver.Evaluate(judge.AsPolicy(table).In(mdp), objective, work);
        return new(
            optimum,
            InOwnModel(judge.AsPolicy(tables.Best).In(mdp)),
            Exact(tables.Best),
            rules.ConvertAll(one => Described(one.Rule, Exact(one.Table), Judge(one.Table)))
        )
        {
            SeeksRules = Source is not null,
            TableRequirements = Judge(tables.Best),
        };
    }

    private int[] Table(Func<int, Decision> decide) =>
        [
            .. Enumerable
                .Range(0, mdp.StateCount)
                .Select(state => mdp.IsTerminal(state) ? mdp.FirstChoice[state] : decide(state).Choice),
        ];

    private int[] FirstChoices(Policy policy) => Table(state => policy.Likeliest(policy.FirstStepRule(state)));

    /// <summary>Rules of growing size. Another case must be worth its reading: it closes a fair part of the gap to the best table.</summary>
    private List<(RuleTree Rule, CertifiedValue Value)> Ladder(
        RuleSearch search,
        TableEvaluator judge,
        TableSearch tables
    )
    {
        var ladder = new List<(RuleTree Rule, CertifiedValue Value)>();
        foreach (var step in search.Ladder(size => judge.Trials / (size <= 3 ? 12 : 25)).Take(MostCases))
        {
            var before = ladder.Count > 0 ? ladder[^1].Value : new(double.PositiveInfinity, 0);
            var fairGain = Math.Max(1e-4 * Math.Abs(step.Value.Cost), (before.Cost - tables.Value.Cost) / 8);
            var isOptimal = tables.IsOptimal(step.Value);
            if (
                TableEvaluator.Beats(step.Value, before)
                && (ladder.Count == 0 || isOptimal || before.Cost - step.Value.Cost > fairGain)
            )
            {
                var rule = step.Rule.Pruned(acting);
                ladder.RemoveAll(worse => worse.Rule.Size >= rule.Size);
                ladder.Add((rule, step.Value));
            }

            if (isOptimal)
                break;
        }

        return ladder;
    }

    private SimpleRule Described(RuleTree rule, CertifiedValue certified, IReadOnlyList<RequirementStatus> statuses)
    {
        var name = $"simple{Numbers.Whole(rule.Size)}";
        var text = rule.Text(acting);
        while (System.Text.RegularExpressions.Regex.IsMatch(Source!, $@"\b{name}\b"))
            name += "_";
        return new(
            $"policy {name} ={(text[0] == '\n' ? "" : " ")}{text}",
            rule.Size,
            mdp.Shown(certified.Cost),
            Math.Max(0, certified.Cost - mdp.Shown(optimum.Value)),
            certified.Bound + optimum.ErrorBound
        )
        {
            Requirements = statuses,
        };
    }

    /// <summary>A table over states with a time, as rules that change with time in the model as it was read.</summary>
    private Policy InOwnModel(Policy table)
    {
        if (mdp == optimum.Mdp)
            return table;
        var original = optimum.Mdp;
        var timetable = new Timetable(optimum.Mdp);
        var find = StateNames.Index(optimum.Mdp);
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Reverse().Where(state => !mdp.IsTerminal(state)))
        {
            var place = find(Moment.Place(mdp, state));
            timetable.Take(
                place,
                mdp.EarliestTime(state),
                StateNames.FindChoice(original, place, table.FirstActionIn(state))
            );
        }

        return timetable.Build();
    }
}
