using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Simulating;

namespace EcrmDsl.Learning;

/// <summary>A policy acting in a model that is only sampled.</summary>
internal sealed class EnvironmentEpisode : IEpisode
{
    private readonly IModelEnvironment environment;
    private readonly PolicyRun<SampledState> run;
    private readonly int? horizon;
    private readonly StreamRandom source = new();
    private readonly Func<DeclaredRule, int> follow;
    private IReadOnlyList<double> state = [];

    public EnvironmentEpisode(SampledModel model, IPolicy<SampledState> policy)
    {
        environment = model.NewEnvironment();
        run = new(policy);
        horizon = model.Objective.Horizon.Steps;
        follow = rule => environment.Follow(rule, source);
    }

    public bool HasEnded =>
        Time > horizon || (Time == horizon ? environment.FinalCost == 0 : environment.AvailableActions.Count == 0);

    public bool IsClosing => Time == horizon && !HasEnded;

    public string StateName => environment.StateName;

    public bool IsTerminal => environment.IsTerminal;

    /// <summary>The value of each variable; null once the process has stopped.</summary>
    public IReadOnlyList<double>? State => environment.IsEnd ? null : state;

    public double? Threshold { get; private set; }

    public string LastAction { get; private set; } = "";

    private int Time => run.Memory.Time;

    public void Reset(RandomStream random)
    {
        source.Stream = random;
        state = environment.Reset(source);
        Threshold = null;
        run.Reset();
    }

    public double Step(RandomStream random) => Take(Decide());

    /// <summary>At the horizon there is nothing to decide, and the step only pays the final cost.</summary>
    private PolicyStep Decide() =>
        Time == horizon ? default : run.Decide(new(state, environment.AvailableActions, follow), source.Stream);

    private double Take(PolicyStep step)
    {
        var isFinal = Time == horizon;
        run.Take(step);
        if (isFinal)
        {
            LastAction = PolicyEpisode.FinalAction;
            return environment.FinalCost;
        }

        LastAction = environment.AvailableActions[step.Action];
        Threshold = step.HasMemory ? step.Handed : null;
        (state, var cost) = environment.Take(step.Action, source);
        run.Observe(cost);
        return cost;
    }
}
