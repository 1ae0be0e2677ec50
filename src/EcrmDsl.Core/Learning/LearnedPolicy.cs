using EcrmDsl.Batches;
using EcrmDsl.Learning;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Sources;

namespace EcrmDsl;

/// <summary>The networks that a learner trained. It acts greedily.</summary>
public sealed class LearnedPolicy : IPolicy<SampledState>
{
    /// <summary>About what it takes to list one state's choices and run the networks there, in the operations of a column.</summary>
    private const double OperationsOfALane = 20_000;

    internal LearnedPolicy(Encoder encoder, PolicyNetworks networks)
    {
        Encoder = encoder;
        Networks = networks;
    }

    internal Encoder Encoder { get; }

    internal PolicyNetworks Networks { get; }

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
        return new(action, threshold, Networks.HasMemory);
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
        return Networks.Best(observation, threshold);
    }

    internal BatchPolicy In(Batch batch) => Networks.In(batch) ?? new(() => DecideEachLane(batch), OperationsOfALane);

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
    internal LearnedPolicy Copy() => new(Encoder, Networks.Copy());

    private void DecideEachLane(Batch batch)
    {
        for (var lane = 0; lane < Batch.Lanes; lane++)
        {
            if (batch.Deciding[lane] == 0)
                continue;
            var choices = batch.Choices(lane);
            var (action, threshold) = Pick(
                (int)batch.Time[lane],
                [.. batch.State.Take(Encoder.Given.Length).Select(column => column[lane])],
                [.. choices.Select(choice => choice.Name)],
                double.IsNaN(batch.Memory[lane]) ? null : batch.Memory[lane]
            );
            batch.Choose(lane, choices[action]);
            batch.Memory[lane] = threshold;
        }
    }

    private void AddRules(Mdp mdp, int state, int time, PolicyBuilder policy)
    {
        if (mdp.IsTerminal(state))
            return;
        var observation = Encoder.Encode(
            Encoder.At(MdpEnvironment.ValuesOf(mdp, state), time),
            MdpEnvironment.ActionsOf(mdp, state),
            learning: false
        );
        foreach (var (action, threshold, upTo) in Networks.Rules(observation))
        {
            var law = Networks.HasMemory ? policy.Law(threshold) : PolicyBuilder.NoThreshold;
            policy.AddRule(new Decision(mdp.FirstChoice[state] + action, law, 1), upTo);
        }
    }
}
