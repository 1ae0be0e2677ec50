using EcrmDsl.Numerics;

namespace EcrmDsl.Learning;

/// <summary>
/// The paper's Algorithm 1: after each episode, θ −= β F⁻¹ Σ ∇ log π V, with V the discounted modified costs from each
/// step on. With the T scores as the rows of Ψ, F⁻¹g = Ψᵀ(ΨΨᵀ + εI)⁻¹V is a T × T solve, and F is never formed.
/// docs/paper.md lists every departure from the printed algorithm.
/// </summary>
internal sealed class Reinforce(Actor actor, LearnOptions options) : ITraining
{
    private const double Damping = 100;

    /// <summary>The paper gives no learning rate. These are per unit of a typical V.</summary>
    private const double NaturalRate = 1;
    private const double GradientRate = 0.002;

    public void Train(int episodes, double progress)
    {
        for (var i = 0; i < episodes; i++)
            Update(actor.Run(exploration: 0));
    }

    private void Update(List<Experience> episode)
    {
        if (episode.Count == 0)
            return;
        var policy = actor.Networks;
        var discount = actor.Objective.StepDiscount;
        var scores = new Gradient[episode.Count];
        var values = new double[episode.Count];

        // The terminal state's first step is still priced under the last threshold.
        var value = episode[^1].Next.HasEnded ? actor.Stage(0, policy.Thresholds[episode[^1].Outgoing]) : 0;
        for (var t = episode.Count - 1; t >= 0; t--)
        {
            var (observation, incoming, taken, outgoing, cost, _, _) = episode[t];
            var network = incoming is null ? policy.First : policy.Later;
            var features = network.Features(observation);

            // Entropy is measured against the uniform policy, else τ would pay the agent to stay alive.
            var surprise =
                network.ActionLogs(observation, features, incoming ?? 0)[taken]
                + network.ThresholdLogs(features, observation.Actions[taken])[outgoing]
                + Math.Log(observation.Actions.Length * policy.Thresholds.Length);
            var modified =
                (incoming is { } eta ? actor.Stage(cost, policy.Thresholds[eta]) : cost)
                + discount * actor.Objective.Lambda * policy.Thresholds[outgoing];
            (scores[t], values[t]) = (
                network.Score(observation, features, incoming ?? 0, taken, outgoing),
                value = modified + options.Tau * surprise + discount * value
            );
        }

        Move(policy.First, scores.AsSpan(..1), values.AsSpan(..1));
        Move(policy.Later, scores.AsSpan(1..), values.AsSpan(1..));
    }

    private void Move(Network network, Span<Gradient> scores, Span<double> values)
    {
        var isNatural = options.Method == LearningMethod.NaturalGradient;
        if (isNatural && scores.Length > 0)
        {
            var products = new double[scores.Length * scores.Length];
            for (var i = 0; i < scores.Length; i++)
            {
                for (var j = 0; j <= i; j++)
                    products[i * scores.Length + j] = scores[i].Dot(scores[j]);
            }

            new Cholesky(products, scores.Length, options.Damping ?? Damping).Solve(values);
        }

        var rate = (options.Rate ?? (isNatural ? NaturalRate : GradientRate)) / (actor.Reach * actor.CostScale);
        for (var t = 0; t < scores.Length; t++)
            network.Move(scores[t], -rate * values[t]);
    }
}
