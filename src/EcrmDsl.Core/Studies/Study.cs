using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Guarantees;
using EcrmDsl.Learning;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Properties;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Simplifying;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>One piece of work on a model. It reads the model when first needed, and gathers the diagnostics on the way.</summary>
internal sealed partial class Study(IModelSource source, Work work, List<Diagnostic> diagnostics)
{
    private Model? model;

    public static Diagnostic OutOfMemory =>
        Diagnostic.Error(
            "E431",
            "there is not enough memory for this model",
            $"shrink its ranges, or choose fewer thresholds with {Setting.Grid}"
        );

    public IModelSource Source => source;

    public ModelSettings Settings { get; init; } = source.Settings;

    /// <summary>Solves a study's model. A caller may wrap it, to time solves or to remember them.</summary>
    public Func<Study, SolveOptions, Solution> Solving { get; init; } = SolveAfresh;

    /// <summary>Runs the solves that a property needs beforehand, for a caller that times them.</summary>
    public Func<Func<Model>, Model> Timing { private get; init; } = job => job();

    public Work Work => work;

    public List<Diagnostic> Diagnostics => diagnostics;

    public Solution? LastSolution { get; private set; }

    /// <summary>The optimum at the usual options, which is solved once.</summary>
    public Solution Optimum =>
        LastSolution is { Options: { TunesThePaper: false, Deterministic: false, Tolerance: null } } last
            ? last
            : Solve(new());

    /// <exception cref="EcrmException">It has hidden states, which a job takes through <see cref="Hidden"/>.</exception>
    public Model Model => FullySeen(model ?? Load(Settings));

    /// <summary>Null unless the model has hidden states.</summary>
    public PomdpStudy? Hidden =>
        field ??= source.IsHidden && !source.IsFleet && (model ?? Load(Settings)).IsHidden ? new(model!, this) : null;

    /// <summary>Null unless the model is a fleet, of which a job must ask first.</summary>
    public FleetStudy? Fleet => field ??= source.IsFleet ? new(Load(Settings.TakingUnits()), this) : null;

    /// <summary>Reads the model for a job that solves nothing, so a file of data needs no discount.</summary>
    public Model Process() => model ?? Load(source.IsText ? Settings : Settings with { Need = QuestionNeed.Optional });

    /// <summary>Another study of the same source, with its own model and diagnostics.</summary>
    public Study Under(ModelSettings settings, Work own) =>
        new(source, own, []) { Settings = settings, Solving = Solving };

    /// <summary>The model as a table can hold it. A table has no horizon to end at, so one that matters goes into the states.</summary>
    public Model Tabular() =>
        Process() is { Asked.Horizon.Steps: not null, Mdp: { IsTimed: false } mdp }
        && (mdp.Timeline is not null || mdp.FinalCosts is not null)
            ? source.Load(Settings with { CountsTime = true }, work)
            : Process();

    public SampledModel Sampled()
    {
        var sampled = source.IsText ? source.Sample(Settings, work) : MdpEnvironment.Of(Model);
        diagnostics.AddRange(sampled.Diagnostics);
        return sampled;
    }

    /// <exception cref="EcrmException">A solve would refuse the model's requirements as having no meaning.</exception>
    public static Model WithSoundRequirements(Model model, Work work)
    {
        if (model is { Requirements.Count: > 0, IsHidden: false, Target: null, HasQuestion: true })
            Compliance.Check(model.Plan, Jobs.Solve, work);
        return model;
    }

    public static Solution SolveAfresh(Study study, SolveOptions options) =>
        Constraints.Solve(study.Model.Plan, options, study.Work);

    public Solution Solve(SolveOptions options)
    {
        var solution = Solving(this, options);
        Garbage.Collect(solution.Mdp);
        diagnostics.AddRange(solution.Findings);
        Note(Evidence.Of(solution.Policy, solution.Objective, work)?.Warning(solution.Objective));
        return LastSolution = solution;
    }

    /// <summary>The policy that the model declares under this name, or else the one in this file.</summary>
    public Policy PolicyNamed(string name, IPolicyFiles files) => GivenPolicies.In(Model, name, files, work);

    public OptimalityGap Evaluate(Policy policy) =>
        new(policy, Evaluation.Of(policy, Model.Plan, work), Solve(new())) { Requirements = Judge(policy) };

    /// <summary>How a policy stands with the model's requirements.</summary>
    public IReadOnlyList<RequirementStatus> Judge(Policy policy) =>
        new Compliance(policy, Model.Objective, work).Of(Model.Requirements);

    /// <summary>Reads the model with the terms of a frontier.</summary>
    public Model Reading(string against, string? gain) => Load(Settings.Trading(against, gain));

    /// <summary>The trade-off between the value, or a gain, and the terms that were read, with the declared policies placed on it.</summary>
    public FrontierSummary Frontier(double? tolerance)
    {
        var frontier = new Frontier(Model.Plan, tolerance, work);
        var summary = FrontierSummary.Of(frontier, Model.Plan, DeclaredPolicies(), work);
        diagnostics.AddRange(summary.Findings);
        return summary;
    }

    /// <summary>The model's remarks, and a warning for each declared policy that cannot be followed.</summary>
    public IEnumerable<Diagnostic> RemarksOn(Model model) =>
        model.IsHidden
            ? new PomdpStudy(model, this).Remarks()
            : model.Remarks.Concat(model.Policies.Keys.Select(name => FaultOf(name, model, work)).OfType<Diagnostic>());

    /// <summary>`options` are those of the paper's iterates.</summary>
    public IReadOnlyList<GuaranteeCheck> Verify(SolveOptions options) =>
        Model.Requirements.Count == 0 || options.TunesThePaper
            ? Verification.Run(Model.Plan, work, options: options)
            : Verification.OfConstrained(Solve(new()), work);

    /// <summary>The policies that the model declares, but for those that are faulty, which get a notice.</summary>
    public List<(string Name, Policy Policy)> DeclaredPolicies()
    {
        var followed = new List<(string, Policy)>();
        foreach (var name in Model.Policies.Keys)
        {
            try
            {
                followed.Add((name, new DeclaredRule(name).Tabulate(Model, work)));
            }
            catch (EcrmException error)
            {
                Note(new(Severity.Notice, "N422", $"the policy `{name}` is left out: {error.Diagnostics[0].Message}"));
            }
        }

        return followed;
    }

    /// <summary>Compares the optima of some measures, the declared policies and some more.</summary>
    public Comparison Compare(IEnumerable<RiskMeasure>? measures, IEnumerable<(string Name, Policy Policy)> more)
    {
        var objective = Model.Objective;
        if (Model.Mdp.HasRates && measures?.Any() == true)
            Model.Plan.Asking(objective.WithLambda(1)).Require(Jobs.Solve);
        if ((Settings.Lambda ?? Model.Written.Question.Lambda) is null && !Model.Mdp.HasRates)
        {
            objective = objective.WithLambda(Comparing.ExampleLambda);
            diagnostics.RemoveAll(finding => finding.Cause == Cause.NoLambda);
            Note(
                new(
                    Severity.Notice,
                    "N423",
                    $"no lambda is given, so the comparison takes {Numbers.Short(objective.Lambda)}",
                    $"with 0, each of step, total and nested would be the mean; choose another with {Setting.Lambda}"
                )
            );
        }

        List<RiskMeasure> asked = [.. measures ?? Comparing.Usual(Model.Mdp, objective)];
        diagnostics.RemoveAll(finding =>
            finding.Cause == Cause.UnreadNumber && asked.Exists(measure => measure.Reads("aversion"))
        );
        var comparison = Comparing.Of(
            Model.Plan.Asking(objective),
            asked,
            DeclaredPolicies().UnionBy(more, one => one.Name),
            Comparing.UsualEffort,
            work
        );
        diagnostics.AddRange(comparison.Diagnostics);
        return comparison;
    }

    /// <summary>Short rules and the best plain table. Under a finite horizon they may test the time, if the model is small enough to hold it.</summary>
    public Simplification Simplify(Solution optimum, double effort = Simplifier.UsualEffort, int mostCases = 10)
    {
        var text = source.Text([]);
        var mdp = optimum.Mdp;
        if (
            text is not null
            && !mdp.IsTimed
            && optimum.Objective.Horizon.Steps is int steps and > 1
            && (double)steps * mdp.TransitionCount <= effort / 30
            && !mdp.States.Variables.Any(variable => variable.Name == Timeline.Variable)
            && !TimeDeclared().IsMatch(text)
        )
            mdp = source.Load(Settings with { CountsTime = true }, work).Mdp;
        return new Simplifier(optimum, mdp, work)
        {
            Effort = effort,
            MostCases = mostCases,
            Source = text,
        }.Run();
    }

    /// <summary>Episodes of a model that is not explored do not show whether a policy keeps its requirements.</summary>
    public void NoteUnchecked(SampledModel sampled)
    {
        if (sampled.Requirements.Count > 0)
            Note(
                new(
                    Severity.Warning,
                    "W450",
                    $"the model is only sampled, so it is not checked whether the policy keeps {string.Join(" and ", sampled.Requirements.Select(one => $"`{one.Text}`"))}",
                    "`evaluate` checks that"
                )
            );
    }

    public void Note(Diagnostic? diagnostic)
    {
        if (diagnostic is not null)
            diagnostics.Add(diagnostic);
    }

    /// <summary>A name of the user's would hide the built-in one from a rule.</summary>
    [System.Text.RegularExpressions.GeneratedRegex(@"\b(?:param|let|action|policy)\s+time\b")]
    private static partial System.Text.RegularExpressions.Regex TimeDeclared();

    private static Model FullySeen(Model loaded)
    {
        if (loaded.IsHidden)
            Methods.For(new(Jobs.Solve, new(loaded.Asked ?? new(1))) { IsHidden = true });
        return loaded;
    }

    private static Diagnostic? FaultOf(string policy, Model model, Work work)
    {
        try
        {
            new DeclaredRule(policy).Tabulate(model, work);
            return null;
        }
        catch (EcrmException error)
        {
            var fault = error.Diagnostics[0];
            return fault.IsOverLimit
                ? null
                : fault.AsWarning("W304", $"the policy `{policy}` cannot be followed: {fault.Message}");
        }
    }

    private Model Read(ModelSettings settings)
    {
        try
        {
            return source.Load(settings, work);
        }
        catch (EcrmException error)
            when (source.IsText
                && error.Diagnostics[^1].Cause == Cause.TooLargeToExplore
                && settings.Need == QuestionNeed.Now
                && !source.IsFleet
                && !source.IsHidden
            )
        {
            var sampled = source.Sample(settings, work);
            var fault = error.Diagnostics[^1];
            if (sampled.Families is [var family, ..])
                fault = fault.Advising(
                    $"or try `ecrm tune`, which finds the best values for `{family.Signature}` on a model of any size"
                );
            fault = fault.Advising(Methods.InsteadOfExploring(sampled.Objective, sampled.HasRates));
            throw new EcrmException([.. error.Diagnostics.SkipLast(1), fault]);
        }
    }

    private Model Load(ModelSettings settings)
    {
        var loaded = Read(settings);
        if (loaded.Fleet is not null)
        {
            diagnostics.AddRange(loaded.Diagnostics);
            return loaded;
        }

        model = Timing(() => Preliminaries.Solve(loaded, work));
        model.Mdp.Process.Factored?.Work = work;
        Garbage.Collect(model.Mdp);
        diagnostics.AddRange(model.Diagnostics);
        return model;
    }
}
