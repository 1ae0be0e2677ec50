using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>
/// The default learner. It differs from Algorithm 1 mainly in that a critic replaces each episode's own total; τ starts
/// at the scale of the costs and falls slowly; and each update covers all the states that the critic keeps.
/// </summary>
internal sealed class ActorCritic : ITraining
{
    /// <summary>A table needs to meet its states again. A few variables span far more of those than many do, and so does a counter.</summary>
    private const double MostStatesInATable = 5000;
    private const double MostStatesOfFewVariables = 200_000;
    private const int FewVariables = 3;

    /// <summary>bτ: the share of the way to the soft-greedy policy that one natural step goes.</summary>
    private const double StepShare = 0.5;
    private const double FisherDamping = 1e-3;
    private const double GradientRate = 0.01;
    private const double HopelessLogit = -30;

    /// <summary>τ falls to this share of the costs' scale, over this share of the run.</summary>
    private const double LeastTau = 0.002;
    private const double Annealing = 0.8;

    private const double Exploration = 0.1;
    private const double Holding = 0.3;
    private const double Optimism = 2;

    /// <summary>Longer episodes take fewer actions at random, so that some get far without one.</summary>
    private const double UsualLength = 40;

    /// <summary>The plain gradient takes this many steps against each fit of the critic.</summary>
    private const int GradientSteps = 5;

    /// <summary>Where a run starts from a rule, its schedules start this far on.</summary>
    private const double HeadStart = 0.5;

    private readonly Actor actor;
    private readonly LearnOptions options;
    private readonly ICritic critic;
    private readonly double[] thresholds;
    private readonly Dictionary<Network, Adam<double>> descents = [];
    private List<StateEvaluation> openings = [];

    public ActorCritic(Actor actor, LearnOptions options)
    {
        this.actor = actor;
        this.options = options;
        thresholds = actor.Networks.Thresholds;
        double[] terminalValues = [.. thresholds.Select(threshold => actor.Stage(0, threshold))];
        var encoder = actor.Policy.Encoder;
        var steps = actor.Objective.Horizon.Steps;
        var most =
            encoder.Variables.Length <= FewVariables || steps is not null
                ? MostStatesOfFewVariables
                : MostStatesInATable;
        critic =
            encoder.StateCount > most ? new LinearCritic(encoder.Size, terminalValues, actor.Random)
            : encoder.AddsTime && steps > 2 ? new StationaryCritic(encoder, steps.Value, terminalValues, actor.Random)
            : new TabularCritic(terminalValues, actor.Objective.RunsUntilEnd ? actor.CostScale : 0, actor.Random);
        actor.Pilot.ForEach(Observe);
    }

    public void Train(int episodes, double progress)
    {
        progress = options.From is null ? progress : HeadStart + (1 - HeadStart) * progress;
        for (var i = 0; i < episodes; i++)
            actor
                .Run(Exploration * (1 - progress) * Math.Min(1, UsualLength / actor.Longest), Holding * (1 - progress))
                .ForEach(Observe);
        var tau = Math.Max(options.Tau, actor.CostScale * Math.Pow(LeastTau, Math.Min(1, progress / Annealing)));

        // Little-tried actions look better than they seem while there is time to try them, and worse at the end.
        var bonus = Optimism * actor.CostScale * Math.Min(1, (0.95 - progress) / 0.1);
        var later = Assess(critic.IsAcyclic ? Math.Max(0, bonus) : bonus, tau);
        later = critic.Focus()?.Select(state => later[state]).ToList() ?? later;
        later.RemoveAll(state => state.Stage.Length == 1);

        // Under a finite horizon, the first step is met only at time 0.
        var first = actor.Objective.Horizon.Steps is null ? later : [.. openings];
        Improve([.. first.Select(FirstStep)], tau);
        Improve(later, tau);
    }

    private void Observe(Experience step)
    {
        Span<double> stage = stackalloc double[thresholds.Length];
        for (var h = 0; h < stage.Length; h++)
            stage[h] = actor.Stage(step.Cost, thresholds[h]);
        critic.Observe(step, stage);
    }

    /// <summary>Evaluates the later-step policy under the critic, going on from the last evaluation.</summary>
    private List<StateEvaluation> Assess(double bonus, double tau)
    {
        var width = thresholds.Length;
        var discount = actor.Objective.StepDiscount;
        var lambda = actor.Objective.Lambda;
        var states = critic
            .Fit()
            .Select(
                (observation, state) =>
                {
                    var stage = new double[observation.Actions.Length * width];
                    for (var a = 0; a < observation.Actions.Length; a++)
                        Interval.Shift(
                            stage.AsSpan(a * width, width),
                            -bonus * critic.Stage(state, a, stage.AsSpan(a * width, width))
                        );
                    return new StateEvaluation(actor.Networks.Later, observation, stage, new double[stage.Length]);
                }
            )
            .ToList();

        openings = [.. states.Where(state => state.Observation.State[^1] == 0 && state.Stage.Length > 1)];
        var values = new double[states.Count * width];
        var order = critic.Order(states.Count).ToList();
        var stages = Interval.Of([0, .. states.SelectMany(state => state.Stage)]);
        var limit = (stages.Magnitude + thresholds.Max(Math.Abs) + 10 * tau) * actor.Reach;
        for (
            var sweep = 0;
            sweep < (critic.IsAcyclic ? 1 : Math.Clamp(actor.Reach / 2, 5, Math.Clamp(3e5 / states.Count, 5, 100)))
                && states.Count > 0;
            sweep++
        )
        {
            actor.Work.Cancellation.ThrowIfCancellationRequested();
            foreach (var state in order)
            {
                var assessed = states[state];
                for (var a = 0; a < assessed.Observation.Actions.Length; a++)
                {
                    var carried = assessed.Carried.AsSpan(a * width, width);
                    critic.Ahead(state, a, carried);

                    // A fitted critic can run away; no true value lies beyond the limit.
                    for (var h = 0; h < width; h++)
                        carried[h] = discount * (lambda * thresholds[h] + Math.Clamp(carried[h], -limit, limit));
                }

                assessed.Values(tau, values.AsSpan(state * width, width));
                critic.SetValue(state, values.AsSpan(state * width, width));
            }

            critic.SetValues(values);
        }

        return states;
    }

    /// <summary>The first step's cost is ρ(c) = min_η λη + G(η), and what it carries is the same as at later steps.</summary>
    private StateEvaluation FirstStep(StateEvaluation later) =>
        new(
            actor.Networks.First,
            later.Observation,
            [
                .. later
                    .Stage.Chunk(thresholds.Length)
                    .Select(stage =>
                        stage.Zip(thresholds, (cost, threshold) => cost + actor.Objective.Lambda * threshold).Min()
                    ),
            ],
            later.Carried
        );

    private void Improve(List<StateEvaluation> states, double tau)
    {
        if (options.Method == LearningMethod.NaturalGradient)
        {
            FisherStep(states, tau);
            return;
        }

        for (var step = 0; step < GradientSteps && states.Count > 0; step++)
        {
            actor.Work.Cancellation.ThrowIfCancellationRequested();
            states =
                step == 0
                    ? states
                    : states.ConvertAll(state => new StateEvaluation(
                        state.Network,
                        state.Observation,
                        state.Stage,
                        state.Carried
                    ));
            var network = states[0].Network;
            var sum = new Network(
                network.Inputs,
                network.Contexts,
                network.Thresholds,
                new double[network.Hidden.Length]
            );
            states.ForEach(state => sum.Move(state.PlainGradient(tau), 1));
            descents.TryAdd(network, new());
            descents[network]
                .Descend(
                    network.Heads.Prepend(network.Hidden).Zip(sum.Heads.Prepend(sum.Hidden)),
                    options.Rate ?? GradientRate
                );
        }
    }

    /// <summary>
    /// The damped Fisher solve for the last layer. With the actions weighted evenly, the Fisher matrix has one block
    /// per action, Σ h hᵀ over the states that offer it, and that block serves all the action's outputs.
    /// </summary>
    private void FisherStep(List<StateEvaluation> states, double tau)
    {
        var changes = states.ConvertAll(state =>
            state.NaturalChange((options.Rate ?? StepShare) / tau, tau, HopelessLogit)
        );
        foreach (
            var offers in states
                .SelectMany((state, s) => state.Observation.Actions.Select((action, a) => (action, s, a)))
                .GroupBy(offer => offer.action)
        )
        {
            actor.Work.Cancellation.ThrowIfCancellationRequested();
            var network = states[0].Network;
            var width = network.Width;
            var rows = network.Rows;
            var fisher = new double[width * width];
            var gradient = new double[width * rows];
            foreach (var (_, s, a) in offers)
            {
                var features = states[s].Features;
                for (var i = 0; i < width; i++)
                {
                    if (features[i] == 0)
                        continue;
                    Kernels.AddScaled(features.AsSpan(0, i + 1), features[i], fisher.AsSpan(i * width));
                    Kernels.AddScaled(changes[s].AsSpan(a * rows, rows), features[i], gradient.AsSpan(i * rows));
                }
            }

            new Cholesky(fisher, width, (options.Damping ?? FisherDamping) * offers.Count()).Solve(gradient);
            for (var row = 0; row < rows; row++)
            {
                var weights = network.Weights(offers.Key, row);
                for (var i = 0; i < width; i++)
                    weights[i] += gradient[i * rows + row];
            }
        }
    }
}
