using EcrmDsl.Diagnostics;
using EcrmDsl.Forecasting;
using EcrmDsl.Plans;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>The job of `forecast`: exact where the policy's states can be listed, and else by episodes.</summary>
internal static class Forecasts
{
    public const int UsualSteps = 30;
    public const int MostSteps = 1_000_000;

    /// <param name="study">The model.</param>
    /// <param name="text">The expression; null for the model's only variable.</param>
    /// <param name="policy">The name of one, or null for the best.</param>
    /// <param name="files">Those that are not declared.</param>
    /// <param name="options">The steps, and how to sample. With a number of episodes, a rule is always sampled.</param>
    public static Forecast Of(Study study, string? text, string? policy, IPolicyFiles? files, SimulationOptions options)
    {
        if (study.Fleet is { } fleet)
            return fleet.Forecast(text, policy is null ? null : () => fleet.RuleNamed(policy, files), options);
        files ??= NoPolicyFiles.Instance;
        Forecast? found = null;
        void Exactly()
        {
            // A mistake in what is asked must not wait for a solve.
            var model = study.Hidden?.Model ?? study.Model;
            var expression = ExpressionOf(model.Expressions, model.Mdp.States.Variables, text);
            var steps = StepsOf(model.Objective, options.Steps);
            found = study.Hidden is { } hidden
                ? Of(
                    policy is null
                        ? hidden.Solve(PointBased.StoppingRule.Usual).Worth
                        : hidden.Evaluate(hidden.PolicyNamed(policy, files)),
                    expression,
                    steps
                )
                : Of(
                    policy is null ? study.Optimum.Policy : study.PolicyNamed(policy, files),
                    model.Objective,
                    expression,
                    steps,
                    study.Work
                );
        }

        if (policy is null || study.Source.IsHidden || !study.Source.IsText)
            Exactly();
        else if (options.Episodes is not null)
            found = Sampled(study, study.Sampled(), text, policy, files, options);
        else if (study.JudgeIfTooLarge([policy], files, Patience.Minutes, Exactly) is { } judge)
            found = OverItsStates(judge, text, policy, files, options.Steps, study.Work)
                ?? Sampled(study, judge.Model, text, policy, files, options);
        study.Diagnostics.AddRange(found!.Diagnostics);
        return found;
    }

    public static Forecast Of(Policy policy, Objective objective, StateExpression expression, int steps, Work work)
    {
        var mdp = policy.Mdp;
        IStateLaws? laws = mdp.HasRates ? new ClockedLaws(policy, work) : FactoredLaws.Of(policy, objective, work);
        laws ??= new ListedLaws(policy, mdp.IsTerminal, work);
        return new ExactForecast(laws, mdp.States, state => state, expression, work).Run(
            steps,
            HasLongRun(objective, expression),
            mdp.Limits
        );
    }

    public static Forecast Of(PomdpWorth worth, StateExpression expression, int steps)
    {
        var problem = worth.Problem;
        var chain = PlanChain.Of(problem.Pomdp, problem.Costs, worth.Roots, problem.Work);
        var laws = new ListedLaws(chain.Policy, chain.IsClosed, problem.Work);
        return new ExactForecast(laws, problem.Mdp.States, chain.StateOf, expression, problem.Work).Run(
            steps,
            HasLongRun(problem.Objective, expression),
            problem.Mdp.Limits
        );
    }

    /// <summary>Those of a model's first two variables, unless they would take long or mean nothing.</summary>
    /// <param name="model">The model.</param>
    /// <param name="entries">About what one step of a forecast goes through.</param>
    /// <param name="forecast">Makes one, for an expression and some steps.</param>
    public static List<Forecast> ForAPage(Model model, double entries, Func<StateExpression, int, Forecast> forecast)
    {
        const double MostEntries = 2e7;
        var mdp = model.Mdp;
        var steps = StepsOf(model.Objective, null);
        var ticks = mdp.Process.Clock?.Rates.Max() * steps ?? (mdp.IsTimed ? 1 : steps);
        if (
            model.Target is not null
            || steps < 2
            || (entries + 100) * (ticks + (model.Objective.Horizon.Steps is null ? 200 : 0)) > MostEntries
            || steps > 10_000
        )
            return [];
        return
        [
            .. Shown(mdp)
                .Select(variable => forecast(ExpressionOf(model.Expressions, mdp.States.Variables, variable), steps)),
        ];
    }

    /// <summary>The variables that a page follows.</summary>
    public static IEnumerable<string> Shown(Models.Mdp mdp) =>
        mdp
            .States.Variables.Where(variable => variable.Name != Timeline.Variable && variable.High > variable.Low)
            .Take(2)
            .Select(variable => variable.Name);

    /// <exception cref="EcrmException">The text is wrong, or there is none and the model has several variables.</exception>
    public static StateExpression ExpressionOf(
        Func<string, StateExpression>? language,
        IReadOnlyList<StateVariable> variables,
        string? text
    )
    {
        var own = variables.Where(variable => variable.Name != Timeline.Variable).DefaultIfEmpty(variables[0]).ToList();
        text ??= own is [var only]
            ? only.Name
            : throw EcrmException.WrongCall(
                "a forecast needs an expression over the state",
                $"for example: {Setting.Of.To(own[0].Name)}"
            );
        return language?.Invoke(text) ?? StateExpression.OfVariable(variables, text);
    }

    /// <exception cref="EcrmException">They are too many.</exception>
    public static int StepsOf(Objective objective, int? asked)
    {
        var most = Math.Min(objective.Horizon.Steps ?? MostSteps, MostSteps);
        return asked is null
            ? objective.Horizon.Steps is null
                ? UsualSteps
                : most
            : asked >= 0 && asked <= most
                ? asked.Value
                : throw new EcrmException(
                    "E420",
                    $"a forecast of this model can have from 0 to {Numbers.Grouped(most)} steps",
                    objective.Horizon.Steps is null
                        ? "its long run is given beside them"
                        : $"a longer one needs a longer {Setting.Horizon}"
                );
    }

    private static bool HasLongRun(Objective objective, StateExpression expression) =>
        objective.Horizon.Steps is null && !expression.ReadsTime;

    /// <summary>Null unless the policy is a rule that reaches few enough states.</summary>
    private static Forecast? OverItsStates(
        ProgramJudge judge,
        string? text,
        string name,
        IPolicyFiles files,
        int? steps,
        Work work
    )
    {
        if (
            GivenPolicies.In(judge.Model, name, files) is not DeclaredRule rule
            || judge.OwnChain(rule, work) is not (Model chain, Policy policy)
        )
            return null;
        var expression = ExpressionOf(chain.Expressions, chain.Mdp.States.Variables, text);
        return Of(policy, chain.Objective, expression, StepsOf(chain.Objective, steps), work);
    }

    private static Forecast Sampled(
        Study study,
        Learning.SampledModel model,
        string? text,
        string name,
        IPolicyFiles files,
        SimulationOptions options
    )
    {
        var policy = GivenPolicies.In(model, name, files)
            ?? throw EcrmException.WrongCall(
                $"{Setting.Episodes} is for a rule or a learned policy; a table has an exact forecast"
            );
        var expression = ExpressionOf(
            model.Expressions,
            [.. model.Variables.Select(variable => new StateVariable(variable.Name, 0, 0, null))],
            text
        );
        return SampledForecast.Of(
            model,
            policy,
            expression,
            StepsOf(model.Objective, options.Steps),
            options,
            study.Work
        );
    }
}
