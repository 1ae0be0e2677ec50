using EcrmDsl.Allocating;
using EcrmDsl.Joining;
using EcrmDsl.Queries;
using EcrmDsl.Relaxing;
using EcrmDsl.Simulating;
using EcrmDsl.Units;

namespace EcrmDsl.Fleets;

/// <summary>
/// A fleet that is too large to join. The relaxation gives a bound, and scores for policies that always keep the limits. Trial episodes
/// pick the best of those policies, and fresh episodes then say what it is worth.
/// </summary>
internal sealed class RelaxedSolver
{
    /// <summary>The share of the value that half of its interval aims at.</summary>
    private const double Aim = 7e-4;

    /// <summary>In steps of single units.</summary>
    private const double TrialBudget = 1.5e6;
    private const double Budget = 4e7;

    private const int FewestEpisodes = 8;
    private const int UsualEpisodes = 64;
    private const int MostTrials = 1000;
    private const int MostEpisodes = 100_000;
    private const int MostAdjustments = 18;

    /// <summary>A limit that has no price at some time still weighs this share of the dearest one.</summary>
    private const double LeastWeight = 0.02;

    private readonly FleetProblem problem;
    private readonly Dictionary<FleetRule, EpisodeSums[]> tried = [];
    private PriorityRule? chosen;

    public RelaxedSolver(FleetProblem problem, UnionModel union)
    {
        this.problem = problem;
        Dual = new(problem, union);
        Estimator = new(problem, Dual.Values, Dual.Layers);
    }

    public LagrangianDual Dual { get; }

    public FleetEstimator Estimator { get; }

    /// <summary>The best policy found. Its trials have a seed that no estimate has, so it is the same for every seed.</summary>
    public PriorityRule Rule => chosen ??= Choose();

    public FleetWorth Estimate(FleetRule rule, SimulationOptions options)
    {
        var episodes = Math.Max(2, options.Episodes ?? Enough(rule));
        return FleetWorth.Sampled(problem, rule, Estimator, Estimator.Run(rule, episodes, options.Seed), text =>
            rule == chosen ? PriceOf(text) : null
        );
    }

    private double PriceOf(string text)
    {
        var limit = Array.FindIndex(problem.Limits, one => one.Text == text);
        return limit >= 0
            ? Dual.Worth(limit)
            : Dual.Steady.OfExpected[Array.FindIndex(problem.Expected, one => one.Text == text)];
    }

    private EpisodeSums[] Trials(FleetRule rule) =>
        tried.TryGetValue(rule, out var known)
            ? known
            : tried[rule] = Estimator.Run(
                rule,
                Estimator.Affordable(TrialBudget, FewestEpisodes, MostTrials),
                long.MinValue
            );

    /// <summary>The trials' spread says how many episodes reach the aim. The estimate's own episodes have no say in their number.</summary>
    private int Enough(FleetRule rule)
    {
        var trials = Trials(rule);
        var cost = SampledMean.Of(trials.Select(episode => episode.Cost));
        var needed = cost.Margin == 0 ? 0 : trials.Length * Math.Pow(cost.Margin / (Aim * cost.Mean), 2);
        var least = Math.Min(problem.Expected is [] ? UsualEpisodes : MostTrials, trials.Length);
        return (int)
            Math.Clamp(
                Math.Ceiling(needed),
                least,
                Math.Max(least, Estimator.Affordable(Budget, FewestEpisodes, MostEpisodes))
            );
    }

    private PriorityRule Choose()
    {
        if (problem.Expected is not [])
            return Adjusted();
        List<PriorityRule> rivals = [RuleOf(Dual.Values)];
        if (WhittleIndex.Applies(problem))
        {
            var indices = WhittleIndex.Scores(problem, Dual.Steady);
            UnitScores[] scores =
            [
                .. problem.Units.Zip(indices, (unit, own) =>
                    new UnitScores(1, own, unit.Uses, new int[own.Length], 1, [0], null)
                ),
            ];
            rivals.Add(new(problem.Roster, problem.Kinds, scores, Limits()));
        }
        return rivals.MinBy(rule => Trials(rule).Average(episode => episode.Cost))!;
    }

    /// <summary>
    /// The relaxation's prices of requirements in expectation are too low for a policy that breaks one, and too high for one that leaves slack.
    /// Each moves in doubling steps until that turns, and then in halving ones. The cheapest policy that keeps them all wins.
    /// </summary>
    private PriorityRule Adjusted()
    {
        var prices = (double[])Dual.Steady.OfExpected.Clone();
        var costScale = problem.Units.Max(unit => unit.Mdp.LargestAbsoluteCost);
        double[] steps =
        [
            .. problem.Expected.Select(
                (one, i) =>
                    0.005
                    * (
                        prices[i] > 0
                            ? prices[i]
                            : costScale
                                / Math.Max(1e-100, problem.Units.Max(unit => unit.Amounts(one.Excess).Max(Math.Abs)))
                    )
            ),
        ];
        var lastWays = new int[prices.Length];
        var hasTurned = new bool[prices.Length];
        var rule = RuleOf(Dual.Values);
        (PriorityRule? Rule, double Cost) best = (null, double.PositiveInfinity);
        for (var round = 0; ; round++)
        {
            int[] ways = [.. problem.Expected.Select((one, i) => Way(one, prices[i], Trials(rule)))];
            var cost = Trials(rule).Average(episode => episode.Cost);
            if (!ways.Contains(1) && cost < best.Cost)
                best = (rule, cost);
            if (round == MostAdjustments || Array.TrueForAll(ways, way => way == 0))
                return best.Rule ?? rule;
            foreach (var (i, way) in ways.Index().Where(one => one.Item != 0))
            {
                hasTurned[i] |= way == -lastWays[i];
                steps[i] *= hasTurned[i] && round < MostAdjustments - 1 ? 0.5 : 2;
                prices[i] = Math.Max(0, prices[i] + way * steps[i]);
                lastWays[i] = way;
            }
            tried.Remove(rule);
            rule = RuleOf(Dual.ValuesAt(prices));
        }
    }

    /// <summary>1 if a price must rise, −1 if it may fall, and else 0. A policy that only just keeps a requirement in its trials may well break it.</summary>
    private int Way(Requirement requirement, double price, EpisodeSums[] trials)
    {
        var (excess, margin) = Estimator.Excess(requirement, trials);
        var rounding = 1e-9 * Math.Abs(requirement.Excess.Constant);
        return excess + margin / 2 > rounding ? 1
            : price > 0 && excess + 2 * margin < -rounding ? -1
            : 0;
    }

    private PriorityRule RuleOf(UnitValues[] values) =>
        new(
            problem.Roster,
            problem.Kinds,
            [
                .. problem.Units.Zip(values, (unit, own) =>
                    new UnitScores(
                        unit.Columns,
                        own.Costs,
                        unit.Uses,
                        unit.Mdp.RowOf,
                        unit.Mdp.Rows.Count,
                        own.Later,
                        own.Hands
                    )
                ),
            ],
            Limits()
        );

    private KeptLimit[] Limits()
    {
        var scales = Dual.UseScales;
        double Weight(int time, int limit)
        {
            var dearest = scales.Select((scale, i) => scale * Dual.PriceAt(time, i)).Max();
            return (dearest > 0 ? Math.Max(LeastWeight, scales[limit] * Dual.PriceAt(time, limit) / dearest) : 1)
                / scales[limit];
        }

        var times = scales.Length == 1 ? 1 : problem.Steps ?? Dual.Layers + 1;
        return
        [
            .. problem.Limits.Select(
                (own, limit) =>
                    new KeptLimit(
                        own.Text,
                        own.EachStep!,
                        [.. Enumerable.Range(0, times).Select(time => Weight(time, limit))]
                    )
            ),
        ];
    }
}
