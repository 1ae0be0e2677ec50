using System.Security.Cryptography;
using System.Text;
using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Fleets;
using EcrmDsl.Forecasting;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>A given policy beside the best one found.</summary>
/// <param name="Given">What it is worth.</param>
/// <param name="Best">Null if no policy meets the requirements.</param>
internal sealed record FleetComparison(FleetWorth Given, FleetSolution? Best)
{
    /// <summary>How much worse it is than the bound on all policies. One that breaks a requirement is no rival.</summary>
    public double? Gap =>
        Best is not null && Given.Requirements.All(status => status.Met)
            ? Math.Max(0, Best.Solver.Problem.Shown(Given.Value - (Best.Worth.IsExact ? Best.Worth.Value : Best.Bound)))
            : null;
}

/// <summary>The jobs on a fleet, for one study.</summary>
internal sealed class FleetStudy(Model model, Study study)
{
    /// <summary>A sweep compares the first actions of at most so many units.</summary>
    private const int MostCompared = 300;

    public Model Model => model;

    public Fleet Fleet => model.Fleet!;

    public FleetSolver Solver => field ??= new(Fleet, study.Work);

    /// <exception cref="EcrmException">An option tunes the solver of a single process.</exception>
    public static void RequirePlain(SolveOptions options)
    {
        if (options.TunesThePaper || options.Deterministic || options.Tolerance is not null || options.Trace)
            throw new EcrmException(
                Cause.NoMethod,
                "E455",
                "the options of the solver are for a single process, and this model is a fleet",
                $"a fleet takes {Setting.Relax}, {Setting.Episodes} and {Setting.Seed}"
            );
    }

    public static EcrmException NoCode() =>
        new(
            Cause.NoMethod,
            "E455",
            "a fleet's rule cannot be a function",
            "declare it in the model, where it can read the unit's own row"
        );

    /// <summary>What only `check` and editors say: the remarks on a unit, and whether a dead end is ruled out.</summary>
    /// <exception cref="EcrmException">There is a dead end.</exception>
    public IEnumerable<Diagnostic> Remarks() => [.. model.Remarks, .. Solver.DeadEndWarnings];

    public FleetSolution Solve(SimulationOptions options)
    {
        var solution = Solver.Solve(options);
        study.Diagnostics.AddRange(solution.Diagnostics);
        return solution;
    }

    /// <summary>The policy that the model declares under this name, or else the one in this file.</summary>
    public FleetRule RuleNamed(string name, IPolicyFiles? files) =>
        files?.Coded(name) is not null ? throw NoCode()
        : Policies.DeclaredRule.Named(name, Fleet.Policies, Fleet.Families) is { } rule ? Solver.Declared(rule.Name)
        : files?.Read(name, Solver) ?? throw GivenPolicies.Unknown(name, Fleet.Policies, Fleet.Families);

    public FleetComparison Compare(FleetRule rule, SimulationOptions options)
    {
        var given = Solver.Evaluate(rule, options);
        try
        {
            return new(given, Solve(options));
        }
        catch (EcrmException infeasible) when (infeasible.Cause == Cause.Infeasible)
        {
            var reason = infeasible.Diagnostics[0];
            study.Note(new(Severity.Notice, "N422", $"the optimum is left out: {reason.Message}", [.. reason.Notes]));
            return new(given, null);
        }
    }

    /// <summary>Without a rule, it is of the best policy found.</summary>
    public Forecast Forecast(string? text, Func<FleetRule>? rule, SimulationOptions options)
    {
        // A mistake in what is asked must not wait for a solve.
        var forecast = new FleetForecast(
            Fleet,
            Solver.Problem,
            unit => Forecasts.ExpressionOf(unit.Expressions, unit.Mdp.States.Variables, text),
            Forecasts.StepsOf(Fleet.Objective, options.Steps),
            study.Work
        );
        var followed = rule?.Invoke() ?? Solve(new()).Worth.Rule;
        WarnOfBreaches(followed);
        return forecast.Run(Solver.InThisFleet(followed), options);
    }

    /// <summary>Those of a unit's first variables, unless they would take long.</summary>
    public List<Forecast> ForecastsForAPage(FleetRule rule, int seed)
    {
        const int MostKinds = 2000;
        const double MostUnitSteps = 2e5;
        var steps = Forecasts.StepsOf(Fleet.Objective, null);
        return Fleet.Kinds.Length > MostKinds || steps < 2 || (double)steps * Solver.Problem.Roster.Size > MostUnitSteps
            ? []
            : [.. Forecasts.Shown(model.Mdp).Select(variable => Forecast(variable, () => rule, new() { Seed = seed }))];
    }

    public SimulationSubject Simulating(FleetRule rule)
    {
        WarnOfBreaches(rule);
        return new(FleetEpisode.Of(Solver.Problem, Solver.InThisFleet(rule)), Fleet.Sense, Fleet.Objective, false)
        {
            Units = Solver.Problem.Roster.Size,
        };
    }

    private void WarnOfBreaches(FleetRule rule)
    {
        if (rule is not SeparateRule || rule.Roster != Solver.Problem.Roster || Solver.Problem.Limits is [])
            return;
        foreach (var (limit, time) in Solver.Evaluate(rule, new()).Breaches)
            study.Note(
                new(
                    Severity.Warning,
                    "W454",
                    $"this policy can break `{limit}`, first at time {Numbers.Whole(time)}",
                    "the episodes do not hold it to that limit"
                )
            );
    }

    /// <summary>One point of a sweep. Two points have the same policy if their units do the same now.</summary>
    public PointResult Point((string Name, IPolicyFiles Files)? given)
    {
        var compared = given is (string name, IPolicyFiles files) ? Compare(RuleNamed(name, files), new()) : null;
        var best = compared is null ? Solve(new()) : compared.Best;
        var worth = compared?.Given ?? best!.Worth;
        List<KeyValuePair<string, string>> now =
        [
            .. (compared is null ? best!.Now : [])
                .GroupBy(one => one.Unit)
                .Select(same => KeyValuePair.Create(same.Key, UnitAction.Told(same))),
        ];
        return new()
        {
            Sense = Fleet.Sense,
            Asked = (Fleet.Objective, null, false, 1),
            Value = worth.Value,
            ErrorBound = worth.IsExact ? worth.Margin : null,
            ValueError = worth.Margin,
            MeasureError = worth.Margin,
            Converged = best?.Exact?.Converged ?? true,
            Expected = worth.Expected,
            Tracked = worth.Tracked,
            Requirements = worth.Requirements,
            Met = worth.Requirements is [] ? null : worth.Requirements.All(status => status.Met),
            Bound = best is { Worth.IsExact: false } ? best.Bound : null,
            Margin = best is { Worth.IsExact: false } ? worth.Margin : null,
            Optimum = compared is null ? null : best?.Worth.Value,
            Gap = compared?.Gap,
            Fingerprint = now is []
                ? null
                : Convert.ToHexString(SHA256.HashData(Encoding.UTF8.GetBytes(string.Join('\n', now)))),
            Actions = [.. now.Take(MostCompared)],
        };
    }
}
