using System.Collections.Concurrent;
using EcrmDsl.Diagnostics;
using EcrmDsl.Explaining;
using EcrmDsl.Factored;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;
using EcrmDsl.Sources;

namespace EcrmDsl.Studies;

/// <summary>Does runs of a sweep on all threads, and saves each point as it ends.</summary>
internal sealed class SweepWorker(SweepPlan plan, ISweepStore store, Study study)
{
    private readonly Work quiet = study.Work with { Progress = null };
    private readonly ConcurrentDictionary<string, Lazy<Loaded>> models = new();
    private readonly ConcurrentDictionary<string, ColumnMemory> memories = new();
    private readonly ConcurrentDictionary<string, int> usesLeft = new();
    private readonly DynamicsMemory dynamics = new();
    private int finished;
    private int explored;

    private readonly bool isFleet = study.Source.IsFleet;
    private readonly bool isHidden = study.Source.IsHidden;

    /// <summary>It has neither if the model is too large, and a given policy is judged without it.</summary>
    private sealed record Loaded(Model? Model, LearningProblem? Ground);

    /// <summary>How many times a model was read and explored.</summary>
    public int Explorations => explored;

    private string[] PolicyFile =>
        plan.Policy is { Name: var name } && GivenPolicies.LooksLikeAFile(name) ? [name] : [];

    /// <summary>Gives the number of points that it did.</summary>
    public int Run(IEnumerable<int[]> runs)
    {
        var open = runs.Where(run => !run.All(store.Has)).ToList();
        var total = open.Sum(run => run.Count(point => !store.Has(point)));
        foreach (var point in open.SelectMany(run => run))
            usesLeft.AddOrUpdate(plan.ModelKey(point), 1, (_, uses) => uses + 1);
        study.Work.Report("sweeping", $"0 of {Numbers.Count(total, "point")}", 0);
        Chunks.Each(study.Work, open.Count, i => Do(open[i], total));
        return total;
    }

    private void Do(int[] run, int total)
    {
        // Without a saved start, the finished points before the first open one are solved again, for the same digits.
        var firstOpen = Array.FindIndex(run, point => !store.Has(point));
        var start = firstOpen > 0 ? store.LoadStart(run[firstOpen - 1]) : null;
        var from = start is null ? 0 : firstOpen;
        for (var i = 0; i < run.Length; i++)
        {
            if (i >= from)
            {
                var keep = store.StartKeeper(run[i]);
                (var row, var dataFiles, start) = Attempt(run[i], start);
                if (!store.Has(run[i]))
                {
                    if (start is not null && i < run.Length - 1)
                        keep(start);
                    store.Save(
                        run[i],
                        row,
                        plan.Common.Model.Properties is { } asked ? [.. dataFiles, asked] : dataFiles
                    );
                    study.Work.Report(
                        "sweeping",
                        $"{Numbers.Grouped(Interlocked.Increment(ref finished))} of {Numbers.Count(total, "point")}",
                        (double)finished / total
                    );
                }

                if (i > 0)
                    store.DropStart(run[i - 1]);
            }

            if (usesLeft.AddOrUpdate(plan.ModelKey(run[i]), 0, (_, uses) => uses - 1) == 0)
            {
                models.TryRemove(plan.ModelKey(run[i]), out _);
                memories.TryRemove(plan.ModelKey(run[i]), out _);
            }
        }
    }

    private (PointResult Row, IReadOnlyList<string> DataFiles, double[]? Unknowns) Attempt(int point, double[]? start)
    {
        var columns = memories.GetOrAdd(plan.ModelKey(point), _ => new());
        try
        {
            var setup = plan.Setup(point);
            if ((isFleet || isHidden) && setup.Learn is null && OfOwnStudy(setup, columns) is { } own)
                return (own, [.. columns.Files, .. isHidden ? PolicyFile : []], null);
            var (model, ground) = models.GetOrAdd(plan.ModelKey(point), _ => new(() => Load(setup, columns))).Value;
            if (ground is not null)
                return (Learned(ground, setup.Learn!), columns.Files, null);
            if (model is null)
                return (Unexplored(setup, columns), [.. columns.Files, .. PolicyFile], null);
            model = model.With(setup.Model);
            var solution = Constraints.Solve(model.Plan, setup.Solve with { Start = start }, quiet);
            Note(solution.Iterate.Notices.Where(notice => notice.Cause == Cause.OutsideTheorems));
            if (plan.Policy is (string name, IPolicyFiles files))
                return (
                    Followed(model, name, files, solution),
                    [.. columns.Files, .. model.Policies.ContainsKey(name) ? [] : PolicyFile],
                    solution.IsConstrained ? null : solution.Iterate.Unknowns
                );
            var statuses = solution.Constrained?.Statuses;
            var row = Digested(solution.Policy, solution.Plan, solution) with
            {
                Requirements = statuses ?? [],
                Met = statuses?.All(status => status.Met),
                Value = solution.Value,
                ErrorBound = solution.ErrorBound,
                Converged = solution.Converged,
                ValueError = solution.ValueError,
            };
            return (row, columns.Files, solution.IsConstrained ? null : solution.Iterate.Unknowns);
        }
        catch (Exception error) when (error is EcrmException or OutOfMemoryException)
        {
            var fault = (error as EcrmException)?.Diagnostics.First(diagnostic => diagnostic.Severity == Severity.Error)
                ?? Study.OutOfMemory;
            var place = fault is { Line: { } line, Cause: not Cause.Infeasible }
                ? $" ({Path.GetFileName(fault.File)}:{Numbers.Whole(line)})"
                : "";
            return (
                new()
                {
                    Met = fault.Cause == Cause.Infeasible ? false : null,
                    Error =
                        $"{fault.Code}: {fault.Message}{place}{string.Concat(fault.Notes.Take(fault.Cause is Cause.Infeasible or Cause.NoMethod ? int.MaxValue : 1).Select(note => "; " + note))}",
                },
                columns.Files,
                null
            );
        }
    }

    /// <summary>For a fleet, or a model with hidden states.</summary>
    private PointResult? OfOwnStudy(PointSetup setup, ColumnMemory columns)
    {
        Interlocked.Increment(ref explored);
        var own = study.Under(setup.Model with { Columns = columns }, quiet);
        if (isFleet)
            FleetStudy.RequirePlain(setup.Solve);
        var row = own.Fleet?.Point(plan.Policy) ?? own.Hidden?.Point(plan.Policy, setup.Solve);
        Note(own.Diagnostics);
        return row;
    }

    private Loaded Load(PointSetup setup, ColumnMemory columns)
    {
        Interlocked.Increment(ref explored);
        var own = study.Under(setup.Model with { Columns = columns, Dynamics = dynamics }, quiet);
        var ground = setup.Learn is null ? null : LearningProblem.Of(own);
        var isTooLarge =
            plan.Policy is (string name, IPolicyFiles files)
            && own.JudgeIfTooLarge([name], files, Patience.Any, () => _ = own.Model) is not null;
        var loaded = new Loaded(ground is null && !isTooLarge ? own.Model : null, ground);
        Note(own.Diagnostics);
        return loaded;
    }

    private PointResult Unexplored(PointSetup setup, ColumnMemory columns)
    {
        var (name, files) = plan.Policy!.Value;
        var sampled = study.Under(setup.Model with { Columns = columns }, quiet).Sampled();
        var found = new ProgramJudge(sampled).Value(GivenPolicies.In(sampled, name, files)!, new(), false, quiet);
        Note(found.Findings);
        return new()
        {
            Sense = sampled.Sense,
            Asked = (sampled.Objective, null, sampled.HasRates, 1),
            Value = found.Value,
            ErrorBound = found.IsExact ? found.Error : null,
            Margin = found.IsExact ? null : found.Error,
            ValueError = found.Error,
            MeasureError = found.Error,
            Converged = true,
            Expected = found.Expected,
            Tracked = found.Tracked.Value,
            Requirements = found.Requirements,
            Met = found.Requirements is [] ? null : found.Requirements.All(status => status.Met),
        };
    }

    /// <summary>Each message is told once, however many points have it.</summary>
    private void Note(IEnumerable<Diagnostic> found)
    {
        lock (study.Diagnostics)
            study.Diagnostics.AddRange(
                found
                    .Where(diagnostic => !study.Diagnostics.Exists(known => known.Message == diagnostic.Message))
                    .ToList()
            );
    }

    private PointResult Followed(Model model, string name, IPolicyFiles files, Solution optimum)
    {
        var policy = GivenPolicies.In(model, name, files, quiet);
        var objective = optimum.Objective;
        var gap = new OptimalityGap(policy, Evaluation.Of(policy, model.Plan, quiet), optimum)
        {
            Requirements = new Compliance(policy, objective, quiet).Of(model.Requirements),
        };
        return Measured(policy, model.Plan) with
        {
            Value = gap.Given.Value,
            ErrorBound = gap.Given.ErrorBound,
            Converged = gap.Converged,
            Optimum = optimum.Value,
            Gap =
                !gap.Complies ? null
                : gap.Gap <= gap.Error ? 0
                : gap.Gap,
            Requirements = gap.Requirements,
            Met = model.Requirements.Count == 0 ? null : gap.Complies,
        };
    }

    private PointResult Learned(LearningProblem ground, LearnOptions options)
    {
        var run = LearningRun.Of(ground, options, withCurve: false, quiet);
        if (run.Exact is not { } exact)
            return new() { Sense = ground.Sampled.Sense, Expected = run.Score };
        var row = Digested(run.Policy.AsRules(ground.Explored!.Mdp, quiet), ground.Explored.Plan);
        return row with { Value = exact.Value, ErrorBound = exact.ErrorBound, Optimum = ground.Optimum!.Value };
    }

    private PointResult Measured(Policy policy, Plan asked, Solution? solution = null)
    {
        var objective = asked.Objective;
        var measures = solution is null ? TradeOff.Of(policy, asked, quiet) : TradeOff.Of(solution, quiet);
        var mdp = policy.Mdp;
        return new()
        {
            Sense = mdp.Sense,
            Asked = (
                objective.AsAsked,
                asked.Target is { } property ? property with { Whole = null, Counting = null } : null,
                mdp.HasRates,
                mdp.Start.Length
            ),
            Expected = measures.Expected,
            Tail =
                !double.IsNaN(measures.Tail)
                && asked.HasWorstCases
                && (objective.Measure == RiskMeasure.Step || !mdp.IsRobust(objective))
                    ? measures.Tail
                    : null,
            MeasureError = measures.ErrorBound,
            Tracked = TrackedAmount.Of(policy, objective, quiet),
            FirstAction = asked.Target?.Parts is null ? policy.FirstAction : null,
        };
    }

    /// <summary>With what tells the policy from a neighbour's.</summary>
    private PointResult Digested(Policy policy, Plan asked, Solution? solution = null)
    {
        var print = PolicyPrint.Of(policy, asked.Objective, countsCoins: solution?.IsConstrained == true, quiet);
        return Measured(policy, asked, solution) with
        {
            Fingerprint = asked.Target?.Parts is null ? print.Fingerprint : null,
            Actions = print.Actions,
        };
    }
}
