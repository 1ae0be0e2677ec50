using EcrmDsl.Measures.Step;
using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>A gradient of the network's parameters at one state, kept as the errors of the units that it touches.</summary>
/// <param name="Observation">The state.</param>
/// <param name="Features">The last layer's inputs there.</param>
/// <param name="Outputs">The error of each output, in ascending order of action and row.</param>
/// <param name="Hidden">The error of each hidden unit, before its tanh.</param>
internal sealed record Gradient(
    Observation Observation,
    double[] Features,
    (int Action, int Row, double Error)[] Outputs,
    double[] Hidden
)
{
    /// <summary>The inner product of two gradients, without writing either out.</summary>
    public double Dot(Gradient other)
    {
        var shared = 0.0;
        for (int i = 0, j = 0; i < Outputs.Length && j < other.Outputs.Length; )
        {
            var order =
                Outputs[i].Action != other.Outputs[j].Action
                    ? Outputs[i].Action - other.Outputs[j].Action
                    : Outputs[i].Row - other.Outputs[j].Row;
            shared += order == 0 ? Outputs[i].Error * other.Outputs[j].Error : 0;
            i = order <= 0 ? i + 1 : i;
            j = order >= 0 ? j + 1 : j;
        }

        var inputs = 0.0;
        for (var i = 0; i < Observation.Inputs.Length; i++)
            inputs += Observation.Weights[i] * other.Features[Observation.Inputs[i]];
        return (shared == 0 ? 0 : shared * Kernels.Dot(Features, other.Features))
            + inputs * Kernels.Dot(Hidden, other.Hidden);
    }
}

/// <summary>
/// A neural policy π(a | s,η) π(η′ | s,a). The state feeds a tanh layer, and both feed a linear head per action. The
/// incoming threshold is a one-hot input that selects the head's row for the action's logit; the further rows give the
/// logits of η′. The optimal policy has just this form, so the network can represent it.
/// </summary>
internal sealed class Network
{
    /// <summary>A number with more inputs than this is taken to be a quantity, whose neighbouring values are alike.</summary>
    private const int FewKnots = 8;

    /// <param name="inputs">The encoder's size.</param>
    /// <param name="contexts">The number of incoming thresholds: 1 for the first step.</param>
    /// <param name="thresholds">The number of outgoing thresholds.</param>
    /// <param name="hidden">The hidden layer's weights, by input.</param>
    public Network(int inputs, int contexts, int thresholds, double[] hidden)
    {
        Inputs = inputs;
        Contexts = contexts;
        Thresholds = thresholds;
        Hidden = hidden;
    }

    public int Inputs { get; }

    public int Contexts { get; }

    public int Thresholds { get; }

    public int HiddenUnits => Hidden.Length / Inputs;

    public int Width => Inputs + HiddenUnits;

    public int Rows => Contexts + Thresholds;

    public double[] Hidden { get; }

    /// <summary>By action, a table of Rows by Width. Heads start at 0, so the first policy is uniform.</summary>
    public List<double[]> Heads { get; } = [];

    public static Network Initial(
        Encoder encoder,
        int contexts,
        int thresholds,
        RandomStream random,
        int units = LearnOptions.DefaultWidth
    )
    {
        var spread = Math.Sqrt(3.0 / (1 + encoder.Variables.Length));
        double[] hidden =
        [
            .. Enumerable.Range(0, encoder.Size * units).Select(_ => spread * (2 * random.NextDouble() - 1)),
        ];

        // A quantity's weights lie on a line, so that what is learned for one value carries over to the next.
        for (int v = 0, first = 1; v < encoder.Knots.Count; first += encoder.Knots[v++])
        {
            for (
                var unit = 0;
                unit < units && encoder.Knots[v] > FewKnots && encoder.Variables[v].Labels is null;
                unit++
            )
            {
                var slope = 2.5 * hidden[first * units + unit];
                for (var knot = 0; knot < encoder.Knots[v]; knot++)
                    hidden[(first + knot) * units + unit] = slope * (2.0 * knot / (encoder.Knots[v] - 1) - 1);
            }
        }

        return new(encoder.Size, contexts, thresholds, hidden);
    }

    public Network Copy()
    {
        var copy = new Network(Inputs, Contexts, Thresholds, [.. Hidden]);
        copy.Heads.AddRange(Heads.Select(head => head.ToArray()));
        return copy;
    }

    public Span<double> Weights(int action, int row)
    {
        while (Heads.Count <= action)
            Heads.Add(new double[Rows * Width]);
        return Heads[action].AsSpan(row * Width, Width);
    }

    public double[] Features(Observation observation)
    {
        var features = new double[Width];
        var hidden = features.AsSpan(Inputs);
        for (var i = 0; i < observation.Inputs.Length; i++)
        {
            features[observation.Inputs[i]] = observation.Weights[i];
            Kernels.AddScaled(
                Hidden.AsSpan(observation.Inputs[i] * HiddenUnits, HiddenUnits),
                observation.Weights[i],
                hidden
            );
        }

        // tanh x = 1 − 2/(exp 2x + 1), for a vector of units at once.
        foreach (ref var unit in hidden)
            unit = 2 * Math.Min(unit, 20);
        Kernels.Exp(hidden, hidden);
        foreach (ref var unit in hidden)
            unit = 1 - 2 / (unit + 1);
        return features;
    }

    public double Logit(double[] features, int action, int row) =>
        action < 0 ? -Softmin.Greedy
        : action < Heads.Count ? Kernels.Dot(features, Heads[action].AsSpan(row * Width, Width))
        : 0;

    /// <summary>log π(a | s,η) for each available action.</summary>
    public double[] ActionLogs(Observation observation, double[] features, int context) =>
        Normalised(observation.Actions.Length, i => Logit(features, observation.Actions[i], context));

    /// <summary>log π(η′ | s,a) for each threshold.</summary>
    public double[] ThresholdLogs(double[] features, int action) =>
        Normalised(Thresholds, h => Logit(features, action, Contexts + h));

    /// <summary>∇ log π(a, η′ | s,η), where `taken` is the action's index among the available ones.</summary>
    public Gradient Score(Observation observation, double[] features, int context, int taken, int threshold) =>
        Backpropagate(
            observation,
            features,
            [
                .. ActionLogs(observation, features, context)
                    .Select((log, i) => (observation.Actions[i], context, (i == taken ? 1 : 0) - Math.Exp(log))),
                .. ThresholdLogs(features, observation.Actions[taken])
                    .Select(
                        (log, h) => (observation.Actions[taken], Contexts + h, (h == threshold ? 1 : 0) - Math.Exp(log))
                    ),
            ]
        );

    public Gradient Backpropagate(
        Observation observation,
        double[] features,
        (int Action, int Row, double Error)[] outputs
    )
    {
        Array.Sort(outputs, (a, b) => a.Action != b.Action ? a.Action - b.Action : a.Row - b.Row);
        var hidden = new double[HiddenUnits];
        foreach (var (action, row, error) in outputs)
            Kernels.AddScaled(Weights(action, row)[Inputs..], error, hidden);
        for (var unit = 0; unit < hidden.Length; unit++)
            hidden[unit] *= 1 - features[Inputs + unit] * features[Inputs + unit];
        return new(observation, features, outputs, hidden);
    }

    /// <summary>θ += step × gradient.</summary>
    public void Move(Gradient gradient, double step)
    {
        foreach (var (action, row, error) in gradient.Outputs)
            Kernels.AddScaled(gradient.Features, step * error, Weights(action, row));
        for (var i = 0; i < gradient.Observation.Inputs.Length; i++)
            Kernels.AddScaled(
                gradient.Hidden,
                step * gradient.Observation.Weights[i],
                Hidden.AsSpan(gradient.Observation.Inputs[i] * HiddenUnits, HiddenUnits)
            );
    }

    private static double[] Normalised(int count, Func<int, double> logit)
    {
        var logs = new double[count];
        var largest = double.NegativeInfinity;
        var total = 0.0;
        for (var i = 0; i < count; i++)
            largest = Math.Max(largest, logs[i] = logit(i));
        foreach (ref var log in logs.AsSpan())
            total += (log -= largest) < -40 ? 0 : Math.Exp(log);
        Interval.Shift(logs, -Math.Log(total));
        return logs;
    }
}
