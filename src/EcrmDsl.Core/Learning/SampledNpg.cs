using EcrmDsl.Diagnostics;
using EcrmDsl.Guarantees;
using EcrmDsl.Iterating;
using EcrmDsl.Measures.Step;
using EcrmDsl.Models;
using EcrmDsl.Numerics;
using EcrmDsl.Planning;
using EcrmDsl.Queries;
using EcrmDsl.Simulating;
using EcrmDsl.Transforms;

namespace EcrmDsl.Learning;

/// <summary>Where approximate NPG stands after some updates. All distances are sup norms.</summary>
/// <param name="Updates">How many there were.</param>
/// <param name="Delta">The largest error of an evaluation so far.</param>
/// <param name="Error">The distance of the latest estimate of Q̂ from the regularised optimum's.</param>
/// <param name="PolicyError">The same for the policy's exact Q̂.</param>
/// <param name="Bound">Theorem 5's bound on PolicyError for that δ; plus δ, it also bounds Error.</param>
internal sealed record SampledStep(int Updates, double Delta, double Error, double PolicyError, double Bound);

/// <summary>Approximate NPG (section 3.2, Remark 3): each evaluation sees only fresh draws of every choice.</summary>
internal static class SampledNpg
{
    public const int DefaultUpdates = 10;

    private const int MostThresholds = 32;

    public static double DefaultTau(Mdp mdp) =>
        Numbers.Rounded(mdp.GreatestCost > mdp.LeastCost ? (mdp.GreatestCost - mdp.LeastCost) / 1000 : 1, 1);

    public static IEnumerable<(SampledStep Step, SoftPolicy Iterate)> Run(
        Mdp mdp,
        Objective objective,
        double tau,
        int samples,
        int updates,
        int seed,
        Work work
    )
    {
        Methods.For(Plan.InSteps(mdp, objective).RequestFor(Jobs.Approximate));
        var thresholds =
            objective.Lambda == 0
                ? [0]
                : Thresholds.DistinctCosts(mdp, MostThresholds) ?? Thresholds.Even(mdp, MostThresholds - 1);

        // Choices that share a row get draws of their own, so here each has its own row.
        var exact = new SoftProblem(Redrawn(mdp, null, seed, 0, work), objective, thresholds, tau, work);
        var steps = StepSizes.From(new() { Tau = tau }, objective.StepDiscount);
        var optimum = new ReferenceSolver(exact.Mdp, objective, thresholds, tau, work).Optimum();
        var current = EvaluatedPolicy.Of(SoftPolicy.Uniform(exact));
        var bounds = new ConvergenceBounds(exact, current.IterateValues, optimum, steps);
        var delta = 0.0;
        for (var t = 0; t <= updates; t++)
        {
            work.Report("learning", Numbers.Count(t, "update"), (double)t / updates);
            var estimate = SoftValues.Of(
                current.Policy,
                new(Redrawn(mdp, samples, seed, t, work), objective, thresholds, tau, work),
                Precision.DefaultTolerance(mdp, objective, tau)
            );
            delta = Math.Max(
                delta,
                Math.Max(
                    Distance.OfFactors(exact, estimate.FirstQ, current.Values.FirstQ),
                    Distance.OfFactors(exact, estimate.LaterQ, current.Values.LaterQ)
                )
            );
            if (t > 0)
                yield return (
                    new(
                        t,
                        delta,
                        Distance.OfFactors(exact, estimate.LaterQ, new(exact.LaterCosts, optimum.Carried)),
                        Distance.OfQ(current.IterateValues, optimum),
                        bounds.OnQ(t - 1, delta)
                    ),
                    current.Policy
                );
            if (t < updates)
                current = EvaluatedPolicy.Of(current.Policy.Updated(steps, estimate.FirstQ, estimate.LaterQ));
        }
    }

    /// <summary>The model with each choice's two marginals replaced by those of fresh draws, or, with no count, by copies.</summary>
    private static Mdp Redrawn(Mdp mdp, int? samples, int seed, int round, Work work)
    {
        Distributions<T> Draw<T>(Distributions<T> source, int[] of, long stream)
            where T : unmanaged
        {
            var starts = new int[mdp.ChoiceCount + 1];
            for (var choice = 0; choice < mdp.ChoiceCount; choice++)
                starts[choice + 1] = checked(starts[choice] + source.Length(of[choice]));
            var values = new T[starts[^1]];
            var shares = new double[starts[^1]];
            Chunks.For(work, mdp.ChoiceCount, values.Length + 20.0 * (samples ?? 0) * mdp.ChoiceCount, (from, to) =>
            {
                for (var choice = from; choice < to; choice++)
                {
                    source.Values(of[choice]).CopyTo(values.AsSpan(starts[choice]));
                    Frequencies(
                        source.Probabilities(of[choice]),
                        samples,
                        new(seed, (stream << 32) + choice),
                        shares.AsSpan(starts[choice]..starts[choice + 1]),
                        work
                    );
                }
            });
            return new(mdp.ChoiceCount, starts, values, shares);
        }

        return Rewiring.WithMarginals(
            mdp,
            Draw(mdp.Rows, mdp.RowOf, 2L * round),
            Draw(mdp.Costs, mdp.CostsOf, 2L * round + 1)
        );
    }

    private static void Frequencies(
        ReadOnlySpan<double> probabilities,
        int? samples,
        RandomStream random,
        Span<double> result,
        Work work
    )
    {
        if (samples is not { } count || probabilities.Length == 1)
        {
            probabilities.CopyTo(result);
            return;
        }

        var totals = OutcomeSampler.Cumulative(probabilities.ToArray());
        for (var n = 0; n < count; n++)
        {
            work.Cancellation.ThrowIfCancellationRequested();
            result[random.PickCumulative(totals)]++;
        }

        foreach (ref var share in result)
            share /= count;
    }
}
