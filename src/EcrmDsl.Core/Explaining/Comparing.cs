using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Solving;

namespace EcrmDsl.Explaining;

/// <summary>Fills a <see cref="Comparison"/>.</summary>
internal static class Comparing
{
    /// <summary>Where the question asks for no caution, a comparison shows this much.</summary>
    public const double ExampleLambda = 0.5;

    /// <summary>The operations that one solve or one evaluation may take, unless the user sets that limit.</summary>
    public const long UsualEffort = 30_000_000_000;

    /// <summary>Much of a solve or an evaluation is work for one thread, so up to this many transitions they run side by side.</summary>
    private const int MostSideBySide = 2_000_000;

    /// <summary>`step`, `total` and `nested`, with the objective's own. `total` has no worst case within a set.</summary>
    public static IEnumerable<RiskMeasure> Usual(Mdp mdp, Objective objective) =>
        mdp.HasRates
            ? []
            : new[] { RiskMeasure.Step, RiskMeasure.Total, RiskMeasure.Nested }
                .Where(measure => measure != RiskMeasure.Total || !mdp.IsRobust(objective))
                .Union([objective.Measure]);

    /// <param name="plan">Its objective gives the numbers that the measures read. Each optimum keeps its requirements, and each row is judged by them.</param>
    /// <param name="measures">Each gives a column, and its optimum a row.</param>
    /// <param name="given">More rows.</param>
    /// <param name="effort">A measure that needs more operations is left out.</param>
    /// <param name="work">Threads, cancellation and progress.</param>
    /// <param name="known">Solves that need not be repeated.</param>
    public static Comparison Of(
        Plan plan,
        IEnumerable<RiskMeasure> measures,
        IEnumerable<(string Name, Policy Policy)> given,
        long effort,
        Work work,
        params Solution[] known
    )
    {
        var mdp = plan.Mdp;
        var objective = plan.Objective;
        var limited = plan.On(Within(mdp, effort));
        var rows = new List<ComparedPolicy>();
        var kept = new List<RiskMeasure>();
        var notices = new List<Diagnostic>();
        void LeaveOut(string what, Diagnostic reason) =>
            notices.Add(
                new(
                    Severity.Notice,
                    "N422",
                    $"{what} is left out: {reason.Message}",
                    [.. reason.Cause == Cause.NoMethod ? reason.Notes.Take(1) : reason.Notes.TakeLast(1)]
                )
            );
        Solution Solved(Objective own) =>
            Array.Find(known, one => one.Objective == own) ?? Constraints.Solve(limited.Asking(own), new(), work);

        rows.Add(new(Comparison.Neutral, Solved(objective.Neutral).Policy));
        RiskMeasure[] asked = [.. measures.Distinct()];
        var optima = new (ComparedPolicy? Row, Diagnostic? Refusal)[asked.Length];
        Chunks.Each(SideBySide(mdp, work), asked.Length, i =>
            optima[i] = Optimum(objective with { Measure = asked[i] }, Solved)
        );
        foreach (var (measure, (row, refusal)) in asked.Zip(optima))
        {
            if (row is null)
            {
                LeaveOut($"the measure `{measure.Name()}`", refusal!);
                continue;
            }
            rows.Add(row);
            kept.Add(measure);
        }

        rows.AddRange(given.Select(one => new ComparedPolicy(one.Name, one.Policy)));
        var columns = kept.Select(measure => (measure.Name(), objective with { Measure = measure }))
            .Prepend((Comparison.Mean, objective.Neutral))
            .ToList();
        Fill(rows, columns, mdp, effort, work, LeaveOut);
        foreach (var row in rows.Where(row => row.HasMean))
        {
            row.Tracked = TrackedAmount.Of(row.Rules, objective, work);
            row.Requirements = new Compliance(row.Rules, objective, work).Of(plan.Requirements);
        }

        return new(plan, kept, rows, notices);
    }

    /// <summary>The model with the limits that suit an effort, unless the user has set them.</summary>
    public static Mdp Within(Mdp mdp, long effort, long? operations = null) =>
        mdp.Within(
            mdp.Limits.Lowered(
                (Limit.Effort, operations ?? effort),
                (Limit.States, effort / 10_000),
                (Limit.Transitions, effort / (effort < UsualEffort ? 800 : 200))
            )
        );

    private static Work SideBySide(Mdp mdp, Work work) =>
        mdp.Rows.Entries > MostSideBySide ? work with { Threads = 1 } : work;

    /// <summary>Works out the open cells, once for all rows that have the same policy.</summary>
    private static void Fill(
        List<ComparedPolicy> rows,
        List<(string Name, Objective Objective)> columns,
        Mdp mdp,
        long effort,
        Work work,
        Action<string, Diagnostic> leaveOut
    )
    {
        static void Copy(ComparedPolicy from, ComparedPolicy to) =>
            from.Cells.ToList().ForEach(cell => to.Cells.TryAdd(cell.Key, cell.Value));
        var twins = rows.ConvertAll(row =>
            (Row: row, First: rows.Find(other => other.Rules.IsSameTable(row.Rules)) ?? row)
        );
        twins.ForEach(twin => Copy(twin.Row, twin.First));

        // A policy with a budget is the dearest to follow, so it goes first.
        var open = twins
            .Select(twin => twin.First)
            .Distinct()
            .OrderByDescending(row => row.Rules.MemoryUpdate.HearsCosts)
            .SelectMany(
                row => columns.Where(column => !row.Cells.ContainsKey(column.Name)),
                (row, column) => (Row: row, Column: column)
            )
            .ToList();

        // A discounted total is dear to follow, and each row needs that.
        var limited = Within(mdp, effort);
        var brief = Within(mdp, effort, Math.Min(effort, UsualEffort / 8));
        var cells = new (CertifiedValue Value, Diagnostic? Refusal)[open.Count];
        Chunks.Each(SideBySide(mdp, work), open.Count, i =>
        {
            var (row, (_, objective)) = open[i];
            var model = objective is { Measure: RiskMeasure.Total, IsDiscountedForEver: true } ? brief : limited;
            cells[i] = Cell(row.Rules.In(model), objective, work);
        });
        foreach (var ((row, (column, _)), (certified, refusal)) in open.Zip(cells))
        {
            if (refusal is null)
                row.Cells[column] = (mdp.Shown(certified.Cost), certified.Bound);
            else
                leaveOut($"`{column}` of the policy `{row.Name}`", refusal);
        }

        twins.ForEach(twin => Copy(twin.First, twin.Row));
    }

    /// <summary>The row of a measure's optimum with the cells that its solve gives, or why it has none.</summary>
    private static (ComparedPolicy?, Diagnostic?) Optimum(Objective objective, Func<Objective, Solution> solve)
    {
        try
        {
            var solution = solve(objective);
            var name = objective.Measure.Name();
            if (solution.ErrorBound > 10 * solution.Tolerance && solution.Warning is { } warning)
                return (null, warning);
            var row = new ComparedPolicy(name, solution.Policy)
            {
                Cells = { [name] = (solution.Value, solution.ErrorBound) },
            };
            if (solution.Iterate.Mean is { } mean && solution.Policy.MemoryUpdate.HearsCosts)
                row.Cells[Comparison.Mean] = (solution.Mdp.Shown(mean), solution.ErrorBound);
            return (row, null);
        }
        catch (EcrmException error)
        {
            return (null, error.Diagnostics[0]);
        }
    }

    private static (CertifiedValue, Diagnostic?) Cell(Policy policy, Objective objective, Work work)
    {
        try
        {
            return (Solver.Evaluate(policy, objective, work), null);
        }
        catch (EcrmException error) when (error.Cause == Cause.Infinite)
        {
            return (new(double.PositiveInfinity, 0), null);
        }
        catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.Unsettled)
        {
            return (default, error.Diagnostics[0]);
        }
    }
}
