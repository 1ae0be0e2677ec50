namespace EcrmDsl.Rollouts;

/// <summary>
/// Lemma 2's update at one state, z ← ωz − bQ with bτ = 1 − ω, as a target for the logits. Only their differences count, so the loss is a
/// weighted variance. With the policy's own probabilities as weights, its least-squares fit is the natural gradient; these are flatter, so
/// that a neglected action can come back. They do not depend on the rollouts, whose noise therefore averages out.
/// </summary>
internal sealed class NaturalStep
{
    private const float LeastWeight = 0.05f;

    /// <summary>An action without rollouts is only kept from rising above its old logit, or above this.</summary>
    private const float Ceiling = -2;

    /// <summary>The most by which Q/τ counts, so that one ruinous action cannot swamp a fit.</summary>
    private const double Largest = 50;

    private readonly int[] tried;
    private readonly float[] weights;
    private readonly float[] targets;

    /// <param name="logits">The old ones. This takes the array over.</param>
    /// <param name="tried">The outputs that have rollouts, the greedy one first.</param>
    /// <param name="costs">Their Q-values.</param>
    /// <param name="share">bτ, the share of the way to the soft-greedy policy.</param>
    /// <param name="tau">The entropy weight.</param>
    public NaturalStep(float[] logits, int[] tried, double[] costs, double share, double tau)
    {
        this.tried = tried;
        targets = logits;
        var top = logits[tried[0]];
        weights = Array.ConvertAll(tried, output => LeastWeight + MathF.Exp(Math.Min(0, logits[output] - top) / 2));
        var moved = new float[tried.Length];
        for (var i = 0; i < tried.Length; i++)
        {
            var advantage = Math.Clamp((costs[i] - costs[0]) / tau, -Largest, Largest);
            moved[i] = (float)((1 - share) * (logits[tried[i]] - top) - share * advantage);
        }

        // The ceilings are measured from the old greedy logit, as it lies among the tried ones.
        var shift = 0f;
        for (var i = 0; i < tried.Length; i++)
            shift += weights[i] * (logits[tried[i]] - top - moved[i]) / weights.Sum();
        foreach (ref var target in targets.AsSpan())
            target = target > top ? Ceiling : Math.Max(target - top, Ceiling);
        for (var i = 0; i < tried.Length; i++)
            targets[tried[i]] = moved[i] + shift;
    }

    /// <summary>Replaces the logits by the slopes of the loss.</summary>
    public void Slopes(Span<float> logits)
    {
        Span<float> residuals = stackalloc float[RolloutCritic.MostActions];
        var total = 0f;
        var level = 0f;
        for (var i = 0; i < tried.Length; i++)
        {
            residuals[i] = logits[tried[i]] - targets[tried[i]];
            total += weights[i];
            level += weights[i] * residuals[i];
        }

        level /= total;
        for (var output = 0; output < logits.Length; output++)
            logits[output] = LeastWeight * Math.Max(0, logits[output] - level - targets[output]);
        foreach (var output in tried)
            logits[output] = 0;
        var excess = 0f;
        foreach (var slope in logits)
            excess += slope;
        for (var i = 0; i < tried.Length; i++)
            logits[tried[i]] = weights[i] * (residuals[i] - level - excess / total);
    }
}
