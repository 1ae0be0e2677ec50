using EcrmDsl.Chains;
using EcrmDsl.Numerics;

namespace EcrmDsl.Measures.Step;

/// <summary>The regularised value functions of one <see cref="SoftPolicy"/>.</summary>
/// <param name="First">J_τ, by state.</param>
/// <param name="Later">Ĵ_τ, by state and threshold.</param>
/// <param name="AfterChoice">U, by row: the mean of W + τ log π₂(η′|s,a) over η′.</param>
/// <param name="FirstQ">Q_τ.</param>
/// <param name="LaterQ">Q̂_τ.</param>
/// <param name="ErrorBound">A bound on the error of solving for them.</param>
internal sealed record SoftValues(
    double[] First,
    double[] Later,
    double[] AfterChoice,
    Factors FirstQ,
    Factors LaterQ,
    double ErrorBound
)
{
    /// <summary>Evaluates a policy by solving for U alone, a linear system with no threshold axis.</summary>
    /// <param name="policy">The policy.</param>
    /// <param name="problem">Its own problem, or an estimate of that with the same choices and rows.</param>
    /// <param name="tolerance">The error to allow.</param>
    public static SoftValues Of(SoftPolicy policy, SoftProblem problem, double tolerance)
    {
        var mdp = problem.Mdp;
        var width = problem.Width;
        var thisStep = OverActions(problem, policy.Later.Actions, problem.LaterCosts, new double[mdp.Rows.Count]);
        var nextStep = OverThresholds(problem, policy.Later.Thresholds, problem.Carried(thisStep));
        var solver = new ChainSolver(problem.Objective.StepDiscount, problem.Work);
        var (afterChoice, bound) = solver.Certified(Chain(policy.Later, problem), nextStep, tolerance);

        var later = OverActions(problem, policy.Later.Actions, problem.LaterCosts, afterChoice);
        var carried = problem.Carried(later);
        var first = OverActions(
            problem,
            policy.First.Actions,
            problem.FirstCosts,
            OverThresholds(problem, policy.First.Thresholds, carried)
        );

        // The chain's own weights are sums of rounded products.
        var terms = mdp.Rows.Longest + mdp.Costs.Longest + mdp.MostActions + width + 16;
        var size = Interval.Of(afterChoice).Span + Interval.Of(nextStep).Magnitude + mdp.LargestAbsoluteCost;
        var rounding =
            Kernels.Roundoff * terms * (size / (1 - problem.Objective.StepDiscount) + Interval.Of(first).Magnitude);
        return new(
            first,
            later,
            afterChoice,
            new(problem.FirstCosts, carried),
            new(problem.LaterCosts, carried),
            bound + rounding
        );
    }

    /// <summary>The chance of each next choice's row, after a choice with this row.</summary>
    private static Distributions<int> Chain(StepPolicy later, SoftProblem problem)
    {
        var mdp = problem.Mdp;
        var width = problem.Width;
        var operations = (double)mdp.Rows.Entries * mdp.ChoiceCount / mdp.StateCount * (width / 4.0 + 20);
        return ChainBuilder.Build(problem.Work, mdp.Rows.Count, operations, (row, chain) =>
        {
            var ofThreshold = later.Thresholds.Probabilities.AsSpan(row * width, width);
            var next = mdp.Rows.Values(row);
            for (var i = 0; i < next.Length; i++)
            {
                for (var choice = mdp.FirstChoice[next[i]]; choice < mdp.FirstChoice[next[i] + 1]; choice++)
                    chain.Add(
                        mdp.RowOf[choice],
                        mdp.Rows.Probabilities(row)[i]
                            * Kernels.Dot(ofThreshold, later.Actions.Probabilities.AsSpan(choice * width, width))
                    );
            }
        });
    }

    /// <summary>Σ_a π(a) (costs + byRow + τ log π(a)), for each state and each column of the costs.</summary>
    private static double[] OverActions(SoftProblem problem, SoftTable actions, double[] costs, double[] byRow)
    {
        var mdp = problem.Mdp;
        var width = costs.Length / problem.Mdp.ChoiceCount;
        var values = new double[mdp.StateCount * width];
        Chunks.For(problem.Work, mdp.StateCount, costs.Length, (from, to) =>
        {
            for (var state = from; state < to; state++)
            {
                for (var choice = mdp.FirstChoice[state]; choice < mdp.FirstChoice[state + 1]; choice++)
                {
                    for (int h = 0, cell = choice * width; h < width; h++, cell++)
                        values[state * width + h] += Weighted(
                            actions,
                            cell,
                            costs[cell] + byRow[mdp.RowOf[choice]],
                            problem.Tau
                        );
                }
            }
        });
        return values;
    }

    /// <summary>Σ_η′ π(η′) (carried + τ log π(η′)), for each row.</summary>
    private static double[] OverThresholds(SoftProblem problem, SoftTable thresholds, double[] carried)
    {
        var values = new double[problem.Mdp.Rows.Count];
        for (var cell = 0; cell < carried.Length; cell++)
            values[cell / problem.Width] += Weighted(thresholds, cell, carried[cell], problem.Tau);
        return values;
    }

    private static double Weighted(SoftTable table, int cell, double value, double tau)
    {
        var probability = table.Probabilities[cell];
        return probability > 0 ? probability * (value + tau * table.Logs[cell]) : 0;
    }
}
