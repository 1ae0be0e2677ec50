using System.Text.Json.Nodes;
using EcrmDsl.Explaining;
using EcrmDsl.Tool.Answers;
using EcrmDsl.Tool.Calls;
using EcrmDsl.Tool.Documents;
using EcrmDsl.Tool.Renderers;

namespace EcrmDsl.Native;

/// <summary>A command's answer that the caller holds. Each part is worked out only when it is wanted.</summary>
internal sealed class HostedResult(Reply reply, Call call, Watch watch)
{
    private readonly Lock gate = new();

    public Watch Watch => watch;

    private Document Document => field ??= reply.Document();

    private AnsweredPolicy Found =>
        field ??= reply.Policy?.Invoke()
            ?? throw new WrongCallException(
                reply.PomdpPolicy is not null
                    ? "with hidden states, only a belief has a value and an action; see .policy"
                : reply.FleetPolicy is null ? "this result has no policy"
                : "a fleet has no list of its states; see .now, or .to_frame() for each unit's"
            );

    public static string Written(Action<TextWriter> write)
    {
        using var text = new StringWriter { NewLine = "\n" };
        write(text);
        return text.ToString();
    }

    public JsonNode? Part(string name, Job job)
    {
        lock (gate)
        {
            var known = call.Study.Diagnostics.Count;
            JsonNode? part = name switch
            {
                "json" => AnswerJson.Of(reply.Answer!),
                "text" => ScreenRenderer.Text(Document),
                "html" => NotebookRenderer.Html(Document),
                "table" => Written(reply.Table!),
                "states" => StateColumns.Of(Found.Rules.Mdp, job),
                "values" => Values(job),
                "actions" => Actions(job),
                _ when reply.FleetPolicy is { } ofFleet => HostedFleetPolicy.Handle(ofFleet),
                _ when reply.PomdpPolicy is { } hidden => HostedPomdpPolicy.Handle(hidden()),
                _ => new JsonObject { ["handle"] = Handles.Add(new HostedPolicy(Found)) },
            };
            job.Diagnostics.AddRange(call.Study.Diagnostics.Skip(known));
            return part;
        }
    }

    private JsonObject Values(Job job)
    {
        var solution = Found.Solution!;
        var states = StateColumns.InOrder(Found.Rules.Mdp);
        return job.Lend("f8", states.Length, i => solution.ValueAt(states[i]));
    }

    /// <summary>Each state's action as an index into the names; −1 where it has none.</summary>
    private JsonObject Actions(Job job)
    {
        var policy = Found.Rules;
        var mdp = Found.Rules.Mdp;
        var digest = policy.IsTable ? null : new PolicyDigest(policy, Found.Objective, call.Work);
        var memory =
            policy.IsRandom ? "tosses coins"
            : digest?.DependsOnThresholds == true ? $"depends on its {policy.MemoryUpdate.Noun}"
            : digest?.DependsOnTime == true && !mdp.IsTimed ? "depends on the time"
            : null;
        if (memory is not null)
            throw new WrongCallException(
                $"this policy {memory}, so it is more than one action for each state",
                "see it with policy.to_frame(), carry it out with policy.controller(), or get the best plain table from simplify()"
            );
        var states = StateColumns.InOrder(mdp);
        int ActionIn(int state) =>
            mdp.IsTerminal(state) || !policy.CoversAt(state, mdp.EarliestTime(state))
                ? -1
                : mdp.ActionOf[(digest?.Usual(state, mdp.EarliestTime(state)) ?? policy.AllDecisions[state]).Choice]
                    - 1;
        return new()
        {
            ["names"] = new JsonArray([.. mdp.ActionNames.Skip(1).Select(name => (JsonNode)name)]),
            ["codes"] = job.Lend("i4", states.Length, i => ActionIn(states[i])),
        };
    }
}
