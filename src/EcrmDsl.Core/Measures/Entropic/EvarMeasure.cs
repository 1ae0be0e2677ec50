using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Processes;
using EcrmDsl.Solvers;

namespace EcrmDsl.Measures.Entropic;

/// <summary>
/// The least f(u) + u log(1/α) over u = 1/β, where f is the entropic optimum. Each policy has its own dip, so a line search
/// would be wrong. But f never rises, so from u₁ to u₂ the sum is at least f(u₂) + u₁ log(1/α), and the stretch with the
/// least such bound is halved until that meets the best sum found.
/// </summary>
internal sealed class EvarMeasure : IMeasure
{
    private const double Aim = 8e-4;
    private const int MostAversions = 20_000;
    private const int Sidesteps = 3;

    private static readonly MemoryUpdate Aversion = new("aversion");

    /// <summary>f at one u, for each start state. Where it could not be settled, nothing is known.</summary>
    private sealed record Point(double U, double[] Values, double Error);

    public Optimum Solve(Mdp mdp, Objective objective, SolveOptions options, List<TraceRow>? trace, Work work)
    {
        var price = -Math.Log(objective.Alpha);
        var starts = mdp.Start;
        var quiet = work with { Progress = null };
        var neutral = Driver.Run(new NeutralOperator(mdp, objective.Neutral, quiet), time: options.Time);
        if (objective.RunsUntilEnd && !double.IsFinite(neutral.Duration))
            throw StochasticShortestPath.TooSlow(isMean: false);
        double[] AtStarts(Iterate found) => Array.ConvertAll(starts, start => found.StateValues[start.State]);
        List<Point> points = [new(double.PositiveInfinity, AtStarts(neutral), neutral.ErrorBound)];
        var best = new (double Value, double U, Policy Policy)[starts.Length];
        Array.Fill(best, (double.PositiveInfinity, double.PositiveInfinity, neutral.Policy));
        var lower = new double[starts.Length];
        var scale = Precision.Scale(mdp, 0) / 10;
        double Mean(Func<int, double> of) => Enumerable.Range(0, starts.Length).Sum(i => starts[i].Probability * of(i));
        double Tolerance(double value) => options.Tolerance ?? Aim * Math.Max(Math.Abs(value), Math.Max(scale, 1e-300));
        var next =
            Math.Max(Interval.Of([mdp.LeastCost, mdp.GreatestCost, .. AtStarts(neutral)]).Span, Math.Max(scale, 1e-300))
            / price;
        var spent = 0.0;
        var tolerance = 0.0;
        for (var unsettled = 0; ; )
        {
            var found = Attempt(
                next,
                mdp,
                objective,
                neutral,
                (points.Count == 1 ? Tolerance(mdp.AtStart(neutral.StateValues)) : tolerance) / 50,
                options.Time,
                quiet
            );
            var at = points.FindIndex(point => point.U > next);

            // Just where the value turns infinite nothing can be settled, but a little beside it can.
            if (found is null && ++unsettled <= Sidesteps)
            {
                next += (Math.Min(points[at].U, 2 * next) - next) / 4;
                continue;
            }

            unsettled = 0;
            points.Insert(
                at,
                found is null ? points[at] with { U = next } : new(next, AtStarts(found), found.ErrorBound)
            );
            for (var i = 0; found is not null && i < starts.Length; i++)
            {
                var value = points[at].Values[i] + found.ErrorBound + next * price;
                if (value < best[i].Value)
                    best[i] = (value, next, found.Policy);
            }

            var weakest = 0;
            var widest = -1.0;
            for (var i = 0; i < starts.Length; i++)
            {
                (lower[i], var stretch) = Least(points, i, price);
                var gap = starts[i].Probability * (best[i].Value - lower[i]);
                if (gap > widest)
                {
                    weakest = stretch;
                    widest = gap;
                }
            }

            var low = Mean(i => lower[i]);
            var high = Mean(i => best[i].Value);
            tolerance = Tolerance(Math.Max(low, Math.Min(high, 0)));
            spent =
                spent
                + 20.0
                    * ((found?.Iterations ?? 1000) + 1)
                    * (mdp.TransitionCount + 100)
                    / (mdp.IsTimed ? objective.Horizon.Steps!.Value : 1);
            work.Report(
                "solving",
                $"{Numbers.Count(points.Count - 1, "aversion")}, error at most {Numbers.Bound((high - low) / 2)}"
            );
            var from = weakest == 0 ? 0 : points[weakest - 1].U;
            var to = points[weakest].U;

            // Halving a stretch that is this narrow cannot close the gap: a solve at its end has failed.
            var isSpent =
                spent > mdp.Limits[Limit.Effort]
                || points.Count > MostAversions
                || (double.IsFinite(high) && (to - from) * price < tolerance / 1000);
            if ((high - low) / 2 <= tolerance || isSpent)
            {
                var values = new double[mdp.StateCount];
                for (var i = 0; i < starts.Length; i++)
                    values[starts[i].State] = lower[i] / 2 + best[i].Value / 2;
                return new(
                    new(values, Math.Max(0, high - low) / 2, points.Count - 1, Merged(mdp, best), [])
                    {
                        StartErrors = [.. best.Zip(lower, (one, least) => (one.Value - least) / 2)],
                    },
                    tolerance
                );
            }

            next = double.IsFinite(to) ? from / 2 + to / 2 : 2 * from;
        }
    }

    private static Iterate? Attempt(
        double u,
        Mdp mdp,
        Objective objective,
        Iterate neutral,
        double tolerance,
        int time,
        Work work
    )
    {
        try
        {
            // The aversion is that of the time asked about.
            return
                EntropicMeasure.At(
                    1 / u / Math.Pow(objective.StepDiscount, time),
                    mdp,
                    objective,
                    neutral,
                    tolerance,
                    time,
                    work
                )
                    is { ErrorBound: < double.PositiveInfinity } found
                ? found
                : null;
        }
        catch (EcrmException error) when (error.Cause == Cause.Unsettled)
        {
            return null;
        }
    }

    /// <summary>The least bound over all stretches for one start, and the point that ends its stretch.</summary>
    private static (double Bound, int Stretch) Least(List<Point> points, int start, double price)
    {
        var least = double.PositiveInfinity;
        var stretch = 0;
        for (var k = 0; k < points.Count; k++)
        {
            var bound = points[k].Values[start] - points[k].Error + (k == 0 ? 0 : points[k - 1].U * price);
            if (bound < least)
            {
                least = bound;
                stretch = k;
            }
        }

        return (least, stretch);
    }

    /// <summary>Where start states need different aversions, the first step picks one, and each later step hands it on.</summary>
    private static Policy Merged(Mdp mdp, (double Value, double U, Policy Policy)[] best)
    {
        var used = best.DistinctBy(one => one.U).OrderByDescending(one => one.U).ToList();
        if (used.Count == 1)
            return used[0].Policy;
        var merged = new Timetable(mdp, Aversion);
        var own = mdp.Start.Zip(best).ToDictionary(pair => pair.First.State, pair => pair.Second);
        foreach (var state in Enumerable.Range(0, mdp.StateCount).Where(used[0].Policy.Covers))
        {
            foreach (
                var time in used.SelectMany(one => one.Policy.PeriodsOf(state).ToArray()).Distinct().OrderDescending()
            )
            {
                void Add((double Value, double U, Policy Policy) one) =>
                    merged.Rules.AddRule(
                        new Decision(
                            one.Policy.Likeliest(one.Policy.FirstStepRule(state, time)).Choice,
                            merged.Rules.Law(1 / one.U),
                            1
                        ),
                        1 / one.U
                    );
                Add(own.GetValueOrDefault(state, used[0]));
                used.ForEach(Add);
                merged.End(state, time);
            }
        }

        return merged.Build();
    }
}
