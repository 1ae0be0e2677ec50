using System.Text.Json;
using EcrmDsl.Formats.Files;
using EcrmDsl.Learning;
using EcrmDsl.Rollouts;

namespace EcrmDsl.Formats.Policies;

/// <summary>The fields of a network file that hold a perceptron.</summary>
internal static class PerceptronJson
{
    private const int MostLayers = 16;

    public static void Write(Utf8JsonWriter json, PerceptronPolicy policy, Encoder encoder)
    {
        void Objects<T>(string name, IEnumerable<T> items, Action<T> write)
        {
            json.WriteStartArray(name);
            foreach (var item in items)
            {
                json.WriteStartObject();
                write(item);
                json.WriteEndObject();
            }

            json.WriteEndArray();
        }

        Objects("inputs", policy.Inputs, input =>
        {
            json.WriteNumber("variable", input.Variable);
            json.WriteNumber("centre", input.Centre);
            json.WriteNumber("scale", input.Scale);
        });
        Objects("actions", encoder.Actions.Take(policy.Logits.Outputs), name => json.WriteString("name", name));
        Objects("layers", policy.Logits.Weights, layer =>
            json.WriteNumbers("weights", Array.ConvertAll(layer, weight => (double)weight))
        );
    }

    public static PerceptronPolicy Read(JsonField root, Encoder encoder)
    {
        PerceptronInput[] inputs = [.. root.Required("inputs").Items().Select(input => Input(input, encoder))];
        foreach (var (number, action) in root.Required("actions").Items().Index())
        {
            if (encoder.Action(action.Text("name")) != number)
                throw new JsonException($"the action `{action.Text("name")}` is listed twice");
        }

        var weights = new List<float[]>();
        var units = inputs.Length;
        foreach (var layer in root.Required("layers").Items())
        {
            var numbers = Array.ConvertAll(layer.Numbers("weights"), weight => (float)weight);
            if (numbers.Length == 0 || numbers.Length % (units + 1) != 0 || !numbers.All(float.IsFinite))
                throw layer.Required("weights").Wrong($"should have rows of {units + 1} numbers in single precision");
            weights.Add(numbers);
            units = numbers.Length / (units + 1);
        }

        return weights.Count is >= 1 and <= MostLayers && units == encoder.Actions.Count
            ? new(encoder, inputs, new(inputs.Length, [.. weights]))
            : throw root.Required("layers").Wrong("should end with a row for each action");
    }

    private static PerceptronInput Input(JsonField input, Encoder encoder)
    {
        var variable = input.Required("variable").Whole();
        return variable >= 0 && variable < encoder.Variables.Length
            ? new(variable, input.Required("centre").Finite(), input.Required("scale").Finite())
            : throw input.Required("variable").Wrong("is the number of no variable");
    }
}
