using System.Buffers;
using System.Text.Encodings.Web;
using System.Text.Json;
using EcrmDsl.Formats.Files;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Policies;
using EcrmDsl.Queries;
using EcrmDsl.Solving;

namespace EcrmDsl.Formats.Policies;

/// <summary>The complete policy file. Its thresholds are costs, whatever the model's sense.</summary>
internal static class PolicyJson
{
    public const string Format = "ecrm-policy";

    /// <summary>Version 2 adds rules that change with time, and budgets; version 3 adds milestones. A policy is written in the first version that holds it.</summary>
    public const int Version = 3;

    /// <summary>The first time at which the start can reach a state. Its rules were not worked out for an earlier one.</summary>
    public const string EarliestTime = "earliest_time";

    /// <summary>Writes a policy, with what its solve found if it came from one.</summary>
    public static void Write(Stream stream, Policy policy, Objective objective, Solution? solution, Work work)
    {
        var mdp = policy.Mdp;
        var options = new JsonWriterOptions
        {
            Indented = mdp.StateCount <= 10_000,
            NewLine = "\n",
            Encoder = JavaScriptEncoder.UnsafeRelaxedJsonEscaping,
        };
        using var json = new Utf8JsonWriter(stream, options);
        json.WriteStartObject();
        json.WriteString("format", Format);
        var cases = (policy.MemoryUpdate as Milestones)?.Cases ?? (policy.MemoryUpdate as Budget)?.Milestones?.Cases;
        json.WriteNumber(
            "version",
            cases is not null ? Version
                : policy.Changes.Length > 0 || policy.MemoryUpdate is Budget ? 2
                : 1
        );
        json.WriteString("sense", mdp.Sense == Sense.Reward ? "reward" : "cost");
        foreach (var (part, value) in Question.Of(objective).Given())
        {
            json.WritePropertyName(part.Name);
            QuestionPart.Json(value)!.WriteTo(json);
        }

        if (solution is not null)
        {
            json.WriteNumber("value", solution.Value);
            if (double.IsFinite(solution.ErrorBound))
                json.WriteNumber("error_bound", solution.ErrorBound);
        }

        if (policy.MemoryUpdate is Budget budget)
        {
            json.WriteStartObject("budget");
            json.WriteNumber("unit", budget.Unit);
            json.WriteNumber("discount", budget.Discount);
            if (budget.Milestones is { } milestones)
                json.WriteNumber("stride", milestones.Stride);
            json.WriteEndObject();
        }

        if (cases is not null)
        {
            json.WriteStartArray("memory");
            foreach (var words in cases)
                json.WriteStringValue(words);
            json.WriteEndArray();
        }

        LegendJson.Write(json, Legend.Of(mdp));
        var lawNumbers = WriteLaws(json, policy.Laws);
        var mayDependOnTime = !mdp.IsTimed && (solution is not null || policy.Changes.Length > 0);
        void WriteStates(Utf8JsonWriter to, int first, int end)
        {
            for (var state = first; state < end; state++)
            {
                if (!policy.Covers(state) || mdp.States.IsEnd(state))
                    continue;
                to.WriteStartObject();
                to.WriteString("state"u8, mdp.StateName(state));
                if (solution?.ValueAt(state) is { } value && double.IsFinite(value))
                    to.WriteNumber("value"u8, value);
                if (mayDependOnTime && mdp.EarliestTime(state) > 0)
                    to.WriteNumber(EarliestTime, mdp.EarliestTime(state));
                WritePeriods(to, policy, state, lawNumbers);
                to.WriteEndObject();
            }
        }

        json.WriteStartArray("states");
        if (options.Indented)
            WriteStates(json, 0, mdp.StateCount);
        else
            WriteInBlocks(json, mdp.StateCount, work, WriteStates);
        json.WriteEndArray();
        json.WriteEndObject();
        json.Flush();
        stream.WriteByte((byte)'\n');
    }

    /// <summary>Each block is an array of its own, whose brackets are left off.</summary>
    private static void WriteInBlocks(
        Utf8JsonWriter json,
        int count,
        Work work,
        Action<Utf8JsonWriter, int, int> writeItems
    ) =>
        Blocks.Write(
            count,
            work,
            (first, end) =>
            {
                var bytes = new ArrayBufferWriter<byte>(1 << 16);
                using var block = new Utf8JsonWriter(bytes, json.Options with { SkipValidation = true });
                block.WriteStartArray();
                writeItems(block, first, end);
                block.WriteEndArray();
                block.Flush();
                return bytes.WrittenMemory[1..^1];
            },
            items =>
            {
                if (!items.IsEmpty)
                    json.WriteRawValue(items.Span, skipInputValidation: true);
                json.Flush();
            }
        );

    private static int[] WriteLaws(Utf8JsonWriter json, Distributions<double> laws)
    {
        var numbers = new int[laws.Count];
        var count = 0;
        json.WriteStartArray("threshold_laws");
        for (var law = 0; law < laws.Count; law++)
        {
            if (laws.Length(law) == 1)
                continue;
            numbers[law] = count++;
            json.WriteStartObject();
            json.WriteNumbers("thresholds", laws.Values(law));
            json.WriteNumbers("probabilities", laws.Probabilities(law));
            json.WriteEndObject();
        }

        json.WriteEndArray();
        return numbers;
    }

    private static void WritePeriods(Utf8JsonWriter json, Policy policy, int state, int[] lawNumbers)
    {
        if (policy.PeriodsOf(state).Length == 1)
        {
            WriteRules(json, policy, state, 0, lawNumbers);
            return;
        }

        json.WriteStartArray("periods");
        foreach (var time in policy.PeriodsOf(state))
        {
            json.WriteStartObject();
            json.WriteNumber("from_time", time);
            if (policy.CoversAt(state, time))
                WriteRules(json, policy, state, time, lawNumbers);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }

    private static void WriteRules(Utf8JsonWriter json, Policy policy, int state, int time, int[] lawNumbers)
    {
        void Decisions(int rule)
        {
            json.WriteStartArray("decisions"u8);
            foreach (var (choice, law, probability) in policy.Decisions(rule))
            {
                json.WriteStartObject();
                json.WriteString("action"u8, policy.Mdp.ActionName(choice));
                if (probability != 1)
                    json.WriteNumber("probability", probability);
                if (policy.Laws.Length(law) > 1)
                    json.WriteNumber("next_threshold_law", lawNumbers[law]);
                else if (law != PolicyBuilder.NoThreshold)
                    json.WriteNumber("next_threshold", policy.Laws.Values(law)[0]);
                json.WriteEndObject();
            }

            json.WriteEndArray();
        }

        Decisions(policy.FirstStepRule(state, time));
        var (from, to) = policy.LaterRules(state, time);
        if (from == policy.FirstStepRule(state, time))
            return;
        json.WriteStartArray("later");
        for (var rule = from; rule < to; rule++)
        {
            json.WriteStartObject();
            if (rule < to - 1)
                json.WriteNumber("up_to", policy.UpTo(rule));
            Decisions(rule);
            json.WriteEndObject();
        }

        json.WriteEndArray();
    }
}
