using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Requirements;

namespace EcrmDsl;

/// <summary>The whole trade-off between a value and some terms of which less is better. It is not thread-safe.</summary>
public sealed class Frontier<TState, TAction>
{
    private readonly DecisionProcess<TState, TAction> process;
    private readonly Frontier frontier;
    private readonly int? steps;

    internal Frontier(
        DecisionProcess<TState, TAction> process,
        Objective objective,
        Terms against,
        Terms? gain,
        IEnumerable<(string Name, Policy Policy)> policies,
        double? tolerance,
        Work work
    )
    {
        if (
            new SolveOptions { Tolerance = tolerance }
                .Faults()
                .ToList()
            is [_, ..] faults
        )
            throw new EcrmException(faults);
        this.process = process;
        steps = objective.Horizon.Steps;
        frontier = new(process.PlanFor(objective).Trading(against, gain), tolerance, work);
        Points = [.. frontier.Corners.Select(corner => (corner.Against, corner.Value))];
        Policies = [.. RankedPolicy.Among(frontier, policies).Select(ranked => new PlacedPolicy(ranked))];
    }

    /// <summary>The efficient points, by rising <c>Against</c>.</summary>
    public IReadOnlyList<(double Against, double Value)> Points { get; }

    /// <summary>How far in value the true curve can be from the chords between the points.</summary>
    public double ErrorBound => frontier.ErrorBound;

    /// <summary>Whether those chords can be achieved, by tossing a coin. A ratio or a CVaR gives only a row of solved points.</summary>
    public bool IsConvex => frontier.IsConvex;

    /// <summary>The policies that were given or declared, by rising <c>Against</c>.</summary>
    public IReadOnlyList<PlacedPolicy> Policies { get; }

    /// <summary>The best policy whose terms are at most this level. It takes a solve.</summary>
    /// <exception cref="EcrmException">No policy reaches that level.</exception>
    public Policy<TState, TAction> PolicyAt(double level) =>
        double.IsFinite(level)
            ? new(process, frontier.PolicyAt(level)) { Steps = steps }
            : throw new ArgumentOutOfRangeException(nameof(level), "A level is a finite number.");
}

/// <summary>A named policy in a trade-off, and how it stands among the other named ones.</summary>
public sealed class PlacedPolicy
{
    private readonly RankedPolicy ranked;

    internal PlacedPolicy(RankedPolicy ranked) => this.ranked = ranked;

    /// <summary>Its name.</summary>
    public string Name => ranked.Name;

    /// <summary>What it makes of the terms of which less is better.</summary>
    public double Against => ranked.Place.Against;

    /// <summary>Its value, or its gain.</summary>
    public double Value => ranked.Place.Value;

    /// <summary>Whether neither another one nor a mix of two beats it.</summary>
    public bool IsEfficient => ranked.Dominated == Dominated.No;

    /// <summary>Whether another one alone beats it.</summary>
    public bool IsDominated => ranked.Dominated == Dominated.ByOne;

    /// <summary>For an efficient one but the first: the rise in <see cref="Against"/> per unit of value gained on the one before (the ICER).</summary>
    public double? Ratio => ranked.Ratio;
}
