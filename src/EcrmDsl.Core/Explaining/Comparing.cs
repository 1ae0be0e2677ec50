using EcrmDsl.Diagnostics;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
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

    /// <summary>Following a policy is work for one thread, so up to this many transitions the rows are filled side by side.</summary>
    private const int MostSideBySide = 1_000_000;

    /// <summary>`step`, `total` and `nested`, with the objective's own. `total` has no worst case within a set.</summary>
    public static IEnumerable<RiskMeasure> Usual(Mdp mdp, Objective objective) =>
        objective.Clock is not null
            ? []
            : new[] { RiskMeasure.Step, RiskMeasure.Total, RiskMeasure.Nested }
                .Where(measure => measure != RiskMeasure.Total || !mdp.IsRobust(objective))
                .Union([objective.Measure]);

    /// <param name="mdp">The model.</param>
    /// <param name="objective">The horizon, and the numbers that the measures read.</param>
    /// <param name="requirements">Each optimum keeps them, and each row is judged by them.</param>
    /// <param name="measures">Each gives a column, and its optimum a row.</param>
    /// <param name="given">More rows.</param>
    /// <param name="effort">A measure that needs more operations is left out.</param>
    /// <param name="work">Threads, cancellation and progress.</param>
    /// <param name="known">Solves that need not be repeated.</param>
    public static Comparison Of(
        Mdp mdp,
        Objective objective,
        IReadOnlyList<Requirement> requirements,
        IEnumerable<RiskMeasure> measures,
        IEnumerable<(string Name, Policy Policy)> given,
        long effort,
        Work work,
        params Solution[] known
    )
    {
        var limited = mdp.Within(
            mdp.Limits.Lowered(
                (Limit.Effort, effort),
                (Limit.States, effort / 10_000),
                (Limit.Transitions, effort / (effort < UsualEffort ? 800 : 200))
            )
        );
        var (rows, kept, notices) = (new List<ComparedPolicy>(), new List<RiskMeasure>(), new List<Diagnostic>());
        void LeaveOut(string what, Diagnostic reason) =>
            notices.Add(
                new(Severity.Notice, "N422", $"{what} is left out: {reason.Message}", [.. reason.Notes.TakeLast(1)])
            );
        Solution Solved(Objective own) =>
            Array.Find(known, one => one.Objective == own) ?? Promises.Solve(limited, own, requirements, new(), work);
        rows.Add(new(Comparison.Neutral, Solved(objective.Neutral).Policy));
        foreach (var measure in measures.Distinct())
        {
            try
            {
                var own = objective with { Measure = measure };
                var solution = Solved(own);
                if (solution.ErrorBound > 10 * solution.Tolerance && solution.Warning is { } warning)
                    throw new EcrmException(warning);
                rows.Add(
                    new(measure.Name(), solution.Policy)
                    {
                        Cells = { [measure.Name()] = (solution.Value, solution.ErrorBound) },
                    }
                );
                if (solution.Iterate.Mean is { } mean)
                    rows[^1].Cells[Comparison.Mean] = (mdp.Shown(mean), solution.ErrorBound);
                kept.Add(measure);
            }
            catch (EcrmException error)
            {
                LeaveOut($"the measure `{measure.Name()}`", error.Diagnostics[0]);
            }
        }

        rows.AddRange(given.Select(one => new ComparedPolicy(one.Name, one.Policy)));
        var columns = kept.Select(measure => (measure.Name(), objective with { Measure = measure }))
            .Prepend((Comparison.Mean, objective.Neutral))
            .ToList();
        var refusals = new List<(string Column, Diagnostic Reason)>[rows.Count];
        Chunks.Each(mdp.Rows.Entries > MostSideBySide ? work with { Threads = 1 } : work, rows.Count, row =>
            refusals[row] = Fill(rows[row], limited, columns, work)
        );
        foreach (var (row, own) in rows.Zip(refusals))
            own.ForEach(refusal => LeaveOut($"`{refusal.Column}` of the policy `{row.Name}`", refusal.Reason));
        foreach (var row in rows.Where(row => row.HasMean))
            (row.Tracked, row.Requirements) = (
                TrackedAmount.Of(row.Rules, objective, work),
                new Compliance(row.Rules, objective, work).Of(requirements)
            );
        return new(objective, kept, rows, notices);
    }

    /// <summary>Works out a row's open cells, and gives those that are out of reach.</summary>
    private static List<(string, Diagnostic)> Fill(
        ComparedPolicy row,
        Mdp mdp,
        List<(string, Objective)> columns,
        Work work
    )
    {
        var refusals = new List<(string, Diagnostic)>();
        foreach (var (column, own) in columns)
        {
            try
            {
                if (!row.Cells.ContainsKey(column) && Solver.Evaluate(row.Rules.In(mdp), own, work) is var worth)
                    row.Cells[column] = (mdp.Shown(worth.Cost), worth.Bound);
            }
            catch (EcrmException error) when (error.Cause == Cause.Infinite)
            {
                row.Cells[column] = (mdp.Shown(double.PositiveInfinity), 0);
            }
            catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.Unsettled)
            {
                refusals.Add((column, error.Diagnostics[0]));
            }
        }

        return refusals;
    }
}
