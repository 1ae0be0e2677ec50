using EcrmDsl.Diagnostics;
using EcrmDsl.Planning;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Requirements;

/// <summary>An efficient point of a trade-off. The value is in the model's sense, or that of the gain.</summary>
internal readonly record struct FrontierCorner(double Against, double Value);

/// <summary>
/// The whole trade-off between a value and some terms of which less is better, under any other requirements.
///
/// Guarantee: between expected sums the curve is convex, so it lies between the chords of the points found and their tangents, and
/// the chord with the widest gap is split. A ratio or a CVaR gives a curve that only falls, so it lies in the box between two points.
/// </summary>
internal sealed class Frontier
{
    private const double Aim = 1e-4;
    private const int MostPoints = 400;
    private const int MostSolvedPoints = 24;

    private readonly ConstrainedSolver solver;
    private readonly IReadOnlyList<Requirement> requirements;
    private readonly Goal goal;
    private readonly List<Point> points = [];

    /// <param name="plan">Its query has the terms, and any requirements, which stay in force.</param>
    /// <param name="tolerance">How far the chords may be from the curve; by default a share of the value's range.</param>
    /// <param name="work">Threads, progress and cancellation.</param>
    /// <exception cref="EcrmException">The terms have no meaning here, or the requirements cannot be met.</exception>
    public Frontier(Plan plan, double? tolerance, Work work)
    {
        Methods.For(plan.RequestFor(Jobs.Solve));
        var against = plan.Query.Against!;
        var gain = plan.Query.Gain;
        solver = new(plan.Mdp, plan.Objective, work);
        Against = against;
        Gain = gain;
        requirements = plan.Requirements;
        goal = gain is null ? Goal.Own : new(false, gain.Times(-1));
        solver.Check([
            .. requirements,
            AtMost(0) with
            {
                Text = against.Text,
            },
            .. gain is null ? [] : (Requirement[])[new(gain.Text, gain, false, Terms.Of(0))],
        ]);

        IsConvex =
            against.Per is null
            && (gain is not null || solver.Objective.IsThePapers)
            && !requirements
                .SelectMany(one => one.Quantities)
                .Concat(against.Quantities)
                .Any(quantity => quantity is Quantity.Cvar);
        var least = InfeasibleSet.Least(solver, against, requirements)
            ?? throw (
                requirements.Count > 0
                    ? InfeasibleSet.Of(solver, requirements)
                    : new("E450", $"`{against.Text}` has nothing below the line under any policy")
            );
        if (double.IsNegativeInfinity(least))
            throw Unbounded($"`{against.Text}` has no least value");
        Add(Free());
        if (points[0].Against - least > 1e-9 * (Math.Abs(least) + Math.Abs(points[0].Against)))
            Add(Limited(least + (IsConvex ? 0 : 1e-9) * (points[0].Against - least)));

        Tolerance = tolerance
            ?? Aim * Math.Abs(points[0].Cost - points[^1].Cost) + 4 * points.Max(point => point.Error);
        while (points.Count < (IsConvex ? MostPoints : MostSolvedPoints))
        {
            var (at, gap) = Widest();
            if (!(gap > Tolerance))
                break;
            solver.Work.Report(
                "tracing the frontier",
                $"{Numbers.Count(points.Count, "point")}, error at most {Numbers.Bound(gap)}"
            );
            Split(at);
        }

        ErrorBound = Widest().Gap + points.Max(point => point.Error);
        var noise = 2 * points.Max(point => point.Error);
        Corners =
        [
            .. points
                .Where((point, i) => i == 0 || point.Cost < points[i - 1].Cost - noise)
                .Select(point => new FrontierCorner(point.Against, Shown(point.Cost))),
        ];
    }

    /// <summary>Less is better.</summary>
    public Terms Against { get; }

    /// <summary>Expected terms, of which more is better, in the place of the model's value.</summary>
    public Terms? Gain { get; }

    /// <summary>Whether the chords between the corners can be achieved, by tossing a coin.</summary>
    public bool IsConvex { get; }

    /// <summary>By rising `against`.</summary>
    public IReadOnlyList<FrontierCorner> Corners { get; }

    /// <summary>How far in value the true curve can be from the chords.</summary>
    public double ErrorBound { get; }

    public double Tolerance { get; }

    /// <summary>A row of solved points has no tolerance to reach.</summary>
    public bool Converged => !IsConvex || ErrorBound <= 2 * Tolerance;

    /// <summary>What each further unit of `against` gains on the way to a corner; NaN for the first.</summary>
    public double Price(int corner)
    {
        if (corner == 0)
            return double.NaN;
        var from = Corners[corner - 1];
        var to = Corners[corner];
        return Math.Abs((to.Value - from.Value) / (to.Against - from.Against));
    }

    /// <summary>The requirement whose optimum is the frontier's point at a level.</summary>
    public Requirement AtMost(double level) =>
        new($"{Against.Text} <= {Numbers.Short(level)}", Against, true, Terms.Of(level));

    /// <summary>The best policy at a level of `against`, with as few coins as possible.</summary>
    /// <exception cref="EcrmException">No policy reaches that level.</exception>
    public Policy PolicyAt(double level)
    {
        Requirement[] all = [.. requirements, AtMost(level)];
        return new SinglePolicy(solver, solver.Solve(goal, all) ?? throw InfeasibleSet.Of(solver, all)).Policy;
    }

    /// <summary>Where any policy lies.</summary>
    /// <exception cref="EcrmException">It may never end.</exception>
    public FrontierCorner Place(Policy policy)
    {
        var compliance = new Compliance(policy, solver.Objective, solver.Work);
        var against = compliance.Of(Against).Value;
        var value = Gain is null
            ? solver.Mdp.Shown(Solver.Evaluate(policy, solver.Objective, solver.Work).Cost)
            : compliance.Of(Gain).Value;
        return double.IsNaN(against) || double.IsNaN(value)
            ? throw EcrmException.Endless("it may never end, while what the frontier counts can still happen")
            : new(against, value);
    }

    /// <summary>Turns a cost into the value that is shown, or back.</summary>
    public double Shown(double cost) => Gain is null ? solver.Mdp.Shown(cost) : 0 - cost;

    private static EcrmException Unbounded(string what) =>
        new(
            Cause.Unbounded,
            "E407",
            $"with a discount of 1 the frontier has no end: a loop gains without limit, so {what}",
            "limit it with a requirement, or give the model a discount below 1 or `horizon N`"
        );

    private Point Free()
    {
        var found = solver.Solve(goal, requirements, IsConvex ? [Against] : [])
            ?? throw InfeasibleSet.Of(solver, requirements);
        if (found.Master.IsUnbounded)
            throw Unbounded("there is no best value");
        return new(
            IsConvex ? found.Mix.Value(requirements.Count + 1) : Place(new SinglePolicy(solver, found).Policy).Against,
            found.Mix.Goal,
            0,
            found.Upper - found.Lower
        );
    }

    /// <summary>The least level is known only to rounding, so it may have to give a little.</summary>
    private Point Limited(double level)
    {
        for (var slack = 1e-12 * (Math.Abs(level) + Math.Abs(points[^1].Against)); ; level += slack, slack *= 30)
        {
            if (solver.Solve(goal, [.. requirements, AtMost(level)]) is { } found)
                return new(level, found.Mix.Goal, double.PositiveInfinity, found.Upper - found.Lower);
        }
    }

    private void Split(int at)
    {
        var left = points[at];
        var right = points[at + 1];
        if (!IsConvex)
        {
            Add(Limited(left.Against / 2 + right.Against / 2));
            return;
        }

        // The best policy for the chord's own slope lies furthest below it.
        var slope = (left.Cost - right.Cost) / (right.Against - left.Against);
        var found = solver.Solve(goal with { Terms = goal.Terms.Plus(slope, Against) }, requirements, Against)!;
        var against = found.Mix.Value(requirements.Count + 1);
        var below = left.Cost + slope * left.Against - found.Lower;
        if (
            against > left.Against
            && against < right.Against
            && below > 4 * (found.Upper - found.Lower + left.Error + right.Error)
        )
            Add(new(against, found.Mix.Goal - slope * against, slope, found.Upper - found.Lower));
        else
            points[at] = left with { KnownGap = Math.Clamp(below, 0, Tolerance) };
    }

    private void Add(Point point) =>
        points.Insert(points.FindLastIndex(other => other.Against <= point.Against) + 1, point);

    private (int At, double Gap) Widest() =>
        Enumerable
            .Range(0, points.Count - 1)
            .Select(at => (At: at, Gap: Gap(points[at], points[at + 1])))
            .DefaultIfEmpty()
            .MaxBy(one => one.Gap);

    /// <summary>The height of the triangle between a chord and the tangents at its ends.</summary>
    private double Gap(Point left, Point right)
    {
        var width = right.Against - left.Against;
        var fall = Math.Max(0, left.Cost - right.Cost);
        if (!IsConvex || left.KnownGap is not null)
            return left.KnownGap ?? fall;
        var steeper = left.Slope * width - fall;
        var flatter = fall - right.Slope * width;
        return steeper > 0 && flatter > 0 ? 1 / (1 / steeper + 1 / flatter) : 0;
    }

    /// <summary>`Slope` is how much the cost falls with each unit of `against` along a tangent, and `KnownGap` that of the chord to the right.</summary>
    private sealed record Point(double Against, double Cost, double Slope, double Error, double? KnownGap = null);
}
