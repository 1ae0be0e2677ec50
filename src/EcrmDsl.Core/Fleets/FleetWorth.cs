using EcrmDsl.Allocating;
using EcrmDsl.Diagnostics;
using EcrmDsl.Fleets;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Units;

namespace EcrmDsl;

/// <summary>What a policy for a fleet is worth from the start, in the model's sense.</summary>
public sealed class FleetWorth
{
    internal FleetWorth(FleetRule rule) => Rule = rule;

    /// <summary>Under the fleet's measure. It is exact or sampled.</summary>
    public double Value { get; internal init; }

    /// <summary>A proven bound on the error of an exact value; half the width of the 95% interval of a sampled one.</summary>
    public double Margin { get; internal init; }

    /// <summary>The episodes behind a sampled value; 0 for an exact one.</summary>
    public int Episodes { get; internal init; }

    /// <summary>Whether nothing was sampled.</summary>
    public bool IsExact => Episodes == 0;

    /// <summary>The same policy's value when only the mean counts.</summary>
    public double Expected { get; internal init; }

    /// <summary>A limit of each step has the sides of the step that comes nearest to it. The price of one is what one more unit in every step gains.</summary>
    public IReadOnlyList<RequirementStatus> Requirements { get; internal init; } = [];

    /// <summary>Summed over the units. If the value is sampled, so are these, and their error bounds are half of their 95% intervals.</summary>
    public IReadOnlyList<TrackedAmount> Tracked { get; internal init; } = [];

    internal FleetRule Rule { get; }

    /// <summary>By a limit's text: the first time at which it can be broken.</summary>
    internal IReadOnlyDictionary<string, int> Breaches { get; init; } = new Dictionary<string, int>();

    /// <inheritdoc/>
    public override string ToString() =>
        IsExact
            ? Numbers.Supported(Value, Margin)
            : $"{Numbers.Supported(Value, Margin / 10)} ± {Numbers.Short(Margin, 2)}";

    /// <summary>`priceOf` takes a requirement's text.</summary>
    internal static FleetWorth Sampled(
        FleetProblem problem,
        FleetRule rule,
        FleetEstimator estimator,
        EpisodeSums[] episodes,
        Func<string, double?> priceOf
    )
    {
        var cost = SampledMean.Of(episodes.Select(episode => episode.Cost));
        SampledMean[] sums =
        [
            .. estimator.Quantities.Select((_, i) => SampledMean.Of(episodes.Select(episode => episode.Quantities[i]))),
        ];
        RequirementStatus InExpectation(Requirement requirement)
        {
            var excess = estimator.Excess(requirement, episodes);
            double Side(Terms terms) => estimator.Value(terms, i => sums[i].Mean);
            var per = (requirement.Left.Per ?? requirement.Right.Per) is { } below ? Math.Abs(Side(below)) : 1;
            var slack = excess.Margin + 1e-9 * Math.Abs(requirement.Excess.Constant);
            return new(
                requirement,
                Side(requirement.Left),
                Side(requirement.Right),
                excess.Mean <= slack,
                excess.Margin / per,
                priceOf(requirement.Text)
            );
        }

        var tightest = problem
            .Limits.Select(
                (_, limit) =>
                    episodes
                        .Select(episode => episode.Tightest[limit])
                        .MaxBy(one => one.Use - problem.Capacity(limit, one.Time))
            )
            .ToList();
        var limits = tightest
            .Select((one, limit) => problem.Status(limit, one.Use, one.Time, priceOf(problem.Limits[limit].Text)))
            .ToList();
        return new(rule)
        {
            Value = problem.Shown(cost.Mean),
            Margin = cost.Margin,
            Episodes = episodes.Length,
            Expected = problem.Objective.IsNeutral ? problem.Shown(cost.Mean) : sums[0].Mean,
            Requirements = problem.InOrder([.. limits, .. problem.Expected.Select(InExpectation)]),
            Tracked =
            [
                .. problem.Tracked.Zip(sums[2..], (name, sum) =>
                    new TrackedAmount(name, sum.Mean, sum.Mean / problem.Duration, sum.Margin)
                ),
            ],
            Breaches = limits
                .Zip(tightest)
                .Where(one => !one.First.Met)
                .ToDictionary(one => one.First.Text, one => one.Second.Time),
        };
    }
}
