using System.Security.Cryptography;
using System.Text;
using EcrmDsl.Batches;
using EcrmDsl.Beliefs;
using EcrmDsl.Diagnostics;
using EcrmDsl.Hidden;
using EcrmDsl.PointBased;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>The jobs on a model with hidden states, for one study.</summary>
internal sealed class PomdpStudy(Model model, Study study)
{
    /// <summary>The search that only stands beside another result gets this share of the usual effort.</summary>
    private const double SideEffort = 0.1;

    /// <summary>So many beliefs of a rule are searched for its faults.</summary>
    private const int BeliefsTried = 2000;

    public Model Model => model;

    public PomdpProblem Problem => field ??= new(model, study.Work);

    /// <summary>For a solve that is made many times, or beside another result.</summary>
    public static StoppingRule Brief => StoppingRule.Usual with { Effort = SideEffort * StoppingRule.UsualEffort };

    /// <summary>A time limit takes the place of the usual effort.</summary>
    /// <exception cref="EcrmException">An option is wrong, or tunes the solver for states that are seen.</exception>
    public static StoppingRule RuleFor(SolveOptions options, bool hasTimeLimit = false, Func<bool>? isOutOfTime = null)
    {
        if (options.Faults().ToList() is [_, ..] faults)
            throw new EcrmException(faults);
        if (options.TunesThePaper || options.Trace)
            throw new EcrmException(
                Cause.NoMethod,
                HiddenRefusals.Code,
                "the options of the paper's iterates are for states that are seen, and this model has hidden states",
                $"its search takes {Setting.Tolerance} and {Setting.Seconds}"
            );
        return new(
            options.Tolerance,
            hasTimeLimit ? double.PositiveInfinity : StoppingRule.UsualEffort,
            isOutOfTime ?? StoppingRule.Usual.IsOutOfTime
        );
    }

    public PomdpSolution Solve(StoppingRule rule, bool withoutCoins = false)
    {
        var solution = PomdpSolution.Of(Problem, rule, withoutCoins);
        study.Diagnostics.AddRange(solution.Diagnostics);
        return solution;
    }

    /// <summary>The best policy found, to set beside another. It is null, with a notice, if none was.</summary>
    public PomdpSolution? Rival(bool isPatient = false)
    {
        try
        {
            return PomdpSolution.Of(Problem, isPatient ? StoppingRule.Usual : Brief);
        }
        catch (EcrmException error) when (error.Cause is Cause.Infeasible or Cause.Unsettled)
        {
            study.Note(new(Severity.Notice, "N422", $"the optimum is left out: {error.Diagnostics[0].Message}"));
            return null;
        }
    }

    /// <summary>The policy that the model declares under this name, or else the one in this file.</summary>
    public IHistoryPolicy PolicyNamed(string name, IPolicyFiles? files) =>
        (files?.Coded(name) ?? DeclaredRule.Named(name, model.Policies.Keys, model.Families)) is { } rule
            ? Declared(rule)
            : files?.ReadSteps(name) ?? throw GivenPolicies.Unknown(name, model.Policies.Keys, model.Families);

    public PomdpWorth Evaluate(IHistoryPolicy policy)
    {
        var worth = Problem.Evaluate(policy, study.Work);
        study.Note(worth.Finding);
        return worth;
    }

    /// <summary>The model's own policies, but for those that cannot be evaluated, which get a notice.</summary>
    public List<(string Name, PomdpWorth Worth)> DeclaredWorths()
    {
        var found = new List<(string, PomdpWorth)>();
        foreach (var name in model.Policies.Keys)
        {
            try
            {
                found.Add((name, Evaluate(Declared(new(name)))));
            }
            catch (EcrmException error)
            {
                study.Note(
                    new(Severity.Notice, "N422", $"the policy `{name}` is left out: {error.Diagnostics[0].Message}")
                );
            }
        }

        return found;
    }

    /// <summary>What only `check` and editors say: the model's remarks, and which declared policies cannot be followed.</summary>
    /// <exception cref="EcrmException">States that look the same have different actions.</exception>
    public IEnumerable<Diagnostic> Remarks()
    {
        if (model.HasQuestion)
            _ = Problem;
        return model.Remarks.Concat(model.Policies.Keys.Select(FaultOf).OfType<Diagnostic>());
    }

    public SimulationSubject Simulating(IHistoryPolicy policy)
    {
        // A gap in the policy is an error even if no episode would meet it, and so is never ending.
        var roots = policy.ReadsBelief
            ? null
            : new Plans.Unfolding(Problem.Pomdp, Problem.Costs, policy, study.Work).ByMemory();
        if (policy.ReadsBelief && Problem.Objective.RunsUntilEnd)
            roots = new Plans.Unfolding(Problem.Pomdp, Problem.Costs, policy, study.Work).ByBelief(0, BeliefsTried);
        var needsChain =
            Problem.Objective.RunsUntilEnd || model.Mdp.Process.Trackers.Count > 0 || model.Requirements.Count > 0;
        return new(PomdpEpisode.Of(Problem, policy), model.Mdp.Sense, Problem.Objective, true)
        {
            Best = "the best policy found",
            Plan = model.Plan,
            Worth = roots is not null && needsChain ? Problem.Valued(roots, study.Work) : null,
        };
    }

    public PolicyValue ValueOf(DeclaredRule rule, Work work)
    {
        var worth = Problem.Evaluate(Declared(rule), work);
        return PolicyValue.Exactly(worth.Value, worth.ErrorBound, worth.Expected) with
        {
            Requirements = worth.Requirements,
            Tracked = new(worth.Tracked),
            Findings = worth.Diagnostics,
            IsRounded = worth.Finding is not null,
            Operations = Tuning.RuleJudge.PerState * (100 + Plans.PlanNode.Closure(worth.Roots).Count),
        };
    }

    /// <summary>One point of a sweep. Two points have the same policy if its steps read the same.</summary>
    public PointResult Point((string Name, IPolicyFiles Files)? given, SolveOptions options)
    {
        var rule = RuleFor(options);
        var followed = given is (string name, IPolicyFiles files) ? Evaluate(PolicyNamed(name, files)) : null;
        var best = followed is null ? PomdpSolution.Of(Problem, rule, options.Deterministic) : Rival();
        var worth = followed ?? best!.Worth;
        var error = followed?.ErrorBound ?? best!.ErrorBound;
        var isMet = worth.Requirements.All(status => status.Met);
        return new()
        {
            Sense = model.Mdp.Sense,
            Asked = (Problem.Objective.AsAsked, model.Target, false, 1),
            Value = worth.Value,
            ErrorBound = error,
            ValueError = followed?.ErrorBound ?? error / 10,
            MeasureError = worth.ExpectedError,
            Converged = followed is not null || best!.Converged,
            Expected = worth.Expected,
            Tracked = worth.Tracked,
            Requirements = worth.Requirements,
            Met = worth.Requirements is [] ? null : isMet,
            FirstAction = worth.FirstAction,
            Optimum = followed is null ? null : best?.Value,
            Gap =
                followed is null || best is null || !isMet
                    ? null
                    : Math.Max(0, followed.Cost.Cost - best.Worth.Cost.Cost),
            Fingerprint = followed is null
                ? Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(best!.Policy.ToString())))
                : null,
        };
    }

    private DeclaredBeliefPolicy Declared(DeclaredRule rule) =>
        rule.Code is null
            ? new(model.Mdp, model.BeliefRules!(UnicodeForms.Composed(rule.Name)))
            : throw new EcrmException(
                Cause.NoMethod,
                HiddenRefusals.Code,
                "with hidden states, a rule cannot be a function of the state",
                "declare it in the model, where it can read `belief(...)` and the visible variables"
            );

    private Diagnostic? FaultOf(string policy)
    {
        try
        {
            _ = new Plans.Unfolding(Problem.Pomdp, Problem.Costs, Declared(new(policy)), study.Work).ByBelief(
                1e-3,
                BeliefsTried
            );
            return null;
        }
        catch (EcrmException error)
        {
            return error
                .Diagnostics[0]
                .AsWarning("W304", $"the policy `{policy}` cannot be followed: {error.Diagnostics[0].Message}");
        }
    }
}
