using EcrmDsl.Batches;
using EcrmDsl.Learning;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>Fits a perceptron to some states by Adam, a batch at a time, on one thread.</summary>
internal static class Regression
{
    /// <summary>Turns the outputs at a state into the slopes of its loss, in place.</summary>
    public delegate void Loss(int state, Span<float> outputs);

    /// <summary>The rate falls to 0 over the steps, so that the fit ends at rest.</summary>
    /// <param name="network">It is changed.</param>
    /// <param name="inputs">Those of each state.</param>
    /// <param name="loss">What is made small.</param>
    /// <param name="schedule">The steps, and the first rate.</param>
    /// <param name="random">For the order of the states.</param>
    /// <param name="work">For cancelling.</param>
    public static void Fit(
        Perceptron network,
        float[][] inputs,
        Loss loss,
        (int Steps, double Rate) schedule,
        RandomStream random,
        Work work
    )
    {
        var units = new Activations(network.Sizes, Batch.Lanes);
        var errors = new Activations(network.Sizes, Batch.Lanes);
        var slopes = Array.ConvertAll(network.Weights, layer => new float[layer.Length]);
        var adam = new Adam<float>();
        var states = new int[Batch.Lanes];
        var outputs = new float[network.Outputs];
        int[] order = [.. Enumerable.Range(0, inputs.Length)];
        var next = 0;
        for (var step = 0; step < schedule.Steps; step++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            for (var lane = 0; lane < Batch.Lanes; lane++, next = (next + 1) % order.Length)
            {
                var other = next + (int)(random.NextDouble() * (order.Length - next));
                (order[next], order[other]) = (order[other], order[next]);
                states[lane] = order[next];
                Scatter(inputs[states[lane]], units.Inputs, lane);
            }

            network.Forward(units);
            for (var lane = 0; lane < Batch.Lanes; lane++)
            {
                Collect(units.Outputs, lane, outputs);
                loss(states[lane], outputs);
                Scatter(outputs, errors.Outputs, lane);
            }

            network.Backward(units, errors, slopes);
            var share = Math.Min((step + 1) / 20.0, 1 - (double)step / schedule.Steps);
            adam.Descend(network.Weights.Zip(slopes), schedule.Rate * share);
        }
    }

    /// <summary>The outputs at each state.</summary>
    public static float[][] Outputs(Perceptron network, float[][] inputs)
    {
        var units = new Activations(network.Sizes, Batch.Lanes);
        var found = new float[inputs.Length][];
        for (var first = 0; first < inputs.Length; first += Batch.Lanes)
        {
            var lanes = Math.Min(Batch.Lanes, inputs.Length - first);
            for (var lane = 0; lane < lanes; lane++)
                Scatter(inputs[first + lane], units.Inputs, lane);
            network.Forward(units);
            for (var lane = 0; lane < lanes; lane++)
            {
                found[first + lane] = new float[network.Outputs];
                Collect(units.Outputs, lane, found[first + lane]);
            }
        }

        return found;
    }

    private static void Scatter(float[] values, float[] layer, int lane)
    {
        for (var unit = 0; unit < values.Length; unit++)
            layer[unit * Batch.Lanes + lane] = values[unit];
    }

    private static void Collect(float[] layer, int lane, float[] values)
    {
        for (var unit = 0; unit < values.Length; unit++)
            values[unit] = layer[unit * Batch.Lanes + lane];
    }
}
