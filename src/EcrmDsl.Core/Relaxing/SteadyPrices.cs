using EcrmDsl.Joining;
using EcrmDsl.Measures.Step;
using EcrmDsl.Numerics;
using EcrmDsl.Operators;
using EcrmDsl.Processes;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;
using EcrmDsl.Solvers;
using EcrmDsl.Units;

namespace EcrmDsl.Relaxing;

/// <summary>
/// One price for each limit at all times. With the limits held only on average they are requirements in expectation, so column
/// generation on the union of the units finds these prices, and proves a bound.
/// </summary>
internal sealed class SteadyPrices
{
    /// <summary>Under the average, values that only rank actions are those of this discount.</summary>
    private const double NearlyOne = 1 - 1e-5;

    private readonly FleetProblem problem;
    private readonly UnionModel union;
    private readonly Work quiet;
    private double[]? unknowns;

    /// <exception cref="EcrmException">No policy meets the requirements, even on average.</exception>
    public SteadyPrices(FleetProblem problem, UnionModel union)
    {
        this.problem = problem;
        this.union = union;
        quiet = problem.Work with { Progress = null };
        var mdp = union.Mdp.Naming(
            [.. union.Mdp.Process.Trackers, .. problem.Limits.Select((_, limit) => MeanUse(limit))],
            union.Mdp.Process.Labels
        );
        List<Requirement> all = [.. problem.Limits.Select((_, limit) => OnAverage(limit)), .. union.Query.Requirements];
        var solver = new ConstrainedSolver(mdp, problem.Objective, problem.Work)
        {
            RelativeGap = problem.Objective.IsAverage ? 1e-6 : 1e-4,
        };
        var found = solver.Solve(Goal.Own, all) ?? throw InfeasibleSet.Of(solver, all);
        var prices = found.Master.ProvenPrices;
        Lower = found.Lower;
        OfLimits = Array.ConvertAll(prices[..problem.Limits.Length], price => price / problem.Duration);
        OfExpected = prices[problem.Limits.Length..];
    }

    /// <summary>No policy costs less.</summary>
    public double Lower { get; }

    /// <summary>What each unit of a limit costs in one step.</summary>
    public double[] OfLimits { get; }

    public double[] OfExpected { get; }

    /// <summary>The discount of a unit's values.</summary>
    public double Discount => problem.Objective.IsAverage ? NearlyOne : problem.Objective.Discount;

    /// <summary>
    /// Without a horizon: each kind's values at these prices for ever, by state and column. The usual solver finds them. Then one more
    /// backup T shows how far they can be off, and they are lowered by that, since V* ≥ V + min(TV − V)/(1 − γ).
    /// </summary>
    /// <param name="prices">By limit.</param>
    /// <param name="costs">By kind, choice and column.</param>
    public UnitValues[] Values(double[] prices, double[][] costs)
    {
        var units = problem.Units;
        var mdp = union.Mdp;
        double Extra(int kind, int choice) =>
            costs[kind][choice * units[kind].Columns]
            - units[kind].Costs[choice * units[kind].Columns]
            + Kernels.Dot(prices, units[kind].Uses.AsSpan(choice * prices.Length, prices.Length));
        var objective = (problem.Objective with { Horizon = Horizon.Infinite }).WithDiscount(Discount);
        var priced = union.Gather(Extra);
        BellmanOperator bellman;
        if (objective.IsNeutral)
        {
            Kernels.AddScaled(mdp.MeanCost, 1, priced);
            bellman = new NeutralOperator(mdp.Counting(Amount.Certain(priced, beside: mdp.Cost)), objective, quiet);
        }
        else
            bellman = GridOperator.Exact(mdp, objective, quiet).Under(new(priced));
        var solved = unknowns = Driver.Run(bellman, null, unknowns).Unknowns;

        var all = new UnitValues[units.Length];
        Chunks.For(problem.Work, units.Length, 10 * units.Sum(unit => unit.Operations), (from, to) =>
        {
            for (var kind = from; kind < to; kind++)
                all[kind] = Certified(kind, solved, prices, costs[kind]);
        });
        return all;
    }

    /// <summary>The solver's unknowns belong to states under the mean, and to rows under `step`.</summary>
    private UnitValues Certified(int kind, double[] solved, double[] prices, double[] costs)
    {
        var unit = problem.Units[kind];
        var values = new UnitValues(unit, costs, Discount, 0);
        for (var state = 0; state < unit.Mdp.StateCount; state++)
        {
            var own = union.StateOf(kind, state);
            if (unit.Columns == 1)
                values.Value[state] = solved[own] / union.Scale;
            foreach (var choice in unit.Columns == 1 ? [] : union.Mdp.Choices(own))
                values.Later[unit.Mdp.RowOf[union.UnitChoice(own, choice)]] =
                    solved[union.Mdp.RowOf[choice]] / union.Scale;
        }
        if (unit.Columns > 1)
            values.Choose(0, prices, values.Value);

        var residuals = new double[values.Value.Length];
        values.Expect(0, 0, Discount);
        values.Choose(0, prices, residuals);
        Kernels.AddScaled(values.Value, -1, residuals);
        Kernels.Shift(values.Value, Interval.Of(residuals).Low / (1 - Discount));
        values.Expect(0, 0, Discount);
        return values;
    }

    /// <summary>A limit's own text names it, since no tracked amount can have that name.</summary>
    private Tracker MeanUse(int limit)
    {
        var uses = union.Gather(
            (kind, choice) => problem.Units[kind].Uses[choice * problem.Limits.Length + limit] / problem.Duration
        );
        return Tracker.Of(problem.Limits[limit].Text, union.Mdp.FirstChoice, union.Mdp.ActionOf, uses, null);
    }

    private Requirement OnAverage(int limit)
    {
        var own = problem.Limits[limit];
        var mean = own.EachStep is [var only]
            ? only
            : own.EachStep!.Select((capacity, time) => Math.Pow(problem.Objective.Discount, time) * capacity).Sum()
                / problem.Duration;
        var sign = own.IsAtMost ? 1 : -1;
        var left = Terms.Of($"{own.Left.Text} on average", new Quantity.Tracked(own.Text)).Times(sign);
        return new(own.Text, left, own.IsAtMost, Terms.Of(sign * mean)) { Place = own.Place };
    }
}
