using EcrmDsl.Ambiguity;
using EcrmDsl.Diagnostics;
using EcrmDsl.Iterating;
using EcrmDsl.Models;
using EcrmDsl.Operators;
using EcrmDsl.Policies;
using EcrmDsl.Solvers;

namespace EcrmDsl.Robust;

/// <summary>
/// The mean against nature until the end, where rare events defeat double precision. It solves ordinary models whose choices are
/// <see cref="VertexLaws"/>, so that state elimination serves. The amounts must have one sign.
///
/// Guarantee: a nature that helps is part of the policy, so one model has the answer. Against one that opposes, the optimum for any
/// fixed laws is below the value, and nature's own optimum against a fixed policy is above it. Each reply is the other's next problem.
/// </summary>
internal sealed class StiffWorstMean(Mdp mdp, VertexLaws vertices, Work work)
{
    private const int MostRounds = 20;

    /// <summary>The share by which the error of the laws can move a value, which is a ratio of products of one entry for each state.</summary>
    private readonly double sensitivity = 4.0 * (mdp.StateCount + 1) * vertices.LawError;

    /// <summary>Null if the sets do not suit, or no proof was found.</summary>
    public static Iterate? Solve(Mdp mdp, Nature nature, Work work)
    {
        if (VertexLaws.Of(mdp, nature.Sets, work) is not { } vertices)
            return null;
        var solve = new StiffWorstMean(mdp, vertices, work);
        try
        {
            return solve.sensitivity > 0.01 ? null
                : nature.Helps ? solve.Together()
                : solve.Opposed();
        }
        catch (EcrmException refusal) when (refusal.Cause is Cause.Unsettled or Cause.Unbounded)
        {
            return null;
        }
    }

    private Iterate Together()
    {
        var best = Reply(state => mdp.Choices(state).SelectMany(vertices.All), 1);
        return Found(best.Lower, best.Upper, best, 1);
    }

    private Iterate Opposed()
    {
        var laws = new int[mdp.ChoiceCount];
        Iterate? best = null;
        for (var round = 1; round <= MostRounds; round++)
        {
            var own = Reply(state => mdp.Choices(state).Select(choice => (choice, laws[choice])), 1);
            var worst = Reply(state => vertices.All(own.Taken[state].Choice), -1);
            var found = Found(own.Lower, worst.Upper, own, round);
            if (best is null || found.ErrorAtStart < best.ErrorAtStart)
                best = found;
            if (Precision.IsFine(found.ValueAtStart, found.ErrorAtStart))
                break;

            // Nature's own picks are finer than any that the rounded values could tell.
            var before = laws;
            laws = [.. Enumerable.Range(0, laws.Length).Select(choice => vertices.Worst(choice, worst.Upper))];
            foreach (var (choice, vertex) in worst.Taken)
                laws[choice] = vertex;
            if (laws.AsSpan().SequenceEqual(before))
                break;
        }

        return best!;
    }

    private Iterate Found(double[] lower, double[] upper, Optimal policy, int rounds) =>
        Iterate.Between(
            lower,
            upper,
            rounds,
            PolicyBuilder.Table(mdp, [.. policy.Taken.Select(one => one.Choice)])
        ) with
        {
            LazyDuration = policy.Duration,
        };

    /// <summary>Solves the model of some choices and vertices, for the least cost or with a sign of −1 for the greatest.</summary>
    private Optimal Reply(Func<int, IEnumerable<(int Choice, int Vertex)>> offered, int sign)
    {
        var (model, origin) = vertices.Model(offered, sign);
        var found = StochasticShortestPath.Solve(new NeutralOperator(model, new(1), work));
        double[] Bounds(int side) =>
            [
                .. found.StateValues.Select(
                    (value, state) =>
                        double.IsFinite(value)
                            ? sign * value
                                + side * (found.StateErrors![state] * (1 + sensitivity) + sensitivity * Math.Abs(value))
                            : value
                ),
            ];
        return new(
            Bounds(-1),
            Bounds(1),
            Array.ConvertAll(found.Policy.TableChoices(), choice => origin[choice]),
            new(() => found.Duration)
        );
    }

    /// <summary>Bounds on each state's cost, with the choice and the vertex that are taken there.</summary>
    private sealed record Optimal(
        double[] Lower,
        double[] Upper,
        (int Choice, int Vertex)[] Taken,
        Lazy<double> Duration
    );
}
