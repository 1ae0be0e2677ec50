using EcrmDsl.Measures.Step;
using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>What one network does in one state, beside what the critic makes of each option.</summary>
internal sealed class StateEvaluation
{
    private readonly double[] actionShares;
    private readonly double[] thresholdShares;

    /// <param name="network">The policy.</param>
    /// <param name="observation">The state.</param>
    /// <param name="stage">The modified cost, by action and incoming threshold.</param>
    /// <param name="carried">W, by action and outgoing threshold. The caller keeps it up to date.</param>
    public StateEvaluation(Network network, Observation observation, double[] stage, double[] carried)
    {
        Network = network;
        Observation = observation;
        Features = network.Features(observation);
        Stage = stage;
        Carried = carried;
        ThresholdLogs = new double[carried.Length];
        ActionLogs = new double[stage.Length];
        for (var a = 0; a < observation.Actions.Length && network.Thresholds > 1; a++)
            network.ThresholdLogs(Features, observation.Actions[a]).CopyTo(ThresholdLogs, a * network.Thresholds);
        for (var context = 0; context < network.Contexts && observation.Actions.Length > 1; context++)
        {
            var logs = network.ActionLogs(observation, Features, context);
            for (var a = 0; a < logs.Length; a++)
                ActionLogs[a * network.Contexts + context] = logs[a];
        }

        actionShares = new double[ActionLogs.Length];
        thresholdShares = new double[ThresholdLogs.Length];
        Kernels.Exp(ActionLogs, actionShares);
        Kernels.Exp(ThresholdLogs, thresholdShares);
    }

    public Network Network { get; }

    public Observation Observation { get; }

    public double[] Features { get; }

    public double[] Stage { get; }

    public double[] Carried { get; }

    public double[] ActionLogs { get; }

    public double[] ThresholdLogs { get; }

    /// <summary>The state's soft value for each incoming threshold, with entropy measured against the uniform policy.</summary>
    public void Values(double tau, Span<double> result)
    {
        result.Fill(tau * Math.Log(Observation.Actions.Length * Network.Thresholds));
        for (var a = 0; a < Observation.Actions.Length; a++)
        {
            var after = After(a, tau);
            for (int context = 0, cell = a * result.Length; context < result.Length; context++, cell++)
                result[context] += actionShares[cell] * (Stage[cell] + after + tau * ActionLogs[cell]);
        }
    }

    /// <summary>
    /// The change of each output that makes Lemma 2's update with this step b and ω = 1 − bτ, by action and row.
    /// Logits that are already hopeless are left at the floor, so that a fit spends nothing on how hopeless.
    /// </summary>
    public double[] NaturalChange(double step, double tau, double floor)
    {
        var count = Observation.Actions.Length;
        var contexts = Network.Contexts;
        var width = Network.Thresholds;
        var omega = 1 - step * tau;
        var change = new double[count * Network.Rows];
        var scores = new double[count * contexts];
        var minima = new double[Math.Max(contexts, 1)];
        for (var a = 0; a < count; a++)
        {
            var logs = change.AsSpan(a * Network.Rows + contexts, width);
            for (var h = 0; h < width; h++)
                logs[h] = step * Carried[a * width + h] - omega * ThresholdLogs[a * width + h];
            Softmin.Columns(logs, 1, 1, new double[width], minima.AsSpan(0, 1));
            for (int context = 0, cell = a * contexts; context < contexts; context++, cell++)
                scores[cell] = step * Stage[cell] - omega * ActionLogs[cell] + minima[0];
        }

        Softmin.Columns(scores, contexts, 1, new double[scores.Length], minima);
        for (var a = 0; a < count; a++)
        {
            scores.AsSpan(a * contexts, contexts).CopyTo(change.AsSpan(a * Network.Rows));
            for (var row = 0; row < Network.Rows; row++)
            {
                var wanted = change[a * Network.Rows + row];
                var now = Network.Logit(Features, Observation.Actions[a], row);
                change[a * Network.Rows + row] = Math.Max(wanted, Math.Min(now, floor)) - now;
            }
        }

        return change;
    }

    /// <summary>The gradient of the state's soft value, averaged over incoming thresholds (Theorem 2).</summary>
    public Gradient PlainGradient(double tau)
    {
        var contexts = Network.Contexts;
        var width = Network.Thresholds;
        var values = new double[Network.Contexts];
        Values(tau, values);
        var errors = new List<(int, int, double)>();
        var offset = tau * Math.Log(Observation.Actions.Length * width);
        foreach (var (a, action) in Observation.Actions.Index())
        {
            var after = After(a, tau);
            var share = 0.0;
            for (int context = 0, cell = a * contexts; context < contexts; context++, cell++)
            {
                errors.Add(
                    (
                        action,
                        context,
                        actionShares[cell]
                            * (Stage[cell] + after + tau * ActionLogs[cell] + offset - values[context])
                            / contexts
                    )
                );
                share += actionShares[cell] / contexts;
            }

            for (int h = 0, cell = a * width; h < width; h++, cell++)
                errors.Add(
                    (
                        action,
                        contexts + h,
                        share * thresholdShares[cell] * (Carried[cell] + tau * ThresholdLogs[cell] - after)
                    )
                );
        }

        return Network.Backpropagate(Observation, Features, [.. errors]);
    }

    private double After(int a, double tau)
    {
        var start = a * Network.Thresholds;
        var width = Network.Thresholds;
        var shares = thresholdShares.AsSpan(start, width);
        return Kernels.Dot(shares, Carried.AsSpan(start, width))
            + tau * Kernels.Dot(shares, ThresholdLogs.AsSpan(start, width));
    }
}
