using EcrmDsl.Learning;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>The pair of networks that a learner trained, for the first step and the later ones. It acts greedily.</summary>
public sealed class LearnedPolicy : IPolicy<SampledState>
{
    internal LearnedPolicy(Encoder encoder, double[] thresholds, Network first, Network later)
    {
        Encoder = encoder;
        Thresholds = thresholds;
        First = first;
        Later = later;
    }

    internal Encoder Encoder { get; }

    internal double[] Thresholds { get; }

    internal Network First { get; }

    internal Network Later { get; }

    MemoryUpdate IPolicy.MemoryUpdate => MemoryUpdate.Threshold;

    /// <summary>The index of the best available action, and the threshold to pass to the next call.</summary>
    /// <param name="state">The state, as the environment gives it.</param>
    /// <param name="availableActions">The actions available in it; at least one.</param>
    /// <param name="threshold">What the last call gave, or null at an episode's first step.</param>
    /// <exception cref="EcrmException">The state is out of range, or the actions are not those of the training.</exception>
    public (int Action, double Threshold) Choose(
        IReadOnlyList<double> state,
        IReadOnlyList<string> availableActions,
        double? threshold
    ) =>
        Encoder.AddsTime && threshold is not null
            ? throw new EcrmException(
                "E440",
                "this policy was learned under a finite horizon, so it needs the time",
                "call ChooseAt"
            )
            : ChooseAt(0, state, availableActions, threshold);

    /// <summary>The same, for a policy that may depend on the time: the number of decisions made so far.</summary>
    /// <exception cref="EcrmException">The state is out of range, or the actions are not those of the training.</exception>
    public (int Action, double Threshold) ChooseAt(
        int time,
        IReadOnlyList<double> state,
        IReadOnlyList<string> availableActions,
        double? threshold
    )
    {
        ArgumentOutOfRangeException.ThrowIfNegative(time);
        ArgumentNullException.ThrowIfNull(state);
        ArgumentNullException.ThrowIfNull(availableActions);
        if (
            availableActions.FirstOrDefault(name => !Encoder.Knows(name)) is { } novel
            && (
                !availableActions.Any(Encoder.Knows)
                || Encoder.Actions.Contains(novel, StringComparer.OrdinalIgnoreCase)
            )
        )
            throw new EcrmException(
                "E440",
                $"the policy has never met the action `{novel}`",
                "it knows " + string.Join(", ", Encoder.Actions.Take(12))
            );
        return availableActions.Count > 0
            ? Pick(time, state, availableActions, threshold)
            : throw new EcrmException("E415", "the episode has ended, so there is no action");
    }

    PolicyStep IPolicy<SampledState>.Decide(SampledState seen, Memory memory, RandomStream random)
    {
        var (action, threshold) = Pick(memory.Time, seen.State, seen.Actions, memory.Carried);
        return new(action, threshold, HasMemory: true);
    }

    Policy IPolicy.Tabulate(Model model, Work work) => AsRules(model.Mdp, work);

    /// <summary>For a model's own names, where a state may offer only actions that training never met.</summary>
    internal (int Action, double Threshold) Pick(
        int time,
        IReadOnlyList<double> state,
        IReadOnlyList<string> availableActions,
        double? threshold
    )
    {
        var observation = Encoder.Encode(Encoder.At(state, time), availableActions, learning: false);
        var network = threshold is null ? First : Later;
        var found = threshold is { } handed ? Array.BinarySearch(Thresholds, handed) : 0;
        return Best(
            network,
            observation,
            network.Features(observation),
            found >= 0 ? found : Math.Min(~found, Thresholds.Length - 1)
        );
    }

    /// <summary>The same behaviour as rules, for a model with these variables.</summary>
    internal Policy AsRules(Mdp mdp, Work work)
    {
        var timetable = Encoder.AddsTime ? new Timetable(mdp) : null;
        var steady = Encoder.AddsTime ? null : new PolicyBuilder(mdp);
        for (var time = Encoder.AddsTime ? (int)Encoder.Variables[^1].High - 1 : 0; time >= 0; time--)
        {
            for (var state = 0; state < mdp.StateCount; state++)
            {
                work.Cancellation.ThrowIfCancellationRequested();
                AddRules(mdp, state, time, steady ?? timetable!.Rules);
                timetable?.End(state, time);
                steady?.EndState();
            }
        }

        return steady?.Build() ?? timetable!.Build();
    }

    /// <summary>The policy as it is now, while the learner goes on.</summary>
    internal LearnedPolicy Copy() => new(Encoder, Thresholds, First.Copy(), Later.Copy());

    private void AddRules(Mdp mdp, int state, int time, PolicyBuilder policy)
    {
        if (mdp.IsTerminal(state))
            return;
        var observation = Encoder.Encode(
            Encoder.At(MdpEnvironment.ValuesOf(mdp, state), time),
            MdpEnvironment.ActionsOf(mdp, state),
            learning: false
        );
        foreach (var network in new[] { First, Later })
        {
            var features = network.Features(observation);
            for (var context = 0; context < network.Contexts; context++)
            {
                var (action, threshold) = Best(network, observation, features, context);
                policy.AddRule(
                    new Decision(mdp.FirstChoice[state] + action, policy.Law(threshold), 1),
                    Thresholds[context]
                );
            }
        }
    }

    private (int Action, double Threshold) Best(
        Network network,
        Observation observation,
        double[] features,
        int context
    )
    {
        var action = Enumerable
            .Range(0, observation.Actions.Length)
            .MaxBy(i => network.Logit(features, observation.Actions[i], context));
        return (
            action,
            Thresholds[
                Enumerable
                    .Range(0, Thresholds.Length)
                    .MaxBy(h => network.Logit(features, observation.Actions[action], network.Contexts + h))
            ]
        );
    }
}
