using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Simplifying;

/// <summary>Grows a rule one case at a time. Regrets propose the splits, and each rule's numbers are then tuned on the true objective.</summary>
internal sealed class RuleSearch(
    Mdp mdp,
    TableEvaluator judge,
    Regrets regrets,
    List<Feature> features,
    List<Formula> formulas,
    IReadOnlyList<int[]> guides
)
{
    private const int Proposed = 3;
    private const int FewFormulas = 8;

    public int[] TableOf(RuleTree rule) => [.. Enumerable.Range(0, mdp.StateCount).Select(rule.ChoiceIn)];

    /// <summary>The best rule found of each size, for as long as the caller asks. Each size may take some trials.</summary>
    public IEnumerable<(RuleTree Rule, CertifiedValue Value)> Ladder(Func<int, int> trials)
    {
        var current = Best(
            guides
                .SelectMany(guide => Fitting(guide, regrets.ByVisits).Take(Proposed))
                .Select(formula => new RuleTree(formula))
        );

        // Beside the rule so far, each guide grows its own, which can get past sizes that gain nothing.
        var own = guides.Select(guide => new RuleTree(Fitting(guide, regrets.ByVisits).First())).ToArray();
        for (var size = 1; ; size++)
        {
            yield return current = Tuned(current, judge.Spent + trials(size));
            for (var i = 0; i < own.Length; i++)
                own[i] = Splits(own[i], guides[i]).FirstOrDefault() ?? own[i];
            List<RuleTree> grown =
            [
                .. own,
                .. guides.SelectMany(guide => Splits(current.Rule, guide).Take(trials(size) < 20 ? 1 : Proposed)),
            ];
            if (!grown.Exists(rule => rule.Size > size))
                yield break;
            current = Best(grown.Where(rule => rule.Size > size));
        }
    }

    private (RuleTree Rule, CertifiedValue Value) Best(IEnumerable<RuleTree> rules)
    {
        var listed = rules.ToList();
        return listed
            .Zip(judge.Of(listed.ConvertAll(TableOf)))
            .Aggregate((best, one) => TableEvaluator.Beats(one.Second, best.Second) ? one : best);
    }

    private IEnumerable<Formula> Fitting(int[] guide, List<int> states) =>
        formulas.OrderBy(formula => states.Sum(state => regrets.Of(guide, state, formula.Choices[state])));

    private (RuleTree Rule, CertifiedValue Value) Tuned((RuleTree Rule, CertifiedValue Value) current, int until)
    {
        var quiet = 0;
        var count = 2 * current.Rule.Size - 1;
        for (var at = 0; quiet < count && judge.Spent < until; at = (at + 1) % count)
        {
            var (part, states, with) = current.Rule.Parts(regrets.ByVisits).ElementAt(at);
            var next = Best(Near(part, states).Select(with).Prepend(current.Rule));
            quiet = TableEvaluator.Beats(next.Value, current.Value) ? 0 : quiet + 1;
            current = next;
        }

        return current;
    }

    private IEnumerable<RuleTree> Near(RuleTree part, List<int> states) =>
        part.Formula is not { } formula
            ? ((int[])[-1, 1, -2, 2, -3 - part.Feature!.Levels.Length / 12, 3 + part.Feature.Levels.Length / 12])
                .Select(step => part.Level + step)
                .Where(level => level >= 0 && level < part.Feature.Levels.Length)
                .Select(level => part with { Level = level })
            : (
                formulas.Count <= FewFormulas
                    ? formulas
                    : formulas
                        .Where(other => other.Family == formula.Family)
                        .OrderBy(other => Math.Abs(other.Level - formula.Level))
                        .Take(5)
                        .Union(Fitting(guides[0], states).Take(Proposed))
            ).Select(other => new RuleTree(other));

    /// <summary>The rule with one more case, for each case and feature, by how much regret that removes.</summary>
    private IEnumerable<RuleTree> Splits(RuleTree rule, int[] guide)
    {
        var found = new List<(double Gain, RuleTree Rule)>();
        foreach (
            var (part, states, with) in rule.Parts(regrets.ByVisits)
                .Where(one => one.Part.Formula is not null && one.States.Count > 1)
        )
        {
            var rows = states.ToDictionary(
                state => state,
                state => formulas.Select(formula => regrets.Of(guide, state, formula.Choices[state])).ToArray()
            );
            var all = new double[formulas.Count];
            var before = states.Sum(state => regrets.Of(guide, state, part.Formula!.Choices[state]));
            states.ForEach(state => Kernels.AddScaled(rows[state], 1, all));
            foreach (var feature in features)
            {
                var yes = new double[formulas.Count];
                var best = (Loss: before * (1 - 1e-9), Rule: (RuleTree?)null);
                var groups = states.GroupBy(state => feature.Values[state]).OrderBy(group => group.Key).ToList();
                foreach (var group in groups.Count < 2 ? [] : groups.SkipLast(feature.Labels is null ? 1 : 0))
                {
                    if (feature.Labels is not null)
                        Array.Clear(yes);
                    foreach (var state in group)
                        Kernels.AddScaled(rows[state], 1, yes);
                    var first = 0;
                    var second = 0;
                    var tie = 1e-12 * before;
                    for (var i = 1; i < yes.Length; i++)
                    {
                        first = yes[i] < yes[first] - tie ? i : first;
                        second = all[i] - yes[i] < all[second] - yes[second] - tie - 1e-13 * all[i] ? i : second;
                    }

                    var loss = yes[first] + all[second] - yes[second];
                    if (loss < best.Loss && first != second)
                        best = (
                            loss,
                            new(
                                null,
                                feature,
                                Array.BinarySearch(feature.Levels, group.Key),
                                new(formulas[first]),
                                new(formulas[second])
                            )
                        );
                }

                if (best.Rule is not null)
                    found.Add((before - best.Loss, with(best.Rule)));
            }
        }

        return found.OrderByDescending(one => one.Gain).Select(one => one.Rule);
    }
}
