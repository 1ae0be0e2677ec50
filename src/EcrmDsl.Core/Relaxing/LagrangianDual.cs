using EcrmDsl.Diagnostics;
using EcrmDsl.Joining;
using EcrmDsl.Numerics;
using EcrmDsl.Units;

namespace EcrmDsl.Relaxing;

/// <summary>
/// The Lagrangian relaxation of a fleet, with a price μ_t for each limit at each time (Hawkins; Adelman and Mersereau; Brown and Zhang).
///
/// Guarantee: for any μ ≥ 0 and ν ≥ 0, L = Σ units' optima under c + μ_t · use + ν · amounts − Σ γ^t μ_t · capacity + ν · constants is below
/// the cost of every policy that keeps the requirements. So the bound holds wherever the search for prices stops.
/// Stopping rule: a run of steps of Shor's method gains less than a share of L, or the work is used up.
/// </summary>
internal sealed class LagrangianDual
{
    /// <summary>Under a discount, the times whose weight is below this share one price, as do those after the hundredth.</summary>
    private const double TailWeight = 0.02;
    private const int MostDiscountedLayers = 100;

    /// <summary>Beyond so many prices, neighbouring times share theirs.</summary>
    private const int MostPrices = 400;

    private const double Tolerance = 1e-5;
    private const double MostOperations = 8e9;
    private const int LeastEvaluations = 150;
    private const int MostEvaluations = 20_000;

    private readonly FleetProblem problem;
    private readonly int limits;

    /// <summary>For each layer, the block of times whose prices it has.</summary>
    private readonly int[] blockOf;

    /// <summary>By block and limit: the price that 1 stands for in the search. It makes the curvature of L about alike in all of them.</summary>
    private readonly double[] units;

    private readonly double[][] costs;
    private double[] tailPrices;

    public LagrangianDual(FleetProblem problem, UnionModel union)
    {
        this.problem = problem;
        limits = problem.Limits.Length;
        Steady = new(problem, union);
        Layers = problem.Steps
            ?? (
                problem.Objective.IsAverage
                    ? 0
                    : (int)Math.Clamp(Math.Ceiling(Math.Log(TailWeight) / Math.Log(Discount)), 1, MostDiscountedLayers)
            );
        blockOf = Blocks(Layers, Math.Max(8, MostPrices / Math.Max(1, limits)));
        units =
        [
            .. blockOf
                .Index()
                .GroupBy(one => one.Item)
                .SelectMany(block =>
                    UseScales.Select(use => 1 / (use * Math.Sqrt(Math.Max(1e-12, block.Sum(one => Weight(one.Index))))))
                ),
        ];
        costs = CostsAt(Steady.OfExpected);
        tailPrices = Steady.OfLimits;
        Values = [.. problem.Units.Select((unit, kind) => new UnitValues(unit, costs[kind], Discount, Layers))];
        Close(Values, Steady.OfExpected, tailPrices);
        Prices = Layers * limits == 0 ? [] : Search();
        Lower = Layers == 0 ? Steady.Lower : Math.Max(Steady.Lower, Evaluate(Prices, null) - Rounding());
    }

    public SteadyPrices Steady { get; }

    /// <summary>The times that have prices of their own.</summary>
    public int Layers { get; }

    /// <summary>By time and limit.</summary>
    public double[] Prices { get; }

    /// <summary>No policy that keeps the requirements costs less.</summary>
    public double Lower { get; }

    /// <summary>By kind, at those prices.</summary>
    public UnitValues[] Values { get; }

    /// <summary>By limit: the largest size of a choice's use.</summary>
    public double[] UseScales =>
        field ??= [
            .. Enumerable
                .Range(0, limits)
                .Select(limit =>
                    problem.Units.Max(unit =>
                        Enumerable
                            .Range(0, unit.Mdp.ChoiceCount)
                            .Max(choice => Math.Abs(unit.Uses[choice * limits + limit]))
                    )
                        is > 0
                            and var most
                        ? most
                        : 1
                ),
        ];

    private double Discount => problem.Objective.Discount;

    private bool HasTail => problem.Steps is null;

    public double PriceAt(int time, int limit) => time < Layers ? Prices[time * limits + limit] : tailPrices[limit];

    /// <summary>The slope of the bound in a limit's capacity at all times. The bound is convex in that, so one more unit gains no more.</summary>
    public double Worth(int limit) =>
        problem.Objective.IsAverage
            ? tailPrices[limit]
            : Enumerable.Range(0, Layers).Sum(time => Weight(time) * PriceAt(time, limit))
                + TailDuration * tailPrices[limit];

    /// <summary>The units' values at the same prices of the limits, and other prices of the requirements in expectation.</summary>
    public UnitValues[] ValuesAt(double[] ofExpected)
    {
        var own = CostsAt(ofExpected);
        UnitValues[] values =
        [
            .. problem.Units.Select((unit, kind) => new UnitValues(unit, own[kind], Discount, Layers)),
        ];
        Close(values, ofExpected, tailPrices);
        Chunks.Each(problem.Work, values.Length, kind => values[kind].Solve(Prices));
        return values;
    }

    private double TailDuration => HasTail ? Weight(Layers) / (1 - Discount) : 0;

    private double Weight(int time) => Math.Pow(Discount, time);

    /// <summary>The first quarter of the blocks are single times, since prices change most at the start.</summary>
    private static int[] Blocks(int times, int most)
    {
        var single = times <= most ? times : most / 4;
        return
        [
            .. Enumerable
                .Range(0, times)
                .Select(time =>
                    time < single ? time : single + (int)((long)(time - single) * (most - single) / (times - single))
                ),
        ];
    }

    private double[][] CostsAt(double[] ofExpected) => Array.ConvertAll(problem.Units, unit =>
        {
            var priced = ofExpected is [] ? unit.Costs : (double[])unit.Costs.Clone();
            foreach (var (requirement, price) in problem.Expected.Zip(ofExpected))
                AddToColumns(unit.Amounts(requirement.Excess), price, priced);
            return priced;
        });

    private static void AddToColumns(double[] amounts, double price, Span<double> table)
    {
        var columns = table.Length / amounts.Length;
        for (var at = 0; at < table.Length; at++)
            table[at] += price * amounts[at / columns];
    }

    /// <summary>Fills each kind's last layer: with what is paid at the horizon, or with its values at one price for ever.</summary>
    private void Close(UnitValues[] values, double[] ofExpected, double[] prices)
    {
        var forEver = HasTail ? Steady.Values(prices, Array.ConvertAll(values, own => own.Costs)) : null;
        foreach (var (kind, unit) in problem.Units.Index())
        {
            (forEver?[kind].Value ?? unit.Closing).CopyTo(values[kind].Last);
            if (HasTail)
                values[kind].Expect(Layers, Layers, Discount);
            foreach (var (requirement, price) in HasTail ? [] : problem.Expected.Zip(ofExpected))
                AddToColumns(unit.FinalAmounts(requirement.Excess), price, values[kind].Last);
        }
    }

    private double[] Search()
    {
        double[] start = [.. units.Select((unit, i) => Steady.OfLimits[i % limits] / unit)];
        var length = Math.Sqrt(Kernels.Dot(start, start));
        var costScale = problem.Units.Average(unit => unit.Mdp.LargestAbsoluteCost);
        var method = new ShorMethod(Objective, start, length > 0 ? length / 4 : Math.Max(costScale, 1e-100) / 10);
        var scale = Math.Max(Math.Abs(Steady.Lower), 1e-3 * costScale * problem.Roster.Size);
        var patience = 15 + start.Length / 2;
        var most = (int)
            Math.Clamp(
                MostOperations
                    / (Layers * problem.Units.Sum(unit => unit.Operations) + 2.0 * start.Length * start.Length),
                LeastEvaluations,
                MostEvaluations
            );
        if (HasTail)
        {
            method.Run(100 * Tolerance * scale, patience / 2, most / 2);
            ImproveTail(PricesOf(method.Best), method.Value);
        }
        method.Run(Tolerance * scale, patience, most);
        return PricesOf(method.Best);
    }

    /// <summary>The price for all times was that of the start too. Those of the middle layers are nearer to the steady state's.</summary>
    private void ImproveTail(double[] prices, double before)
    {
        var middle = Enumerable.Range(Layers / 3, Math.Max(1, Layers / 3)).ToList();
        var old = tailPrices;
        tailPrices =
        [
            .. Enumerable.Range(0, limits).Select(limit => middle.Average(time => prices[time * limits + limit])),
        ];
        Close(Values, Steady.OfExpected, tailPrices);
        if (Evaluate(prices, null) >= before)
            return;
        tailPrices = old;
        Close(Values, Steady.OfExpected, tailPrices);
    }

    /// <summary>A price is the size of its coordinate, so the search needs no constraint.</summary>
    private double[] PricesOf(double[] point) =>
        [.. Enumerable.Range(0, Layers * limits).Select(Coordinate).Select(at => Math.Abs(point[at]) * units[at])];

    private int Coordinate(int price) => blockOf[price / limits] * limits + price % limits;

    private double Objective(double[] point, double[] slope)
    {
        var uses = new double[Layers * limits];
        var value = Evaluate(PricesOf(point), uses);
        Array.Clear(slope);
        foreach (var (price, use) in uses.Index())
            slope[Coordinate(price)] +=
                units[Coordinate(price)]
                * Weight(price / limits)
                * (use - problem.Capacity(price % limits, price / limits));
        for (var at = 0; at < point.Length; at++)
            slope[at] = point[at] == 0 ? Math.Max(slope[at], 0) : Math.Sign(point[at]) * slope[at];
        problem.Work.Report(
            "bounding",
            problem.Work.Progress is null
                ? ""
                : $"prices for {Numbers.Count(Layers, "step")} give {Numbers.Short(problem.Shown(value), 6)}"
        );
        return value;
    }

    /// <summary>L at some prices. It leaves <see cref="Values"/> at those, and adds what is then used at each time if that is asked for.</summary>
    private double Evaluate(double[] prices, double[]? uses)
    {
        var kinds = problem.Units;
        var operations = 4 * Layers * kinds.Sum(unit => unit.Operations);
        var size = Chunks.Size(kinds.Length, operations);
        var parts = new double[(kinds.Length + size - 1) / size][];
        var most = kinds.Max(unit => unit.Mdp.StateCount * unit.Columns);
        Chunks.For(problem.Work, kinds.Length, operations, (from, to) =>
        {
            var own = parts[from / size] = new double[uses?.Length ?? 0];
            var masses = new double[uses is null ? 0 : 2 * most];
            for (var kind = from; kind < to; kind++)
            {
                Values[kind].Solve(prices);
                if (uses is not null)
                    Values[kind].AddUses(prices, own, masses);
            }
        });
        foreach (var part in uses is null ? [] : parts)
            Kernels.AddScaled(part, 1, uses);
        return kinds.Select((unit, kind) => unit.Count * Values[kind].AtStart).Sum()
            - prices
                .Select((price, at) => Weight(at / limits) * price * problem.Capacity(at % limits, at / limits))
                .Sum()
            - TailDuration * tailPrices.Select((price, limit) => price * problem.Capacity(limit, Layers)).Sum()
            + problem
                .Expected.Zip(Steady.OfExpected, (requirement, price) => price * requirement.Excess.Constant)
                .Sum();
    }

    /// <summary>Each backup rounds a value once for each of its terms, and the sums over the kinds once for each kind.</summary>
    private double Rounding() =>
        Kernels.Roundoff
        * problem
            .Units.Select(
                (unit, kind) =>
                    unit.Count
                    * Interval.Of(Values[kind].Value).Magnitude
                    * ((problem.Duration + Layers) * (unit.Mdp.Rows.Longest + limits + 8) + problem.Units.Length)
            )
            .Sum();
}
