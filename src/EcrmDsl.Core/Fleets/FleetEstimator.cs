using System.Runtime.CompilerServices;
using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Numerics;
using EcrmDsl.Queries;
using EcrmDsl.Relaxing;
using EcrmDsl.Simulating;
using EcrmDsl.Units;

namespace EcrmDsl.Fleets;

/// <summary>One episode: its estimate of the cost, its sum of each quantity, and for each limit its tightest step.</summary>
internal sealed record EpisodeSums(double Cost, double[] Quantities, (double Use, int Time)[] Tightest);

/// <summary>
/// Estimates a policy's value with the units' relaxed values V as a control variate. For any V, the expected cost is
///
///     E V₀(s₀) + E Σ γ^t [ c_t + γ E(V_{t+1} | s_t, a_t) − V_t(s_t) ]
///
/// and the brackets vary little, since V is nearly the policy's own value. Under `step`, c_t holds the threshold that is best at the
/// prices. Any threshold bounds a step's risk from above, so the estimate errs only on the cautious side.
/// </summary>
internal sealed class FleetEstimator
{
    /// <summary>Under a discount, an episode ends where a step's weight is below this. Its last step then stands for all later ones.</summary>
    private const double Negligible = 1e-4;

    /// <summary>Under the average, an episode has this many steps, or fewer in a large fleet. Its first quarter does not count.</summary>
    private const int LongRun = 2000;
    private const int ShortestLongRun = 400;

    private readonly FleetProblem problem;
    private readonly UnitValues[] values;
    private readonly int layers;

    /// <summary>By kind, choice and quantity.</summary>
    private readonly double[][] amounts;

    /// <summary>By kind, quantity and state.</summary>
    private readonly double[]?[][] finals;

    public FleetEstimator(FleetProblem problem, UnitValues[] values, int layers)
    {
        this.problem = problem;
        this.values = values;
        this.layers = layers;
        Quantities =
        [
            new Quantity.Total(),
            new Quantity.Steps(),
            .. problem.Tracked.Select(name => new Quantity.Tracked(name)),
        ];
        amounts = Array.ConvertAll(problem.Units, unit =>
        {
            var each = Array.ConvertAll(Quantities, unit.Amounts);
            return Enumerable
                .Range(0, unit.Mdp.ChoiceCount)
                .SelectMany(choice => each.Select(own => own[choice]))
                .ToArray();
        });
        finals = Array.ConvertAll(problem.Units, unit =>
            Array.ConvertAll(Quantities, quantity => problem.Steps is null ? null : unit.FinalAmounts(quantity))
        );
        Steps = problem.Steps
            ?? (
                problem.Objective.IsAverage
                    ? Math.Clamp(2_000_000 / problem.Roster.Size, ShortestLongRun, LongRun)
                    : (int)Math.Min(1e8, Math.Ceiling(Math.Log(Negligible) / Math.Log(problem.Objective.Discount)))
            );
    }

    public Quantity[] Quantities { get; }

    public int Steps { get; }

    /// <summary>The episodes that so many steps of single units pay for.</summary>
    public int Affordable(double budget, int least, int most) =>
        (int)Math.Clamp(budget / Steps / problem.Roster.Size, least, most);

    /// <summary>Episode n has the n-th stream of the seed, and each member one draw of it in each step. So two policies meet the same chances.</summary>
    public EpisodeSums[] Run(FleetRule rule, int episodes, long seed)
    {
        var found = new EpisodeSums[episodes];
        var done = 0;
        Chunks.For(problem.Work, episodes, 10.0 * episodes * Steps * problem.Roster.Size, (from, to) =>
        {
            var step = rule.NewStep();
            for (var episode = from; episode < to; episode++)
            {
                found[episode] = Episode(step, rule.NoMemory(), new(seed, 2 * episode), new(seed, 2 * episode + 1));
                var count = Interlocked.Increment(ref done);
                problem.Work.Report(
                    "simulating",
                    problem.Work.Progress is null ? "" : Numbers.Count(count, "episode"),
                    (double)count / episodes
                );
            }
        });
        return found;
    }

    public double Value(Terms terms, Func<int, double> ofQuantity) =>
        terms.Value(quantity => ofQuantity(Array.IndexOf(Quantities, quantity)));

    public SampledMean Excess(Requirement requirement, EpisodeSums[] episodes)
    {
        var excess = requirement.Excess;
        return SampledMean.Of(episodes.Select(episode => Value(excess, i => episode.Quantities[i])));
    }

    private double Weight(int time) =>
        problem.Objective.IsAverage
            ? (time < Steps / 4 ? 0 : 1.0 / (Steps - Steps / 4))
            : Math.Pow(problem.Objective.Discount, time)
                * (problem.Steps is null && time == Steps - 1 ? problem.Duration : 1);

    [MethodImpl(Kernels.Hot)]
    private EpisodeSums Episode(FleetRule.Step step, double[] memory, RandomStream random, RandomStream coins)
    {
        var units = problem.Units;
        var kindOf = problem.Roster.KindOf;
        var limits = problem.Limits.Length;
        var states = new int[kindOf.Length];
        var choices = new int[kindOf.Length];
        var columns = Array.ConvertAll(kindOf, kind => units[kind].FirstColumn);
        var sums = new double[Quantities.Length];
        var uses = new double[limits];
        var tightest = Array.ConvertAll(uses, _ => (Use: double.NegativeInfinity, Time: 0));
        var cost = problem.Objective.IsAverage
            ? 0
            : units.Select((unit, kind) => unit.Count * values[kind].AtStart).Sum();
        FleetEpisode.Start(problem, states, random);
        for (var time = 0; time < Steps; time++)
        {
            problem.Work.Cancellation.ThrowIfCancellationRequested();
            step(time, states, memory, choices, coins);
            var weight = Weight(time);
            var layer = Math.Min(time, layers);
            var brackets = 0.0;
            Array.Clear(uses);
            for (var member = 0; member < kindOf.Length; member++)
            {
                var unit = units[kindOf[member]];
                var own = values[kindOf[member]];
                var choice = choices[member];
                var row = unit.Mdp.RowOf[choice];
                var later = layer * own.RowStride + row;
                brackets +=
                    unit.Costs[choice * unit.Columns + columns[member]]
                    + own.Later[later]
                    - own.Value[layer * own.NodeStride + states[member] * unit.Columns + columns[member]];
                var counted = amounts[kindOf[member]];
                for (var i = 0; i < sums.Length; i++)
                    sums[i] += weight * counted[choice * sums.Length + i];
                for (var limit = 0; limit < limits; limit++)
                    uses[limit] += unit.Uses[choice * limits + limit];
                columns[member] = own.Hands?[later] ?? 0;
                states[member] = unit.Mdp.Rows.Values(row)[random.Pick(unit.Mdp.Rows.Probabilities(row))];
            }
            cost += weight * brackets;
            for (var limit = 0; limit < limits; limit++)
            {
                if (
                    uses[limit] - problem.Capacity(limit, time)
                    > tightest[limit].Use - problem.Capacity(limit, tightest[limit].Time)
                )
                    tightest[limit] = (uses[limit], time);
            }
        }

        for (var member = 0; member < kindOf.Length && problem.Steps is not null; member++)
        {
            var kind = kindOf[member];
            var node = states[member] * units[kind].Columns + columns[member];
            cost += Weight(Steps) * (units[kind].Closing[node] - values[kind].Last[node]);
            for (var i = 0; i < sums.Length; i++)
                sums[i] += Weight(Steps) * (finals[kind][i]?[states[member]] ?? 0);
        }
        return new(cost, sums, tightest);
    }
}
