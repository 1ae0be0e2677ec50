using EcrmDsl.Diagnostics;
using EcrmDsl.Hidden;
using EcrmDsl.PointBased;
using EcrmDsl.Requirements;

namespace EcrmDsl;

/// <summary>The best policy found for a model with hidden states, with a proven bound on every policy. All is in the model's sense.</summary>
public sealed class PomdpSolution
{
    private readonly Lazy<(double Value, double Error)?> fullySeen;

    private PomdpSolution(PomdpProblem problem, BoundedPlan found, StoppingRule rule, double[]? prices)
    {
        Found = found;
        Worth = new(problem, found.Plan.Roots, new(found.Plan.Cost, 0)) { Prices = prices };
        Tolerance = rule.ToleranceAt(found.Plan.Cost, problem.Costs);
        fullySeen = new(SolveFullySeen);
    }

    /// <summary>What the policy is proven to achieve.</summary>
    public double Value => Worth.Value;

    /// <summary>No policy that goes by what it sees is better than this.</summary>
    public double Bound => Problem.Mdp.Shown(Math.Min(Found.Floor, Found.Plan.Cost));

    /// <summary>The gap between the value and the bound.</summary>
    public double ErrorBound => Math.Abs(Value - Bound);

    /// <summary>Whether the gap reached the tolerance, apart from what it loses if it must do without a coin.</summary>
    public bool Converged => ErrorBound - Found.CoinLoss <= Tolerance;

    /// <summary>The first action, unless it depends on a coin or on what is seen at the start.</summary>
    public string? FirstAction => Worth.FirstAction;

    /// <summary>The policy.</summary>
    public PomdpPolicy Policy => field ??= PomdpPolicy.Of(Worth);

    /// <summary>The policy's further figures.</summary>
    public PomdpWorth Worth { get; }

    /// <summary>The optimum if nothing were hidden, which no better test can beat. It is null if that cannot be solved.</summary>
    public double? FullySeen => fullySeen.Value?.Value;

    /// <summary>Why the gap is not what was hoped for.</summary>
    public IReadOnlyList<Diagnostic> Diagnostics =>
        Converged
            ? []
            :
            [
                new(
                    Severity.Warning,
                    "W420",
                    $"the gap is {Numbers.Bound(ErrorBound)}, short of the tolerance {Numbers.Short(Tolerance, 2)}",
                    Obstacle
                ),
            ];

    internal BoundedPlan Found { get; }

    internal double Tolerance { get; }

    internal PomdpProblem Problem => Worth.Problem;

    internal double FullySeenError => fullySeen.Value?.Error ?? 0;

    /// <summary>For a property with a bound: whether that holds, or null if the gap leaves it open.</summary>
    internal bool? Holds =>
        Problem.Model.Target is { Bound: not null } property
            ? property.Holds((Value + Bound) / 2, ErrorBound / 2)
            : null;

    private string Obstacle =>
        Found.Stop switch
        {
            Stop.Time => "the search was stopped, and this is the best policy so far",
            Stop.Effort => $"the search has had its usual effort; {Setting.Seconds.To("60")} gives it a minute",
            Stop.Memory => "the bounds fill the memory that they may take",
            Stop.Precision when Found.GridLoss > 0 =>
                $"the model has too many different costs to try each as a threshold, and {Numbers.Bound(Found.GridLoss)} of the gap allows for the others",
            Stop.Precision or Stop.Tolerance =>
                $"the search cannot narrow it further; a larger {Setting.Tolerance} accepts it",
        };

    /// <inheritdoc/>
    public override string ToString() => $"value {Numbers.Short(Value, 7)}, bound {Numbers.Short(Bound, 7)}";

    /// <exception cref="EcrmException">No policy was found that ends, or that meets the requirements.</exception>
    internal static PomdpSolution Of(PomdpProblem problem, StoppingRule rule, bool withoutCoins = false)
    {
        void Report(double floor, double cost) =>
            problem.Work.Report(
                "solving",
                problem.Work.Progress is null
                    ? ""
                    : $"the policy has {Numbers.Readable(problem.Mdp.Shown(cost), 6)}, and none beats {Numbers.Readable(problem.Mdp.Shown(floor), 6)}"
            );
        if (problem.Model.Requirements.Count == 0)
            return new(
                problem,
                Tidied(
                    problem,
                    new PomdpSolver(problem.Pomdp, problem.Costs, rule, problem.Work) { Progress = Report }.Solve(),
                    rule
                ),
                rule,
                null
            );
        var (found, prices) = new ConstrainedPomdp(problem, rule).Solve(withoutCoins);
        return new(problem, found, rule, prices);
    }

    /// <summary>A small policy from a search sheds the steps that gain next to nothing, so that people can follow it.</summary>
    private static BoundedPlan Tidied(PomdpProblem problem, BoundedPlan found, StoppingRule rule)
    {
        const double MostEntries = 6e4;
        const double ShareOfTolerance = 0.02;
        if (
            found is not { Beliefs: null, Stop: Stop.Tolerance }
            || problem.Pomdp.Steps is not null
            || ControllerSimplifier.Size(found.Plan.Roots) > MostEntries
        )
            return found;
        var tolerance = rule.ToleranceAt(found.Plan.Cost, problem.Costs);
        var accepted = Math.Min(found.Plan.Cost + ShareOfTolerance * tolerance, found.Floor + 0.99 * tolerance);
        var smallest = new ControllerSimplifier(problem)
            .Run(found.Plan)
            .TakeWhile(plan => plan.Cost <= accepted + tolerance)
            .LastOrDefault(plan => plan.Cost <= accepted);
        return found with { Plan = smallest ?? found.Plan };
    }

    private (double, double)? SolveFullySeen()
    {
        try
        {
            var seen = Problem.Costs.MayIdle
                ? null
                : Constraints.Solve(Problem.Model.Plan.On(Problem.Mdp.FullySeen()), new(), Problem.Work);
            return seen is null ? null : (seen.Value, seen.ErrorBound);
        }
        catch (EcrmException error) when (error.Cause is Cause.OverLimit or Cause.Unsettled or Cause.Unbounded)
        {
            return null;
        }
    }
}
