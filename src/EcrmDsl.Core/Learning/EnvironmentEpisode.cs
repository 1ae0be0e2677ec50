using EcrmDsl.Numerics;
using EcrmDsl.Simulating;

namespace EcrmDsl.Learning;

/// <summary>A policy acting in a model that is only sampled.</summary>
internal sealed class EnvironmentEpisode(
    IModelEnvironment environment,
    string? declared,
    LearnedPolicy? learned,
    int? horizon = null
) : IEpisode
{
    private readonly StreamRandom source = new();
    private IReadOnlyList<double> state = [];

    private int time;

    public bool HasEnded =>
        time > horizon || (time == horizon ? environment.FinalCost == 0 : environment.AvailableActions.Count == 0);

    public bool IsClosing => time == horizon && !HasEnded;

    public string StateName => environment.StateName;

    public double? Threshold { get; private set; }

    public string LastAction { get; private set; } = "";

    public void Reset(RandomStream random)
    {
        source.Stream = random;
        state = environment.Reset(source);
        Threshold = null;
        time = 0;
    }

    /// <summary>Where the episode stands. Setting it goes back there.</summary>
    public (object Place, IReadOnlyList<double> State, int Time, double? Threshold) Moment
    {
        get => (environment.Place, state, time, Threshold);
        set => (environment.Place, state, time, Threshold) = value;
    }

    public double Step(RandomStream random) => Take(Decide());

    /// <summary>The index of the policy's action, and the threshold that it hands on.</summary>
    public (int Action, double? Threshold) Decide() =>
        time == horizon
            ? (0, null)
            : learned?.Pick(time, state, environment.AvailableActions, Threshold)
                ?? (environment.Follow(declared!, source), (double?)null);

    public double Take((int Action, double? Threshold) decision)
    {
        if (time++ == horizon)
        {
            LastAction = PolicyEpisode.FinalAction;
            return environment.FinalCost;
        }

        LastAction = environment.AvailableActions[decision.Action];
        Threshold = decision.Threshold;
        (state, var cost) = environment.Take(decision.Action, source);
        return cost;
    }
}
