using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>
/// For models whose states are rarely met twice. By least squares on the inputs, it predicts each action's modified
/// costs and the next state's inputs, and it keeps Ĵ as a linear function of inputs too.
/// </summary>
internal sealed class LinearCritic(int inputs, double[] terminalValues, RandomStream random) : ICritic
{
    private const int StatesKept = 600;
    private const double Ridge = 0.1;

    /// <summary>The weight left to old steps after each fit, so that the fit follows the policy to where it now goes.</summary>
    private const double Memory = 0.95;

    private readonly int width = terminalValues.Length;
    private readonly List<Regression> actions = [];
    private readonly List<Observation> states = [];
    private readonly double[] valueWeights = [.. new double[inputs * terminalValues.Length], .. terminalValues];
    private Cholesky? ofStates;

    /// <summary>Targets are, side by side: the modified costs, the next inputs, and whether the episode ended.</summary>
    private sealed record Regression(double[] Gram, double[] Moments, double[] Fitted, double[] Ahead);

    private int Targets => width + inputs + 1;

    public void Observe(Experience step, ReadOnlySpan<double> stage)
    {
        var observation = step.Observation;
        var next = step.Next;
        while (actions.Count <= observation.Actions.Max())
            actions.Add(
                new(
                    new double[inputs * inputs],
                    new double[inputs * Targets],
                    new double[inputs * Targets],
                    new double[inputs * width]
                )
            );
        var regression = actions[observation.Actions[step.Taken]];
        AddOuterProduct(observation, regression.Gram);
        for (var i = 0; i < observation.Inputs.Length; i++)
        {
            var row = regression.Moments.AsSpan(observation.Inputs[i] * Targets, Targets);
            Kernels.AddScaled(stage, observation.Weights[i], row);
            row[^1] += next.HasEnded ? observation.Weights[i] : 0;
            for (var j = 0; j < next.Inputs.Length && !next.HasEnded; j++)
                row[width + next.Inputs[j]] += observation.Weights[i] * next.Weights[j];
        }

        if (states.Count < StatesKept)
            states.Add(observation);
        else if (random.NextDouble() < 0.05)
            states[(int)(random.NextDouble() * StatesKept)] = observation;
    }

    public IReadOnlyList<Observation> Fit()
    {
        foreach (var (gram, moments, fitted, _) in actions)
        {
            moments.CopyTo(fitted, 0);
            new Cholesky((double[])gram.Clone(), inputs, Ridge).Solve(fitted);
            Kernels.AddScaled(gram, Memory - 1, gram);
            Kernels.AddScaled(moments, Memory - 1, moments);
        }

        var ofAll = new double[inputs * inputs];
        states.ForEach(state => AddOuterProduct(state, ofAll));
        ofStates = new(ofAll, inputs, Ridge);
        Project();
        return states;
    }

    public double Stage(int state, int action, Span<double> result)
    {
        Predict(states[state], actions[states[state].Actions[action]].Fitted, Targets, result);
        return 0;
    }

    public void Ahead(int state, int action, Span<double> result) =>
        Predict(states[state], actions[states[state].Actions[action]].Ahead, width, result);

    public void SetValues(double[] values)
    {
        // The ridge must shrink towards the mean value, not towards 0.
        var mean = new double[width];
        for (var state = 0; state < states.Count; state++)
            Kernels.AddScaled(values.AsSpan(state * width, width), 1.0 / states.Count, mean);
        var weights = valueWeights.AsSpan(0, inputs * width);
        weights.Clear();
        for (var state = 0; state < states.Count; state++)
        {
            var centred = values.AsSpan(state * width, width).ToArray();
            Kernels.AddScaled(mean, -1, centred);
            for (var i = 0; i < states[state].Inputs.Length; i++)
                Kernels.AddScaled(
                    centred,
                    states[state].Weights[i],
                    weights.Slice(states[state].Inputs[i] * width, width)
                );
        }

        ofStates!.Solve(weights);
        Kernels.AddScaled(mean, 1, weights);
        Project();
    }

    private static void Predict(Observation observation, double[] table, int stride, Span<double> result)
    {
        result.Clear();
        for (var i = 0; i < observation.Inputs.Length; i++)
            Kernels.AddScaled(
                table.AsSpan(observation.Inputs[i] * stride, result.Length),
                observation.Weights[i],
                result
            );
    }

    /// <summary>Composes each action's prediction of the next inputs with Ĵ.</summary>
    private void Project()
    {
        int[] all = [.. Enumerable.Range(0, inputs + 1)];
        foreach (var (_, _, fitted, ahead) in actions)
        {
            for (var input = 0; input < inputs; input++)
            {
                var predicted = fitted[(input * Targets + width)..((input + 1) * Targets)];
                var row = input * width;

                // The chance to go on is 1 less the chance to end, however little an action has been tried.
                predicted[0] = (input == 0 ? 1 : 0) - predicted[^1];
                TableKernels.WeightedRows(all, predicted, valueWeights, ahead.AsSpan(row, width));
            }
        }
    }

    private void AddOuterProduct(Observation observation, double[] matrix)
    {
        for (var i = 0; i < observation.Inputs.Length; i++)
        {
            for (var j = 0; j <= i; j++)
                matrix[observation.Inputs[i] * inputs + observation.Inputs[j]] +=
                    observation.Weights[i] * observation.Weights[j];
        }
    }
}
