using System.Text.Json;
using System.Text.Json.Nodes;
using EcrmDsl.Hidden;
using EcrmDsl.Numerics;

namespace EcrmDsl;

/// <summary>One run of a <see cref="PomdpPolicy"/>. It gives an action, hears what was then seen, and keeps the belief.</summary>
public sealed class PomdpController
{
    private const string Format = "ecrm-pomdp-controller";
    private const int Version = 1;

    private readonly PomdpPolicy policy;
    private readonly BeliefTracker tracker;
    private int seed;

    private PomdpController(PomdpPolicy policy)
    {
        this.policy = policy;
        tracker = new(policy.Filter);
    }

    /// <summary>What to do now. It is null once the process has ended, or the horizon is reached.</summary>
    public string? Action => Step is { } step ? policy.Steps.Nodes[step - 1].Action : null;

    /// <summary>The number of the policy's step that it is at, from 1; null when there is no action.</summary>
    public int? Step { get; private set; }

    /// <summary>The decisions made so far.</summary>
    public int Time { get; private set; }

    /// <summary>The probability of each hidden state, as in <c>wear=2</c>, given all that was seen. The likeliest comes first.</summary>
    public IReadOnlyDictionary<string, double> Belief => tracker.Belief;

    /// <summary>What can be seen after the action, with the probability of each. The end of the process is <c>ended</c>.</summary>
    public IReadOnlyDictionary<string, double> Possible => Action is { } action ? tracker.Expected(action) : [];

    /// <summary>Hears what was seen after the action, and gives the next action.</summary>
    /// <param name="seen">What was observed, with any visible variables that could have other values, as in <c>stock=3; rattle</c>.</param>
    /// <exception cref="EcrmException">That cannot happen here, or the run is over. The controller is then as it was.</exception>
    public string? Observe(string seen = "")
    {
        ArgumentNullException.ThrowIfNull(seen);
        var action = Action
            ?? throw new EcrmException("E457", "this run is over, so there is nothing to observe", "start another");
        var before = tracker.Chances;
        var signal = policy.Rounding.Find(seen, rounded => tracker.Update(action, rounded));
        try
        {
            Go(Step!.Value - 1, signal, Time + 1);
        }
        catch (EcrmException)
        {
            tracker.Chances = before;
            throw;
        }

        return Action;
    }

    /// <summary>All that it remembers, as one line of JSON, for <see cref="PomdpPolicy.Resume"/>.</summary>
    public string Save() =>
        new JsonObject
        {
            ["format"] = Format,
            ["version"] = Version,
            ["policy"] = policy.Fingerprint,
            ["seed"] = seed,
            ["time"] = Time,
            ["step"] = Step,
            ["belief"] = new JsonArray([.. tracker.Chances.Select(one => new JsonArray(one.Key + 1, one.Value))]),
        }.ToJsonString();

    internal static PomdpController Started(PomdpPolicy policy, string seen, int seed)
    {
        var controller = new PomdpController(policy) { seed = seed };
        controller.Go(Beliefs.IHistoryPolicy.Blank, policy.Rounding.Find(seen, controller.tracker.Begin), 0);
        return controller;
    }

    internal static PomdpController Resumed(PomdpPolicy policy, string saved)
    {
        static JsonNode Field(JsonNode? json, string name) =>
            json?[name] ?? throw new JsonException($"the field `{name}` is missing");
        try
        {
            var json = JsonNode.Parse(saved);
            if ((string?)Field(json, "format") != Format || (int)Field(json, "version") != Version)
                throw new JsonException($"it is no `{Format}` of version {Version}");
            if ((string?)Field(json, "policy") != policy.Fingerprint)
                throw new JsonException("it belongs to another policy");
            var controller = new PomdpController(policy)
            {
                seed = (int)Field(json, "seed"),
                Time = (int)Field(json, "time"),
                Step = (int?)json!["step"],
            };
            controller.tracker.Chances = Field(json, "belief")
                .AsArray()
                .ToDictionary(pair => (int)pair![0]! - 1, pair => (double)pair![1]!);
            var isSound =
                controller.tracker.Chances.All(one =>
                    one.Key >= 0 && one.Key < policy.Filter.States.Count && one.Value is > 0 and <= 1
                )
                && (
                    controller.Step is null
                    || (controller.Step >= 1 && controller.Step <= policy.StepCount && controller.Action is not null)
                );
            return isSound ? controller : throw new JsonException("its step or its belief is not one of this policy's");
        }
        catch (Exception error)
            when (error is JsonException or InvalidOperationException or FormatException or ArgumentException)
        {
            throw new EcrmException(
                "E457",
                "this text is not the memory of a controller of this policy",
                error.Message.Split(" LineNumber")[0]
            );
        }
    }

    /// <summary>Each time has its own random stream, so a coin does not depend on whether the run was saved.</summary>
    private void Go(int from, string signal, int time)
    {
        var options =
            tracker.HasEnded || time == policy.Horizon ? [] : policy.Steps.Options(policy.Steps.Hear(from, signal));
        Step = options is []
            ? null
            : 1 + options[new RandomStream(seed, time).Pick(Array.ConvertAll(options, option => option.Chance))].Node;
        Time = time;
    }
}
