using EcrmDsl.Diagnostics;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>One step of an episode. Thresholds are indices, and the first step has no incoming one.</summary>
internal sealed record Experience(
    Observation Observation,
    int? Incoming,
    int Taken,
    int Outgoing,
    double Cost,
    Observation Next,
    int Time
);

/// <summary>
/// Runs episodes with the current networks. A learner is not told the costs, so a few episodes at random come first, to
/// find their scale and to place the thresholds.
/// </summary>
internal sealed class Actor
{
    private const int PilotEpisodes = 10;
    private const int MostThresholds = 24;

    /// <summary>An episode is cut after this many effective horizons, 1/(1 − γ).</summary>
    private const double Horizons = 4;
    private const int LongestOpenEpisode = 1000;

    /// <summary>The share of the run that watches the rule to start from.</summary>
    private const double Watching = 0.1;

    private readonly IEnvironment environment;
    private readonly Encoder encoder;
    private readonly StreamRandom source = new();
    private readonly int steps;
    private readonly Func<int>? rule;

    public Actor(IEnvironment given, Objective objective, LearnOptions options, Work work)
    {
        var clocked = objective.Horizon.Steps is { } horizon ? new FiniteHorizonEnvironment(given, horizon) : null;
        environment = clocked ?? given;
        Objective = objective;
        Work = work;
        encoder = new(environment.Variables, clocked is { AddsTime: true });
        source.Stream = Random = new(options.Seed, 0);
        steps =
            objective.Horizon.Steps + 1
            ?? (int)Math.Clamp(Math.Ceiling(Horizons / (1 - objective.StepDiscount)), 10, LongestOpenEpisode);
        rule = options.Rule is { } start
            ? () => clocked is { IsClosing: true } ? 0 : ((IModelEnvironment)given).Follow(start, source)
            : null;

        // Only the default learner can use episodes that hold an action, since they are not its policy's.
        Pilot = rule is not null
            ? [.. Enumerable.Range(0, Math.Max(1, (int)(Watching * options.Episodes))).SelectMany(Watched)]
            :
            [
                .. Enumerable
                    .Range(0, Math.Min(PilotEpisodes, options.Episodes))
                    .SelectMany(count =>
                        Episode(
                            Holding(count % 2 == 1 && !options.Plain, (observation, _) => (Uniform(observation), 0))
                        )
                    ),
            ];

        // An episode that ends costs 0 from there on, whether or not one has ended yet.
        double[] costs = [.. Pilot.Select(step => step.Cost).Append(0).Order()],
            distinct = [.. costs.Distinct()];
        var thresholds =
            objective.Lambda == 0 ? [0]
            : distinct.Length <= MostThresholds ? distinct
            : Thresholds.Ordered(
                Enumerable
                    .Range(1, MostThresholds - 1)
                    .Select(i => costs[(costs.Length - 1) * i / (MostThresholds - 1)])
                    .Append(0)
            );
        var mean = costs.Average();
        var spread = Math.Sqrt(costs.Average(cost => (cost - mean) * (cost - mean)));
        CostScale = spread > 0 ? spread : 1;
        Networks = new(
            thresholds,
            Network.Initial(encoder, 1, thresholds.Length, Random, options.Width),
            Network.Initial(encoder, thresholds.Length, thresholds.Length, Random, options.Width)
        );
        Policy = new(encoder, Networks);
    }

    public Objective Objective { get; }

    public Work Work { get; }

    public RandomStream Random { get; }

    public List<Experience> Pilot { get; }

    /// <summary>The standard deviation of a step's cost, when acting at random.</summary>
    public double CostScale { get; }

    public NetworkPair Networks { get; }

    public LearnedPolicy Policy { get; }

    public int Episodes { get; private set; }

    /// <summary>The steps of the longest episode so far.</summary>
    public int Longest { get; private set; }

    /// <summary>About how many steps count towards a value.</summary>
    public double Reach =>
        Objective.IsDiscountedForEver ? Objective.Weight(null) : Objective.Weight(Math.Max(1, Longest));

    /// <summary>What the rule to start from did in each state that it met.</summary>
    public List<(Observation Observation, int Taken)> Examples { get; } = [];

    /// <summary>(λ/α)(c − η)₊ + (1 − λ)c: the modified cost, without its term in η′.</summary>
    public double Stage(double cost, double threshold) =>
        Objective.Lambda / Objective.Alpha * Math.Max(cost - threshold, 0) + (1 - Objective.Lambda) * cost;

    /// <summary>An episode on the policy, except that this share of the actions is taken at random, and this share of episodes holds one.</summary>
    public List<Experience> Run(double exploration, double holding = 0) =>
        Episode(Holding(holding > 0 && Random.NextDouble() < holding, (observation, incoming) =>
            {
                if (observation.Actions.Length == 1 && Networks.Thresholds.Length == 1)
                    return (0, 0);
                var network = incoming is null ? Networks.First : Networks.Later;
                var features = network.Features(observation);
                var taken =
                    exploration > 0 && Random.NextDouble() < exploration
                        ? Uniform(observation)
                        : Draw(network.ActionLogs(observation, features, incoming ?? 0));
                return (taken, Draw(network.ThresholdLogs(features, observation.Actions[taken])));
            }));

    /// <summary>
    /// Repeats the first action wherever it is available, for a random number of steps, and then takes one at random. Choosing
    /// afresh at each step would never wait long enough for a late reward.
    /// </summary>
    private Func<Observation, int?, (int Taken, int Outgoing)> Holding(
        bool holds,
        Func<Observation, int?, (int Taken, int Outgoing)> decide
    )
    {
        if (!holds)
            return decide;
        var left = (int)(Random.NextDouble() * Math.Min(steps, 20 + 2 * Longest));
        var held = -1;
        return (observation, incoming) =>
        {
            if (left-- <= 0)
                return left == -1 ? (Uniform(observation), 0) : decide(observation, incoming);
            held = held < 0 && observation.Actions.Length > 1 ? observation.Actions[Uniform(observation)] : held;
            var at = Array.IndexOf(observation.Actions, held);
            return at >= 0 ? (at, 0) : decide(observation, incoming);
        };
    }

    /// <summary>An episode of the rule. Every other one strays now and then, so that the networks also see the rule recover.</summary>
    private List<Experience> Watched(int count) =>
        Episode(
            (observation, _) =>
            {
                int taken;
                try
                {
                    Examples.Add((observation, taken = rule!()));
                }
                catch (EcrmException) when (count % 2 == 1)
                {
                    // A rule need not make sense where it would never have led.
                    return (Uniform(observation), 0);
                }

                return (count % 2 == 1 && Random.NextDouble() < 0.1 ? Uniform(observation) : taken, 0);
            }
        );

    private int Uniform(Observation observation) => (int)(Random.NextDouble() * observation.Actions.Length);

    private int Draw(double[] logs)
    {
        Kernels.Exp(logs, logs);
        return Random.Pick(logs);
    }

    private List<Experience> Episode(Func<Observation, int?, (int Taken, int Outgoing)> decide)
    {
        Episodes++;
        var episode = new List<Experience>();
        var observation = encoder.Encode(environment.Reset(source), environment.AvailableActions, learning: true);
        for (
            int? incoming = null;
            episode.Count < steps && !observation.HasEnded;
            (observation, incoming) = (episode[^1].Next, episode[^1].Outgoing)
        )
        {
            Work.Cancellation.ThrowIfCancellationRequested();
            var (taken, outgoing) = decide(observation, incoming);
            var (state, cost) = environment.Take(taken, source);
            if (!(Math.Abs(cost) <= Mdp.LargestAllowedCost))
                throw new EcrmException(
                    "E440",
                    $"the environment gave the cost {Numbers.Short(cost)}",
                    "costs must be finite, and at most 1e100 in size"
                );
            episode.Add(
                new(
                    observation,
                    incoming,
                    taken,
                    outgoing,
                    cost,
                    encoder.Encode(state, environment.AvailableActions, learning: true),
                    episode.Count
                )
            );
        }

        Longest = Math.Max(Longest, episode.Count);
        return episode;
    }
}
