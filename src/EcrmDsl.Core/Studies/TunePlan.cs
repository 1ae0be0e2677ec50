using EcrmDsl.Batches;
using EcrmDsl.Diagnostics;
using EcrmDsl.Sources;
using EcrmDsl.Tuning;

namespace EcrmDsl.Studies;

/// <summary>The tuning of some rules. Its points are stretches of their surveys, which any process can do, and the rest follows from those.</summary>
internal sealed class TunePlan : PointPlan
{
    /// <summary>About the operations of one point: a second or so.</summary>
    private const double OperationsOfAPoint = 5e9;
    private const int FewestPoints = 8;

    private readonly Study study;
    private readonly TuneOptions options;
    private readonly List<(Survey Survey, int[][] Candidates)> points;

    private TunePlan(Study study, RuleJudge judge, IReadOnlyList<RuleFamily> families, TuneOptions options)
    {
        this.study = study;
        this.options = options;
        Judge = judge;
        Surveys = [.. families.Select(family => new Survey(judge, family, options, study.Work))];
        points =
        [
            .. from survey in Surveys
            let most = Math.Max(1, survey.Candidates.Count / FewestPoints)
            from some in survey.Candidates.Chunk((int)Math.Clamp(OperationsOfAPoint / survey.Operations, 1, most))
            select (survey, some),
        ];
        Count = points.Count;
        Runs = [.. Enumerable.Range(0, Count).Select(point => new[] { point })];
    }

    public RuleJudge Judge { get; }

    public IReadOnlyList<Survey> Surveys { get; }

    /// <summary>The files that its results depend on.</summary>
    public IReadOnlyList<string> Files { get; private init; } = [];

    /// <param name="study">The model.</param>
    /// <param name="names">Those of declared rules; without any, each rule with parameters is tuned.</param>
    /// <param name="coded">A family in the caller's code, in the place of those.</param>
    /// <param name="options">How.</param>
    public static TunePlan Of(Study study, IReadOnlyList<string> names, RuleFamily? coded, TuneOptions options)
    {
        TunePlan For(
            RuleJudge judge,
            IEnumerable<string> plain,
            IReadOnlyList<RuleFamily> declared,
            IReadOnlyList<string> files
        ) =>
            new(study, judge, coded is null ? Chosen(names, [.. plain], declared) : [coded], options) { Files = files };
        if (study.Fleet is { } fleet)
            return For(ListedJudge.Of(fleet), fleet.Fleet.Policies, fleet.Fleet.Families, fleet.Model.Files);
        if (study.Hidden is { } hidden)
            return For(
                new ListedJudge(hidden.Problem.Objective, hidden.Model.Mdp.Sense, hidden.ValueOf),
                hidden.Model.Policies.Keys,
                hidden.Model.Families,
                hidden.Model.Files
            );
        if (!study.Source.IsText)
            return For(ListedJudge.Of(study.Model), [], [], study.Model.Files);
        var sampled = study.Sampled();
        return For(new ProgramJudge(sampled), sampled.Policies, sampled.Families, sampled.Files);
    }

    /// <summary>Looks at the candidates of one point.</summary>
    public Trial[] Do(int point, Work work)
    {
        var (survey, candidates) = points[point];
        return survey.Trials.Of(candidates, survey.Level, work);
    }

    /// <summary>Takes what another process saw. If some of it is missing, the point is done again at the end.</summary>
    public void Restore(int point, Trial[] trials)
    {
        var (survey, candidates) = points[point];
        if (trials.Length != candidates.Length)
            return;
        foreach (var (candidate, trial) in candidates.Zip(trials))
            survey.Trials.Add(candidate, survey.Level, trial);
    }

    /// <summary>The tuned rules, the best first. It does the points that are still open. Of several rules, one without a winner only gets a warning.</summary>
    public List<TunedRule> Finish()
    {
        var tuned = new List<TunedRule>();
        var faults = new List<Diagnostic>();
        foreach (var survey in Surveys)
        {
            try
            {
                survey.Trials.Of(survey.Candidates, survey.Level, study.Work);
                tuned.Add(new Tuner(survey, study.Work).Run());
            }
            catch (EcrmException error) when (Surveys.Count > 1 && Trial.Excludes(error))
            {
                faults.Add(error.Diagnostics[^1]);
            }
        }

        if (tuned.Count == 0)
            throw new EcrmException(faults);
        study.Diagnostics.AddRange(faults.Select(fault => fault.AsWarning("W611", fault.Message)));
        study.Diagnostics.AddRange(tuned.SelectMany(rule => rule.Diagnostics).DistinctBy(one => one.ToString()));
        var best = Optimum();
        tuned.ForEach(rule => (rule.Rival, rule.Bound) = best);
        study.Diagnostics.AddRange(tuned.Where(BeatsTheOptimum).Select(Impossible));
        return [.. tuned.OrderBy(rule => Judge.Sense == Sense.Cost ? rule.Value : -rule.Value)];
    }

    private static Diagnostic Impossible(TunedRule rule) =>
        new(
            Severity.Warning,
            "W481",
            $"the estimate for `{rule.Call}` is better than the optimum, so its episodes have missed something rare or late",
            $"pass {Setting.Method.To("exact")}"
        );

    private bool BeatsTheOptimum(TunedRule rule) =>
        rule is { IsExact: false, Rival: { } optimum }
        && (Judge.Sense == Sense.Cost ? optimum.Value - rule.Value : rule.Value - optimum.Value)
            > 2 * rule.Found.Error + optimum.Error;

    private static List<RuleFamily> Chosen(
        IReadOnlyList<string> names,
        List<string> plain,
        IReadOnlyList<RuleFamily> declared
    )
    {
        const string Example = "declare one, as in `policy top_up(level in 0..20) = order(max(level - stock, 0))`";
        var known =
            declared.Count > 0
                ? "the model has " + string.Join(", ", declared.Select(one => $"`{one.Signature}`"))
                : Example;
        RuleFamily Find(string text)
        {
            var name = UnicodeForms.Composed(text).Split('(')[0].Trim();
            var family = declared.FirstOrDefault(one => one.Name == name);
            if (family is not null && text.Contains('(', StringComparison.Ordinal))
                throw new EcrmException("E609", "`tune` finds the values itself", $"name the rule alone: `{name}`");
            return family
                ?? throw (
                    plain.Contains(name)
                        ? new EcrmException("E609", $"the policy `{name}` has no parameters to tune", known)
                        : new("E605", $"the model declares no policy `{name}`", known)
                );
        }

        return names.Count > 0 ? [.. names.Select(Find).Distinct()]
            : declared.Count > 0 ? [.. declared]
            : throw new EcrmException(
                "E609",
                "the model has no policy with parameters, so there is nothing to tune",
                Example
            );
    }

    /// <summary>Or a bound on it, for a large fleet. Neither, if the model is not solved quickly or has no optimum.</summary>
    private (PolicyValue? Optimum, double? Bound) Optimum()
    {
        try
        {
            if (study.Fleet is { } fleet)
            {
                var best = fleet.Solve(new());
                return best.Worth.IsExact
                    ? (PolicyValue.Exactly(best.Worth.Value, best.Worth.Margin, best.Worth.Expected), null)
                    : (null, best.Bound);
            }

            if (study.Hidden is { } hidden)
                return hidden.Rival(options.Optimum) switch
                {
                    null => default,
                    { Converged: true } best => (PolicyValue.Exactly(best.Value, best.ErrorBound, double.NaN), null),
                    var best => (null, best.Bound),
                };

            if (!options.Optimum && Judge is ProgramJudge program && !study.LoadsQuickly(program.Model))
                return default;
            var solution = study.Optimum;
            return (PolicyValue.Exactly(solution.Value, solution.ErrorBound, double.NaN), null);
        }
        catch (EcrmException error) when (!options.Optimum)
        {
            study.Note(new(Severity.Notice, "N422", $"the optimum is left out: {error.Diagnostics[^1].Message}"));
            return default;
        }
    }
}
