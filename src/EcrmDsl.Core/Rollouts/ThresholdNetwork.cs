using EcrmDsl.Batches;
using EcrmDsl.Numerics;

namespace EcrmDsl.Rollouts;

/// <summary>
/// The threshold η′ that each action hands on. The best one is the VaR of the next step's cost, so this is a quantile regression. Only
/// the rollouts use it: the policy that is learned hears no threshold.
/// </summary>
/// <param name="network">It has the policy's inputs and outputs.</param>
/// <param name="alpha">The share of costs that should lie above a threshold.</param>
internal sealed class ThresholdNetwork(Perceptron network, double alpha)
{
    /// <summary>An output of 0 is this cost, and 1 is this much more.</summary>
    private (double Centre, double Spread)? scale;

    public Perceptron Network { get; set; } = network;

    /// <summary>Until then, every threshold is missing, and the rollouts count the mean.</summary>
    public bool IsFitted => scale is not null;

    /// <summary>Gives a function that sets a batch's memory for some outputs, from inputs that are already in place.</summary>
    public Action<int[]> Handing(Batch batch, float[] inputs)
    {
        var units = new Activations(Network.Sizes, Batch.Lanes);
        return picked =>
        {
            if (scale is not (double centre, double spread))
                return;
            inputs.CopyTo(units.Inputs, 0);
            Network.Forward(units);
            for (var lane = 0; lane < Batch.Lanes; lane++)
                batch.Memory[lane] = centre + spread * units.Outputs[Math.Max(picked[lane], 0) * Batch.Lanes + lane];
        };
    }

    /// <param name="contests">Their rollouts are done.</param>
    /// <param name="outputs">The output of each of their actions.</param>
    /// <param name="inputs">Those of each.</param>
    /// <param name="schedule">As for <see cref="Regression.Fit"/>.</param>
    /// <param name="random">The same.</param>
    /// <param name="work">The same.</param>
    public void Fit(
        Contest[] contests,
        int[][] outputs,
        float[][] inputs,
        (int, double) schedule,
        RandomStream random,
        Work work
    )
    {
        scale ??= ScaleOf([.. contests.SelectMany(contest => contest.NextCosts).Append(0).Order()]);
        var (centre, spread) = scale.Value;

        // The slope of η + E(c − η)₊/α.
        void Pinball(int state, Span<float> values)
        {
            Span<float> slopes = stackalloc float[RolloutCritic.MostActions];
            var costs = contests[state].NextCosts;
            for (var i = 0; i < costs.Length; i++)
            {
                var action = i / RolloutCritic.Rollouts;
                slopes[action] += (float)alpha - (costs[i] > centre + spread * values[outputs[state][action]] ? 1 : 0);
            }

            values.Clear();
            for (var action = 0; action < outputs[state].Length; action++)
                values[outputs[state][action]] = slopes[action];
        }

        Regression.Fit(Network, inputs, Pinball, schedule, random, work);
    }

    private (double, double) ScaleOf(float[] ascending)
    {
        var mean = ascending.Average(cost => (double)cost);
        var spread = Math.Sqrt(ascending.Average(cost => Math.Pow(cost - mean, 2)));
        return (ascending[(int)((1 - alpha) * (ascending.Length - 1))], spread > 0 ? spread : 1);
    }
}
