using EcrmDsl.Learning;
using EcrmDsl.Models;
using EcrmDsl.Policies;
using EcrmDsl.Properties;
using EcrmDsl.Queries;
using EcrmDsl.Sensitivities;
using EcrmDsl.Sources;
using EcrmDsl.Studies;

namespace EcrmDsl.Library;

/// <summary>What the library does with a model from a source, which is explored once, when that is first needed.</summary>
internal sealed class OpenModel
{
    private readonly IModelSource source;
    private readonly Work opening;
    private readonly SampledModel? unexplored;
    private readonly Lock gate = new();
    private (Model Model, DecisionProcess<string, string> Process)? explored;

    /// <summary>Reads and checks the model. Data is explored by that, and a program only if this is eager.</summary>
    public OpenModel(IModelSource source, bool isEager, Work work)
    {
        this.source = source;
        opening = work;
        unexplored = isEager || !source.IsText ? null : source.Sample(source.Settings, work);
        Objective = unexplored?.Objective ?? Explored.Model.Plan.Query.Objective!;
        PolicyNames = unexplored?.Policies ?? [.. Explored.Model.Policies.Keys];
    }

    public IModelSource Source => source;

    public Objective Objective { get; }

    public IReadOnlyList<string> PolicyNames { get; }

    public DecisionProcess<string, string> Process => Explored.Process;

    public IReadOnlyList<Diagnostic> Diagnostics
    {
        get
        {
            lock (gate)
                return explored?.Model.Diagnostics ?? unexplored!.Diagnostics;
        }
    }

    private IReadOnlyList<Requirement> Requirements => unexplored?.Requirements ?? Explored.Model.Requirements;

    private (Model Model, DecisionProcess<string, string> Process) Explored
    {
        get
        {
            lock (gate)
                return explored ??= Named(source, Preliminaries.Solve(source.Load(source.Settings, opening), opening));
        }
    }

    public Policy<string, string> Declared(string name, Work work)
    {
        var rule = Rule(name);
        return new(Process, rule.Tabulate(Explored.Model, work)) { IsStationary = true };
    }

    public Simplification Simplify(Work work) =>
        new Study(source, work, []).Simplify(Process.Solve(Objective, null, work).Untyped);

    public Policy<string, string> Follow(Simplification found) =>
        found.Table.Mdp.States == Process.Mdp.States
            ? new(Process, found.Table) { Steps = Objective.Horizon.Steps, IsStationary = true }
            : throw new ArgumentException("This is another model's.", nameof(found));

    public LearnedPolicy Learn(LearnOptions? options, Work work) =>
        WarmStart.Learn(new(Learnable(work), null, null), options ?? new(), work);

    public ValueEstimate Estimate(LearnedPolicy policy, SimulationOptions? options, Work work)
    {
        var model = Sampled(work);
        return ValueEstimate.Of(model, policy.Fitting(model.Variables, null), options ?? new(), work);
    }

    public ValueEstimate Estimate(string declared, SimulationOptions? options, Work work) =>
        ValueEstimate.Of(Sampled(work), Rule(declared), options ?? new(), work);

    public ValueEstimate Estimate(
        Func<IReadOnlyDictionary<string, object>, string> rule,
        SimulationOptions? options,
        Work work
    ) =>
        ValueEstimate.Of(
            Sampled(work),
            new DeclaredRule("the rule") { Code = NamingRule.Of(seen => rule(seen.Variables)) },
            options ?? new(),
            work
        );

    public Forecast Forecast(string? expression, string? declared, SimulationOptions options, Work work) =>
        Forecasts.Of(new Study(source, work, []), expression, declared, null, options);

    public TunedRule Tune(string? name, RuleFamily? coded, TuneOptions? options, Work work) =>
        TunePlan.Of(new(source, work, []), name is null ? [] : [name], coded, options ?? new()).Finish()[0];

    public Policy<string, string> Follow(LearnedPolicy policy, Work work) =>
        new(Process, policy.Fitting(Process.Mdp, null).AsRules(Process.Mdp, work)) { Steps = Objective.Horizon.Steps };

    public SimulationResult Simulate(LearnedPolicy policy, SimulationOptions? options, Work work)
    {
        var model = Sampled(work);
        return new(SimulationSubject.Of(model, policy.Fitting(model.Variables, null)).Run(options ?? new(), work));
    }

    public SimulationResult Simulate(string declared, SimulationOptions? options, Work work) =>
        new(SimulationSubject.Of(Sampled(work), Rule(declared)).Run(options ?? new(), work));

    /// <summary>The terms can name conditions and columns that the process lacks so far, so the model is read again.</summary>
    public Frontier<string, string> Frontier(string against, string? gain, double? tolerance, Work work)
    {
        var study = new Study(source, work, []);
        var (model, process) = Named(source, study.Reading(against, gain));
        return new(
            process,
            model.Asked!,
            model.Query.Against!,
            model.Query.Gain,
            study.DeclaredPolicies(),
            tolerance,
            work
        );
    }

    public Sensitivity Sensitivity(SensitivityOptions? options, Work work)
    {
        var study = new Study(source, work, []);
        var found = new SensitivityPlan(study, options ?? new()).RunAll();
        found.Notices = study.Diagnostics;
        return found;
    }

    public IReadOnlyList<SweepPoint> Sweep(
        IEnumerable<string> vary,
        SolveOptions? options,
        LearnOptions? learning,
        Work work
    )
    {
        List<Axis> axes = [.. vary.Select(Axis.Parse)];
        var parameters = source.Parameters();
        learning ??= SweepPlan.NeedsLearner(axes, parameters) ? new() : null;
        if (learning is not null && options is not null)
            throw new EcrmException("E420", "a sweep that learns has no use for the options of a solve");
        if (learning is not null && Requirements is [_, ..] required)
            throw new EcrmException(LearningProblem.Unhonoured(Severity.Error, required));
        var plan = new SweepPlan(axes, new(source.Settings, options ?? new(), learning), parameters);
        var results = MemorySweep.Run(plan, new(source, work, []));
        return [.. results.Select((_, point) => new SweepPoint(plan, results, point))];
    }

    public static (Model Model, DecisionProcess<string, string> Process) Named(IModelSource source, Model model)
    {
        var mdp = model.Mdp;
        model.Target?.RequireValue();
        DecisionProcess<string, string> ExploreFrom(int state, int steps)
        {
            var settings = source.Settings with
            {
                Start = Moment.Place(mdp, state),
                Horizon = Horizon.Of(steps),
                Requirements = ["none"],
            };
            return Named(source, source.Load(settings, Work.Default)).Process;
        }

        return (model, DecisionProcess.Named(mdp, model.Query, source.IsText ? ExploreFrom : null));
    }

    /// <summary>A learned policy carries no warning, so requirements are refused.</summary>
    private SampledModel Learnable(Work work) =>
        Requirements is [_, ..] required
            ? throw new EcrmException(LearningProblem.Unhonoured(Severity.Error, required))
            : Sampled(work);

    private SampledModel Sampled(Work work) =>
        source.IsText ? source.Sample(source.Settings, work) : MdpEnvironment.Of(Explored.Model);

    private DeclaredRule Rule(string name) =>
        WarmStart.Declared(name, PolicyNames, unexplored?.Families ?? Explored.Model.Families);
}
